//! Which thread runs a worker's task: the worker's own (`sync/server.rs`), or whichever thread of a
//! rayon pool finds it first (`sync/rayon_pool.rs`).
//!
//! Under both, a job ends by closing the gang's gate. A rayon scope cannot do that part: on a
//! mutator that belongs to the user's pool, it would run the user's jobs in the middle of the pause.
//! It would also wait for helpers that have not started, whose threads a background task may hold.

use std::io;

use strum::{Display, EnumString, VariantNames};

use crate::profile::Usage;
use crate::sync::ledger::{self, Call};
use crate::sync::thread::Thread;
use crate::sync::{RayonPool, Server};

/// How the collector's threads are given their tasks, in pauses and in the background.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheduler {
    /// Each thread sleeps on a queue of its own, and looks at no other.
    Gang,
    /// The threads are a rayon pool that the heap has to itself, and steal each other's tasks.
    Rayon,
}

/// The threads of every worker but the first, which is the thread that runs a job.
pub(super) enum Threads {
    Own(Box<[Server]>),
    Pooled(RayonPool),
}

impl Threads {
    pub fn new(scheduler: Scheduler, count: usize) -> io::Result<Threads> {
        match scheduler {
            Scheduler::Gang => {
                let servers = (1..=count).map(|worker| Server::new(format!("caroni-{worker}")));
                servers.collect::<io::Result<_>>().map(Threads::Own)
            }
            Scheduler::Rayon => RayonPool::new(count).map(Threads::Pooled),
        }
    }

    /// Queues a task of `worker`'s. The first worker borrows the second's thread.
    pub fn spawn(&self, worker: usize, call: Call, task: impl FnOnce() + Send + 'static) {
        let _waking = ledger::usage(Usage::Waking);
        let task = || {
            let _answering = call.answer();
            task();
        };
        match self {
            Threads::Own(servers) => servers[worker.saturating_sub(1)].spawn(task),
            Threads::Pooled(pool) => pool.spawn(task),
        }
    }

    pub fn handles(&self) -> Vec<Thread> {
        match self {
            Threads::Own(servers) => servers.iter().filter_map(Server::handle).collect(),
            Threads::Pooled(pool) => pool.handles(),
        }
    }

    pub fn are_idle(&self) -> bool {
        match self {
            Threads::Own(servers) => servers.iter().all(Server::is_idle),
            Threads::Pooled(pool) => pool.is_idle(),
        }
    }

    pub fn restart(&self) -> io::Result<()> {
        match self {
            Threads::Own(servers) => servers.iter().try_for_each(Server::restart),
            Threads::Pooled(pool) => pool.restart(),
        }
    }

    /// Each call does nothing on a thread of the other kind.
    pub fn run_queued_task() {
        Server::run_queued_task();
        RayonPool::run_queued_task();
    }
}
