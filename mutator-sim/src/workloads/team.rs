//! A mutator's place among those that run one workload.

use std::sync::Arc;

use caroni::Mutator;

use crate::stage::{Barrier, mpsc::Receiver};

/// One mutator's place among those that run a workload.
pub struct Team {
    index: usize,
    count: usize,
    barrier: Arc<Barrier>,
    probes: Option<Receiver<Probe>>,
}

/// Something to do with a workload's heap at its [checkpoint](Team::checkpoint).
pub type Probe = Box<dyn FnOnce(&mut Mutator) + Send>;

impl Team {
    /// The place of each of `count` mutators.
    pub(crate) fn of(count: usize) -> impl Iterator<Item = Team> {
        let barrier = Arc::new(Barrier::new(count));
        (0..count).map(move |index| Team { index, count, barrier: barrier.clone(), probes: None })
    }

    /// A single mutator, which goes no further than its checkpoint while probes may still come.
    pub(crate) fn probed(probes: Receiver<Probe>) -> Team {
        Team { index: 0, count: 1, barrier: Arc::new(Barrier::new(1)), probes: Some(probes) }
    }

    /// Says that the workload's long-lived data is complete. This is the heap that `shape` looks at.
    pub fn checkpoint(&self, m: &mut Mutator) {
        while let Some(probe) =
            self.probes.as_ref().and_then(|probes| m.park(|| probes.recv().ok()))
        {
            probe(m);
        }
    }

    /// Which mutator this is, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// How many mutators there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether this is the mutator whose figures are reported.
    pub fn is_leader(&self) -> bool {
        self.index == 0
    }

    /// Waits, parked, until every mutator has come here. One that fails owes the others no
    /// meeting: the run ends without them.
    pub fn meet(&self, m: &mut Mutator) {
        m.park(|| self.barrier.wait());
    }
}
