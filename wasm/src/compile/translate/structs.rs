//! Structs.

use caroni::compiled::SLOTS_SHIFT;
use cranelift_codegen::ir::{InstBuilder, types};
use wasmparser::Operator;

use super::Body;
use crate::abi::{BODY, HEADER, Trap, WORD};
use crate::compile::emitter::{Location, Region};
use crate::compile::fast_paths::{new_record, region_of, write};
use crate::types::{Heap, Id, Place, Type};

/// No system maps the first page, so an access this near to null faults, and needs no test.
const UNMAPPED_BYTES: i32 = 4000;

/// Pops a struct, and finds one of its fields.
fn pop_field(b: &mut Body<'_, '_>, id: Id, field: u32, is_written: bool) -> (Type, Location) {
    let types = b.e.unit.types;
    let (ty, place) = types.record(id).fields[field as usize];
    let known = match b.stack[b.stack.len() - 1].reference().heap {
        Heap::Struct(Some(subtype)) if types.ids_of(Heap::Struct(Some(id))).contains(&subtype) => {
            subtype
        }
        _ => id,
    };
    // A barrier looks the host up before it touches it.
    let needs_test =
        is_written && ty.is_traced() || types.record(known).offset(place) > UNMAPPED_BYTES;
    let operand = if needs_test { b.pop_non_null() } else { b.pop() };
    let fault = operand.reference().is_nullable.then_some(Trap::Null);
    b.learn_non_null(operand);
    match place {
        Place::Raw(bytes) if types.slots_vary(known) => {
            let count = Region::Headers.at(operand.value, HEADER + (SLOTS_SHIFT / u8::BITS) as i32);
            let slots = b.e.load(Type::I16, count.faulting(fault));
            let slots = b.e.widen(slots);
            let skipped = b.e.ins().imul_imm_u(slots, WORD as i64);
            (ty, Region::RawFields.at(b.e.ins().iadd(operand.value, skipped), BODY + bytes as i32))
        }
        _ => (
            ty,
            region_of(place).at(operand.value, types.record(known).offset(place)).faulting(fault),
        ),
    }
}

/// Pushes a field or an element.
pub fn read(b: &mut Body<'_, '_>, ty: Type, at: Location, is_signed: bool) {
    let value = match b.e.load(ty, at) {
        value if ty == ty.unpacked() => value,
        packed if is_signed => b.e.ins().sextend(types::I32, packed),
        packed => b.e.ins().uextend(types::I32, packed),
    };
    b.push(value, ty.unpacked());
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    use Operator::*;
    let unit = b.e.unit;
    match *operator {
        StructNew { struct_type_index: index } | StructNewDefault { struct_type_index: index } => {
            let id = unit.naming.id(index);
            let given = if matches!(operator, StructNew { .. }) {
                unit.types.record(id).fields.len()
            } else {
                0
            };
            let fields = b.pop_values(given);
            let object = new_record(b.e, id, &fields);
            b.push(object, Type::non_null(Heap::Struct(Some(id))));
        }
        StructGet { struct_type_index: index, field_index }
        | StructGetS { struct_type_index: index, field_index }
        | StructGetU { struct_type_index: index, field_index } => {
            let (ty, at) = pop_field(b, unit.naming.id(index), field_index, false);
            read(b, ty, at, matches!(operator, StructGetS { .. }));
        }
        StructSet { struct_type_index: index, field_index } => {
            let value = b.pop().value;
            let (ty, at) = pop_field(b, unit.naming.id(index), field_index, true);
            write(b.e, ty, at.base, at, value);
        }
        _ => return false,
    }
    true
}
