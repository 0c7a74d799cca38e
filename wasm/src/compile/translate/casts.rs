//! References: null, `i31`, and tests of their types.

use std::ops::Range;

use caroni::compiled::{INT_TAG, REFERENCE_TAG, SHAPE_SHIFT};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use wasmparser::Operator;

use super::labels::{self, Edge, Flow};
use super::{Body, Operand};
use crate::abi::{FUNCTION_TYPE, HEADER, I31_SHIFT, Trap};
use crate::compile::emitter::{Location, Region, arguments};
use crate::types::{Heap, Id, RefType, Type};

/// Whether the type that is noted at some place is one of these.
fn is_among(b: &mut Body<'_, '_>, at: Location, ids: Range<Id>) -> Value {
    let lower_half = b.e.load(Type::I32, at);
    let first = b.e.unit.shape(ids.start) << SHAPE_SHIFT;
    let first = b.e.ins().iconst(types::I32, i64::from(first));
    let distance = b.e.ins().isub(lower_half, first);
    b.e.ins().icmp_imm_u(IntCC::UnsignedLessThan, distance, (ids.len() as i64) << SHAPE_SHIFT)
}

/// For a word that is a reference.
pub fn has_shape(b: &mut Body<'_, '_>, object: Value, ids: Range<Id>) -> Value {
    is_among(b, Region::Headers.at(object, HEADER), ids)
}

pub fn is_function_of(b: &mut Body<'_, '_>, function: Value, id: Id) -> Value {
    is_among(
        b,
        Region::Headers.at(function, FUNCTION_TYPE),
        b.e.unit.types.ids_of(Heap::Func(Some(id))),
    )
}

/// Whether a reference has a type, if that takes no branch.
fn test_directly(b: &mut Body<'_, '_>, operand: Operand, to: RefType) -> Option<Value> {
    let (from, value, types) = (operand.reference(), operand.value, b.e.unit.types);
    if types.is_heap_subtype(from.heap, to.heap) {
        let always = from.is_nullable <= to.is_nullable;
        return Some(if always {
            b.e.ins().iconst(types::I8, 1)
        } else {
            b.e.ins().icmp_imm_u(IntCC::NotEqual, value, 0)
        });
    }
    (!from.is_nullable && !from.heap.admits_i31()).then(|| test_object(b, operand, to, None))
}

/// For what is neither null nor `i31`, but that with a `fault` it may be null.
fn test_object(b: &mut Body<'_, '_>, operand: Operand, to: RefType, fault: Option<Trap>) -> Value {
    let offset = if operand.ty.is_traced() { HEADER } else { FUNCTION_TYPE };
    is_among(
        b,
        Region::Headers.at(operand.value, offset).faulting(fault),
        b.e.unit.types.ids_of(to.heap),
    )
}

/// Ends the block with a branch on whether a reference has a type.
fn fork(b: &mut Body<'_, '_>, operand: Operand, to: RefType, yes: &Edge, no: &Edge) {
    let branch =
        |b: &mut Body<'_, '_>, condition| _ = b.e.ins().brif(condition, yes.0, &yes.1, no.0, &no.1);
    if let Some(condition) = test_directly(b, operand, to) {
        return branch(b, condition);
    }
    let (from, value) = (operand.reference(), operand.value);
    let is_object = if from.heap.admits_i31() {
        b.e.ins().band_imm_u(value, REFERENCE_TAG as i64)
    } else {
        value
    };
    let on_i31 = if from.heap.admits_i31() { to.heap.admits_i31() } else { to.is_nullable };
    let (object, edge) = (b.e.create_block(), |passes| if passes { yes } else { no });
    if on_i31 == to.is_nullable {
        b.e.ins().brif(is_object, object, &[], edge(on_i31).0, &edge(on_i31).1);
    } else {
        let other = b.e.create_block();
        b.e.ins().brif(is_object, object, &[], other, &[]);
        b.e.enter(other);
        b.e.ins().brif(value, edge(on_i31).0, &edge(on_i31).1, edge(!on_i31).0, &edge(!on_i31).1);
    }
    b.e.enter(object);
    let condition = test_object(b, operand, to, None);
    branch(b, condition);
}

fn test(b: &mut Body<'_, '_>, to: RefType) {
    let operand = b.pop();
    let passes = test_directly(b, operand, to).unwrap_or_else(|| {
        let done = b.e.create_block();
        let [yes, no] =
            [1, 0].map(|answer| (done, arguments([b.e.ins().iconst(types::I8, answer)])));
        let passes = b.e.append_block_param(done, types::I8);
        fork(b, operand, to, &yes, &no);
        b.e.enter(done);
        passes
    });
    push_condition(b, passes);
}

fn cast(b: &mut Body<'_, '_>, to: RefType) {
    let operand = b.pop();
    if !b.e.unit.types.is_subtype(operand.ty, Type::Ref(to)) {
        let may_be_i31 = operand.reference().heap.admits_i31();
        match test_directly(b, operand, to) {
            Some(passes) => _ = b.e.ins().trapz(passes, Trap::Cast),
            None if !may_be_i31 => {
                let done = to.is_nullable.then(|| b.e.create_block());
                done.inspect(|&done| b.e.guard(operand.value, done, &[]));
                let passes = test_object(b, operand, to, done.is_none().then_some(Trap::Cast));
                b.e.ins().trapz(passes, Trap::Cast);
                done.inspect(|&done| b.e.jump(done, &[])).inspect(|&done| b.e.enter(done));
            }
            None => {
                let (yes, no) = ((b.e.create_block(), Vec::new()), (b.e.cold_block(), Vec::new()));
                fork(b, operand, to, &yes, &no);
                b.e.enter(no.0);
                b.e.ins().trap(Trap::Cast);
                b.e.enter(yes.0);
            }
        }
    }
    let operand = b.learn(operand, to);
    b.stack.push(operand);
}

/// Branches if whether the top of the stack has a type is as `wanted`.
fn branch_on_cast(b: &mut Body<'_, '_>, depth: u32, to: RefType, wanted: bool) {
    let (operand, before) = (b.pop(), Flow::of(b));
    if b.e.unit.types.is_subtype(operand.ty, Type::Ref(to)) {
        b.stack.push(operand);
        if wanted {
            labels::branch(b, depth);
        }
        return;
    }
    let push_outcome = |b: &mut Body<'_, '_>, passes| {
        let failed = RefType { is_nullable: !to.is_nullable, ..operand.reference() };
        let operand = b.learn(operand, if passes { to } else { failed });
        b.stack.push(operand);
    };
    push_outcome(b, wanted);
    let (taken, next) = (labels::edge(b, depth), (b.e.create_block(), Vec::new()));
    b.pop();
    before.resume(b);
    if wanted {
        fork(b, operand, to, &taken, &next)
    } else {
        fork(b, operand, to, &next, &taken)
    }
    b.e.enter(next.0);
    push_outcome(b, !wanted);
}

fn branch_on_non_null(b: &mut Body<'_, '_>, depth: u32) {
    let heap = b.stack[b.stack.len() - 1].reference().heap;
    branch_on_cast(b, depth, RefType { is_nullable: false, heap }, true);
    b.pop();
}

fn branch_on_null(b: &mut Body<'_, '_>, depth: u32) {
    let operand = b.pop();
    if operand.reference().is_nullable {
        let ((target, values), next) = (labels::edge(b, depth), b.e.create_block());
        b.e.ins().brif(operand.value, next, &[], target, &values);
        b.e.enter(next);
    }
    let operand = b.learn_non_null(operand);
    b.stack.push(operand);
}

pub fn push_condition(b: &mut Body<'_, '_>, condition: Value) {
    let value = b.e.ins().uextend(types::I32, condition);
    b.push(value, Type::I32);
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    let naming = b.e.unit.naming;
    let of = |is_nullable, heap| RefType { is_nullable, heap: naming.heap(heap) };
    match *operator {
        Operator::RefNull { hty } => {
            let null = b.e.word(0);
            b.push(null, Type::Ref(of(true, hty)));
        }
        Operator::RefIsNull => {
            let operand = b.pop();
            let is_null = match operand.reference().is_nullable {
                true => b.e.ins().icmp_imm_u(IntCC::Equal, operand.value, 0),
                false => b.e.ins().iconst(types::I8, 0),
            };
            push_condition(b, is_null);
        }
        Operator::RefEq => {
            let [left, right] = b.pop_array();
            let is_same = b.e.ins().icmp(IntCC::Equal, left, right);
            push_condition(b, is_same);
        }
        Operator::RefAsNonNull => {
            let operand = b.pop_non_null();
            b.stack.push(operand);
        }
        Operator::BrOnNull { relative_depth } => branch_on_null(b, relative_depth),
        Operator::BrOnNonNull { relative_depth } => branch_on_non_null(b, relative_depth),
        Operator::RefTestNonNull { hty } => test(b, of(false, hty)),
        Operator::RefTestNullable { hty } => test(b, of(true, hty)),
        Operator::RefCastNonNull { hty } => cast(b, of(false, hty)),
        Operator::RefCastNullable { hty } => cast(b, of(true, hty)),
        Operator::BrOnCast { relative_depth, to_ref_type, .. } => {
            branch_on_cast(b, relative_depth, naming.reference(to_ref_type), true);
        }
        Operator::BrOnCastFail { relative_depth, to_ref_type, .. } => {
            branch_on_cast(b, relative_depth, naming.reference(to_ref_type), false);
        }
        Operator::AnyConvertExtern | Operator::ExternConvertAny => {
            let (operand, is_inward) = (b.pop(), matches!(operator, Operator::AnyConvertExtern));
            let heap = if is_inward { Heap::Any } else { Heap::Extern };
            b.push(operand.value, Type::Ref(RefType { heap, ..operand.reference() }));
        }
        Operator::RefI31 => {
            let int = b.pop().value;
            let wide = b.e.widen(int);
            let shifted = b.e.ins().ishl_imm_u(wide, i64::from(I31_SHIFT));
            let word = b.e.ins().bor_imm_u(shifted, INT_TAG as i64);
            b.push(word, Type::non_null(Heap::I31));
        }
        Operator::I31GetS | Operator::I31GetU => {
            let (word, shift) = (b.pop_non_null().value, i64::from(I31_SHIFT));
            let is_signed = matches!(operator, Operator::I31GetS);
            let wide = if is_signed {
                b.e.ins().sshr_imm_u(word, shift)
            } else {
                b.e.ins().ushr_imm_u(word, shift)
            };
            let int = b.e.ins().ireduce(types::I32, wide);
            b.push(int, Type::I32);
        }
        _ => return false,
    }
    true
}
