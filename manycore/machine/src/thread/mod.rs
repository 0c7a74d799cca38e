//! Simulated threads, under the names of `std::thread`.

mod local;
mod scope;

use std::io;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
pub use std::thread::Result;
use std::time::Duration;

pub use self::local::{AccessError, LocalKey};
pub use self::scope::{Scope, scope};
use crate::sync::Permit;
use crate::{Machine, picoseconds, world};

/// Threads are numbered in the order in which they start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadId(usize);

/// A handle to a thread.
#[derive(Clone, Debug)]
pub struct Thread(Arc<Identity>);

#[derive(Debug)]
struct Identity {
    id: ThreadId,
    name: Option<String>,
    unparked: Permit,
}

impl Thread {
    pub(crate) fn new(number: usize, name: Option<String>) -> Thread {
        Thread(Arc::new(Identity { id: ThreadId(number), name, unparked: Permit::default() }))
    }

    /// No other thread of the simulation has it.
    pub fn id(&self) -> ThreadId {
        self.0.id
    }

    /// The one that its [`Builder`] had.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// Ends its [`park`], or its next one.
    #[track_caller]
    pub fn unpark(&self) {
        self.0.unparked.give();
    }
}

/// Starts threads.
#[derive(Default)]
pub struct Builder {
    name: Option<String>,
}

/// Waits for a thread's result.
pub struct JoinHandle<T> {
    thread: Thread,
    ending: Arc<Ending<T>>,
}

struct Ending<T> {
    /// No thread is switched out while it holds this.
    result: Mutex<Option<Result<T>>>,
    is_there: Permit,
}

impl Builder {
    /// For a thread with no name.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Gives it one.
    pub fn name(self, name: String) -> Builder {
        Builder { name: Some(name) }
    }

    /// # Errors
    /// If the host has no room for its stack.
    pub fn spawn<T: Send + 'static>(
        self,
        body: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        // SAFETY: the body borrows nothing.
        unsafe { self.spawn_unchecked(body, || ()) }
    }

    /// # Safety
    /// What `body` and its result borrow must last until the thread calls `last`.
    unsafe fn spawn_unchecked<T>(
        self,
        body: impl FnOnce() -> T,
        last: impl FnOnce(),
    ) -> io::Result<JoinHandle<T>> {
        let ending = Arc::new(Ending { result: Mutex::new(None), is_there: Permit::default() });
        let own = Arc::clone(&ending);
        let whole = move || {
            let result = catch_unwind(AssertUnwindSafe(body));
            *own.result.lock().expect("nothing panics under it") = Some(result);
            own.is_there.give();
            drop(own);
            last();
        };
        world::take_turn();
        // SAFETY: the caller's promise.
        Ok(JoinHandle { thread: unsafe { world::spawn(self.name, whole) }?, ending })
    }
}

impl<T> JoinHandle<T> {
    /// The thread that it waits for.
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    /// # Errors
    /// The thread's panic.
    pub fn join(self) -> Result<T> {
        self.ending.is_there.take(None);
        let result = self.ending.result.lock().expect("nothing panics under it").take();
        result.expect("the thread has ended")
    }
}

/// Starts a thread with no name.
pub fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    Builder::new().spawn(body).expect("the host has room for a stack")
}

/// This thread.
pub fn current() -> Thread {
    world::with(|world| world.task().handle.clone())
}

/// Sleeps until this thread is [unparked](Thread::unpark).
#[track_caller]
pub fn park() {
    current().0.unparked.take(None);
}

/// The same, for at most so long.
#[track_caller]
pub fn park_timeout(time: Duration) {
    current().0.unparked.take(Some(time));
}

/// Leaves the core for so long, and for the time that waking takes.
pub fn sleep(time: Duration) {
    if !time.is_zero() {
        world::take_turn();
        world::with(|world| world.scheduler.sleep(None, Some(picoseconds(time))));
        world::suspend();
    }
}

/// Keeps the core busy for so long.
pub fn spin(time: Duration) {
    world::spend(|_| picoseconds(time));
}

/// Lets a thread that has no core have this one's.
pub fn yield_now() {
    world::enter_system();
    if world::try_with(|world| world.scheduler.offer_core()) == Some(true) {
        world::suspend();
    }
}

/// The machine's cores. Outside a simulation, those of the usual machine.
///
/// # Errors
/// None.
pub fn available_parallelism() -> io::Result<NonZeroUsize> {
    let usual = || Machine::shipped(Machine::shipped_names()[0]);
    let cores = world::machine().or_else(usual).map(|machine| machine.cores.count());
    Ok(cores.and_then(NonZeroUsize::new).expect("a machine has a core"))
}

/// The one that this thread is on.
pub fn core() -> usize {
    world::with(|world| world.scheduler.running.core)
}

/// Keeps this thread on some cores from now on, and tells those that it had.
///
/// # Panics
/// If the machine has none of them.
pub fn confine(cores: &[usize]) -> Vec<usize> {
    let count = world::with(|world| world.machine.cores.count());
    assert!(cores.iter().any(|&core| core < count), "the machine has only {count} cores");
    world::enter_system();
    let (before, has_left) = world::with(|world| world.scheduler.confine(cores));
    if has_left {
        world::suspend();
    }
    before
}
