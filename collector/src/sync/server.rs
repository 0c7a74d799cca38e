//! A thread that runs the tasks in a queue of its own.
//!
//! Threads that shared a queue, or stole from each other's, would each do work in proportion to their
//! number whenever they went idle.

use std::cell::OnceCell;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::abort;

use super::backend::primitives::mpsc::{Receiver, Sender, channel};
use super::backend::thread_local;
use super::{MODELLED, thread};

type Task = Box<dyn FnOnce() + Send>;

/// Dropping it waits for the tasks that are queued, and joins the thread.
pub struct Server(Option<(Sender<Task>, thread::JoinHandle<()>)>);

thread_local! {
    /// The queue that this thread serves.
    static QUEUE: OnceCell<Receiver<Task>> = OnceCell::new();
}

impl Server {
    pub fn new(name: String) -> io::Result<Server> {
        let (sender, receiver) = channel();
        let serve = || QUEUE.with(|queue| queue.get_or_init(|| receiver).iter().for_each(run));
        Ok(Server(Some((sender, thread::Builder::new().name(name).spawn(serve)?))))
    }

    /// Queues a task. If it panics, the process aborts.
    pub fn spawn(&self, task: impl FnOnce() + Send + 'static) {
        let (sender, _) = self.0.as_ref().expect("only the drop takes it");
        sender.send(Box::new(task)).expect("the thread lives until the drop");
    }

    /// Lets a long task's thread run the next one in its queue, if there is any.
    pub fn run_queued_task() {
        QUEUE.with(|queue| queue.get()?.try_recv().ok()).into_iter().for_each(run);
    }
}

fn run(task: Task) {
    // A checker reports a failure by unwinding.
    if MODELLED {
        task();
    } else if catch_unwind(AssertUnwindSafe(task)).is_err() {
        abort();
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let Some((sender, handle)) = self.0.take() else { return };
        drop(sender);
        // A finaliser may drop the last handle to its own heap.
        if handle.thread().id() != thread::current().id() {
            handle.join().expect("a panic in a collector thread aborts");
        }
    }
}
