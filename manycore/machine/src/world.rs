//! A running simulation, and switching between its threads.
//!
//! It belongs to the host thread that runs it, so several can run at once. On any other host thread, the
//! atomics and locks of this crate still work, and cost no virtual time.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::time::Duration;
use std::{io, mem};

use corosensei::stack::{DefaultStack, Stack};
use corosensei::{Coroutine, Yielder};

use crate::address_space::{Sparse, WINDOW_BYTES, WINDOW_START};
use crate::caches::Caches;
use crate::line_numbers::{FIRST_REGION_OFFSET, LineNumbers};
use crate::memory::PAGE_BYTES;
use crate::scheduler::Scheduler;
use crate::stalls::Stalls;
use crate::thread::Thread;
use crate::{Machine, Picoseconds, Stall, duration, nanoseconds};

/// The phase that every thread starts in.
pub const FIRST_PHASE: &str = "program";

const STACK_BYTES: usize = 8 << 20;

pub struct World {
    pub scheduler: Scheduler,
    /// What an access costs the running thread in its phase, and what an update adds.
    pub work: Picoseconds,
    pub update: Picoseconds,
    pub numbers: LineNumbers,
    pub caches: Caches,
    pub stalls: Stalls,
    pub machine: Machine,
    pub window: Arc<Sparse>,
    /// Where in it the next region goes.
    pub next_region: usize,
    tasks: Vec<Task>,
}

/// The host's side of a thread.
pub struct Task {
    /// `None` while it runs, and once it has ended.
    coroutine: Option<Coroutine<(), (), ()>>,
    yielder: Option<NonNull<Yielder<(), ()>>>,
    stack: Range<usize>,
    pub handle: Thread,
    pub phase: &'static str,
    work: Picoseconds,
    /// By the addresses of their keys.
    pub locals: Vec<(usize, Box<dyn Any>)>,
}

thread_local! {
    /// Null while the world is borrowed, so that the allocator cannot borrow it again.
    static WORLD: Cell<*mut World> = const { Cell::new(ptr::null_mut()) };
}

#[inline(always)]
pub fn is_running() -> bool {
    !WORLD.get().is_null()
}

/// `None` outside a simulation. The action must not switch threads.
#[inline(always)]
pub fn try_with<R>(action: impl FnOnce(&mut World) -> R) -> Option<R> {
    let mut world = NonNull::new(WORLD.replace(ptr::null_mut()))?;
    // SAFETY: `Machine::run` keeps the world alive while the pointer is set, and nobody else has it now.
    let result = action(unsafe { world.as_mut() });
    WORLD.set(world.as_ptr());
    Some(result)
}

#[inline(always)]
pub fn with<R>(action: impl FnOnce(&mut World) -> R) -> R {
    try_with(action).expect("this needs a simulation that is running")
}

/// Lets other threads run, until the scheduler comes back to this one.
pub fn suspend() {
    let yielder = with(|world| world.task().yielder).expect("a thread that runs has started");
    // SAFETY: it lies on the stack of the running coroutine, which is this one.
    unsafe { yielder.as_ref() }.suspend(());
}

/// Returns once no other thread is behind this one.
pub fn take_turn() {
    while try_with(|world| world.scheduler.wait_for_turn()) == Some(true) {
        suspend();
    }
}

/// Keeps this thread busy.
pub fn spend(time: impl FnOnce(&Machine) -> Picoseconds) {
    let is_over = try_with(|world| {
        let running = &mut world.scheduler.running;
        running.now += time(&world.machine);
        running.now >= running.quantum_ends
    });
    if is_over == Some(true) {
        take_turn();
    }
}

/// Begins a system call, which takes effect in this thread's turn.
pub fn enter_system() {
    spend(|machine| nanoseconds(machine.system.system_call_ns));
    take_turn();
}

/// Sleeps until another thread wakes the sleepers on `key`, unless `is_needless` says so in this thread's
/// turn. Tells whether its patience ran out. The sleep may end for no reason.
pub fn sleep_on(
    key: usize,
    patience: Option<Picoseconds>,
    is_needless: impl FnOnce() -> bool,
) -> bool {
    enter_system();
    if is_needless() || try_with(|world| world.scheduler.sleep(Some(key), patience)).is_none() {
        return false;
    }
    suspend();
    with(|world| world.scheduler.timed_out())
}

pub fn wake(key: usize, most: usize) {
    enter_system();
    try_with(|world| world.scheduler.wake(key, most));
}

impl World {
    fn new(machine: &Machine) -> io::Result<World> {
        let window = Arc::new(Sparse::new(WINDOW_START, WINDOW_BYTES)?);
        Ok(World {
            scheduler: Scheduler::new(machine),
            work: 0,
            update: nanoseconds(machine.work.update_ns),
            numbers: LineNumbers::new(window.first().addr().get()),
            caches: Caches::new(machine)?,
            stalls: Stalls::default(),
            machine: machine.clone(),
            window,
            next_region: FIRST_REGION_OFFSET,
            tasks: Vec::new(),
        })
    }

    /// The running thread's.
    pub fn task(&mut self) -> &mut Task {
        &mut self.tasks[self.scheduler.running.thread]
    }

    /// For memory that is freed, and may come back as something else.
    pub fn forget(&mut self, addresses: Range<usize>) {
        self.numbers.release(addresses, |number| self.caches.forget(number));
    }

    fn take_next(&mut self) -> Option<Coroutine<(), (), ()>> {
        self.scheduler.next()?;
        self.work = self.task().work;
        self.task().coroutine.take()
    }
}

/// Starts a thread, whose `body` must not unwind.
///
/// # Safety
/// What the body borrows must last until it returns, or until the simulation ends.
pub unsafe fn spawn(name: Option<String>, body: impl FnOnce()) -> io::Result<Thread> {
    let stack = DefaultStack::new(STACK_BYTES)?;
    let addresses = stack.limit().get()..stack.base().get();
    let whole = |yielder: &Yielder<(), ()>, ()| {
        with(|world| world.task().yielder = Some(yielder.into()));
        body();
        while let Some(local) = with(|world| world.task().locals.pop()) {
            drop(local);
        }
        take_turn();
        with(|world| world.scheduler.end());
    };
    // SAFETY: the caller's promise. A coroutine that is left at the end is never resumed or dropped.
    let coroutine = Some(unsafe { Coroutine::with_stack_unchecked(stack, whole) });
    Ok(with(|world| {
        let handle = Thread::new(world.scheduler.spawn(), name);
        let (phase, work) = (FIRST_PHASE, nanoseconds(world.machine.work.program_ns));
        let (stack, locals) = (addresses, Vec::new());
        world.tasks.push(Task {
            coroutine,
            yielder: None,
            stack,
            handle: handle.clone(),
            phase,
            work,
            locals,
        });
        handle
    }))
}

/// Runs threads until the first has ended. Tells whether it has.
fn run_threads() -> bool {
    while let Some(mut coroutine) = with(World::take_next) {
        if coroutine.resume(()).as_yield().is_some() {
            with(|world| world.task().coroutine = Some(coroutine));
            continue;
        }
        let is_first = with(|world| {
            let stack = world.task().stack.clone();
            world.forget(stack);
            world.scheduler.running.thread == 0
        });
        if is_first {
            return true;
        }
    }
    false
}

/// Unwinding from here would free what the suspended threads still borrow.
fn run_threads_or_abort() {
    let run = || assert!(run_threads(), "deadlock: every simulated thread is asleep");
    catch_unwind(run).unwrap_or_else(|_| std::process::abort());
}

impl Machine {
    /// Runs `body` as the first thread of a new simulation, which ends when that returns. Other threads
    /// end with it, as they do with a process, and drop nothing.
    ///
    /// # Errors
    /// If the host refuses the address space, or the machine is not [valid](Self::check).
    ///
    /// # Panics
    /// If `body` does, or within another simulation. The process aborts if all threads sleep for good, or if
    /// a panic escapes as one ends.
    pub fn run<R>(&self, body: impl FnOnce() -> R) -> io::Result<R> {
        assert!(!is_running(), "simulations do not nest");
        self.check().map_err(io::Error::other)?;
        let (mut world, mut outcome) = (World::new(self)?, None);
        WORLD.set(&raw mut world);
        let first = || outcome = Some(catch_unwind(AssertUnwindSafe(body)));
        // SAFETY: the simulation ends before this function does.
        let started = unsafe { spawn(Some("main".into()), first) }.map(|_| run_threads_or_abort());
        WORLD.set(ptr::null_mut());
        world.tasks.drain(..).filter(|task| task.coroutine.is_some()).for_each(mem::forget);
        started?;
        Ok(outcome
            .expect("the first thread has ended")
            .unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

/// The one that this thread is simulated on, if any.
pub fn machine() -> Option<Machine> {
    try_with(|world| world.machine.clone())
}

/// Names what this thread is engaged in, and tells the name that it had. Its stalls are listed under it,
/// and it chooses among the constants of [`Work`](crate::Work).
pub fn set_phase(phase: &'static str) -> Option<&'static str> {
    try_with(|world| {
        world.work = nanoseconds(world.machine.work.in_phase(phase));
        world.task().work = world.work;
        mem::replace(&mut world.task().phase, phase)
    })
}

/// Those since the last call.
pub fn take_stalls() -> Vec<Stall> {
    with(|world| world.stalls.take())
}

/// The time that all threads together have had a core.
pub fn cpu_time() -> Duration {
    take_turn();
    with(|world| duration(world.scheduler.cpu_time()))
}

/// What is resident of the [regions](crate::Region).
pub fn resident_bytes() -> usize {
    with(|world| world.caches.memory.resident_pages * PAGE_BYTES)
}

/// The most that has been.
pub fn peak_resident_bytes() -> usize {
    with(|world| world.caches.memory.peak_pages * PAGE_BYTES)
}
