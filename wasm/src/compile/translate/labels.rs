//! The places that branches lead to, and the frames that have them.

use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, Value};
use wasmparser::BlockType;

use super::exceptions::Catching;
use super::facts::Known;
use super::{Body, Operand};
use crate::compile::emitter::arguments;
use crate::compile::machine_type;
use crate::types::Type;

pub struct Frame {
    /// The operands below it.
    pub height: usize,
    pub end: Label,
    pub kind: Kind,
}

pub enum Kind {
    Block,
    /// With its start.
    Loop(Label),
    /// With the start of its other arm, until that begins.
    If(Option<Label>),
    Try(Catching),
}

/// What is known on a path, and would have to be on all for it to be known where they meet.
#[derive(Clone, Copy)]
pub struct Flow {
    known: Known,
    fresh: Option<Value>,
}

pub struct Label {
    types: Vec<Type>,
    /// It is made by the first branch.
    reached: Option<(Block, Flow)>,
    /// What that branch has carried, until there is another.
    only: Option<Vec<Operand>>,
}

/// A block, and its arguments.
pub type Edge = (Block, Vec<BlockArg>);

impl Flow {
    pub fn of(b: &Body<'_, '_>) -> Flow {
        Flow { known: b.facts.known, fresh: b.e.fresh }
    }

    pub fn resume(self, b: &mut Body<'_, '_>) {
        (b.facts.known, b.e.fresh, b.is_reachable) = (self.known, self.fresh, true);
    }
}

impl Label {
    pub fn new(types: &[Type]) -> Label {
        Label { types: types.to_vec(), reached: None, only: None }
    }

    /// Prepares a branch from here, which carries the top of the stack.
    pub fn edge(&mut self, b: &mut Body<'_, '_>) -> Edge {
        let (here, operands) = (Flow::of(b), b.stack[b.stack.len() - self.types.len()..].to_vec());
        let values = arguments(operands.iter().map(|operand| operand.value));
        b.carried += values.len();
        self.only = self.reached.is_none().then_some(operands);
        let (block, flow) = self.reached.get_or_insert_with(|| {
            let block = b.e.create_block();
            self.types.iter().for_each(|&ty| _ = b.e.append_block_param(block, machine_type(ty)));
            (block, here)
        });
        flow.known = b.facts.common(flow.known, here.known);
        flow.fresh = flow.fresh.filter(|_| flow.fresh == here.fresh);
        (*block, values)
    }

    pub fn jump(&mut self, b: &mut Body<'_, '_>) {
        let (block, values) = self.edge(b);
        b.e.ins().jump(block, &values);
        b.is_reachable = false;
    }

    /// Goes on here, with what the branches have carried above so many operands. More may come if it is `open`.
    pub fn land(&mut self, b: &mut Body<'_, '_>, height: usize, is_open: bool) {
        b.stack.truncate(height);
        let Some((block, flow)) = self.reached else { return b.is_reachable = false };
        b.e.switch_to_block(block);
        flow.resume(b);
        if !is_open {
            self.close(b);
        }
        let parameters =
            b.e.block_params(block)
                .iter()
                .zip(&self.types)
                .map(|(&value, &ty)| Operand { value, ty });
        b.stack
            .extend(self.only.take().filter(|_| !is_open).unwrap_or_else(|| parameters.collect()));
    }

    /// No more branches come.
    pub fn close(&self, b: &mut Body<'_, '_>) {
        self.reached.inspect(|&(block, _)| b.e.seal_block(block));
    }

    /// Goes on after a frame's end, which this is. If nothing has branched there, that takes no new block.
    pub fn fall_into(&mut self, b: &mut Body<'_, '_>, height: usize) {
        if b.is_reachable && self.reached.is_none() {
            return drop(b.stack.drain(height..b.stack.len() - self.types.len()));
        } else if b.is_reachable {
            self.jump(b);
        }
        self.land(b, height, false);
    }
}

/// Its parameters and its results.
pub fn block_type(b: &Body<'_, '_>, ty: BlockType) -> (Vec<Type>, Vec<Type>) {
    let unit = b.e.unit;
    match ty {
        BlockType::Empty => (Vec::new(), Vec::new()),
        BlockType::Type(ty) => (Vec::new(), vec![unit.naming.value(ty)]),
        BlockType::FuncType(index) => {
            let signature = unit.types.signature(unit.naming.id(index));
            (signature.params.clone(), signature.results.clone())
        }
    }
}

pub fn open(b: &mut Body<'_, '_>, params: usize, results: &[Type], kind: Kind) {
    b.frames.push(Frame { height: b.stack.len() - params, end: Label::new(results), kind });
}

pub fn open_block(b: &mut Body<'_, '_>, params: usize, results: &[Type]) {
    open(b, params, results, Kind::Block);
}

/// Uses the label that a branch of this depth leads to.
fn with_target<R>(
    b: &mut Body<'_, '_>,
    depth: u32,
    action: impl FnOnce(&mut Label, &mut Body<'_, '_>) -> R,
) -> R {
    let mut frames = std::mem::take(&mut b.frames);
    let frame = frames.iter_mut().nth_back(depth as usize).expect("the code is valid");
    let result =
        action(if let Kind::Loop(start) = &mut frame.kind { start } else { &mut frame.end }, b);
    b.frames = frames;
    result
}

pub fn edge(b: &mut Body<'_, '_>, depth: u32) -> Edge {
    with_target(b, depth, Label::edge)
}

pub fn branch(b: &mut Body<'_, '_>, depth: u32) {
    with_target(b, depth, Label::jump);
}
