//! The collector's threads, and how they join a pause.
//!
//! Waking a thread can take longer than a whole scavenge. So the thread that stopped the world
//! starts at once as worker 0, a worker calls helpers only when it has work to spare, and the job
//! waits only for those that came in before its [`Gate`] closed. A helper then *lingers*, awake, in case the
//! pause has another job. Model: `loom-tests/tests/gang.rs`.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::time::Duration;
use std::{io, ptr};

use super::gate::Gate;
use super::scheduler::{Scheduler, Threads};
use super::staffing::Quota;
use super::{Affinity, abort_on_panic};
use crate::profile::Phase;
use crate::sync::ledger::{self, Call};
use crate::sync::thread::Thread;
use crate::sync::{Arc, AtomicBool, CachePadded, Instant, MODELLED, Relaxed, Server, spin_until};

pub struct Gang {
    threads: Threads,
    workers: usize,
    /// Helpers have been called, and not dismissed since.
    may_linger: Arc<CachePadded<AtomicBool>>,
}

type Job<'a> = dyn Fn(&Crew<'_>) + Sync + 'a;

/// A job, and the gang that runs it.
#[derive(Clone, Copy)]
struct Assignment<'a> {
    gang: &'a Gang,
    job: &'a Job<'a>,
    quota: Option<Quota>,
}

/// What a helper is called with.
struct Summons {
    /// Its borrows last only as long as anyone is inside the gate. A raw pointer may outlive them.
    assignment: *const Assignment<'static>,
    gate: Gate,
    /// The first worker's [seat](Threads::seat).
    seat: usize,
    may_linger: Arc<CachePadded<AtomicBool>>,
}

// SAFETY: the pointer stands for a shared borrow of an assignment, which is `Sync`.
unsafe impl Send for Summons {}
// SAFETY: as above.
unsafe impl Sync for Summons {}

/// One worker's place in a running job.
pub struct Crew<'a> {
    assignment: &'a Assignment<'a>,
    worker: usize,
    summons: OnceCell<Arc<Summons>>,
    /// How many of its helpers it has called.
    called: Cell<usize>,
    waits: RefCell<Vec<Range<Instant>>>,
}

impl Gang {
    /// A gang under the default options.
    #[allow(dead_code, reason = "for tests, models and benchmarks")]
    pub fn new(workers: usize) -> io::Result<Gang> {
        Gang::scheduled_by(Scheduler::Gang, Affinity::None, workers)
    }

    /// A gang of `workers`, counting the thread that runs a job.
    pub fn scheduled_by(
        scheduler: Scheduler,
        affinity: Affinity,
        workers: usize,
    ) -> io::Result<Gang> {
        Ok(Gang {
            threads: Threads::new(scheduler, affinity, workers)?,
            workers,
            may_linger: Arc::default(),
        })
    }

    /// Whether the threads have started and run every task, whose work the caller then sees.
    pub fn is_idle(&self) -> bool {
        self.threads.are_idle()
    }

    /// Starts threads in place of those that a `fork` has left behind.
    pub fn restart(&self) -> io::Result<()> {
        self.threads.restart()
    }

    pub fn threads(&self) -> Vec<Thread> {
        self.threads.handles()
    }

    /// The processors that threads are kept on, in order, if they are.
    pub fn places(&self) -> &[usize] {
        self.threads.places()
    }

    /// Runs `job` on this thread, and on each helper that answers a call before it returns here. A
    /// `quota` limits how many do.
    pub fn run(&self, quota: Option<Quota>, job: &Job<'_>) {
        self.run_as(0, quota, job);
    }

    /// The same as any worker, for a model that starts its threads itself.
    pub fn run_as(&self, worker: usize, quota: Option<Quota>, job: &Job<'_>) {
        // Unwinding would also leave helpers borrowing this stack.
        abort_on_panic(|| {
            let assignment = Assignment { gang: self, job, quota };
            let crew = Crew::new(&assignment, worker, OnceCell::new());
            job(&crew);
            if let Some(summons) = crew.summons.get() {
                summons.gate.close();
            }
        });
    }

    /// Lets helpers that linger go to sleep.
    pub fn dismiss(&self) {
        if !MODELLED && self.may_linger.load(Relaxed) {
            self.may_linger.store(false, Relaxed);
        }
    }

    /// The workers that this one calls for help.
    pub fn helpers_of(worker: usize, workers: usize) -> impl Iterator<Item = usize> {
        (2 * worker + 1..workers).take(2)
    }

    /// Runs a worker's task beside the mutators. A long one calls [`Gang::serve_pause`] now and
    /// then. Tasks of one worker may overlap, so its state needs a lock.
    pub fn background(&self, worker: usize, task: impl FnOnce() + Send + 'static) {
        self.threads.spawn(
            worker,
            None,
            Call::from_here(Some(Phase::Concurrent("background"))),
            task,
        );
    }

    /// Lets a background task's thread answer a call for help.
    pub fn serve_pause() {
        Threads::run_queued_task();
    }
}

impl<'a> Crew<'a> {
    fn new(assignment: &'a Assignment<'a>, worker: usize, summons: OnceCell<Arc<Summons>>) -> Self {
        Crew { assignment, worker, summons, called: Cell::new(0), waits: RefCell::default() }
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

    /// Calls this worker's helpers, once. They call each other along a binary tree, so no thread pays for
    /// more than two wake-ups.
    pub fn call_for_help(&self) {
        let Assignment { gang, quota, .. } = *self.assignment;
        let uncalled = Gang::helpers_of(self.worker, gang.workers).skip(self.called.get());
        for helper in uncalled.take_while(|&helper| quota.is_none_or(|it| it.admits(helper))) {
            self.called.update(|count| count + 1);
            let summons = Arc::clone(self.summons.get_or_init(|| Summons::to(self.assignment)));
            gang.threads.spawn(helper, Some(summons.seat), Call::from_here(None), move || {
                summons.answer(helper)
            });
        }
    }
}

impl Summons {
    fn to(assignment: &Assignment<'_>) -> Arc<Summons> {
        let Gang { threads, may_linger, .. } = assignment.gang;
        if !MODELLED {
            may_linger.store(true, Relaxed);
        }
        let (assignment, may_linger) = (ptr::from_ref(assignment).cast(), Arc::clone(may_linger));
        Arc::new(Summons { assignment, gate: Gate::default(), seat: threads.seat(), may_linger })
    }

    fn answer(self: Arc<Summons>, worker: usize) {
        self.gate.pass(|| {
            // SAFETY: `Gang::run` neither returns nor unwinds until it has closed the gate and everyone has left.
            let assignment = unsafe { &*self.assignment };
            (assignment.job)(&Crew::new(assignment, worker, OnceCell::from(Arc::clone(&self))));
        });
        let _lingering = ledger::phase(Phase::Idle);
        spin_until(|| !(self.may_linger.load(Relaxed) && Server::has_nothing_queued()));
    }
}
