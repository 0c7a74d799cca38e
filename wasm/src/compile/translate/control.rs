//! Blocks, loops and branches.

use std::iter;

use cranelift_codegen::ir::{InstBuilder, JumpTableData};
use wasmparser::{BrTable, Operator};

use super::labels::{self, Frame, Kind, Label, block_type};
use super::{Body, exceptions};
use crate::abi::Trap;
use crate::compile::fast_paths;

/// For an instruction that nothing reaches: whether it ends or divides the frame in which that began.
pub fn ends_dead_code(operator: &Operator<'_>, depth: &mut usize) -> bool {
    use Operator::*;
    match operator {
        Block { .. } | Loop { .. } | If { .. } | Try { .. } | TryTable { .. } => *depth += 1,
        End | Delegate { .. } if *depth > 0 => *depth -= 1,
        End | Delegate { .. } | Else | Catch { .. } | CatchAll => return *depth == 0,
        _ => {}
    }
    false
}

pub fn translate(b: &mut Body<'_, '_>, operator: &Operator<'_>) -> bool {
    match *operator {
        Operator::Nop => {}
        Operator::Unreachable => b.trap(Trap::Unreachable),
        Operator::Block { blockty } => {
            let (params, results) = block_type(b, blockty);
            labels::open_block(b, params.len(), &results);
        }
        Operator::Loop { blockty } => {
            let (params, results) = block_type(b, blockty);
            let mut start = Label::new(&params);
            start.jump(b);
            start.land(b, b.stack.len() - params.len(), true);
            fast_paths::poll(b.e);
            labels::open(b, params.len(), &results, Kind::Loop(start));
        }
        Operator::If { blockty } => {
            let (condition, (params, results)) = (b.pop().value, block_type(b, blockty));
            let mut otherwise = Label::new(&params);
            let ((other, values), then) = (otherwise.edge(b), b.e.create_block());
            b.e.ins().brif(condition, then, &[], other, &values);
            b.e.enter(then);
            labels::open(b, params.len(), &results, Kind::If(Some(otherwise)));
        }
        Operator::Else => {
            let mut frame = b.frames.pop().expect("the code is valid");
            begin_other_arm(b, &mut frame);
            b.frames.push(frame);
        }
        Operator::End => end(b),
        Operator::Br { relative_depth } => labels::branch(b, relative_depth),
        Operator::Return => labels::branch(b, (b.frames.len() - 1 - b.locals.scope.frame) as u32),
        Operator::BrIf { relative_depth } => {
            let condition = b.pop().value;
            let ((target, values), next) = (labels::edge(b, relative_depth), b.e.create_block());
            b.e.ins().brif(condition, target, &values, next, &[]);
            b.e.enter(next);
        }
        Operator::BrTable { ref targets } => branch_by_table(b, targets),
        _ => return false,
    }
    true
}

fn begin_other_arm(b: &mut Body<'_, '_>, frame: &mut Frame) {
    if let Kind::If(arm) = &mut frame.kind
        && let Some(mut otherwise) = arm.take()
    {
        if b.is_reachable {
            frame.end.jump(b);
        }
        otherwise.land(b, frame.height, false);
    }
}

fn end(b: &mut Body<'_, '_>) {
    let mut frame = b.frames.pop().expect("the code is valid");
    match &frame.kind {
        Kind::Block => {}
        Kind::Loop(start) => start.close(b),
        Kind::If(_) => begin_other_arm(b, &mut frame),
        Kind::Try(_) => exceptions::end(b, &mut frame, 0),
    }
    frame.end.fall_into(b, frame.height);
}

fn branch_by_table(b: &mut Body<'_, '_>, table: &BrTable<'_>) {
    let index = b.pop().value;
    let mut calls = Vec::new();
    let targets = table.targets().map(|depth| depth.expect("the code is valid"));
    for depth in iter::once(table.default()).chain(targets) {
        let (block, values) = labels::edge(b, depth);
        calls.push(b.e.func.dfg.block_call(block, &values));
        if b.is_too_large() {
            return;
        }
    }
    let data = JumpTableData::new(calls[0], &calls[1..]);
    let table = b.e.create_jump_table(data);
    b.e.ins().br_table(index, table);
    b.is_reachable = false;
}
