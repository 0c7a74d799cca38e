//! The mutators that have gone to sleep in a stop.
//!
//! Waking a thread takes the caller some microseconds, so they form a tree as they come, and each wakes the
//! few below it. Model: `loom-tests/tests/safepoint.rs`.

use std::mem;

use crate::sync::thread::{self, ThreadId};
use crate::sync::{Arc, Mutex, lock, scaled};
use crate::work::Bell;

/// So many are woken by one thread.
const FAN: usize = scaled(3, 1);

/// In the order in which they came.
#[derive(Default)]
pub struct Sleepers(Mutex<Vec<Arc<Sleeper>>, lock::Safepoint>);

struct Sleeper {
    thread: ThreadId,
    bell: Bell,
    /// Added to under the list's lock, and taken once this one has been rung.
    below: Mutex<Vec<Arc<Sleeper>>, lock::Safepoint>,
}

impl Sleepers {
    /// Whoever makes `is_over` true then calls [`wake`](Self::wake).
    pub fn sleep_until(&self, is_over: impl Fn() -> bool) {
        while !is_over() {
            let (thread, (bell, below)) = (thread::current().id(), Default::default());
            let (sleeper, mut all) = (Arc::new(Sleeper { thread, bell, below }), self.0.lock());
            if is_over() {
                return;
            }
            if let Some(above) = (all.len() / FAN).checked_sub(1) {
                all[above].below.lock().push(Arc::clone(&sleeper));
            }
            all.push(Arc::clone(&sleeper));
            drop(all);
            sleeper.bell.sleep();
            let below = mem::take(&mut *sleeper.below.lock());
            below.iter().for_each(|other| other.bell.ring());
        }
    }

    pub fn wake(&self) {
        let all = mem::take(&mut *self.0.lock());
        all.iter().take(FAN).for_each(|first| first.bell.ring());
    }

    pub fn threads(&self) -> Vec<ThreadId> {
        self.0.lock().iter().map(|sleeper| sleeper.thread).collect()
    }
}
