//! A job: a thread runs on a heap for the length of a call.
//!
//! Between its jobs a thread stays registered, and [rests](super::presence). So it keeps its
//! allocation buffer, and while no pause comes between two jobs, the second writes nothing that other
//! threads use. A thread whose mutator is parked rests in the same way, so jobs nest.

use std::cell::RefCell;
use std::process::abort;
use std::ptr;

use super::Registration;
use super::registry::Registry;
use crate::error::HeapError;
use crate::profile::Usage;
use crate::runtime::Collector;
use crate::sync::ledger::{self, Stretch};
use crate::sync::{Arc, Weak, thread_local};
use crate::work::complain;

thread_local! {
    /// This thread's registrations, by their registries' addresses. A registry's drop ends them, so a
    /// later heap at the same address finds none.
    #[allow(clippy::missing_const_for_thread_local, reason = "a checker's macro has no such form")]
    static KEPT: RefCell<Vec<(*const Registry, Weak<Registration>)>> = RefCell::new(Vec::new());
}

/// While this lives its thread runs, unless it parks.
pub struct Job<'h> {
    heap: &'h Collector,
    pub registration: Arc<Registration>,
    /// The mutators that are parked further up the stack.
    outer_mutators: usize,
    /// The innermost of those is pretenuring. A job is not, whichever thread it comes to.
    outer_pretenures: bool,
    /// A parked thread works while it runs a job.
    _working: Stretch,
}

impl Collector {
    /// Fails if the thread is running already.
    pub fn begin_job(&self) -> Result<Job<'_>, HeapError> {
        self.own()?;
        self.recorder.profiler.follow_mutator();
        let _working = ledger::usage(Usage::Work);
        let registry = &self.threads.mutators;
        let known = recall(registry)
            .or_else(|| registry.of_this_thread().inspect(|found| keep(registry, found)));
        let registration = if let Some(known) = known {
            if known.is_running() {
                return Err(HeapError::AlreadyAttached);
            }
            known.resume(&self.threads.safepoint);
            known
        } else {
            let new = self.register();
            keep(registry, &new);
            new
        };
        let outer_pretenures = registration.pretenures.replace(false);
        if outer_pretenures {
            registration.divert();
        }
        let outer_mutators = registration.mutators.get();
        Ok(Job { heap: self, registration, outer_mutators, outer_pretenures, _working })
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        let Job { heap, registration, .. } = self;
        // Its holder could read the heap during a pause, or after the heap's drop. A panic can be
        // caught, and so would not prevent that.
        if registration.mutators.get() != self.outer_mutators {
            complain(
                "aborting, since a mutator that Heap::enter or Mutator::join lent has outlived its \
                 job. Swap it back, or use Heap::attach for a mutator to keep.",
            );
            abort();
        }
        if self.outer_pretenures {
            registration.pretenures.set(true);
            registration.divert();
        }
        if heap.own().is_ok() {
            registration.rest(&heap.threads.safepoint);
        }
    }
}

fn recall(registry: &Registry) -> Option<Arc<Registration>> {
    let find = |kept: &RefCell<Vec<(_, Weak<_>)>>| {
        kept.borrow().iter().find(|(of, _)| ptr::eq(*of, registry))?.1.upgrade()
    };
    KEPT.try_with(find).ok().flatten()
}

/// An exiting thread can keep nothing, so its registration is abandoned after each job.
#[cold]
fn keep(registry: &Registry, registration: &Arc<Registration>) {
    _ = KEPT.try_with(|kept| {
        let mut kept = kept.borrow_mut();
        kept.retain(|(_, registration)| registration.strong_count() > 0);
        kept.push((registry, Arc::downgrade(registration)));
    });
}
