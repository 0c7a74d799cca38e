//! A private rayon pool, with what a heap needs besides: it is joined, and it outlives a `fork`.
//!
//! Rayon decides which thread runs a task, and when threads sleep. No checker sees into that.

use std::cell::Cell;
use std::thread::{self, JoinHandle, Thread};
use std::{io, mem};

pub use rayon::join;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Acquire, Arc, AtomicUsize, OnceLock, Relaxed, Release};

/// Dropping it waits for the tasks that are queued, and joins the threads.
pub struct RayonPool {
    pool: Option<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
    /// Tasks that are queued or running. The start of each thread counts as one.
    unfinished: Arc<AtomicUsize>,
    /// What serves in its place, in the child of a `fork`.
    successor: OnceLock<Box<RayonPool>>,
}

thread_local! {
    /// Tells a heap's threads from those of the user's pools.
    static IS_IN_POOL: Cell<bool> = const { Cell::new(false) };
}

impl RayonPool {
    pub const IS_AVAILABLE: bool = true;

    pub fn new(count: usize) -> io::Result<RayonPool> {
        // Rayon's deques share crossbeam's default collector, which is made on first use. If an idle
        // thread were making it at a `fork`, the child would wait for it for ever.
        crossbeam_epoch::default_collector();

        let unfinished = Arc::new(AtomicUsize::new(count));
        let starting = Arc::clone(&unfinished);
        // If a thread is refused, dropping this joins those before it.
        let mut this =
            RayonPool { pool: None, threads: Vec::new(), unfinished, successor: OnceLock::new() };
        let pool = ThreadPoolBuilder::new()
            .num_threads(count)
            .start_handler(move |_| {
                IS_IN_POOL.set(true);
                starting.fetch_sub(1, Release);
            })
            .spawn_handler(|worker| {
                let named = thread::Builder::new().name(format!("caroni-{}", worker.index() + 1));
                this.threads.push(named.spawn(|| worker.run())?);
                Ok(())
            })
            .build();
        this.pool = Some(pool.map_err(io::Error::other)?);
        Ok(this)
    }

    /// Queues a task for any thread. If it panics, rayon aborts the process.
    pub fn spawn(&self, task: impl FnOnce() + Send + 'static) {
        let RayonPool { pool, unfinished, .. } = self.latest();
        let unfinished = Arc::clone(unfinished);
        unfinished.fetch_add(1, Relaxed);
        pool.as_ref().expect("only the drop takes it").spawn(move || {
            task();
            unfinished.fetch_sub(1, Release);
        });
    }

    pub fn handles(&self) -> Vec<Thread> {
        self.latest().threads.iter().map(|handle| handle.thread().clone()).collect()
    }

    /// Whether the threads have started and run every task, whose work the caller then sees.
    pub fn is_idle(&self) -> bool {
        self.latest().unfinished.load(Acquire) == 0
    }

    /// Starts a pool in place of one that a `fork` has left behind.
    pub fn restart(&self) -> io::Result<()> {
        let successor = Box::new(RayonPool::new(self.threads.len())?);
        self.latest().successor.get_or_init(|| successor);
        Ok(())
    }

    fn latest(&self) -> &RayonPool {
        self.successor.get().map_or(self, |successor| successor.latest())
    }

    /// Lets a long task's thread run another of its pool's, if there is any.
    pub fn run_queued_task() {
        if IS_IN_POOL.get() {
            rayon::yield_now();
        }
    }
}

impl Drop for RayonPool {
    fn drop(&mut self) {
        let (pool, threads) = (self.pool.take(), mem::take(&mut self.threads));
        if self.successor.get().is_some() {
            // The threads are another process's, and may have been holding the pool's locks.
            return mem::forget((pool, threads));
        }
        drop(pool);
        for thread in threads {
            thread.join().expect("a panic in a collector thread aborts");
        }
    }
}
