//! A thread's right to use a heap: safepoints, parking and explicit collections.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::{fmt, mem, ptr};

use super::{Entry, Heap};
use crate::error::{HeapError, VerifyError};
use crate::inspect::census::census;
use crate::inspect::topology::Topology;
use crate::runtime::threads::{Job, Registration};
use crate::runtime::{Attached, Collector};
use crate::stats::Cause;
use crate::sync::{Arc, Instant};
use crate::verify;
use std::ptr::NonNull;

/// One thread's access to a [`Heap`]. Made by [`Heap::attach`], or lent by [`Heap::enter`].
///
/// Every method that takes `&mut self` may collect, or let another thread do so. A collection waits
/// for every mutator to reach such a call, so a thread must [`poll`](Self::poll) in long loops that
/// do not allocate, and [`park`](Self::park) whenever it blocks.
pub struct Mutator {
    pub(super) state: State,
    pub(super) registration: Arc<Registration>,
    pub(super) heap: HeapHandle,
    bound_to_thread: PhantomData<*mut ()>,
}

/// That of the mutator's registration, one load away.
pub(super) struct State(NonNull<Attached>);

impl Deref for State {
    type Target = Attached;

    #[inline(always)]
    fn deref(&self) -> &Attached {
        // SAFETY: it lies beside the registration, which owns it.
        unsafe { self.0.as_ref() }
    }
}

/// A lent mutator borrows its job's handle, so that jobs do not contend for the heap's counts.
pub(super) struct HeapHandle {
    heap: ManuallyDrop<Heap>,
    is_lent: bool,
}

impl Deref for HeapHandle {
    type Target = Heap;

    #[inline(always)]
    fn deref(&self) -> &Heap {
        &self.heap
    }
}

impl Drop for HeapHandle {
    fn drop(&mut self) {
        if !self.is_lent {
            // SAFETY: the handle is its own, and is not used again.
            unsafe { ManuallyDrop::drop(&mut self.heap) }
        }
    }
}

impl Mutator {
    pub(super) fn attach(heap: Heap) -> Result<Mutator, HeapError> {
        let registration = heap.collector.attach()?;
        Ok(Mutator::new(HeapHandle { heap: ManuallyDrop::new(heap), is_lent: false }, registration))
    }

    /// # Safety
    /// The job is this heap's. It is dropped before the borrow of `heap` ends, and after every job and
    /// park that begins within it. That drop aborts if the mutator is still alive.
    pub(super) unsafe fn lend(heap: &Heap, job: &Job<'_>) -> Mutator {
        // SAFETY: the copy is never dropped, and by the caller's promise the original outlives it.
        let heap = ManuallyDrop::new(unsafe { ptr::read(heap) });
        Mutator::new(HeapHandle { heap, is_lent: true }, Arc::clone(&job.registration))
    }

    fn new(heap: HeapHandle, registration: Arc<Registration>) -> Mutator {
        let state = State(NonNull::from(&*registration.state));
        registration.mutators.update(|count| count + 1);
        let mutator = Mutator { state, registration, heap, bound_to_thread: PhantomData };
        mutator.collector().threads.check_intact();
        mutator
    }

    #[inline]
    pub(super) fn collector(&self) -> &Collector {
        &self.heap.collector
    }

    /// The heap that this mutator is attached to.
    #[inline]
    pub fn heap(&self) -> &Heap {
        &self.heap
    }

    /// Lets another thread stop the world, if one is waiting to. Every allocation but `try_alloc` does
    /// this too.
    #[inline]
    pub fn poll(&mut self) {
        self.collector().poll();
    }

    /// Runs `action` without holding up collections. Handles stay rooted meanwhile. Afterwards it
    /// waits for a pause in progress. Within `action`, [`Heap::enter`] works on this thread too.
    pub fn park<R>(&mut self, action: impl FnOnce() -> R) -> R {
        self.collector().resting(&self.registration, action)
    }

    /// Collects the young generation, if the heap has one. Unlike the scavenges that allocation
    /// brings on, it clears no weak reference and makes no finaliser due.
    pub fn scavenge(&mut self) {
        self.collector().plan.scavenge(self.collector());
    }

    /// Collects the whole heap exactly: what was unreachable is gone, and weak references to it are
    /// cleared. The survivors are all old.
    pub fn collect(&mut self) {
        self.collector().pause(Cause::Requested, |pause| pause.full());
    }

    /// Starts a major collection now, unless one is running, and leaves it to go on beside the
    /// program. Under [`Marking::StopTheWorld`](crate::Marking::StopTheWorld) this is
    /// [`collect`](Self::collect).
    pub fn start_marking(&mut self) {
        self.collector().plan.start_marking(self.collector());
    }

    /// Ends the running marking, if there is one, in one pause. Unlike [`collect`](Self::collect),
    /// that may keep objects which died while it ran.
    pub fn finish_marking(&mut self) {
        self.collector().plan.finish_marking(self.collector());
    }

    /// Whether a marking is running. That changes only in calls that take `&mut self`.
    pub fn is_marking(&self) -> bool {
        self.collector().spaces.marking.is_on()
    }

    /// Tells the collector that this thread has nothing to do until `deadline`. It does the
    /// scavenging, marking and sweeping that would otherwise come soon, as far as measured speeds
    /// say that they fit, and returns early when there is none. Its pauses stop other mutators too.
    ///
    /// Once the program has all but stopped allocating for a quarter of a second, counting the time
    /// offered, this also collects, compacts and gives free pages back to the system.
    pub fn idle(&mut self, deadline: Instant) {
        let heap = self.collector();
        heap.assert_owned();
        heap.plan.idle(heap, &self.state, deadline);
        heap.call_after_idling();
    }

    /// Tells the collector that the system is short of memory. It collects exactly, compacts as far as
    /// it can, and has given every free page back to the system when it returns. It also waits for
    /// the finalisers that this makes due, unless one blocks, and frees what they let go of.
    pub fn memory_pressure(&mut self) {
        self.collector().relieve_memory_pressure();
    }

    /// Shows `visit` every object in the heap, by walking its pages with the world stopped. That
    /// includes garbage, unless nothing has changed since a [`collect`](Self::collect).
    pub fn census(&mut self, mut visit: impl FnMut(Entry<'_>)) {
        census(self.collector(), &mut |object| visit(Entry::new(object)));
    }

    /// Collects, and copies the live graph out, to ask how well it can be traced in parallel.
    pub fn topology(&mut self) -> Topology {
        Topology::of(self.collector())
    }

    /// Stops the world and checks the whole heap, as [`Options::verify`](crate::Options::verify)
    /// does around every collection.
    ///
    /// # Errors
    /// The first inconsistency found.
    pub fn verify(&mut self) -> Result<(), VerifyError> {
        verify::now(self.collector())
    }
}

impl Drop for Mutator {
    fn drop(&mut self) {
        self.registration.mutators.update(|count| count - 1);
        // The thread runs until the job ends, so scopes that are open can still close.
        if self.heap.is_lent {
            return;
        }
        self.collector().detach(&self.registration);
        // Only `mem::swap` can bring a mutator here from inside one of its scopes. Those still
        // point at its state, so that is never freed, and never mistaken for another mutator's.
        if self.state.stack.has_open_frames() {
            mem::forget(Arc::clone(&self.registration.state));
        }
    }
}

impl fmt::Debug for Mutator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutator").finish_non_exhaustive()
    }
}
