//! Mutators rewire one shared graph at random, and a plain model says what the heap must hold.
//!
//! A run is a series of rounds. In a round every mutator performs [`operations`] with no lock
//! around them, and notes in its [`journal`] what it wrote and read. Any mutator may read any slot.
//! A slot has either one writer for the round or is written only by compare-and-swap, so the
//! journals determine the graph, whatever the interleaving was. At the rendezvous that ends the
//! round, the leader replays them on the [`model`], and the [`audit`] compares it with the heap.

/// Fails the run with this message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::error::Error::Wrong(format!($($message)+)));
        }
    };
}

mod actor;
mod audit;
mod bulk;
mod callbacks;
mod code;
mod counts;
mod create;
mod depths;
mod foreign;
mod hashes;
mod identity;
mod images;
mod journal;
mod layout;
mod model;
mod node;
mod operations;
mod pins;
mod roots;
mod search;
mod shapes;
mod steering;
mod typed;
#[expect(dead_code, reason = "the other checkers use the rest")]
mod vocabulary;
mod wills;

use std::mem;
use std::sync::OnceLock;

use caroni::{Compaction, Mutator};

use self::actor::{Actor, Seat, Stage};
use self::audit::Census;
use self::callbacks::Callbacks;
use self::journal::Journal;
use self::model::Model;
use self::roots::Roots;
use self::shapes::Shapes;
use super::{Definition, Kind, Outcome, Param, Prepared, Scaling, Setup, Team, Workload};
use crate::error::{Error, NO_PANIC};
use crate::stage::{Mutex, RwLock};

pub const DEFINITION: Definition = Definition {
    name: "churn",
    help: "Rewires a shared graph at random, and checks the heap against a model",
    params: &[
        Param::new("ops", "1000000", Kind::Count(1..=1_000_000_000), "Operations by each mutator"),
        Param::new("live", "4M", Kind::Size, "The size to which a rendezvous cuts the graph back"),
        Param::new("round", "10000", Kind::Count(1..=1_000_000), "Operations between rendezvous"),
        Param::new("exact", "16", Kind::Count(1..=1_000_000), "Rounds between full collections"),
        Param::new(
            "steer",
            "2",
            Kind::Count(0..=1000),
            "Markings started or finished in 10,000 operations",
        ),
    ],
    figure: None,
    revision: 2,
    scaling: Scaling::Weak,
    prepare,
};

type Checked<T = ()> = Result<T, Error>;

struct Churn {
    ops: u64,
    live_bytes: usize,
    round_ops: u64,
    exact_every: u64,
    steer: usize,
    seed: u64,
    mutators: usize,
    shapes: Shapes,
    callbacks: Callbacks,
    leftovers: OnceLock<Census>,
    roots: OnceLock<Roots>,
    /// The graph at the last rendezvous. All read it during a round, and the leader writes it after.
    model: RwLock<Model>,
    /// Handed in at the end of a round.
    journals: Mutex<Vec<Journal>>,
}

fn prepare(setup: &Setup) -> Prepared {
    Ok(Box::new(Churn {
        ops: setup.params.count("ops"),
        live_bytes: setup.params.size("live"),
        round_ops: setup.params.count("round"),
        exact_every: setup.params.count("exact"),
        steer: setup.params.count("steer") as usize,
        seed: setup.seed,
        mutators: setup.mutators,
        shapes: Shapes::new(setup.heap)?,
        callbacks: Callbacks::default(),
        leftovers: OnceLock::new(),
        roots: OnceLock::new(),
        model: RwLock::default(),
        journals: Mutex::default(),
    }))
}

impl Workload for Churn {
    fn run(&self, m: &mut Mutator, team: &Team) -> Checked<Outcome> {
        if team.is_leader() {
            let leftovers = Census::of_leftovers(m, &self.shapes)?;
            self.leftovers.get_or_init(|| leftovers);
            self.callbacks.register(m.heap());
            let mut model = self.model.write().expect(NO_PANIC);
            let roots = Roots::new(m, &mut model, self.live_bytes, self.mutators)?;
            self.roots.get_or_init(|| roots);
        }
        team.meet(m);
        let roots = self.roots.get().expect("the leader made the roots before the meeting");
        let mut seat = Seat::new(team, self.seed);
        let compacts = m.heap().options().compaction != Compaction::Off;
        let (mut done, mut round) = (0, 0);
        while done < self.ops {
            let ops = self.round_ops.min(self.ops - done);
            (done, round) = (done + ops, round + 1);
            {
                let model = &self.model.read().expect(NO_PANIC);
                let stage = Stage {
                    shapes: &self.shapes,
                    roots,
                    model,
                    round,
                    steer: self.steer,
                    compacts,
                };
                Actor::perform(m, stage, &mut seat, ops)?;
            }
            self.journals.lock().expect(NO_PANIC).push(mem::take(&mut seat.journal));
            team.meet(m);
            if team.is_leader() {
                let exact = round.is_multiple_of(self.exact_every) || done == self.ops;
                self.rendezvous(m, roots, round, exact)?;
            }
            team.meet(m);
        }
        team.checkpoint(m);
        let model = self.model.read().expect(NO_PANIC);
        let outcome = Outcome::new(done).with("live_objects", model.len() as u64);
        Ok(model.counts.iter().fold(outcome, |all, (count, sum)| all.with(&count.to_string(), sum)))
    }
}

impl Churn {
    /// The leader's work while the others are parked.
    fn rendezvous(&self, m: &mut Mutator, roots: &Roots, round: u64, exact: bool) -> Checked {
        let model = &mut *self.model.write().expect(NO_PANIC);
        journal::replay(&mem::take(&mut *self.journals.lock().expect(NO_PANIC)), model)?;
        if exact {
            m.collect();
            m.finish_finalizers();
            model.collect(roots.all(m, model).into_iter().map(|(_, id)| id));
            let leftovers = self.leftovers.get().expect("the leader counted them at the start");
            audit::census(m, &self.shapes, model, leftovers)?;
        }
        let graph = audit::walk(&self.shapes, roots.all(m, model), model)?;
        roots.pins.check(m)?;
        roots.registry.check_notices(model)?;
        if exact {
            roots.registry.check_settled(m, model)?;
        }
        self.callbacks.check(m.heap())?;
        audit::cut_back(&graph, model, self.live_bytes, round);
        Ok(())
    }
}
