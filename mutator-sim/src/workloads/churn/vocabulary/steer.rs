//! Calls that drive the collector, or let it run. None changes what a program can reach.

use std::io;
use std::time::Duration;
#[cfg(not(any(shuttle, manycore)))]
use std::{thread, time::Instant};

use caroni::Mutator;
#[cfg(any(shuttle, manycore))]
use caroni::layers::sync::{Instant, thread};

#[derive(Clone, Copy, Debug)]
pub enum Steer {
    Scavenge,
    StartMarking,
    FinishMarking,
    Collect,
    MemoryPressure,
    Snapshot,
    /// For so many microseconds.
    Idle(u64),
    Park,
    Poll,
}

impl Steer {
    /// Each with its weight.
    pub const ALL: &[(usize, Steer)] = &[
        (3, Steer::Scavenge),
        (4, Steer::StartMarking),
        (2, Steer::FinishMarking),
        (1, Steer::Collect),
        (1, Steer::MemoryPressure),
        (1, Steer::Snapshot),
        (1, Steer::Idle(110)),
        (1, Steer::Idle(200)),
        (1, Steer::Idle(1000)),
        (3, Steer::Park),
        (3, Steer::Poll),
    ];

    pub fn apply(self, m: &mut Mutator) {
        match self {
            Steer::Scavenge => m.scavenge(),
            Steer::StartMarking => m.start_marking(),
            Steer::FinishMarking => m.finish_marking(),
            Steer::Collect => m.collect(),
            Steer::MemoryPressure => m.memory_pressure(),
            Steer::Snapshot => m.write_snapshot(io::sink()).expect("a sink takes any snapshot"),
            Steer::Idle(micros) => m.idle(Instant::now() + Duration::from_micros(micros)),
            Steer::Park => m.park(thread::yield_now),
            Steer::Poll => m.poll(),
        }
    }
}
