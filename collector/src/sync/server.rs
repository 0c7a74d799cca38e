//! A thread that runs the tasks in a queue of its own.
//!
//! Threads that shared a queue, or stole from each other's, would each do work in proportion to their
//! number whenever they went idle.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::abort;
use std::sync::atomic::AtomicUsize;
use std::{io, mem};

use super::backend::primitives::mpsc::{Receiver, Sender, channel};
use super::thread_local;
use super::{Acquire, Arc, MODELLED, OnceLock, Relaxed, Release, thread};

type Task = Box<dyn FnOnce() + Send>;

/// Dropping it waits for the tasks that are queued, and joins the thread.
pub struct Server {
    name: String,
    thread: Option<(Sender<Task>, thread::JoinHandle<()>)>,
    /// Tasks that are queued or running, of which the thread's start is the first. No protocol but
    /// that of `fork` reads it, so checkers need not see it.
    unfinished: Arc<AtomicUsize>,
    /// All the tasks that it has been given, counted after that.
    spawned: AtomicUsize,
    /// What serves in its place, in the child of a `fork`.
    successor: OnceLock<Box<Server>>,
}

struct Queue {
    tasks: Receiver<Task>,
    unfinished: Arc<AtomicUsize>,
}

thread_local! {
    /// The queue that this thread serves.
    static QUEUE: OnceCell<Queue> = const { OnceCell::new() };
}

impl Server {
    pub fn new(name: String) -> io::Result<Server> {
        let ((sender, tasks), unfinished) = (channel(), Arc::new(AtomicUsize::new(1)));
        let queue = Queue { tasks, unfinished: Arc::clone(&unfinished) };
        let serve = || QUEUE.with(|own| own.get_or_init(|| queue).serve());
        let thread = Some((sender, thread::Builder::new().name(name.clone()).spawn(serve)?));
        Ok(Server {
            name,
            thread,
            unfinished,
            spawned: AtomicUsize::new(0),
            successor: OnceLock::new(),
        })
    }

    /// Queues a task. If it panics, the process aborts.
    pub fn spawn(&self, task: impl FnOnce() + Send + 'static) {
        let Server { thread, unfinished, spawned, .. } = self.latest();
        let (sender, _) = thread.as_ref().expect("only the drop takes it");
        unfinished.fetch_add(1, Relaxed);
        spawned.fetch_add(1, Release);
        sender.send(Box::new(task)).expect("the thread lives until the drop");
    }

    pub fn handle(&self) -> Option<thread::Thread> {
        self.latest().thread.as_ref().map(|(_, handle)| handle.thread().clone())
    }

    /// Whether the thread has started and run every task, whose work the caller then sees.
    pub fn is_idle(&self) -> bool {
        self.latest().unfinished.load(Acquire) == 0
    }

    /// The same for several at one moment, though each may give the others tasks.
    pub fn are_idle(all: &[Server]) -> bool {
        let spawned = |server: &Server| {
            Some(server.latest().spawned.load(Acquire)).filter(|_| server.is_idle())
        };
        let [first, second] = [(); 2].map(|()| all.iter().map(spawned).sum::<Option<usize>>());
        first.is_some() && first == second
    }

    /// Starts a thread in place of one that a `fork` has left behind.
    pub fn restart(&self) -> io::Result<()> {
        let successor = Box::new(Server::new(self.name.clone())?);
        self.latest().successor.get_or_init(|| successor);
        Ok(())
    }

    fn latest(&self) -> &Server {
        self.successor.get().map_or(self, |successor| successor.latest())
    }

    /// Whether this thread serves a queue in which no task waits.
    pub fn has_nothing_queued() -> bool {
        QUEUE.with(|own| own.get().is_some_and(|queue| queue.unfinished.load(Relaxed) <= 1))
    }

    /// Lets a long task's thread run the next one in its queue, if there is any.
    pub fn run_queued_task() {
        QUEUE.with(|own| {
            if let Some(queue) = own.get()
                && let Ok(task) = queue.tasks.try_recv()
            {
                queue.run(task);
            }
        });
    }
}

impl Queue {
    fn serve(&self) {
        self.unfinished.fetch_sub(1, Release);
        self.tasks.iter().for_each(|task| self.run(task));
    }

    fn run(&self, task: Task) {
        // A checker reports a failure by unwinding.
        if MODELLED {
            task();
        } else if catch_unwind(AssertUnwindSafe(task)).is_err() {
            abort();
        }
        self.unfinished.fetch_sub(1, Release);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let Some((sender, handle)) = self.thread.take() else { return };
        if self.successor.get().is_some() {
            // The thread is another process's, and may have been holding the channel's lock.
            return mem::forget((sender, handle));
        }
        drop(sender);
        // A finaliser may drop the last handle to its own heap.
        if handle.thread().id() != thread::current().id() {
            handle.join().expect("a panic in a collector thread aborts");
        }
    }
}
