//! What threads have waited for, by source line and phase.

use std::collections::BTreeMap;
use std::panic::Location;
use std::ptr;
use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::{Picoseconds, duration};

/// Why a thread waited for the hardware, beyond the plain latency of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// A line came from another core, for the access at this place.
    Transfer(&'static Location<'static>),
    /// The same for the line of a lock, a channel or a condition variable, or of the data in one.
    LockTransfer(&'static Location<'static>),
    /// A node's memory was too busy.
    Bandwidth,
    /// A page was touched for the first time.
    Fault,
}

/// The waits of one cause in one phase, over all threads.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    /// What they were for.
    pub cause: Cause,
    /// As the threads had [set](crate::set_phase) it.
    pub phase: &'static str,
    /// How many there were, with those that a prefetch hid.
    pub count: u64,
    /// How long they held their threads.
    pub time: Duration,
}

#[derive(Default)]
pub struct Stalls(FxHashMap<[usize; 3], (Cause, &'static str, u64, Picoseconds)>);

impl Stalls {
    pub fn add(&mut self, cause: Cause, phase: &'static str, time: Picoseconds) {
        // Addresses are quicker to hash than text. Equal texts at two addresses are joined later.
        let place = match cause {
            Cause::Transfer(place) => ptr::from_ref(place).addr(),
            Cause::LockTransfer(place) => ptr::from_ref(place).addr() + 1,
            Cause::Bandwidth => 0,
            Cause::Fault => 1,
        };
        let key = [place, phase.as_ptr().addr(), phase.len()];
        let (.., count, total) = self.0.entry(key).or_insert((cause, phase, 0, 0));
        (*count, *total) = (*count + 1, *total + time);
    }

    /// In the order of their causes.
    pub fn take(&mut self) -> Vec<Stall> {
        let mut joined = BTreeMap::<_, (u64, Picoseconds)>::new();
        for (_, (cause, phase, count, time)) in self.0.drain() {
            let sum = joined.entry((cause, phase)).or_default();
            *sum = (sum.0 + count, sum.1 + time);
        }
        let stall =
            |((cause, phase), (count, time))| Stall { cause, phase, count, time: duration(time) };
        joined.into_iter().map(stall).collect()
    }
}
