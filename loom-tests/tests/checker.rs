//! Running a model, and the threads and plain data within one.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Once};
use std::time::Instant;
use std::{env, mem, panic, thread};

use caroni_loom::layers::sync;

use crate::variant::RUNNING;

/// Every access to a heap word is a step. Only a model that never ends takes this many.
const MAX_STEPS: usize = 50_000;

thread_local! {
    /// The preemptions that this thread's models do without.
    static SPARED: Cell<usize> = const { Cell::new(0) };
}

/// Gives the rest of a test one preemption fewer, unless `CARONI_FULL_BOUNDS` is set. It is for those
/// that would otherwise take over twenty seconds.
pub fn costly() {
    SPARED.set(env::var_os("CARONI_FULL_BOUNDS").is_none().into());
}

/// Runs `model` under every schedule with at most so many `preemptions`, or as many as
/// `LOOM_MAX_PREEMPTIONS` says. It prints how many executions that took, for `--show-output`.
pub fn check(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    let start = Instant::now();
    let (bound, executions) = explore(preemptions, model);
    let (variant, time) = (running_variant(), start.elapsed());
    println!("{variant}bound {bound}: {executions} executions in {time:.1?}");
}

/// Tells the bound that it used, and the number of executions.
pub fn explore(preemptions: usize, model: impl Fn() + Send + Sync + 'static) -> (usize, u64) {
    report_panics_at_once();
    let mut checker = loom::model::Builder::new();
    let bound = *checker.preemption_bound.get_or_insert(preemptions.saturating_sub(SPARED.get()));
    checker.max_branches = MAX_STEPS;
    // Loom reports a model that reaches either cap as a pass.
    (checker.max_duration, checker.max_permutations) = (None, None);
    let executions = Arc::new(AtomicU64::new(0));
    let counter = Arc::clone(&executions);
    checker.check(move || {
        counter.fetch_add(1, Relaxed);
        model();
    });
    (bound, executions.load(Relaxed))
}

fn running_variant() -> String {
    RUNNING.get().map(|variant| format!("with {variant:?}, ")).unwrap_or_default()
}

/// Unwinding from a deadlock aborts the process, and with it goes what the test harness captured.
fn report_panics_at_once() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let captured = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let (test, variant) = (thread::current(), running_variant());
            _ = writeln!(io::stderr(), "{} {variant}{info}", test.name().unwrap_or("a model"));
            captured(info);
        }));
    });
}

/// As [`check`], and gives the distinct results in order. Asserting on them shows that the
/// schedules reach the race that the model is about.
pub fn outcomes<T: Ord + Send + 'static>(
    preemptions: usize,
    model: impl Fn() -> T + Send + Sync + 'static,
) -> Vec<T> {
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let sink = Arc::clone(&seen);
    check(preemptions, move || {
        let outcome = model();
        sink.lock().unwrap().insert(outcome);
    });
    mem::take(&mut *seen.lock().unwrap()).into_iter().collect()
}

/// Runs `here` on this thread and `there` on a new one, and waits for both.
pub fn race<A, B: Send>(here: impl FnOnce() -> A, there: impl FnOnce() -> B + Send) -> (A, B) {
    let mut theirs = None;
    let task: Box<dyn FnOnce() + '_> = Box::new(|| theirs = Some(there()));
    // SAFETY: the thread is joined below. A panic skips that, but loom resumes no thread after one.
    let task: Box<dyn FnOnce()> = unsafe { mem::transmute(task) };
    let thread = sync::thread::spawn(task);
    let ours = here();
    thread.join().unwrap();
    (ours, theirs.unwrap())
}

/// Data with no synchronisation of its own. The model fails unless the protocol under test orders
/// each write with every other access.
#[derive(Default)]
pub struct Plain<T>(loom::cell::UnsafeCell<T>);

// SAFETY: loom runs one thread at a time, and panics before an access that would race.
unsafe impl<T: Send> Sync for Plain<T> {}

impl<T: Copy> Plain<T> {
    pub fn new(value: T) -> Self {
        Plain(loom::cell::UnsafeCell::new(value))
    }

    #[track_caller]
    pub fn get(&self) -> T {
        // SAFETY: as for `Sync`.
        self.0.with(|value| unsafe { *value })
    }

    #[track_caller]
    pub fn set(&self, new: T) {
        // SAFETY: as for `Sync`.
        self.0.with_mut(|value| unsafe { *value = new });
    }
}

impl Plain<usize> {
    #[track_caller]
    pub fn increment(&self) {
        self.set(self.get() + 1);
    }
}

/// Blocks a thread until another opens it.
#[derive(Default)]
pub struct Latch {
    is_open: sync::Mutex<bool>,
    opened: sync::Condvar,
}

impl Latch {
    pub fn open(&self) {
        *self.is_open.lock() = true;
        self.opened.notify_all();
    }

    pub fn wait(&self) {
        drop(self.opened.wait_until(self.is_open.lock(), |is_open| *is_open));
    }
}
