//! Keeping references where the collector can find and move them.
//!
//! Cranelift's own pass takes every call for a safepoint, and sends every reference that is live across one
//! through memory. But most calls here are slow paths. So this pass tells two cases apart:
//!
//! - A reference that is live across a hot safepoint has a *home* in the frame. It is stored there when it is
//!   made, and loaded at its first use after each safepoint.
//! - Any other stays in a register. Each cold safepoint saves and restores it, and where that path joins the hot
//!   one it becomes a block parameter.
//!
//! Either way it has a new *name* after a safepoint, so no optimisation can carry an old address over one.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    Block, Function, Inst, InstBuilder, Opcode, StackSlot, StackSlotData, StackSlotKind,
    UserStackMapEntry, Value,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CodegenError, CodegenResult, Context};

use rustc_hash::{FxHashMap, FxHashSet};

use super::emitter::{Notes, Region};
use super::liveness::Liveness;
use crate::abi::WORD;

/// More references than this would not stay in registers anyway.
const MOST_SAVED: usize = 24;

/// Each reference that is in a register, with what it is called there.
type Names = FxHashMap<Value, Value>;

struct Spiller<'a> {
    cursor: FuncCursor<'a>,
    needs: SecondaryMap<Value, Need>,
    /// Homes, and the room for what a cold safepoint saves.
    homes: StackSlot,
    saved: StackSlot,
    home_of: SecondaryMap<Value, Option<usize>>,
    names: Names,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    #[default]
    Nothing,
    Saving,
    Home,
}

/// An instruction that is a safepoint or makes a reference, with those that are live across it if that matters.
struct Point {
    inst: Inst,
    is_safepoint: bool,
    live: Vec<Value>,
}

pub fn keep_roots(
    context: &mut Context,
    target: &dyn TargetIsa,
    notes: Notes,
) -> CodegenResult<()> {
    context.flowgraph();
    context.eliminate_unreachable_code(target)?;
    context.remove_constant_phis(target)?;
    let known =
        Vec::from_iter(notes.references.iter().map(|&it| context.func.dfg.resolve_aliases(it)));
    context.func.dfg.resolve_all_aliases();
    let (blocks, cfg) = (Vec::from_iter(context.domtree.cfg_rpo().copied()), &context.cfg);
    let function = &mut context.func;
    spread_cold(function, cfg, &blocks);

    let liveness =
        Liveness::of(function, cfg, &blocks, &known).ok_or(CodegenError::ImplLimitExceeded)?;
    let is_safepoint = |function: &Function, inst| {
        function.dfg.insts[inst].opcode().is_safepoint() && !notes.leaf_calls.contains(&inst)
    };
    let mut needs = SecondaryMap::<Value, Need>::new();
    for &block in &blocks {
        liveness.walk_back(function, block, |inst, live| {
            if is_safepoint(function, inst) {
                // Nothing can follow a call that ends its block, to restore them.
                let is_saved = function.layout.is_cold(block)
                    && !function.dfg.insts[inst].opcode().is_terminator()
                    && live.len() <= MOST_SAVED;
                let need = if is_saved { Need::Saving } else { Need::Home };
                live.iter().for_each(|&value| needs[value] = need.max(needs[value]));
            }
        });
    }

    let mut spiller = Spiller::new(function, needs);
    let (mut exits, mut joins) = (SecondaryMap::<Block, Option<Names>>::new(), Vec::new());
    for &block in &blocks {
        let (function, mut points) = (&*spiller.cursor.func, Vec::new());
        liveness.walk_back(function, block, |inst, live| {
            let need = function
                .dfg
                .inst_results(inst)
                .iter()
                .map(|&it| spiller.needs[it])
                .max()
                .unwrap_or_default();
            let is_safepoint = is_safepoint(function, inst);
            if is_safepoint || need != Need::Nothing {
                let live =
                    if is_safepoint || need == Need::Home { live.to_vec() } else { Vec::new() };
                points.push(Point { inst, is_safepoint, live });
            }
        });
        let entries = Vec::from_iter(cfg.pred_iter(block).map(|from| exits[from.block].as_ref()));
        joins.push((block, spiller.begin(block, &liveness.on_entry[block], &entries)));
        spiller.rewrite(block, points);
        exits[block] = Some(std::mem::take(&mut spiller.names));
    }
    for (block, joined) in joins.iter().filter(|(_, joined)| !joined.is_empty()) {
        for from in cfg.pred_iter(*block) {
            let names = exits[from.block].as_ref().expect("every block has been rewritten");
            let values = joined.iter().map(|&it| names[&it]);
            pass_along(function, from.inst, *block, &Vec::from_iter(values));
        }
    }
    Ok(())
}

/// What can only end in a trap or a throw is cold, and so is what only cold code leads to.
fn spread_cold(function: &mut Function, cfg: &ControlFlowGraph, blocks: &[Block]) {
    for &block in blocks[1..].iter().rev() {
        let last = function.layout.last_inst(block).map(|inst| function.dfg.insts[inst].opcode());
        let leads_to_cold = last.is_some_and(Opcode::is_branch)
            && cfg.succ_iter(block).all(|next| function.layout.is_cold(next));
        if leads_to_cold || last == Some(Opcode::Trap) {
            function.layout.set_cold(block);
        }
    }
    for &block in &blocks[1..] {
        if cfg.pred_iter(block).all(|from| function.layout.is_cold(from.block)) {
            function.layout.set_cold(block);
        }
    }
}

fn pass_along(function: &mut Function, branch: Inst, block: Block, values: &[Value]) {
    let dfg = &mut function.dfg;
    for edge in
        dfg.insts[branch].branch_destination_mut(&mut dfg.jump_tables, &mut dfg.exception_tables)
    {
        if edge.block(&dfg.value_lists) == block {
            values.iter().for_each(|&value| edge.append_argument(value, &mut dfg.value_lists));
        }
    }
}

impl<'a> Spiller<'a> {
    fn new(function: &'a mut Function, needs: SecondaryMap<Value, Need>) -> Self {
        let empty = StackSlotData::new(StackSlotKind::ExplicitSlot, 0, WORD.ilog2() as u8);
        let [homes, saved] = [empty.clone(), empty].map(|it| function.create_sized_stack_slot(it));
        let (home_of, names) = Default::default();
        Spiller { cursor: FuncCursor::new(function), needs, homes, saved, home_of, names }
    }

    /// Names what is `live` at the start of a block, from the names at the end of each that leads to it. A loop's
    /// last has none yet. Gives the references that have become parameters.
    fn begin(&mut self, block: Block, live: &[Value], entries: &[Option<&Names>]) -> Vec<Value> {
        self.cursor.goto_first_inst(block);
        let (parameters, mut joined) =
            (self.cursor.func.dfg.block_params(block).to_vec(), Vec::new());
        for &value in live.iter().filter(|&&it| self.needs[it] != Need::Nothing) {
            let mut names = entries.iter().map(|&names| names?.get(&value).copied());
            match names.next().flatten().filter(|&first| names.all(|it| it == Some(first))) {
                Some(name) => _ = self.names.insert(value, name),
                None if self.needs[value] == Need::Home => {}
                None => {
                    self.names.insert(value, self.cursor.func.dfg.append_block_param(block, I64));
                    joined.push(value);
                }
            }
        }
        self.define(&parameters, live);
        joined
    }

    fn rewrite(&mut self, block: Block, mut points: Vec<Point>) {
        let rest = Vec::from_iter(
            self.cursor
                .func
                .layout
                .block_insts(block)
                .skip_while(|&it| Some(it) != self.cursor.current_inst()),
        );
        for inst in rest {
            self.cursor.goto_inst(inst);
            if self.cursor.func.dfg.inst_values(inst).any(|it| self.needs[it] != Need::Nothing) {
                let values = Vec::from_iter(self.cursor.func.dfg.inst_values(inst));
                let names = Vec::from_iter(values.into_iter().map(|value| self.name(value)));
                self.cursor.func.dfg.overwrite_inst_values(inst, names.into_iter());
            }
            if let Some(point) = points.pop_if(|point| point.inst == inst) {
                if point.is_safepoint {
                    self.stop_at(&point);
                } else {
                    self.cursor.goto_after_inst(inst);
                }
                let results = self.cursor.func.dfg.inst_results(inst).to_vec();
                self.define(&results, &point.live);
            }
        }
    }

    /// Gives each new value that needs a home the first that nothing else `live` has.
    fn define(&mut self, values: &[Value], live: &[Value]) {
        for &value in values {
            if self.needs[value] == Need::Home {
                let taken = FxHashSet::from_iter(
                    live.iter().chain(values).filter_map(|&it| self.home_of[it]),
                );
                let home = (0..).find(|it| !taken.contains(it)).expect("there is always another");
                self.home_of[value] = Some(home);
                self.store(self.homes, home, value);
            }
            self.names.extend((self.needs[value] != Need::Nothing).then_some((value, value)));
        }
    }

    fn name(&mut self, value: Value) -> Value {
        if self.needs[value] == Need::Nothing {
            return value;
        }
        self.names.get(&value).copied().unwrap_or_else(|| {
            let name = self.load(
                self.homes,
                self.home_of[value].expect("only what has a home loses its name"),
            );
            self.names.insert(value, name);
            name
        })
    }

    /// Leaves the cursor after the call, and after what restores the registers.
    fn stop_at(&mut self, point: &Point) {
        let mut saved = Vec::new();
        for &value in &point.live {
            let (slot, index) =
                self.home_of[value].map_or((self.saved, saved.len()), |it| (self.homes, it));
            if slot == self.saved {
                let name = self.name(value);
                self.store(slot, index, name);
                saved.push(value);
            }
            let entry = UserStackMapEntry { ty: I64, slot, offset: (index * WORD) as u32 };
            self.cursor.func.dfg.append_user_stack_map_entry(point.inst, entry);
        }
        self.cursor.goto_after_inst(point.inst);
        self.names = saved
            .into_iter()
            .enumerate()
            .map(|(index, it)| (it, self.load(self.saved, index)))
            .collect();
    }

    fn store(&mut self, slot: StackSlot, index: usize, value: Value) {
        let size = &mut self.cursor.func.sized_stack_slots[slot].size;
        *size = (((index + 1) * WORD) as u32).max(*size);
        let (flags, base) = (
            Region::Stack.flags(self.cursor.func),
            self.cursor.ins().stack_addr(I64, slot, (index * WORD) as i32),
        );
        self.cursor.ins().store(flags, value, base, 0);
    }

    fn load(&mut self, slot: StackSlot, index: usize) -> Value {
        let (flags, base) = (
            Region::Stack.flags(self.cursor.func),
            self.cursor.ins().stack_addr(I64, slot, (index * WORD) as i32),
        );
        self.cursor.ins().load(I64, flags, base, 0)
    }
}
