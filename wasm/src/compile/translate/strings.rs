//! The string builtins. Those that only read are inlined, and the runtime has the others.

use caroni::compiled::REFERENCE_TAG;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value, types};

use super::arrays::checked_element;
use super::casts::has_shape;
use super::{Body, structs};
use crate::abi::{Builtin, Helper, ROPE_LEFT, ROPE_RIGHT, Trap};
use crate::compile::emitter::{Region, arguments};
use crate::types::{Heap, ROPE, STRING, STRINGS, Type};

const A_STRING: Type = Type::non_null(Heap::Extern);

fn check(b: &mut Body<'_, '_>, string: Value) {
    let is_object = b.e.ins().band_imm_u(string, REFERENCE_TAG as i64);
    b.e.ins().trapz(is_object, Trap::Cast);
    let is_string = has_shape(b, string, STRINGS);
    b.e.ins().trapz(is_string, Trap::Cast);
}

/// Pushes what `measure` makes of a string, and zero for anything else.
fn zero_unless_string(
    b: &mut Body<'_, '_>,
    measure: impl FnOnce(&mut Body<'_, '_>, Value) -> Value,
) {
    let (string, done, zero) = (b.pop().value, b.e.create_block(), b.e.zero(Type::I32));
    let (result, is_object) = (
        b.e.append_block_param(done, types::I32),
        b.e.ins().band_imm_u(string, REFERENCE_TAG as i64),
    );
    b.e.guard(is_object, done, &[zero]);
    let is_string = has_shape(b, string, STRINGS);
    b.e.guard(is_string, done, &[zero]);
    let measured = measure(b, string);
    b.e.jump(done, &[measured]);
    b.e.enter(done);
    b.push(result, Type::I32);
}

/// The array with a string's units.
fn flat(b: &mut Body<'_, '_>, string: Value) -> Value {
    let (rope, tangled, done) = (b.e.cold_block(), b.e.cold_block(), b.e.create_block());
    let leave_if = |b: &mut Body<'_, '_>, condition, flat, otherwise: Block| {
        b.e.ins().brif(condition, done, &arguments([flat]), otherwise, &[]);
        b.e.enter(otherwise);
    };
    let (flat, is_object) = (
        b.e.append_block_param(done, types::I64),
        b.e.ins().band_imm_u(string, REFERENCE_TAG as i64),
    );
    b.e.ins().trapz(is_object, Trap::Cast);
    let is_flat = has_shape(b, string, STRING..STRING + 1);
    leave_if(b, is_flat, string, rope);

    let is_rope = has_shape(b, string, ROPE..ROPE + 1);
    b.e.ins().trapz(is_rope, Trap::Cast);
    let [left, right] =
        [ROPE_LEFT, ROPE_RIGHT].map(|at| b.e.load(A_STRING, Region::Elements.at(string, at)));
    let is_whole = b.e.ins().icmp_imm_u(IntCC::Equal, right, 0);
    leave_if(b, is_whole, left, tangled);

    let whole = b.e.helper(Helper::Flatten, &[string]);
    b.e.jump(done, &[whole]);
    b.e.enter(done);
    b.e.typed(flat, A_STRING)
}

/// With the arguments and the result on the stack.
pub fn builtin(b: &mut Body<'_, '_>, builtin: Builtin) {
    match builtin {
        Builtin::Test => zero_unless_string(b, |b, _| b.e.ins().iconst(types::I32, 1)),
        Builtin::LengthOrZero => zero_unless_string(b, |b, string| b.e.length(string)),
        Builtin::Cast | Builtin::Length => {
            let string = b.pop().value;
            check(b, string);
            let (value, ty) = if builtin == Builtin::Cast {
                (string, A_STRING)
            } else {
                (b.e.length(string), Type::I32)
            };
            b.push(value, ty);
        }
        Builtin::CharCodeAt => {
            let [string, index] = b.pop_array();
            let units = flat(b, string);
            let at = checked_element(b, Type::I16, units, index, Trap::String);
            structs::read(b, Type::I16, at, false);
        }
        _ => {
            let (params, result) = builtin.signature();
            let mut values = b.pop_values(params.len());
            values.insert(0, b.e.word(builtin as u64));
            values.resize(Helper::Builtin.arguments(), values[0]);
            let word = b.e.helper(Helper::Builtin, &values);
            let value = if result == Type::I32 {
                b.e.ins().ireduce(types::I32, word)
            } else {
                b.e.typed(word, result)
            };
            b.push(value, result);
        }
    }
}
