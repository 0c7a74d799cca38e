//! Tables and element segments, which are arrays among the store's roots.

use cranelift_codegen::ir::{InstBuilder, Value, types};
use wasmparser::Operator;

use super::arrays::{Slice, checked_element};
use super::{Body, Operand};
use crate::abi::{Helper, Trap};
use crate::compile::fast_paths::{new_array, write};
use crate::types::{Heap, Type};

const ARRAY: Type = Type::non_null(Heap::Array(None));

fn array_at(b: &mut Body<'_, '_>, root: u32) -> Value {
    let at = b.e.root(root);
    b.e.load(ARRAY, at)
}

/// Its elements' type, and its array.
fn table(b: &mut Body<'_, '_>, index: u32) -> (Type, Value) {
    let unit = b.e.unit;
    let element = unit.naming.reference(unit.module.tables[index as usize].element_type);
    (Type::Ref(element), array_at(b, unit.linkage.tables[index as usize]))
}

fn slice(b: &mut Body<'_, '_>, index: u32, start: Value, count: Value) -> Slice {
    let (element, array) = table(b, index);
    Slice::checked(b, element, [array, start, count], Trap::Table)
}

pub fn segment(b: &mut Body<'_, '_>, index: u32, start: Value, count: Value) -> Slice {
    let unit = b.e.unit;
    let element = Type::Ref(unit.naming.reference(unit.module.elements[index as usize].ty));
    let array = array_at(b, unit.linkage.elements[index as usize]);
    Slice::checked(b, element, [array, start, count], Trap::Table)
}

/// Pops an index, and gives what is there.
pub fn get(b: &mut Body<'_, '_>, index: u32) -> Operand {
    let (position, (ty, array)) = (b.pop().value, table(b, index));
    let at = checked_element(b, ty, array, position, Trap::Table);
    Operand { value: b.e.load(ty, at), ty }
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    let linkage = b.e.unit.linkage;
    match *operator {
        Operator::TableGet { table } => {
            let element = get(b, table);
            b.stack.push(element);
        }
        Operator::TableSet { table: index } => {
            let ([position, value], (ty, array)) = (b.pop_array(), table(b, index));
            let at = checked_element(b, ty, array, position, Trap::Table);
            write(b.e, ty, array, at, value);
        }
        Operator::TableSize { table: index } => {
            let (_, array) = table(b, index);
            let length = b.e.length(array);
            b.push(length, Type::I32);
        }
        Operator::TableGrow { table } => {
            let ([value, count], root) =
                (b.pop_array(), b.e.word(linkage.tables[table as usize].into()));
            let before = b.e.helper(Helper::GrowTable, &[root, value, count]);
            let before = b.e.ins().ireduce(types::I32, before);
            b.push(before, Type::I32);
        }
        Operator::TableFill { table } => {
            let [start, value, count] = b.pop_array();
            slice(b, table, start, count).fill(b, value);
        }
        Operator::TableCopy { dst_table, src_table } => {
            let [to, from, count] = b.pop_array();
            let (to, from) = (slice(b, dst_table, to, count), slice(b, src_table, from, count));
            to.copy_from(b, from);
        }
        Operator::TableInit { elem_index, table } => {
            let [to, from, count] = b.pop_array();
            let (to, from) = (slice(b, table, to, count), segment(b, elem_index, from, count));
            to.copy_from(b, from);
        }
        Operator::ElemDrop { elem_index } => {
            let none = b.e.word(0);
            let (empty, at) =
                (new_array(b.e, 0, ARRAY, none), b.e.root(linkage.elements[elem_index as usize]));
            write(b.e, ARRAY, at.base, at, empty);
        }
        _ => return false,
    }
    true
}
