//! The collector's threads, and how they join a pause.
//!
//! Waking a thread can take longer than a whole scavenge. So the thread that stopped the world
//! starts at once as worker 0, helpers are called only when there is work to spare, and the job
//! waits only for those that came in before its gate closed. Model: `loom-tests/tests/gang.rs`.

use std::cell::{Cell, OnceCell, RefCell};
use std::io;
use std::mem;
use std::ops::Range;
use std::time::Duration;

use super::abort_on_panic;
use super::scheduler::{Scheduler, Threads};
use crate::profile::Phase;
use crate::sync::ledger::Call;
use crate::sync::thread::Thread;
use crate::sync::{
    Arc, AtomicUsize, CachePadded, Condvar, Instant, Mutex, Relaxed, lock, spin_until,
};

pub struct Gang {
    threads: Threads,
    workers: usize,
}

type Job<'a> = dyn Fn(&Crew<'_>) + Sync + 'a;

/// A job, and the gang that runs it.
#[derive(Clone, Copy)]
struct Assignment<'a> {
    gang: &'a Gang,
    job: &'a Job<'a>,
}

/// What a helper finds when it wakes.
struct JoinGate {
    state: Mutex<GateState, lock::Gate>,
    emptied: Condvar,
    /// A hint that mirrors `state.inside`.
    inside: AtomicUsize,
}

struct GateState {
    /// `None` once the gate has closed. Its borrows last as long as anyone is inside.
    assignment: Option<Assignment<'static>>,
    inside: usize,
}

/// One worker's place in a running job.
pub struct Crew<'a> {
    assignment: Assignment<'a>,
    worker: usize,
    gate: OnceCell<Arc<JoinGate>>,
    called: Cell<bool>,
    waits: RefCell<Vec<Range<Instant>>>,
}

impl Gang {
    /// A gang under the default scheduler.
    #[allow(dead_code, reason = "for tests, models and benchmarks")]
    pub fn new(workers: usize) -> io::Result<Gang> {
        Gang::scheduled_by(Scheduler::Gang, workers)
    }

    /// A gang of `workers`, counting the thread that runs a job. Background tasks need a thread
    /// even if jobs need none.
    pub fn scheduled_by(scheduler: Scheduler, workers: usize) -> io::Result<Gang> {
        Ok(Gang { threads: Threads::new(scheduler, workers.max(2) - 1)?, workers })
    }

    /// Whether the threads have started and run every task, whose work the caller then sees.
    pub fn is_idle(&self) -> bool {
        self.threads.are_idle()
    }

    /// Starts threads in place of those that a `fork` has left behind.
    pub fn restart(&self) -> io::Result<()> {
        self.threads.restart()
    }

    /// Runs `job` on this thread, and on each helper that answers a call before it returns here.
    pub fn run(&self, job: &Job<'_>) {
        // Unwinding would also leave helpers borrowing this stack.
        abort_on_panic(|| {
            let crew = Crew::new(Assignment { gang: self, job }, 0, OnceCell::new());
            job(&crew);
            if let Some(gate) = crew.gate.get() {
                gate.close();
            }
        });
    }

    /// The workers that this one calls for help.
    pub fn helpers_of(worker: usize, workers: usize) -> impl Iterator<Item = usize> {
        (2 * worker + 1..workers).take(2)
    }

    /// Runs a worker's task beside the mutators. A long one calls [`Gang::serve_pause`] now and
    /// then. Tasks of one worker may overlap, so its state needs a lock.
    pub fn background(&self, worker: usize, task: impl FnOnce() + Send + 'static) {
        self.threads.spawn(worker, Call::from_here(Some(Phase::Concurrent("background"))), task);
    }

    pub fn threads(&self) -> Vec<Thread> {
        self.threads.handles()
    }

    /// Lets a background task's thread answer a call for help.
    pub fn serve_pause() {
        Threads::run_queued_task();
    }
}

impl<'a> Crew<'a> {
    fn new(assignment: Assignment<'a>, worker: usize, gate: OnceCell<Arc<JoinGate>>) -> Self {
        Crew { assignment, worker, gate, called: Cell::new(false), waits: RefCell::default() }
    }

    /// A number below the gang's size, which no other worker of this job has.
    pub fn worker(&self) -> usize {
        self.worker
    }

    /// Runs `wait`, in which this worker may have nothing to do, and notes it if that lasts.
    pub fn waiting<R>(&self, wait: impl FnOnce() -> R) -> R {
        const NOTICEABLE: Duration = Duration::from_micros(2);
        let (start, result, end) = (Instant::now(), wait(), Instant::now());
        if end - start >= NOTICEABLE {
            self.waits.borrow_mut().push(start..end);
        }
        result
    }

    pub fn take_waits(&self) -> Vec<Range<Instant>> {
        self.waits.take()
    }

    /// Calls the helpers, once. They wake each other along a binary tree, so no thread pays for
    /// more than two wake-ups.
    pub fn call_for_help(&self) {
        if self.called.replace(true) {
            return;
        }
        let gang = self.assignment.gang;
        for helper in Gang::helpers_of(self.worker, gang.workers) {
            let gate = Arc::clone(self.gate.get_or_init(|| JoinGate::open(self.assignment)));
            gang.threads.spawn(helper, Call::from_here(None), move || gate.enter(helper));
        }
    }
}

impl JoinGate {
    fn open(assignment: Assignment<'_>) -> Arc<JoinGate> {
        // SAFETY: the assignment is used only from inside, and `Gang::run` neither returns nor
        // unwinds until it has closed the gate and everyone has left.
        let assignment =
            unsafe { mem::transmute::<Assignment<'_>, Assignment<'static>>(assignment) };
        let state = Mutex::named(GateState { assignment: Some(assignment), inside: 0 });
        Arc::new(JoinGate { state, emptied: Condvar::default(), inside: AtomicUsize::new(0) })
    }

    fn enter(self: Arc<JoinGate>, worker: usize) {
        let mut state = self.state.lock();
        let Some(assignment) = state.assignment else { return };
        state.inside += 1;
        self.inside.store(state.inside, Relaxed);
        drop(state);

        let crew = Crew::new(assignment, worker, OnceCell::from(Arc::clone(&self)));
        crew.call_for_help();
        (assignment.job)(&crew);

        let mut state = self.state.lock();
        state.inside -= 1;
        self.inside.store(state.inside, Relaxed);
        if state.inside == 0 {
            self.emptied.notify_one();
        }
    }

    fn close(&self) {
        self.state.lock().assignment = None;
        spin_until(|| self.inside.load(Relaxed) == 0);
        drop(self.emptied.wait_until(self.state.lock(), |state| state.inside == 0));
    }
}

/// Numbered tasks, each of which goes to exactly one worker.
pub struct Tasks {
    next: CachePadded<AtomicUsize>,
    count: usize,
}

impl Tasks {
    pub fn new(count: usize) -> Tasks {
        Tasks { next: CachePadded::new(AtomicUsize::new(0)), count }
    }

    pub fn claim(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|&task| task < self.count)
    }

    pub fn any_left(&self) -> bool {
        self.next.load(Relaxed) < self.count
    }
}
