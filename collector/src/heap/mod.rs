//! The running heap: mutators, safepoints, and the pauses that string the algorithms together.

mod allocation;
mod attached;
mod background;
mod backlog;
mod barrier;
mod borrowed;
mod census;
mod code;
mod compaction;
mod cycle;
mod external;
mod finalizers;
mod foreign;
mod fork;
mod layout_change;
mod loan;
mod minor;
mod occupancy;
mod parallel;
mod pause;
mod recorder;
mod registry;
mod requests;
mod room;
mod roots;
mod safepoint;
mod spares;
mod steps;
mod timeline;
mod verify;
mod weak_roots;
mod world;

use std::ops::Deref;

pub use attached::Attached;
pub use external::Charge;
pub use foreign::{Met, Trace, Tracer};
pub use layout_change::TooShort;
pub use pause::Pause;
pub use roots::{GlobalRoot, OpenFrame, Pins, Root, RootedWord, Stack};
pub use safepoint::Safepoint;

use self::backlog::Backlog;
use self::external::Account;
use self::finalizers::{Finalizers, RecordKind, Records};
use self::fork::Owner;
use self::recorder::Recorder;
use self::registry::Registry;
use self::roots::{Strength, Table};
use crate::error::{HeapError, VerifyError};
use crate::mark::{LiveWords, Marking};
use crate::memory::{Arena, PAGE_BYTES, default_limit};
use crate::options::{Options, Prefault, Sweeping, Young};
use crate::policy::{Policy, SizingRule};
use crate::space::{Allocators, Spaces};
use crate::stats::Stats;
use crate::sweep::Sweeper;
use crate::sync::{Arc, AtomicBool, AtomicUsize, CachePadded, Mutex, OnceLock, Relaxed, platform};
use crate::work::Gang;

/// Pages that a lazy sweep gets through for each fresh page that an allocator takes.
const LAZY_PATIENCE: usize = 2;

/// A heap and its threads. Dropping it joins them, and then unmaps the memory.
pub struct Collector {
    pub finalizers: Finalizers,
    gang: Gang,
    shared: Arc<Shared>,
}

/// What background tasks may hold on to. It leaves out the gang, so that no task joins itself.
pub struct Shared {
    pub options: Options,
    pub spaces: Spaces,
    pub globals: Arc<Table>,
    /// The weak roots that the embedder's values hold.
    pub traced: Arc<Table>,
    pub records: Arc<Records>,
    backlog: Backlog,
    pub pins: Arc<Pins>,
    pub external: Account,
    pub safepoint: Safepoint,
    pub recorder: Recorder,
    marker_safepoint: Safepoint,
    pub owner: Arc<Owner>,
    sweeper: Sweeper,
    marking: Marking,
    mutators: Registry,
    workers: Box<[CachePadded<Worker>]>,
    policy: Mutex<Policy>,
    /// Every object is born old: there is no young generation, or the policy says to go round it.
    /// It is turned on only in a pause, and a stale reading does no harm.
    skips_nursery: AtomicBool,
    /// All the words that arrays have given up, by which the pages' counts may be too high.
    trimmed_words: AtomicUsize,
    /// How many background sweepers the last marking has been followed by.
    sweepers_called: AtomicUsize,
    /// A background task that prefaults is queued or running.
    called_to_prefault: AtomicBool,
    /// One that gives memory back is queued or running.
    called_to_return: AtomicBool,
    /// Tells background tasks that the heap is going away.
    closing: AtomicBool,
    /// What the verifier has found. Set in a pause, and read by the mutators that it releases.
    broken: OnceLock<VerifyError>,
}

#[derive(Default)]
struct Worker {
    /// Locked by the one thread that has this worker's number, in a pause or in the background.
    state: Mutex<WorkerState>,
    /// A background marker with this number is queued or running.
    called_to_mark: AtomicBool,
}

/// What a worker keeps from one task to the next.
#[derive(Default)]
struct WorkerState {
    allocators: Allocators,
    live: LiveWords,
}

impl Collector {
    pub fn new(
        options: Options,
        sizing: Option<Box<dyn SizingRule>>,
    ) -> Result<Collector, HeapError> {
        options.validate()?;
        let platform = platform();
        let limit = options.heap_limit.unwrap_or_else(|| default_limit(&platform.limits));
        let arena = match limit / PAGE_BYTES {
            0 => return Err(HeapError::LimitTooSmall),
            pages => Arena::on(&platform, pages, options.huge_pages),
        };
        let arena = arena.map_err(|source| HeapError::Reservation { limit, source })?;
        if options.prefault == Prefault::Upfront && options.heap_limit.is_some() {
            while arena.prefault() {}
            if arena.refusals() > 0 {
                return Err(HeapError::Prefault { limit });
            }
        }
        let policy = Policy::new(&options, arena.limit_pages() * PAGE_BYTES, sizing);
        let spaces = Spaces::new(arena, &options);
        let owner = Arc::new(Owner::new(&platform));
        let shared = Shared {
            spaces,
            globals: Table::for_handles(Strength::Strong, &owner),
            traced: Table::for_handles(Strength::Weak, &owner),
            records: Arc::default(),
            backlog: Backlog::default(),
            pins: Arc::default(),
            external: Account::default(),
            safepoint: Safepoint::default(),
            recorder: Recorder::new(options.gc_threads),
            sweeper: Sweeper::new(if options.sweeping == Sweeping::Lazy {
                LAZY_PATIENCE
            } else {
                0
            }),
            marker_safepoint: Safepoint::default(),
            marking: Marking::new(&options),
            mutators: Registry::default(),
            owner,
            workers: (0..options.gc_threads).map(|_| CachePadded::default()).collect(),
            policy: Mutex::new(policy),
            skips_nursery: AtomicBool::default(),
            trimmed_words: AtomicUsize::default(),
            sweepers_called: AtomicUsize::default(),
            called_to_prefault: AtomicBool::default(),
            called_to_return: AtomicBool::default(),
            closing: AtomicBool::default(),
            broken: OnceLock::new(),
            options,
        };
        shared.open_nursery(&shared.policy.lock());
        let gang = Gang::scheduled_by(shared.options.scheduler, shared.options.gc_threads)
            .map_err(HeapError::Threads)?;
        let finalizers =
            Finalizers::new(Arc::clone(&shared.records)).map_err(HeapError::Threads)?;
        let collector = Collector { finalizers, gang, shared: Arc::new(shared) };
        // A thread that is starting holds locks of Rust's runtime, which a forked child would need.
        collector.await_idle_threads();
        Ok(collector)
    }

    pub fn stats(&self) -> Stats {
        self.assert_owned();
        let arena = &self.spaces.arena;
        let mut stats = self.recorder.snapshot();
        stats.committed_bytes = arena.committed_pages() * PAGE_BYTES;
        stats.peak_committed_bytes = arena.peak_committed_pages() * PAGE_BYTES;
        stats.spare_bytes = arena.spare_pages() * PAGE_BYTES;
        stats.refused_commits = arena.refusals() as u64;
        stats.external_bytes = self.external.bytes();
        stats.limit_bytes = arena.limit_pages() * PAGE_BYTES;
        stats
    }
}

impl Shared {
    fn is_generational(&self) -> bool {
        self.options.young != Young::None
    }

    fn weak_roots(&self) -> [&Arc<Table>; 3] {
        let [closures, foreign] = RecordKind::ALL.map(|kind| self.records.roots(kind));
        [&self.traced, closures, foreign]
    }
}

impl Deref for Collector {
    type Target = Shared;

    #[inline]
    fn deref(&self) -> &Shared {
        &self.shared
    }
}

impl Drop for Collector {
    fn drop(&mut self) {
        self.closing.store(true, Relaxed);
    }
}
