//! Arrays.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use wasmparser::Operator;

use super::{Body, memory, structs, tables};
use crate::abi::{ELEMENTS, Helper, Trap};
use crate::compile::emitter::{Location, Region};
use crate::compile::fast_paths::{new_array, write};
use crate::types::{Heap, Type};

/// Some elements of an array, which are known to be there. It is not to be kept over a safepoint.
#[derive(Clone, Copy)]
pub struct Slice {
    element: Type,
    array: Value,
    first: Value,
    count: Value,
}

/// Traps unless `count` from `start` on are within `length`. Each is a word, and none is near to overflow.
pub fn check_range(b: &mut Body<'_, '_>, start: Value, count: Value, length: Value, trap: Trap) {
    let [start, count, length] = [start, count, length].map(|it| b.e.widen(it));
    let end = b.e.ins().iadd(start, count);
    b.e.trap_if(end, IntCC::UnsignedGreaterThan, length, trap);
}

pub fn checked_element(
    b: &mut Body<'_, '_>,
    element: Type,
    array: Value,
    index: Value,
    trap: Trap,
) -> Location {
    let length = b.e.length(array);
    b.e.trap_if(index, IntCC::UnsignedGreaterThanOrEqual, length, trap);
    b.e.element(element, array, index)
}

impl Slice {
    pub fn checked(
        b: &mut Body<'_, '_>,
        element: Type,
        [array, start, count]: [Value; 3],
        trap: Trap,
    ) -> Slice {
        let length = b.e.length(array);
        check_range(b, start, count, length, trap);
        let at = b.e.element(element, array, start);
        Slice { element, array, first: b.e.address(at), count }
    }

    fn whole(b: &mut Body<'_, '_>, element: Type, array: Value, count: Value) -> Slice {
        Slice { element, array, first: b.e.address(Region::Elements.at(array, ELEMENTS)), count }
    }

    pub fn fill(self, b: &mut Body<'_, '_>, value: Value) {
        if self.element.is_traced() {
            b.e.helper(Helper::FillSlots, &[self.array, self.first, value, self.count]);
            b.e.fresh = None;
        } else {
            let size = b.e.word(self.element.bytes() as u64);
            b.e.helper(Helper::FillBytes, &[self.first, value, self.count, size]);
        }
    }

    pub fn copy_from(self, b: &mut Body<'_, '_>, source: Slice) {
        self.copy_from_address(b, source.first);
    }

    fn copy_from_address(self, b: &mut Body<'_, '_>, source: Value) {
        if self.element.is_traced() {
            b.e.helper(Helper::CopySlots, &[self.array, self.first, source, self.count]);
            b.e.fresh = None;
        } else {
            let bytes = bytes_of(b, self.element, self.count);
            b.e.helper(Helper::CopyBytes, &[self.first, source, bytes]);
        }
    }
}

fn bytes_of(b: &mut Body<'_, '_>, element: Type, count: Value) -> Value {
    let count = b.e.widen(count);
    b.e.ins().imul_imm_u(count, element.bytes() as i64)
}

fn data(b: &mut Body<'_, '_>, element: Type, segment: u32, start: Value, count: Value) -> Value {
    let bytes = bytes_of(b, element, count);
    memory::checked_bytes(b, b.e.unit.linkage.data[segment as usize], start, bytes)
}

fn element_of(b: &Body<'_, '_>, index: u32) -> Type {
    b.e.unit.types.element(b.e.unit.naming.id(index)).ty
}

/// Pushes a new array of zeros.
fn allocate(b: &mut Body<'_, '_>, index: u32, length: Value) -> Slice {
    let (id, element) = (b.e.unit.naming.id(index), element_of(b, index));
    let array = new_array(b.e, b.e.unit.shape(id), element, length);
    b.push(array, Type::non_null(Heap::Array(Some(id))));
    Slice::whole(b, element, array, length)
}

fn new_fixed(b: &mut Body<'_, '_>, index: u32, length: u32) {
    let (values, length) = (b.pop_values(length as usize), b.e.word(length.into()));
    let Slice { element, array, .. } = allocate(b, index, length);
    for (value, offset) in values.into_iter().zip((ELEMENTS..).step_by(element.bytes())) {
        write(b.e, element, array, Region::Elements.at(array, offset), value);
    }
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    use Operator::*;
    match *operator {
        ArrayNewDefault { array_type_index: ty } => {
            let length = b.pop().value;
            allocate(b, ty, length);
        }
        ArrayNew { array_type_index: ty } => {
            let [value, length] = b.pop_array();
            let all = allocate(b, ty, length);
            if b.e.constant(value) != Some(0) {
                all.fill(b, value);
            }
        }
        ArrayNewFixed { array_type_index: ty, array_size } => new_fixed(b, ty, array_size),
        ArrayNewData { array_type_index: ty, array_data_index } => {
            let [start, count] = b.pop_array();
            let source = data(b, element_of(b, ty), array_data_index, start, count);
            allocate(b, ty, count).copy_from_address(b, source);
        }
        ArrayNewElem { array_type_index: ty, array_elem_index } => {
            let [start, count] = b.pop_array();
            // First to trap before it allocates, and then to find the segment where that has left it.
            tables::segment(b, array_elem_index, start, count);
            let (all, source) =
                (allocate(b, ty, count), tables::segment(b, array_elem_index, start, count));
            all.copy_from(b, source);
        }
        ArrayLen => {
            let array = b.pop();
            let length = b.e.length(array.value);
            b.learn_non_null(array);
            b.push(length, Type::I32);
        }
        ArrayGet { array_type_index: ty }
        | ArrayGetS { array_type_index: ty }
        | ArrayGetU { array_type_index: ty } => {
            let ([array, index], element) = (b.pop_array(), element_of(b, ty));
            let at = checked_element(b, element, array, index, Trap::Array);
            structs::read(b, element, at, matches!(operator, ArrayGetS { .. }));
        }
        ArraySet { array_type_index: ty } => {
            let ([array, index, value], element) = (b.pop_array(), element_of(b, ty));
            let at = checked_element(b, element, array, index, Trap::Array);
            write(b.e, element, array, at, value);
        }
        ArrayFill { array_type_index: ty } => {
            let [array, start, value, count] = b.pop_array();
            Slice::checked(b, element_of(b, ty), [array, start, count], Trap::Array).fill(b, value);
        }
        ArrayCopy { array_type_index_dst: ty, .. } => {
            let [to, to_start, from, from_start, count] = b.pop_array();
            b.e.ins().trapz(from, Trap::Null);
            let [to, from] = [[to, to_start, count], [from, from_start, count]]
                .map(|range| Slice::checked(b, element_of(b, ty), range, Trap::Array));
            to.copy_from(b, from);
        }
        ArrayInitData { array_type_index: ty, array_data_index } => {
            let [array, start, from, count] = b.pop_array();
            let to = Slice::checked(b, element_of(b, ty), [array, start, count], Trap::Array);
            let source = data(b, to.element, array_data_index, from, count);
            to.copy_from_address(b, source);
        }
        ArrayInitElem { array_type_index: ty, array_elem_index } => {
            let [array, start, from, count] = b.pop_array();
            let to = Slice::checked(b, element_of(b, ty), [array, start, count], Trap::Array);
            let source = tables::segment(b, array_elem_index, from, count);
            to.copy_from(b, source);
        }
        _ => return false,
    }
    true
}
