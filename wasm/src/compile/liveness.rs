//! Which references are live where.

use cranelift_codegen::entity::{EntitySet, SecondaryMap};
use cranelift_codegen::flowgraph::ControlFlowGraph;
use cranelift_codegen::ir::{Block, Function, Inst, Value, ValueDef};

/// The most pairs of a reference and a block that it is live in. Real programs have a hundredth of that.
const MOST_LIVE: usize = 4 << 20;

pub struct Liveness {
    is_reference: EntitySet<Value>,
    /// Without the block's own parameters.
    pub on_entry: SecondaryMap<Block, Vec<Value>>,
}

impl Liveness {
    /// `known` has the references, but for block parameters that get them from others. `None` if too many are live.
    pub fn of(
        function: &Function,
        cfg: &ControlFlowGraph,
        blocks: &[Block],
        known: &[Value],
    ) -> Option<Liveness> {
        let mut liveness = Liveness {
            is_reference: references(function, blocks, known),
            on_entry: SecondaryMap::new(),
        };
        let mut uses = Vec::new();
        for &block in blocks {
            let values =
                function.layout.block_insts(block).flat_map(|inst| function.dfg.inst_values(inst));
            uses.extend(values.filter(|&it| liveness.is_reference(it)).map(|value| (value, block)));
        }
        // A value is live on every path from a use back to its definition.
        uses.sort_unstable();
        let mut room = MOST_LIVE;
        while let Some((value, block)) = uses.pop() {
            let home = match function.dfg.value_def(value) {
                ValueDef::Param(block, _) => block,
                made => function.layout.pp_block(made.unwrap_inst().into()),
            };
            if block != home && liveness.on_entry[block].last() != Some(&value) {
                room = room.checked_sub(1)?;
                liveness.on_entry[block].push(value);
                uses.extend(cfg.pred_iter(block).map(|from| (value, from.block)));
            }
        }
        Some(liveness)
    }

    pub fn is_reference(&self, value: Value) -> bool {
        self.is_reference.contains(value)
    }

    /// Shows `visit` each instruction from the last, with the references that are live across it.
    pub fn walk_back(
        &self,
        function: &Function,
        block: Block,
        mut visit: impl FnMut(Inst, &[Value]),
    ) {
        let mut live = Vec::from_iter(
            function.block_successors(block).flat_map(|it| &self.on_entry[it]).copied(),
        );
        live.sort_unstable();
        live.dedup();
        for inst in function.layout.block_insts(block).rev() {
            for result in function.dfg.inst_results(inst) {
                _ = live.binary_search(result).map(|index| live.remove(index));
            }
            visit(inst, &live);
            for value in function.dfg.inst_values(inst).filter(|&it| self.is_reference(it)) {
                _ = live.binary_search(&value).map_err(|index| live.insert(index, value));
            }
        }
    }
}

fn references(function: &Function, blocks: &[Block], known: &[Value]) -> EntitySet<Value> {
    let dfg = &function.dfg;
    let mut flows = Vec::new();
    for branch in blocks.iter().filter_map(|&block| function.layout.last_inst(block)) {
        for edge in dfg.insts[branch].branch_destination(&dfg.jump_tables, &dfg.exception_tables) {
            let pairs =
                edge.args(&dfg.value_lists).zip(dfg.block_params(edge.block(&dfg.value_lists)));
            flows.extend(pairs.filter_map(|(argument, &to)| Some((argument.as_value()?, to))));
        }
    }
    flows.sort_unstable();
    let (mut all, mut pending) = (EntitySet::new(), known.to_vec());
    while let Some(value) = pending.pop() {
        if all.insert(value) {
            let from_it = &flows[flows.partition_point(|&(from, _)| from < value)..];
            pending
                .extend(from_it.iter().take_while(|&&(from, _)| from == value).map(|&(_, to)| to));
        }
    }
    all
}
