//! Constant expressions. Each runs once, so they are not worth compiling.

use wasmparser::{Operator, OperatorsReader};

use super::link::Linked;
use super::objects::{new_array, new_array_of, new_struct};
use super::{Store, Value};
use crate::error::Result;
use crate::module::Span;

pub fn evaluate(store: &mut Store<'_>, linked: &Linked, expression: &Span) -> Result<Value> {
    use Operator::*;
    let (naming, types) = (store.program.naming(linked.index), store.types());
    let mut stack = Vec::new();
    for operator in OperatorsReader::new(store.program.modules[linked.index].reader(expression)) {
        let mut pop = |count: usize| stack.split_off(stack.len() - count);
        let array_type = |index| (Some(naming.id(index)), types.element(naming.id(index)).ty);
        let value = match operator? {
            I32Const { value } => Value::I32(value),
            I64Const { value } => Value::I64(value),
            F32Const { value } => Value::F32(f32::from_bits(value.bits())),
            F64Const { value } => Value::F64(f64::from_bits(value.bits())),
            I32Add | I64Add => arithmetic(&pop(2), i64::wrapping_add),
            I32Sub | I64Sub => arithmetic(&pop(2), i64::wrapping_sub),
            I32Mul | I64Mul => arithmetic(&pop(2), i64::wrapping_mul),
            GlobalGet { global_index } => store.global(linked.owned.globals[global_index as usize]),
            RefNull { .. } => Value::Null,
            RefFunc { function_index } => Value::Func(linked.function(store, function_index)),
            RefI31 => Value::I31(int(pop(1)[0]) as i32),
            StructNewDefault { struct_type_index } => {
                Value::Object(new_struct(store, naming.id(struct_type_index), &[])?)
            }
            StructNew { struct_type_index } => {
                let id = naming.id(struct_type_index);
                Value::Object(new_struct(store, id, &pop(types.record(id).fields.len()))?)
            }
            ArrayNewDefault { array_type_index } => {
                let (id, element) = array_type(array_type_index);
                Value::Object(new_array(store, id, element, int(pop(1)[0]) as u32)?.hold())
            }
            ArrayNew { array_type_index } => {
                let ((id, element), operands) = (array_type(array_type_index), pop(2));
                Value::Object(new_array_of(store, id, element, int(operands[1]) as u32, |_| {
                    operands[0]
                })?)
            }
            ArrayNewFixed { array_type_index, array_size } => {
                let ((id, element), values) =
                    (array_type(array_type_index), pop(array_size as usize));
                Value::Object(new_array_of(store, id, element, array_size, |index| {
                    values[index as usize]
                })?)
            }
            AnyConvertExtern | ExternConvertAny | End => continue,
            other => unreachable!("{other:?} is not constant"),
        };
        stack.push(value);
    }
    Ok(stack[0])
}

fn int(value: Value) -> i64 {
    match value {
        Value::I32(int) => int.into(),
        Value::I64(int) => int,
        _ => unreachable!("the expression is valid"),
    }
}

fn arithmetic(operands: &[Value], operation: fn(i64, i64) -> i64) -> Value {
    let result = operation(int(operands[0]), int(operands[1]));
    if matches!(operands[0], Value::I32(_)) {
        Value::I32(result as i32)
    } else {
        Value::I64(result)
    }
}
