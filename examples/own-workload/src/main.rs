//! A workload of one's own. Try `cargo run --release -p own-workload -- sweep history --heap 2x,4x`.

use std::process::ExitCode;

use caroni::{Mutator, Shape, Value};
use caroni_sim::workload::{
    Definition, Error, Kind, Outcome, Param, Prepared, Setup, Team, Workload,
};

const PARAMS: &[Param] = &[
    Param::new("kept", "1000000", Kind::Count(1..=1 << 30), "Entries that are kept"),
    Param::new("edits", "20000000", Kind::Count(0..=1 << 40), "Entries that are made"),
];

const HISTORY: Definition = Definition::new("history", "Keeps the latest edits", PARAMS, prepare);

struct History {
    kept: u64,
    edits: u64,
    entry: Shape,
}

fn prepare(setup: &Setup) -> Prepared {
    let (kept, edits) = (setup.params.count("kept"), setup.params.count("edits"));
    Ok(Box::new(History { kept, edits, entry: setup.heap.shape(1, 0)? }))
}

impl Workload for History {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let latest = scope.root(m.alloc_array(self.kept as usize)?);
            for edit in 0..self.edits {
                let entry = m.alloc(&self.entry, [Value::Int(edit as i64 % 1000)])?;
                latest.get(entry.mutator()).set((edit % self.kept) as usize, entry);
            }
            // This is the heap that `shape` looks at.
            team.checkpoint(m);
            let entries = (0..self.kept as usize).filter_map(|slot| latest.get(m).get_ref(slot));
            Ok(Outcome::new(entries.filter_map(|entry| entry.get(0).as_int()).sum::<i64>() as u64))
        })
    }

    fn expected(&self) -> Option<u64> {
        Some((self.edits.saturating_sub(self.kept)..self.edits).map(|edit| edit % 1000).sum())
    }
}

fn main() -> ExitCode {
    caroni_sim::main_with(&[HISTORY])
}
