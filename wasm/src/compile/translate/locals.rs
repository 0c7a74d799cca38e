//! Locals, globals and the operand stack.

use std::mem;

use cranelift_codegen::ir::{self, InstBuilder};
use cranelift_frontend::Variable;
use rustc_hash::FxHashMap;
use wasmparser::Operator;

use super::{Body, Operand, facts};
use crate::compile::emitter::Location;
use crate::compile::{fast_paths, machine_type};
use crate::types::Type;

#[derive(Default)]
pub struct Locals {
    pub scope: Scope,
    pub declared: usize,
    /// Those of inlined functions that have ended. Cranelift keeps a table of all blocks for each.
    spare: FxHashMap<ir::Type, Vec<Variable>>,
}

/// That of the function being read, which may be an inlined one.
#[derive(Default)]
pub struct Scope {
    variables: Vec<(Variable, Type)>,
    /// The frame that `return` leaves.
    pub frame: usize,
}

/// Makes a function's locals, with its arguments from the stack. Gives its caller's.
pub fn open(b: &mut Body<'_, '_>, function: u32) -> Scope {
    let unit = b.e.unit;
    let params = &unit.types.signature(unit.naming.function(function)).params;
    let callers =
        mem::replace(&mut b.locals.scope, Scope { variables: Vec::new(), frame: b.frames.len() });
    for (operand, &ty) in b.stack.split_off(b.stack.len() - params.len()).into_iter().zip(params) {
        declare(b, ty, operand);
    }
    let body = unit.module.body(function).expect("it is no import");
    for group in body.get_locals_reader().expect("it is valid") {
        let (count, ty) =
            group.map(|(count, ty)| (count, unit.naming.value(ty))).expect("it is valid");
        let value = b.e.zero(ty);
        (0..count).for_each(|_| declare(b, ty, Operand { value, ty }));
    }
    callers
}

pub fn close(b: &mut Body<'_, '_>, callers: Scope) {
    for (variable, ty) in mem::replace(&mut b.locals.scope, callers).variables {
        b.locals.spare.entry(machine_type(ty)).or_default().push(variable);
    }
}

fn declare(b: &mut Body<'_, '_>, ty: Type, operand: Operand) {
    let spare = b.locals.spare.get_mut(&machine_type(ty)).and_then(Vec::pop);
    b.locals.declared += usize::from(spare.is_none());
    let local = (spare.unwrap_or_else(|| b.e.declare_var(machine_type(ty))), ty);
    b.locals.scope.variables.push(local);
    set(b, local, operand);
}

fn set(b: &mut Body<'_, '_>, (variable, ty): (Variable, Type), operand: Operand) {
    b.e.def_var(variable, operand.value);
    if let Type::Ref(known) = operand.ty {
        b.learn(Operand { ty, ..operand }, known);
    }
}

fn get(b: &mut Body<'_, '_>, (variable, ty): (Variable, Type)) {
    let value = b.e.use_var(variable);
    let value = b.e.func.dfg.resolve_aliases(value);
    let Type::Ref(declared) = ty else { return b.push(value, ty) };
    let known =
        b.facts.about(value).map_or(declared, |it| facts::narrowest(b.e.unit.types, declared, it));
    b.push(value, Type::Ref(known));
}

fn global(b: &mut Body<'_, '_>, index: u32) -> (Type, Location) {
    let unit = b.e.unit;
    let (ty, place) = (
        unit.naming.value(unit.module.globals[index as usize].content_type),
        unit.linkage.globals[index as usize],
    );
    (ty, if ty.is_traced() { b.e.root(place) } else { b.e.scalar(place) })
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    let local = |b: &Body<'_, '_>, index: u32| b.locals.scope.variables[index as usize];
    match *operator {
        Operator::LocalGet { local_index } => get(b, local(b, local_index)),
        Operator::LocalSet { local_index } | Operator::LocalTee { local_index } => {
            let operand = b.pop();
            set(b, local(b, local_index), operand);
            b.stack.extend(matches!(operator, Operator::LocalTee { .. }).then_some(operand));
        }
        Operator::GlobalGet { global_index } => {
            let (ty, at) = global(b, global_index);
            let value = b.e.load(ty, at);
            b.push(value, ty);
        }
        Operator::GlobalSet { global_index } => {
            let (value, (ty, at)) = (b.pop().value, global(b, global_index));
            fast_paths::write(b.e, ty, at.base, at, value);
        }
        Operator::Drop => _ = b.pop(),
        Operator::Select | Operator::TypedSelect { .. } => {
            let ty = match *operator {
                Operator::TypedSelect { ty } => b.e.unit.naming.value(ty),
                _ => b.stack[b.stack.len() - 2].ty,
            };
            let [yes, no, condition] = b.pop_array();
            let value = b.e.ins().select(condition, yes, no);
            let value = b.e.typed(value, ty);
            b.push(value, ty);
        }
        _ => return false,
    }
    true
}
