//! Which threads are registered, and taking over what they hold.
//!
//! A registration ends when its thread drops the mutator that it attached. One that has served only
//! [jobs](super::job) is kept for the next, and the thread has a weak reference to it. When that goes
//! with the thread, the registration is *abandoned*, and the next stop or new thread ends it. So an
//! exiting thread never calls into a heap.

use std::cell::Cell;
use std::ptr;

use super::{Attached, Registration};
use crate::error::HeapError;
use crate::runtime::barrier::WriteBarrier;
use crate::runtime::{Collector, allocation};
use crate::sync::{Arc, Mutex, MutexGuard, ledger, lock, processors, thread, thread_local};

/// Only a running mutator changes it, so a pause sees a fixed list.
#[derive(Default)]
pub struct Registry(Mutex<Vec<Arc<Registration>>, lock::Registry>);

impl Registry {
    pub fn all(&self) -> MutexGuard<'_, Vec<Arc<Registration>>> {
        self.0.lock()
    }

    pub fn count(&self) -> usize {
        self.all().len()
    }

    /// How many threads have a mutator, parked or not.
    pub fn count_in_use(&self) -> usize {
        self.all().iter().filter(|it| is_in_use(it)).count()
    }

    /// Never waits: a thread that holds the lock counts as another mutator.
    pub fn has_none_but(&self, thread: thread::ThreadId) -> bool {
        let is_another = |it: &Arc<Registration>| it.thread != thread && is_in_use(it);
        self.0.try_lock().is_some_and(|all| !all.iter().any(is_another))
    }

    pub(super) fn of_this_thread(&self) -> Option<Arc<Registration>> {
        let thread = thread::current().id();
        self.all().iter().find(|it| it.thread == thread).cloned()
    }
}

fn is_in_use(registration: &Arc<Registration>) -> bool {
    Arc::strong_count(registration) > 1
}

impl Collector {
    /// Makes a thread that has no mutator run, until it is [detached](Self::detach).
    pub fn attach(&self) -> Result<Arc<Registration>, HeapError> {
        self.own()?;
        self.recorder.profiler.follow_mutator();
        let registration = match self.threads.mutators.of_this_thread() {
            None => self.register(),
            Some(kept) if kept.is_running() || kept.mutators.get() > 0 => {
                return Err(HeapError::AlreadyAttached);
            }
            Some(kept) => {
                kept.resume(&self.threads.safepoint);
                kept
            }
        };
        self.confine(&registration);
        Ok(registration)
    }

    /// Keeps this thread on the first of the processors that the fewest mutators have, if the options ask for that.
    fn confine(&self, registration: &Registration) {
        let places = self.gang.places();
        if places.is_empty() {
            return;
        }
        let all = self.threads.mutators.all();
        let users =
            |&&place: &&usize| all.iter().filter(|it| it.place.get() == Some(&place)).count();
        let place =
            places.iter().min_by_key(users).map(|&place| *registration.place.get_or_init(|| place));
        drop(all);
        let before = processors::confine(place.as_slice());
        _ = CONFINED.try_with(|confined| {
            let (count, freedom) = confined.take();
            confined.set((count + 1, freedom.or(before)));
        });
    }

    /// Makes a thread that has no registration run.
    pub(super) fn register(&self) -> Arc<Registration> {
        // SAFETY: only its mutator and the heap use it, and a mutator keeps its heap alive.
        let barrier = unsafe { WriteBarrier::new(self) };
        let state = Attached::new(thread::current().id(), barrier, self.plan.attach());
        let registration = Arc::new(Registration::new(state));
        self.threads.safepoint.enter();
        registration.barrier.update();
        let mut all = self.threads.mutators.all();
        self.end_abandoned(&mut all);
        all.push(Arc::clone(&registration));
        registration
    }

    /// For a running mutator, which has locked the list.
    pub(super) fn end_abandoned(&self, all: &mut Vec<Arc<Registration>>) {
        // Having it exclusively also orders this after its thread's last job.
        for abandoned in all.extract_if(.., |it| Arc::get_mut(it).is_some()) {
            abandoned.interrupt(&self.threads.safepoint);
            self.take_over(&abandoned);
        }
    }

    /// Takes over what a mutator holds privately, so that pages are walkable and grey objects shared.
    pub fn retire_buffers(&self, mutator: &Attached) {
        allocation::retire_old_buffer(self, mutator);
        mutator.allocators().flush(&self.spaces);
        self.plan.flush(self, mutator);
        mutator.set_step(0);
    }

    /// The same, with all that it keeps through a pause.
    fn take_over(&self, mutator: &Attached) {
        self.retire_buffers(mutator);
        mutator.live.borrow_mut().flush(&self.spaces);
        mutator.allocators().hand_back(&self.spaces);
    }

    pub fn detach(&self, registration: &Registration) {
        if self.own().is_err() {
            return;
        }
        self.take_over(registration);
        self.threads.mutators.all().retain(|other| !ptr::eq(&**other, registration));
        self.threads.safepoint.leave();
        registration.place.get().inspect(|_| release_processor());
        ledger::unfollow();
    }
}

thread_local! {
    /// How many heaps have confined this thread, and the processors that it had before the first.
    static CONFINED: Cell<(usize, Option<Vec<usize>>)> = Cell::default();
}

fn release_processor() {
    _ = CONFINED.try_with(|confined| match confined.take() {
        (count @ 2.., freedom) => confined.set((count - 1, freedom)),
        (_, freedom) => _ = freedom.and_then(|before| processors::confine(&before)),
    });
}
