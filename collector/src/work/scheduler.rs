//! Which thread runs a worker's task: the worker's own (`sync/server.rs`), or whichever thread of a
//! rayon pool finds it first (`sync/rayon_pool.rs`).
//!
//! Under both, a job ends by closing the gang's gate. A rayon scope cannot do that part: on a
//! mutator that belongs to the user's pool, it would run the user's jobs in the middle of the pause.
//! It would also wait for helpers that have not started, whose threads a background task may hold.

use std::io;

use strum::{Display, EnumString, VariantNames};

use super::Affinity;
use crate::profile::Usage;
use crate::sync::ledger::{self, Call};
use crate::sync::thread::Thread;
use crate::sync::{RayonPool, Server, processors};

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

/// The threads of every worker but the first, which is the thread that runs a job. Background tasks need one
/// even if jobs need none.
pub(super) enum Threads {
    Own(Box<[Server]>),
    /// One more, each kept on the processor that has its [place](super::affinity).
    Confined(Box<[Server]>, Vec<usize>),
    Pooled(RayonPool),
}

impl Threads {
    pub fn new(scheduler: Scheduler, affinity: Affinity, workers: usize) -> io::Result<Threads> {
        let (count, places) = (workers.max(2), affinity.places());
        let servers = |first| {
            (first..count).map(|it| Server::new(format!("caroni-{it}"))).collect::<io::Result<_>>()
        };
        let threads = match scheduler {
            Scheduler::Gang if places.is_empty() => Threads::Own(servers(1)?),
            Scheduler::Gang => Threads::Confined(servers(0)?, places),
            Scheduler::Rayon => Threads::Pooled(RayonPool::new(count - 1)?),
        };
        threads.take_places();
        Ok(threads)
    }

    fn take_places(&self) {
        if let Threads::Confined(servers, places) = self {
            for (server, &place) in servers.iter().zip(places.iter().cycle()) {
                server.spawn(move || _ = processors::confine(&[place]));
            }
        }
    }

    pub fn places(&self) -> &[usize] {
        if let Threads::Confined(_, places) = self { places } else { &[] }
    }

    /// Which of them shares this thread's processor, or else zero. A job that this one runs does without it.
    pub fn seat(&self) -> usize {
        let Threads::Confined(servers, places) = self else { return 0 };
        let own = processors::current();
        places.iter().take(servers.len()).position(|&place| place == own).unwrap_or(0)
    }

    /// Queues a task of `worker`'s: in a job whose first worker has this `seat`, or in the background. There the
    /// first worker borrows the second's thread, and confined threads are used from the last, away from mutators.
    pub fn spawn(
        &self,
        worker: usize,
        seat: Option<usize>,
        call: Call,
        task: impl FnOnce() + Send + 'static,
    ) {
        let _waking = ledger::usage(Usage::Waking);
        let task = || {
            let _answering = call.answer();
            task();
        };
        match (self, seat) {
            (Threads::Own(servers), _) => servers[worker.saturating_sub(1)].spawn(task),
            (Threads::Confined(servers, _), Some(seat)) => {
                servers[if worker == seat { 0 } else { worker }].spawn(task)
            }
            (Threads::Confined(servers, _), None) => {
                servers[servers.len() - worker.max(1)].spawn(task)
            }
            (Threads::Pooled(pool), _) => pool.spawn(task),
        }
    }

    pub fn handles(&self) -> Vec<Thread> {
        match self {
            Threads::Own(servers) | Threads::Confined(servers, _) => {
                servers.iter().filter_map(Server::handle).collect()
            }
            Threads::Pooled(pool) => pool.handles(),
        }
    }

    pub fn are_idle(&self) -> bool {
        match self {
            Threads::Own(servers) | Threads::Confined(servers, _) => Server::are_idle(servers),
            Threads::Pooled(pool) => pool.is_idle(),
        }
    }

    pub fn restart(&self) -> io::Result<()> {
        match self {
            Threads::Own(servers) | Threads::Confined(servers, _) => {
                servers.iter().try_for_each(Server::restart)?
            }
            Threads::Pooled(pool) => pool.restart()?,
        }
        self.take_places();
        Ok(())
    }

    /// Each call does nothing on a thread of the other kind.
    pub fn run_queued_task() {
        Server::run_queued_task();
        RayonPool::run_queued_task();
    }
}
