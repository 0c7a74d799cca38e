//! Calls, and inlining the small ones.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{FuncRef, InstBuilder, SigRef, Value, types};
use wasmparser::Operator;

use super::{Body, casts, exceptions, strings, tables};
use crate::abi::Trap;
use crate::compile::Symbol;
use crate::compile::survey::Summary;
use crate::linkage::Callee;
use crate::types::{Heap, Id, Type};

/// Sizes are in instructions. No larger function is inlined, and one as small as a call always is.
const MOST_INLINED: usize = 50;
const TINY: usize = 10;
/// A function may grow by so much, and by its own size up to the next.
const FREE_GROWTH: usize = 150;
const MOST_GROWTH: usize = 1500;
const MOST_DEPTH: usize = 5;

pub struct Inlining {
    budget: usize,
    depth: usize,
    has_polled: bool,
}

impl Inlining {
    pub fn new(function: &Summary) -> Inlining {
        Inlining {
            budget: FREE_GROWTH + function.size.min(MOST_GROWTH),
            depth: 0,
            has_polled: false,
        }
    }

    /// For a function that polls. One poll at the start of the outermost serves all that are inlined.
    pub fn owes_poll(&mut self) -> bool {
        self.has_polled |= self.depth == 0;
        self.depth == 0 || !self.has_polled
    }

    fn admits(&mut self, callee: &Summary) -> bool {
        let is_wanted = callee.size <= TINY.max(MOST_INLINED.min(self.budget));
        let is_admitted =
            is_wanted && !callee.has_tail_call && self.depth < MOST_DEPTH && self.budget > 0;
        self.budget = self.budget.saturating_sub(if is_admitted {
            callee.size.saturating_sub(TINY / 2).max(1)
        } else {
            0
        });
        is_admitted
    }
}

#[derive(Clone, Copy)]
pub enum Target {
    Direct(FuncRef),
    Indirect(Value),
}

fn emit(b: &mut Body<'_, '_>, target: Target, signature: SigRef, values: &[Value]) -> Vec<Value> {
    b.e.fresh = None;
    if exceptions::is_in_try(b) {
        return exceptions::try_call(b, target, signature, values);
    }
    let call = match target {
        Target::Direct(callee) => b.e.ins().call(callee, values),
        Target::Indirect(callee) => b.e.ins().call_indirect(signature, callee, values),
    };
    b.e.inst_results(call).to_vec()
}

pub fn symbol(b: &mut Body<'_, '_>, symbol: Symbol, values: &[Value]) {
    let callee = b.e.symbol(symbol);
    emit(b, Target::Direct(callee), b.e.func.dfg.ext_funcs[callee].signature, values);
}

/// With the arguments and the results on the stack.
fn call(b: &mut Body<'_, '_>, target: Target, id: Id) {
    let (types, signature) = (b.e.unit.types.signature(id), b.e.function_type(id));
    let values = b.pop_values(types.params.len());
    for (value, &ty) in emit(b, target, signature, &values).into_iter().zip(&types.results) {
        let value = b.e.typed(value, ty);
        b.push(value, ty);
    }
}

fn tail_call(b: &mut Body<'_, '_>, target: Target, id: Id) {
    let (values, signature) =
        (b.pop_values(b.e.unit.types.signature(id).params.len()), b.e.function_type(id));
    match target {
        Target::Direct(callee) => b.e.ins().return_call(callee, &values),
        Target::Indirect(callee) => b.e.ins().return_call_indirect(signature, callee, &values),
    };
    b.is_reachable = false;
}

fn target_of(b: &mut Body<'_, '_>, function: u32) -> Target {
    match b.e.unit.linkage.functions.get(function as usize) {
        Some(&Callee::Foreign(scalar)) => Target::Indirect(b.e.load_scalar(scalar)),
        _ => Target::Direct(b.e.symbol(Symbol::Function(function))),
    }
}

pub fn without_inlining(b: &mut Body<'_, '_>, function: u32) {
    let target = target_of(b, function);
    call(b, target, b.e.unit.naming.function(function));
}

pub fn direct(b: &mut Body<'_, '_>, function: u32, next: Option<&Operator<'_>>) {
    match (b.e.unit.linkage.functions.get(function as usize), next) {
        (Some(&Callee::Builtin(builtin)), _) => strings::builtin(b, builtin),
        (None, Some(&Operator::Throw { tag_index }))
            if exceptions::throw_result(b, function, tag_index) => {}
        (Some(_), _) | (_, Some(Operator::Throw { .. } | Operator::Unreachable)) => {
            without_inlining(b, function)
        }
        _ if b.inlining.admits(b.survey.get(function)) => {
            b.inlining.depth += 1;
            b.run(function);
            b.inlining.depth -= 1;
        }
        _ => without_inlining(b, function),
    }
}

/// Calls the function on the stack, which is expected to be the idle one.
fn call_unless(b: &mut Body<'_, '_>, idle: u32) {
    let (operand, callee) = (b.pop(), b.e.symbol(Symbol::Function(idle)));
    let (other, done, expected) =
        (b.e.cold_block(), b.e.create_block(), b.e.ins().func_addr(types::I64, callee));
    let is_idle = b.e.ins().icmp(IntCC::Equal, operand.value, expected);
    b.e.ins().brif(is_idle, done, &[], other, &[]);
    b.e.enter(other);
    b.e.ins().trapz(operand.value, Trap::Null);
    call(b, Target::Indirect(operand.value), b.e.unit.naming.function(idle));
    b.e.jump(done, &[]);
    b.e.enter(done);
}

fn from_table(b: &mut Body<'_, '_>, table: u32, id: Id) -> Target {
    let function = tables::get(b, table).value;
    b.e.ins().trapz(function, Trap::Null);
    let fits = casts::is_function_of(b, function, id);
    b.e.ins().trapz(fits, Trap::Signature);
    Target::Indirect(function)
}

pub fn translate(
    b: &mut Body<'_, '_>,
    operator: &Operator<'_>,
    next: Option<&Operator<'_>>,
) -> bool {
    let naming = b.e.unit.naming;
    let (target, id) = match *operator {
        Operator::Call { function_index } => {
            direct(b, function_index, next);
            return true;
        }
        Operator::RefFunc { function_index } => {
            let function = match target_of(b, function_index) {
                Target::Direct(callee) => b.e.ins().func_addr(types::I64, callee),
                Target::Indirect(function) => function,
            };
            b.push(function, Type::non_null(Heap::Func(Some(naming.function(function_index)))));
            return true;
        }
        Operator::CallRef { type_index }
            if let Some(idle) = b.survey.idle
                && naming.function(idle) == naming.id(type_index) =>
        {
            call_unless(b, idle);
            return true;
        }
        Operator::ReturnCall { function_index } => {
            (target_of(b, function_index), naming.function(function_index))
        }
        Operator::CallRef { type_index } | Operator::ReturnCallRef { type_index } => {
            (Target::Indirect(b.pop_non_null().value), naming.id(type_index))
        }
        Operator::CallIndirect { type_index, table_index }
        | Operator::ReturnCallIndirect { type_index, table_index } => {
            (from_table(b, table_index, naming.id(type_index)), naming.id(type_index))
        }
        _ => return false,
    };
    match operator {
        Operator::CallRef { .. } | Operator::CallIndirect { .. } => call(b, target, id),
        _ => tail_call(b, target, id),
    }
    true
}
