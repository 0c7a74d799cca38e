//! A workload of one's own. Try `cargo run --release -p own-workload -- sweep history --heap 2x,4x`.

use std::process::ExitCode;

use caroni::Mutator;
use caroni::typed::{Link, Record, Typed};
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
}

#[derive(Record)]
struct Edit {
    size: u64,
}

fn prepare(setup: &Setup) -> Prepared {
    let (kept, edits) = (setup.params.count("kept"), setup.params.count("edits"));
    Ok(Box::new(History { kept, edits }))
}

impl Workload for History {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        m.typed(|m| self.edit(m, team))
    }

    fn expected(&self) -> Option<u64> {
        Some((self.edits.saturating_sub(self.kept)..self.edits).map(|edit| edit % 1000).sum())
    }
}

impl History {
    fn edit(&self, m: &mut Typed, team: &Team) -> Result<Outcome, Error> {
        m.scope(|m, scope| {
            let latest = scope.root(m.alloc_array::<Option<Link<Edit>>>(self.kept as usize, None)?);
            for number in 0..self.edits {
                let edit = m.alloc(NewEdit { size: number % 1000 })?;
                latest.get(edit.mutator()).set((number % self.kept) as usize, Some(edit));
            }
            m.untyped(|m| team.checkpoint(m)); // the heap that `shape` looks at
            Ok(Outcome::new(latest.get(m).iter().flatten().map(|edit| edit.get(Edit::size)).sum()))
        })
    }
}

fn main() -> ExitCode {
    caroni_sim::main_with(&[HISTORY])
}
