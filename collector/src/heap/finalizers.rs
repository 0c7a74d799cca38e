//! Finalisers: closures that run after an object has died, on a thread of their own.
//!
//! Each waits beside a weak root. A pause only clears that root. The thread finds it cleared
//! afterwards, and takes the closure out of the list to run it, so it runs once. It is given no
//! reference, so it can neither see freed memory nor bring its object back. Running it on a mutator
//! could deadlock on any lock that the program holds while it allocates.
//! Model: `loom-tests/tests/finalizers.rs`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;
use std::{io, mem};

use super::{Collector, GlobalRoot, Globals};
use crate::object::Object;
use crate::stats::PauseKind;
use crate::sync::{Arc, Condvar, Instant, Mutex, SPIN_TIME, Server, nap, thread};

type Finalizer = Box<dyn FnOnce() + Send>;

/// Dropping it runs every finaliser that is left, since all objects die with their heap.
pub struct Finalizers {
    roots: Arc<Globals>,
    queue: Arc<Queue>,
    thread: Server,
}

#[derive(Default)]
struct Queue {
    state: Mutex<State>,
    caught_up: Condvar,
}

#[derive(Default)]
struct State {
    waiting: Vec<(GlobalRoot, Finalizer)>,
    /// Passes over the list that have been asked for, and how many of those have been made. A task
    /// is queued or running exactly while they differ.
    asked: u64,
    made: u64,
    /// Finalisers run by those passes.
    ran: u64,
    runner: Option<thread::ThreadId>,
    closing: bool,
}

impl Finalizers {
    pub fn new(roots: Arc<Globals>) -> io::Result<Finalizers> {
        Ok(Finalizers { roots, queue: Arc::default(), thread: Server::new("caroni-final".into())? })
    }

    pub fn thread(&self) -> &Server {
        &self.thread
    }

    /// For a running mutator.
    pub fn add(&self, object: Object, finalizer: Finalizer) {
        let root = GlobalRoot::new(&self.roots, object);
        self.queue.state.lock().waiting.push((root, finalizer));
    }

    /// Follows every marking, before any other mutator resumes.
    pub fn call(&self) {
        let mut state = self.queue.state.lock();
        let is_running = state.made != state.asked;
        if is_running || !state.waiting.is_empty() {
            state.asked += 1;
            if !is_running {
                drop(state);
                let queue = Arc::clone(&self.queue);
                self.thread.spawn(move || queue.run());
            }
        }
    }

    pub fn ran(&self) -> u64 {
        self.queue.state.lock().ran
    }

    /// Whether another thread has a pass to make or finish.
    pub fn are_behind(&self) -> bool {
        let state = self.queue.state.lock();
        state.made != state.asked && state.runner != Some(thread::current().id())
    }

    /// Waits for those that the markings so far have made due, unless this is one of them.
    pub fn wait(&self) {
        let state = self.queue.state.lock();
        if state.runner != Some(thread::current().id()) {
            let asked = state.asked;
            drop(self.queue.caught_up.wait_until(state, |state| state.made >= asked));
        }
    }
}

impl Drop for Finalizers {
    fn drop(&mut self) {
        self.queue.state.lock().closing = true;
        self.call();
    }
}

impl Queue {
    fn run(&self) {
        let mut state = self.state.lock();
        state.runner = Some(thread::current().id());
        while state.made != state.asked {
            let (asked, closing, mut waiting) =
                (state.asked, state.closing, mem::take(&mut state.waiting));
            drop(state);
            let mut ran = 0;
            for (_, finalizer) in
                waiting.extract_if(.., |(root, _)| closing || root.get().is_none())
            {
                run_contained(finalizer);
                ran += 1;
            }
            state = self.state.lock();
            waiting.append(&mut state.waiting);
            (state.waiting, state.made) = (waiting, asked);
            state.ran += ran;
            self.caught_up.notify_all();
        }
        state.runner = None;
    }
}

/// The panic hook has reported a panic, and the other finalisers must still run. Dropping its payload
/// may panic too.
fn run_contained(finalizer: Finalizer) {
    if let Err(panic) = catch_unwind(AssertUnwindSafe(finalizer)) {
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(panic))));
    }
}

impl Collector {
    /// Holds a mutator that needs what finalisers will free. The wait is bounded, since one of them
    /// may want a lock that the mutator holds.
    pub(super) fn await_finalizers(&self) {
        const PATIENCE: Duration = Duration::from_millis(250);
        if self.finalizers.are_behind() {
            let start = Instant::now();
            self.parked(|| {
                while self.finalizers.are_behind() && start.elapsed() < PATIENCE {
                    nap(SPIN_TIME);
                }
            });
            self.recorder.hold(PauseKind::Finalizers, None, start, start.elapsed());
        }
    }
}
