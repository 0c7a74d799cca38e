//! Finalisers: closures that run after an object has died, on a thread of their own. That thread also
//! drops the values of dead foreign objects.
//!
//! Each waits beside a weak root. A pause clears that root and queues its place, and the thread takes
//! the closure from there to run it, so it runs once. It is given no reference, so it can neither
//! see freed memory nor bring its object back. Running it on a mutator could deadlock on any lock
//! that the program holds while it allocates. Model: `loom-tests/tests/finalizers.rs`.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{io, mem};

use super::backlog;
use super::foreign::ForeignValues;
use crate::object::Object;
use crate::profile::Phase;
use crate::runtime::roots::{Deaths, Table, Watched};
use crate::runtime::{Attached, Collector};
use crate::sync::ledger::Call;
use crate::sync::{
    Arc, AtomicU64, AtomicUsize, CachePadded, Condvar, Mutex, Relaxed, Server, lock, thread,
};

type Finalizer = Box<dyn FnOnce() + Send>;

/// What the system's allocator is taken to add to each box.
pub const BOX_OVERHEAD: usize = 16;

/// The *records* that wait for objects to die, or have yet to be run.
#[derive(Default)]
pub struct Records {
    closures: Watched<Finalizer>,
    pub foreign: ForeignValues,
    /// How many there are, and the memory that they take. Hints, for pacing.
    count: AtomicUsize,
    bytes: AtomicUsize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordKind {
    Closure,
    Foreign,
}

impl RecordKind {
    pub const ALL: [RecordKind; 2] = [RecordKind::Closure, RecordKind::Foreign];
}

impl Records {
    pub fn roots(&self, kind: RecordKind) -> &Arc<Table> {
        match kind {
            RecordKind::Closure => &self.closures.roots,
            RecordKind::Foreign => &self.foreign.values.roots,
        }
    }

    pub fn tables(&self) -> [&Arc<Table>; 2] {
        RecordKind::ALL.map(|kind| self.roots(kind))
    }

    pub fn count_one(&self, bytes: usize) {
        self.count.fetch_add(1, Relaxed);
        self.bytes.fetch_add(bytes, Relaxed);
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    pub fn mean_bytes(&self) -> usize {
        self.bytes() / self.count.load(Relaxed).max(1)
    }

    /// Runs some records of one chunk, and calls `ran` after each.
    fn run(&self, kind: RecordKind, dead: (usize, u64), mut ran: impl FnMut()) {
        let mut bytes = 0;
        match kind {
            RecordKind::Closure => self.closures.take(dead).into_iter().for_each(|closure| {
                bytes += closure_bytes(&closure);
                run_contained(closure);
                ran();
            }),
            RecordKind::Foreign => self.foreign.values.take(dead).into_iter().for_each(|value| {
                bytes += ForeignValues::RECORD_BYTES;
                run_contained(|| drop(value));
                ran();
            }),
        }
        self.count.fetch_sub(dead.1.count_ones() as usize, Relaxed);
        self.bytes.fetch_sub(bytes, Relaxed);
    }

    fn run_all(&self) {
        self.closures.take_all().for_each(run_contained);
        self.foreign.values.take_all().for_each(|value| run_contained(|| drop(value)));
    }
}

fn closure_bytes(closure: &Finalizer) -> usize {
    let boxed = size_of_val(&**closure);
    Watched::<Finalizer>::RECORD_BYTES + if boxed == 0 { 0 } else { boxed + BOX_OVERHEAD }
}

/// The panic hook has reported a panic, and the other finalisers must still run. Dropping its payload
/// may panic too.
fn run_contained(finalizer: impl FnOnce()) {
    if let Err(panic) = catch_unwind(AssertUnwindSafe(finalizer)) {
        mem::forget(catch_unwind(AssertUnwindSafe(|| drop(panic))));
    }
}

/// For a running mutator.
pub fn add(heap: &Collector, mutator: &Attached, object: Object, finalizer: Finalizer) {
    backlog::count_record(heap, mutator, object, closure_bytes(&finalizer));
    heap.embedder.records.closures.add(&heap.spaces, object, finalizer);
}

/// Dropping it runs every finaliser that is left, since all objects die with their heap.
pub struct Finalizers {
    queue: Arc<Queue>,
    thread: Server,
}

#[derive(Default)]
struct Queue {
    records: Arc<Records>,
    state: Mutex<State, lock::Finalizers>,
    caught_up: Condvar,
    /// Hints for pacing: the records found dead so far, and the records run.
    found: AtomicU64,
    ran: CachePadded<AtomicU64>,
}

#[derive(Default)]
struct State {
    /// What the running pause has found dead. No finaliser sees a heap in mid-collection.
    found: Vec<(RecordKind, (usize, u64))>,
    due: VecDeque<(RecordKind, (usize, u64))>,
    /// The entries that have ever been due, and how many of those have been run.
    queued: u64,
    done: u64,
    /// A task is queued or running.
    is_called: bool,
    runner: Option<thread::ThreadId>,
    closing: bool,
}

impl Finalizers {
    pub fn new(records: Arc<Records>) -> io::Result<Finalizers> {
        let queue = Arc::new(Queue { records, ..Queue::default() });
        Ok(Finalizers { queue, thread: Server::new("caroni-final".into())? })
    }

    pub fn thread(&self) -> &Server {
        &self.thread
    }

    /// For a worker of a pause.
    pub fn report(&self, kind: RecordKind, deaths: Deaths) {
        if !deaths.is_empty() {
            let count = deaths.iter().map(|(_, roots)| u64::from(roots.count_ones())).sum();
            self.queue.found.fetch_add(count, Relaxed);
            self.queue.state.lock().found.extend(deaths.into_iter().map(|dead| (kind, dead)));
        }
    }

    /// Follows every collection, before any other mutator resumes.
    pub fn call(&self) {
        let mut state = self.queue.state.lock();
        let found = mem::take(&mut state.found);
        state.queued += found.len() as u64;
        state.due.extend(found);
        if (state.closing || !state.due.is_empty()) && !mem::replace(&mut state.is_called, true) {
            drop(state);
            let queue = Arc::clone(&self.queue);
            let call = Call::from_here(Some(Phase::Concurrent("finalisers")));
            self.thread.spawn(move || {
                let _answering = call.answer();
                queue.run();
            });
        }
    }

    pub fn found(&self) -> u64 {
        self.queue.found.load(Relaxed)
    }

    pub fn ran(&self) -> u64 {
        self.queue.ran.load(Relaxed)
    }

    /// How many are due or running.
    pub fn backlog(&self) -> u64 {
        self.found().saturating_sub(self.ran())
    }

    /// Whether the caller is a finaliser.
    pub fn is_this_thread(&self) -> bool {
        self.queue.state.lock().runner == Some(thread::current().id())
    }

    /// Waits for those that the collections so far have made due, unless this is one of them.
    pub fn wait(&self) {
        let state = self.queue.state.lock();
        if state.runner != Some(thread::current().id()) {
            let queued = state.queued;
            drop(self.queue.caught_up.wait_until(state, |state| state.done >= queued));
        }
    }
}

impl Drop for Finalizers {
    fn drop(&mut self) {
        if self.queue.records.count.load(Relaxed) > 0 {
            self.queue.state.lock().closing = true;
            self.call();
        }
    }
}

impl Queue {
    fn run(&self) {
        let mut state = self.state.lock();
        state.runner = Some(thread::current().id());
        let mut ran = self.ran.load(Relaxed);
        while let Some((kind, dead)) = state.due.pop_front() {
            drop(state);
            self.records.run(kind, dead, || {
                ran += 1;
                self.ran.store(ran, Relaxed);
            });
            state = self.state.lock();
            state.done += 1;
            self.caught_up.notify_all();
        }
        (state.due, state.is_called, state.runner) = (VecDeque::new(), false, None);
        if state.closing {
            drop(state);
            self.records.run_all();
        }
    }
}
