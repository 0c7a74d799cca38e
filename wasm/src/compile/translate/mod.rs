//! From a function's instructions to Cranelift's, in one pass.
//!
//! Each family of instructions is a module of functions over one [`Body`], and passes on what is not its own.

mod arrays;
mod calls;
mod casts;
mod control;
mod exceptions;
mod facts;
mod labels;
mod locals;
mod memory;
mod numeric;
mod strings;
mod structs;
mod tables;

use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_codegen::{CodegenError, CodegenResult};
use wasmparser::Operator;

use self::calls::Inlining;
use self::exceptions::Throws;
use self::facts::Facts;
use self::labels::Frame;
use self::locals::Locals;
use super::emitter::Emitter;
use super::survey::{Survey, operators};
use super::{fast_paths, stubs};
use crate::abi::Trap;
use crate::linkage::Callee;
use crate::types::{RefType, Type};

/// A small module could otherwise take all memory to compile. Real programs have under a tenth of these.
const MOST_PARTS: usize = 4 << 20;
const MOST_DEFINITIONS: usize = 64 << 20;

/// The state between two instructions.
struct Body<'a, 'e> {
    e: &'e mut Emitter<'a>,
    survey: &'e Survey,
    stack: Vec<Operand>,
    frames: Vec<Frame>,
    locals: Locals,
    facts: Facts,
    inlining: Inlining,
    throws: Throws,
    is_reachable: bool,
    /// The values that all its branches carry.
    carried: usize,
}

/// A value, with the narrowest type that it is known to have.
#[derive(Clone, Copy)]
struct Operand {
    value: Value,
    ty: Type,
}

impl Operand {
    fn reference(self) -> RefType {
        let Type::Ref(ty) = self.ty else { panic!("{:?} is no reference", self.ty) };
        ty
    }
}

pub fn function(e: &mut Emitter<'_>, survey: &Survey, index: u32) -> CodegenResult<()> {
    let (unit, parameters) = (e.unit, e.parameters());
    let id = unit.naming.function(index);
    let (signature, imported) =
        (unit.types.signature(id), unit.linkage.functions.get(index as usize));
    if let Some(&Callee::Host(number)) = imported {
        stubs::call_host(e, number, id);
        return Ok(());
    }
    let operand = |(value, &ty)| Operand { value: e.typed(value, ty), ty };
    let stack = parameters.into_iter().zip(&signature.params).map(operand).collect();
    let (frames, locals, facts, throws) = Default::default();
    let inlining = Inlining::new(survey.get(index));
    let mut body = Body {
        e,
        survey,
        stack,
        frames,
        locals,
        facts,
        inlining,
        throws,
        is_reachable: true,
        carried: 0,
    };
    match imported {
        Some(_) => calls::direct(&mut body, index, None),
        None => body.run(index),
    }
    if body.is_too_large() {
        return Err(CodegenError::ImplLimitExceeded);
    }
    if body.is_reachable {
        let results = body.pop_values(signature.results.len());
        body.e.ins().return_(&results);
    }
    exceptions::finish(&mut body);
    Ok(())
}

impl Body<'_, '_> {
    /// Translates a function's instructions here, as a block that takes its arguments from the stack.
    fn run(&mut self, function: u32) {
        let callers = locals::open(self, function);
        if self.survey.get(function).polls && self.inlining.owes_poll() {
            fast_paths::poll(self.e);
        }
        let unit = self.e.unit;
        labels::open_block(self, 0, &unit.types.signature(unit.naming.function(function)).results);
        let (mut operators, mut skipped_blocks) = (operators(unit.module, function).peekable(), 0);
        while let Some(operator) = operators.next().filter(|_| !self.is_too_large()) {
            if self.is_reachable || control::ends_dead_code(&operator, &mut skipped_blocks) {
                self.translate(&operator, operators.peek());
            }
        }
        locals::close(self, callers);
    }

    /// Once it is, the translation is abandoned. Cranelift may keep a table of all blocks for each variable.
    fn is_too_large(&self) -> bool {
        let dfg = &self.e.func.dfg;
        dfg.num_insts() + dfg.num_values() + self.carried > MOST_PARTS
            || self.locals.declared * dfg.num_blocks() > MOST_DEFINITIONS
    }

    fn translate(&mut self, operator: &Operator<'_>, next: Option<&Operator<'_>>) {
        let families = [
            locals::translate,
            control::translate,
            structs::translate,
            casts::translate,
            numeric::translate,
            arrays::translate,
            exceptions::translate,
            tables::translate,
            memory::translate,
        ];
        let is_done =
            calls::translate(self, operator, next) || families.iter().any(|it| it(self, operator));
        assert!(is_done, "validation refuses {operator:?}");
    }

    fn push(&mut self, value: Value, ty: Type) {
        self.stack.push(Operand { value, ty });
    }

    fn pop(&mut self) -> Operand {
        self.stack.pop().expect("the code is valid")
    }

    /// In the order in which they were pushed.
    fn pop_values(&mut self, count: usize) -> Vec<Value> {
        self.stack.drain(self.stack.len() - count..).map(|operand| operand.value).collect()
    }

    fn pop_array<const N: usize>(&mut self) -> [Value; N] {
        self.pop_values(N).try_into().expect("there are so many")
    }

    /// Pops a reference, and traps if it is null.
    fn pop_non_null(&mut self) -> Operand {
        let operand = self.pop();
        if operand.reference().is_nullable {
            self.e.ins().trapz(operand.value, Trap::Null);
        }
        self.learn_non_null(operand)
    }

    fn learn_non_null(&mut self, operand: Operand) -> Operand {
        self.learn(operand, RefType { is_nullable: false, ..operand.reference() })
    }

    /// Notes that a reference has this type too, wherever the code goes from here.
    fn learn(&mut self, operand: Operand, ty: RefType) -> Operand {
        let ty = facts::narrowest(self.e.unit.types, operand.reference(), ty);
        if ty != operand.reference() {
            self.facts.add(self.e.func.dfg.resolve_aliases(operand.value), ty);
        }
        Operand { ty: Type::Ref(ty), ..operand }
    }

    fn trap(&mut self, trap: Trap) {
        self.e.ins().trap(trap);
        self.is_reachable = false;
    }
}
