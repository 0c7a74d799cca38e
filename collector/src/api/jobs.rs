//! Using a heap from a thread pool's jobs.

use super::{Heap, Mutator};
use crate::error::HeapError;
use crate::sync;

impl Heap {
    /// Lends this thread a mutator for the length of `job`. This is how a rayon job uses the heap.
    ///
    /// The thread must have no mutator of this heap, or only ones that are [parked](Mutator::park).
    /// So park around every call into rayon, which may run other jobs on the thread that waits. Jobs
    /// then nest to any depth. Objects pass in and out of one in [`Global`](crate::Global)s.
    ///
    /// A thread keeps its allocation buffer from one job to the next, and holds up no pause between
    /// them. Entering takes no lock, except for a thread's first job and its first after a pause. A
    /// job's objects are born young, even if the parked mutator is in
    /// [`pretenured`](Mutator::pretenured).
    ///
    /// ```
    /// use caroni::{Global, Heap};
    /// use rayon::prelude::*;
    ///
    /// let heap = Heap::new(Default::default())?;
    /// let mut m = heap.attach()?;
    /// let array = |len| heap.enter(|m| m.alloc_array(len).map(Global::new));
    /// let arrays: Result<Vec<_>, _> = m.park(|| (0..100).into_par_iter().map(array).collect());
    /// assert_eq!(arrays?[7].get(&m).len(), 7);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// The mutator cannot be kept. If `job` swaps it for another, and it is still alive when `job`
    /// ends, the process aborts.
    ///
    /// # Panics
    /// If this thread has a mutator of the heap that is not parked, as it has in an
    /// [observer](Self::observe), or a [`fork`](Mutator::prepare_fork) has left the heap unusable.
    #[track_caller]
    pub fn enter<R>(&self, job: impl FnOnce(&mut Mutator) -> R) -> R {
        let entered = match self.collector.begin_job() {
            Ok(entered) => entered,
            Err(refusal) => refuse(refusal),
        };
        // SAFETY: `entered` is dropped as this call returns or unwinds.
        let mut mutator = unsafe { Mutator::lend(self, &entered) };
        job(&mut mutator)
    }
}

impl Mutator {
    /// Parks, and runs two jobs with [`rayon::join`](https://docs.rs/rayon/1/rayon/fn.join.html): in
    /// this thread's pool, or else in the global one. Each gets a mutator, as from [`Heap::enter`].
    ///
    /// # Panics
    /// If either job does, once both have ended.
    pub fn join<A: Send, B: Send>(
        &mut self,
        a: impl FnOnce(&mut Mutator) -> A + Send,
        b: impl FnOnce(&mut Mutator) -> B + Send,
    ) -> (A, B) {
        let heap = self.heap();
        let both = || sync::join(|| heap.enter(a), || heap.enter(b));
        self.collector().resting(&self.registration, both)
    }
}

#[cold]
#[track_caller]
fn refuse(refusal: HeapError) -> ! {
    match refusal {
        HeapError::AlreadyAttached => panic!(
            "Heap::enter was called on a thread whose mutator is not parked; use that mutator, or \
             call into rayon only within Mutator::park or through Mutator::join"
        ),
        _ => panic!("{refusal}"),
    }
}
