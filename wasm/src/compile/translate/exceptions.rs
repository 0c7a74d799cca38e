//! Both encodings of exceptions.
//!
//! A call within a `try` has one handler, which gets any exception. The handler compares the tags itself, and
//! throws again what it does not want. So the unwinder need know nothing of tags.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    Block, BlockArg, ExceptionTableData, ExceptionTableItem, InstBuilder, SigRef, Value, types,
};
use wasmparser::{BlockType, Catch, Operator};

use super::calls::{self, Target};
use super::labels::{self, Flow, Frame, Kind, Label, block_type};
use super::{Body, Operand};
use crate::abi::{self, Helper, Trap};
use crate::compile::Symbol;
use crate::compile::fast_paths::region_of;
use crate::types::{Heap, Type};

const EXCEPTION: Type = Type::non_null(Heap::Exn);

pub struct Catching {
    /// Where an exception goes that no clause has been tried on, or that those so far did not want.
    handler: Label,
    /// Those of a `try_table`. The legacy ones are instructions.
    clauses: Vec<Catch>,
    /// A legacy clause has begun, so the handler takes no more calls. It has this, unless it is dead code.
    caught: Option<Option<Operand>>,
}

/// Compilers check for null, bounds and casts by throwing what a call makes. A function has many of those, so all
/// that are alike share one block.
#[derive(Default)]
pub struct Throws(Vec<((u32, u32), Block)>);

/// Throws with this tag what a function without arguments returns. `false` if that cannot be shared.
pub fn throw_result(b: &mut Body<'_, '_>, function: u32, tag: u32) -> bool {
    let unit = b.e.unit;
    let (maker, payload) = (
        unit.types.signature(unit.naming.function(function)),
        unit.types.signature(unit.tag_type(tag)),
    );
    if !maker.params.is_empty() || maker.results.len() != payload.params.len() || is_in_try(b) {
        return false;
    }
    let known = b.throws.0.iter().find(|(key, _)| *key == (function, tag)).map(|&(_, block)| block);
    let block = known.unwrap_or_else(|| b.e.cold_block());
    b.throws.0.extend(known.is_none().then_some(((function, tag), block)));
    b.e.jump(block, &[]);
    b.is_reachable = false;
    true
}

/// Fills the shared blocks.
pub fn finish(b: &mut Body<'_, '_>) {
    for ((function, tag), block) in std::mem::take(&mut b.throws.0) {
        b.e.enter(block);
        calls::without_inlining(b, function);
        throw(b, tag);
    }
}

/// The frame that catches what is thrown outside the innermost `depth`.
fn catcher(frames: &mut [Frame], depth: usize) -> Option<&mut Catching> {
    frames.iter_mut().rev().skip(depth).find_map(|frame| match &mut frame.kind {
        Kind::Try(catching) if catching.caught.is_none() => Some(catching),
        _ => None,
    })
}

pub fn is_in_try(b: &mut Body<'_, '_>) -> bool {
    catcher(&mut b.frames, 0).is_some()
}

/// A call within a `try`. Gives its results.
pub fn try_call(
    b: &mut Body<'_, '_>,
    target: Target,
    signature: SigRef,
    values: &[Value],
) -> Vec<Value> {
    let (returned, thrown) = (b.e.create_block(), b.e.cold_block());
    let types =
        Vec::from_iter(b.e.func.dfg.signatures[signature].returns.iter().map(|it| it.value_type));
    let results = Vec::from_iter(types.into_iter().map(|ty| b.e.append_block_param(returned, ty)));
    let exception = b.e.append_block_param(thrown, types::I64);
    let dfg = &mut b.e.func.dfg;
    let returns = dfg
        .block_call(returned, &Vec::from_iter((0..results.len() as u32).map(BlockArg::TryCallRet)));
    let catches = ExceptionTableItem::Default(dfg.block_call(thrown, &[BlockArg::TryCallExn(0)]));
    let table = dfg.exception_tables.push(ExceptionTableData::new(signature, returns, [catches]));
    match target {
        Target::Direct(callee) => b.e.ins().try_call(callee, values, table),
        Target::Indirect(callee) => b.e.ins().try_call_indirect(callee, values, table),
    };
    b.e.enter(thrown);
    let exception = b.e.typed(exception, EXCEPTION);
    rethrow(b, exception, 0);
    b.e.enter(returned);
    b.is_reachable = true;
    results
}

fn throw(b: &mut Body<'_, '_>, tag: u32) {
    let unit = b.e.unit;
    let payload = b.pop_values(unit.types.signature(unit.tag_type(tag)).params.len());
    calls::symbol(b, Symbol::Throw(tag), &payload);
    b.trap(Trap::Unreachable);
}

/// Throws past the innermost `depth` frames. Within a function that is only a jump.
fn rethrow(b: &mut Body<'_, '_>, exception: Value, depth: usize) {
    let mut frames = std::mem::take(&mut b.frames);
    match catcher(&mut frames, depth) {
        Some(catching) => {
            b.push(exception, EXCEPTION);
            catching.handler.jump(b);
            b.pop();
        }
        None => {
            b.e.helper(Helper::Throw, &[exception]);
            b.trap(Trap::Unreachable);
        }
    }
    b.frames = frames;
}

fn open(b: &mut Body<'_, '_>, ty: BlockType, clauses: Vec<Catch>) {
    let (params, results) = block_type(b, ty);
    let catching = Catching { handler: Label::new(&[EXCEPTION]), clauses, caught: None };
    labels::open(b, params.len(), &results, Kind::Try(catching));
}

/// Ends the part of a `try` that has just been read, and goes to its handler. `None` if nothing reaches that.
fn enter_handler(b: &mut Body<'_, '_>, frame: &mut Frame) -> Option<Operand> {
    let Kind::Try(catching) = &mut frame.kind else { unreachable!("the code is valid") };
    if b.is_reachable {
        frame.end.jump(b);
    }
    std::mem::replace(&mut catching.handler, Label::new(&[EXCEPTION])).land(b, frame.height, false);
    b.is_reachable.then(|| b.pop())
}

/// Goes on with the payload on the stack, if the exception has this tag. Gives the block for any other.
fn match_tag(b: &mut Body<'_, '_>, exception: Value, tag: u32) -> Block {
    let (unit, other) = (b.e.unit, b.e.create_block());
    let layout = unit.types.record(unit.tag_type(tag));
    let at = |place| region_of(place).at(exception, layout.offset(place));
    let found = b.e.load(Type::I64, at(layout.fields[0].1));
    let is_it = b.e.ins().icmp_imm_u(
        IntCC::Equal,
        found,
        abi::i31(unit.linkage.tags[tag as usize] as i32) as i64,
    );
    b.e.guard(is_it, other, &[]);
    for &(ty, place) in &layout.fields[1..] {
        let value = b.e.load(ty, at(place));
        b.push(value, ty);
    }
    other
}

/// For a `try` that has been taken off the stack: adds its handler, which throws past `depth` more frames.
pub fn end(b: &mut Body<'_, '_>, frame: &mut Frame, depth: usize) {
    let Some(exception) = enter_handler(b, frame) else { return };
    let Kind::Try(Catching { clauses, .. }) = &frame.kind else { unreachable!("it has a handler") };
    let flow = Flow::of(b);
    for &clause in clauses {
        let (tag, label) = match clause {
            Catch::One { tag, label } | Catch::OneRef { tag, label } => (Some(tag), label),
            Catch::All { label } | Catch::AllRef { label } => (None, label),
        };
        let other = tag.map(|tag| match_tag(b, exception.value, tag));
        b.stack.extend(
            matches!(clause, Catch::OneRef { .. } | Catch::AllRef { .. }).then_some(exception),
        );
        labels::branch(b, label);
        let Some(other) = other else { return };
        b.e.enter(other);
        flow.resume(b);
    }
    rethrow(b, exception.value, depth);
}

/// Begins a legacy clause.
fn catch(b: &mut Body<'_, '_>, tag: Option<u32>) {
    let mut frame = b.frames.pop().expect("the code is valid");
    let exception = enter_handler(b, &mut frame);
    let Kind::Try(catching) = &mut frame.kind else { unreachable!("it has a handler") };
    catching.caught = Some(exception);
    if let Some((exception, tag)) = exception.zip(tag) {
        let other = match_tag(b, exception.value, tag);
        let (body, flow) = (b.e.create_block(), Flow::of(b));
        b.e.jump(body, &[]);
        b.e.enter(other);
        b.stack.push(exception);
        catching.handler.jump(b);
        b.pop();
        b.e.enter(body);
        flow.resume(b);
    }
    b.frames.push(frame);
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    match *operator {
        Operator::Throw { tag_index } => throw(b, tag_index),
        Operator::ThrowRef => {
            let exception = b.pop_non_null().value;
            rethrow(b, exception, 0);
        }
        Operator::TryTable { ref try_table } => open(b, try_table.ty, try_table.catches.clone()),
        Operator::Try { blockty } => open(b, blockty, Vec::new()),
        Operator::Catch { tag_index } => catch(b, Some(tag_index)),
        Operator::CatchAll => catch(b, None),
        Operator::Rethrow { relative_depth } => {
            let frame = b.frames.iter().nth_back(relative_depth as usize).map(|frame| &frame.kind);
            let Some(Kind::Try(Catching { caught: Some(Some(exception)), .. })) = frame else {
                unreachable!("the code is valid")
            };
            rethrow(b, exception.value, 0);
        }
        Operator::Delegate { relative_depth } => {
            let mut frame = b.frames.pop().expect("the code is valid");
            end(b, &mut frame, relative_depth as usize);
            frame.end.fall_into(b, frame.height);
        }
        _ => return false,
    }
    true
}
