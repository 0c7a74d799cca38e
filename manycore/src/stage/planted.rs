//! Mutators that share nothing but one planted bottleneck, to show how a profile names it.

use caroni::Mutator;
use caroni::layers::sync::{AtomicU64, CachePadded, Mutex, Relaxed};
use strum::{EnumString, VariantNames};

use crate::error::Error;
use crate::workloads::{
    Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload, trees,
};

pub const DEFINITION: Definition = Definition {
    name: "planted",
    help: "Short-lived trees, with a bottleneck that is planted on purpose",
    params: &[
        Param::new("fault", "none", Kind::Choice(Fault::VARIANTS), "The bottleneck"),
        Param::new(
            "buffers",
            "500",
            Kind::Count(1..=1 << 30),
            "Times that each mutator allocates 32 KiB",
        ),
    ],
    figure: None,
    revision: 1,
    scaling: Scaling::Weak,
    prepare,
};

/// So many trees of this depth are about an allocation buffer.
const TREES: u64 = 44;
const DEPTH: u32 = 4;

#[derive(Clone, Copy, PartialEq, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
enum Fault {
    /// Each mutator counts its trees on a line of its own.
    None,
    /// All count in one word.
    Counter,
    /// Each counts in a word of its own, beside the others'.
    FalseSharing,
    /// As with none, but each buffer is entered in books that one lock covers.
    Lock,
}

struct Planted {
    fault: Fault,
    buffers: u64,
    apart: Box<[CachePadded<AtomicU64>]>,
    together: Box<[AtomicU64]>,
    books: Mutex<[u64; 16]>,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Planted {
        fault: setup.params.choice("fault").parse().expect("the choices are the variants"),
        buffers: setup.params.count("buffers"),
        apart: (0..setup.mutators).map(|_| CachePadded::default()).collect(),
        together: (0..setup.mutators).map(|_| AtomicU64::default()).collect(),
        books: Mutex::default(),
    }))
}

impl Workload for Planted {
    fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
        let (own, beside) = (&self.apart[team.index()], &self.together[team.index()]);
        m.typed(|m| {
            let mut nodes = 0;
            for _ in 0..self.buffers {
                if self.fault == Fault::Lock {
                    self.books.lock().iter_mut().for_each(|entry| *entry += 1);
                }
                for _ in 0..TREES {
                    nodes += trees::count(trees::build(m, DEPTH)?);
                    match self.fault {
                        Fault::Counter => _ = self.together[0].fetch_add(1, Relaxed),
                        Fault::FalseSharing => beside.store(beside.load(Relaxed) + 1, Relaxed),
                        Fault::None | Fault::Lock => own.store(own.load(Relaxed) + 1, Relaxed),
                    }
                }
            }
            Ok(Outcome::new(nodes))
        })
    }

    fn expected(&self) -> Option<u64> {
        Some(self.buffers * TREES * trees::size(DEPTH))
    }
}
