//! The runtime: what every collector needs, whatever it decides.
//!
//! It keeps the threads and stops them, knows the roots, runs the embedder's hooks, places objects,
//! and has the phases that a pause is made of. Where objects go, when to collect and how are left to
//! a [`Plan`], which it calls only on slow paths.

pub mod allocation;
mod background;
mod barrier;
pub mod code;
pub mod embedder;
pub mod layout_change;
mod pause;
mod phases;
mod plan;
mod records;
mod roots;
mod store_log;
pub mod threads;
mod types;

use std::ops::Deref;

pub use barrier::{InlineTest, WriteBarrier};
pub use embedder::{Charge, Met, Trace, Tracer};
pub use pause::Pause;
pub use phases::sweep_step;
pub use plan::{Depth, FastPath, Plan, Recovery, Setup, Step};
pub use records::Recorder;
pub use roots::{
    CompiledFrames, Frames, GlobalRoot, OpenFrame, Pins, Root, RootSet, RootedWord, Stack,
};
pub use store_log::StoreLog;
pub use threads::{Attached, Local, StoppedWorld};

use self::background::Background;
use self::embedder::{Embedder, Finalizers};
use self::roots::{Handles, Table};
use self::threads::Threads;
use crate::error::HeapError;
use crate::memory::{Arena, PAGE_BYTES, default_limit};
use crate::options::{Options, Prefault};
use crate::platform::Platform;
use crate::policy::SizingRule;
use crate::space::{Allocators, Spaces};
use crate::stats::Stats;
use crate::sync::{Arc, CachePadded, Mutex, lock, platform};
use crate::trace::mark::{LiveWords, Marking};
use crate::trace::sweep::Sweeper;
use crate::work::{Gang, Staffing};

/// A heap and its threads. Dropping it joins them, and then unmaps the memory.
pub struct Collector {
    /// As the program gave them.
    pub requested: Options,
    pub finalizers: Finalizers,
    gang: Arc<Gang>,
    /// For scavenges, and for markings.
    staffing: [Staffing; 2],
    runtime: Arc<Runtime>,
}

/// What background tasks may hold on to. It leaves out the gang, so that no task joins itself.
pub struct Runtime {
    /// As they are [in effect](Options::in_effect).
    pub options: Options,
    pub plan: Box<dyn Plan>,
    pub spaces: Spaces,

    pub threads: Threads,
    pub handles: Handles,
    pub embedder: Embedder,
    pub marking: Marking,
    pub sweeper: Sweeper,
    /// Each is locked by the one thread that has its number, in a pause or in the background.
    pub workers: Box<[CachePadded<Mutex<Worker, lock::Worker>>]>,
    pub background: Background,
    pub recorder: Recorder,
}

/// What a collector thread keeps from one task to the next.
pub struct Worker {
    pub allocators: Allocators,
    pub live: LiveWords,
}

impl Default for Worker {
    fn default() -> Self {
        Worker { allocators: Allocators::of_worker(), live: LiveWords::default() }
    }
}

impl Collector {
    /// The options must be valid.
    pub fn new(
        requested: Options,
        sizing: Option<Box<dyn SizingRule>>,
        make_plan: impl FnOnce(Setup<'_>) -> Result<Box<dyn Plan>, HeapError>,
    ) -> Result<Collector, HeapError> {
        let (platform, options) = (platform(), requested.in_effect());
        let mut spaces = Spaces::new(reserve(&platform, &options)?, &options);
        let recorder = Recorder::new(options.gc_threads);
        let plan = make_plan(Setup {
            options: &options,
            spaces: &mut spaces,
            recorder: &recorder,
            sizing,
        })?;
        let threads = Threads::new(&platform);
        let gang = Gang::scheduled_by(options.scheduler, options.affinity, options.gc_threads);
        let gang = Arc::new(gang.map_err(HeapError::Threads)?);
        let runtime = Runtime {
            plan,
            spaces,
            handles: Handles::new(&threads.owner),
            threads,
            embedder: Embedder::default(),
            // A barrier that rules batches out does so only while mutators run, which markers know.
            marking: Marking::new(&Options { batching: requested.batching, ..options.clone() }),
            sweeper: Sweeper::for_mode(options.sweeping),
            workers: (0..options.gc_threads).map(|_| CachePadded::default()).collect(),
            background: Background::new(options.gc_threads, &gang),
            recorder,
            options,
        };

        let finalizers =
            Finalizers::new(Arc::clone(&runtime.embedder.records)).map_err(HeapError::Threads)?;
        let collector = Collector {
            requested,
            finalizers,
            gang,
            staffing: Default::default(),
            runtime: Arc::new(runtime),
        };
        // A thread that is starting holds locks of Rust's runtime, which a forked child would need.
        collector.await_idle_threads();
        Ok(collector)
    }

    pub fn record_profile(&self) {
        self.assert_owned();
        self.recorder.profiler.start();
        let threads = self.gang.threads().into_iter().chain(self.finalizers.thread().handle());
        threads.for_each(|thread| self.recorder.profiler.enrol(thread));
    }

    pub fn stats(&self) -> Stats {
        self.assert_owned();
        let arena = &self.spaces.arena;
        let mut stats = self.recorder.snapshot();
        stats.committed_bytes = arena.committed_pages() * PAGE_BYTES;
        stats.peak_committed_bytes = arena.peak_committed_pages() * PAGE_BYTES;
        stats.spare_bytes = arena.spare_pages() * PAGE_BYTES;
        stats.refused_commits = arena.refusals() as u64;
        stats.external_bytes = self.embedder.external.bytes();
        stats.limit_bytes = arena.limit_bytes();
        stats
    }
}

fn reserve(platform: &Platform, options: &Options) -> Result<Arena, HeapError> {
    let limit = options.heap_limit.unwrap_or_else(|| default_limit(&platform.limits));
    let arena = match limit / PAGE_BYTES {
        0 => return Err(HeapError::LimitTooSmall),
        pages => Arena::on(platform, pages, options.huge_pages),
    };
    let arena = arena.map_err(|source| HeapError::Reservation { limit, source })?;
    if options.prefault == Prefault::Upfront && options.heap_limit.is_some() {
        while arena.prefault() {}
        if arena.refusals() > 0 {
            return Err(HeapError::Prefault { limit });
        }
    }
    Ok(arena)
}

impl Runtime {
    /// The traced handles' table, and then the finalisers'.
    pub fn weak_roots(&self) -> [&Arc<Table>; 3] {
        let [closures, foreign] = self.embedder.records.tables();
        [&self.handles.traced, closures, foreign]
    }

    /// With the world stopped.
    pub fn for_all_allocators(&self, action: impl Fn(&mut Allocators)) {
        self.workers.iter().for_each(|worker| action(&mut worker.lock().allocators));
        self.threads.mutators.all().iter().for_each(|mutator| action(&mut mutator.allocators()));
    }
}

impl Deref for Collector {
    type Target = Runtime;

    #[inline]
    fn deref(&self) -> &Runtime {
        &self.runtime
    }
}

impl Drop for Collector {
    fn drop(&mut self) {
        self.background.close();
    }
}
