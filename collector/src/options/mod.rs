//! What a user may choose about a heap.

mod mechanisms;
mod presets;
mod schedule;
mod validation;

use std::num::NonZeroU64;
use std::time::Duration;

pub use mechanisms::{
    Barrier, Compaction, Fit, Forwarding, OldLayout, Remembered, Switch, Tenuring, Young,
};
pub use presets::Preset;
pub use schedule::{Marking, Prefault, Sizing, Sweeping};

use crate::plan::PlanKind;
use crate::sync;
use crate::sync::scaled;
use crate::work::{Affinity, Design, Order, SEGMENT_ITEMS, Scheduler, WorklistKind};

/// How a [`Heap`](crate::Heap) is sized and collected.
///
/// Start from [`Options::default`] or a [`Preset`], and assign the fields that differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The algorithm. One that has no use for an option below accepts only that option's default,
    /// or the value that says what it does anyway.
    pub plan: PlanKind,
    /// Threads that work in a pause, counting the one that began it.
    /// The default is the number of cores that this process may use.
    pub gc_threads: usize,
    /// The limit in bytes on committed object memory, nursery and copy reserve included. Without
    /// one, the limit is most of the memory that this process may use. See also [`Sizing`].
    pub heap_limit: Option<usize>,
    /// A fixed nursery size in bytes, in place of an adaptive one. The nursery is smaller than
    /// this only while the heap has no room for it.
    pub nursery: Option<usize>,
    /// Who marks the old space, and when.
    pub marking: Marking,
    /// Who sweeps the old space, and when.
    pub sweeping: Sweeping,
    /// Which old objects a major collection moves.
    pub compaction: Compaction,
    /// How far the old space may grow between major collections.
    pub sizing: Sizing,
    /// The pause that an adaptive nursery, marking steps, the final pause and its compaction
    /// aim to stay under.
    pub pause_target: Duration,
    /// Ask the system to back the heap with huge pages.
    pub huge_pages: bool,
    /// When the system is made to supply the heap's memory.
    pub prefault: Prefault,
    /// Collect after every so many allocations of a mutator, mixing all kinds of collection.
    pub stress: Option<NonZeroU64>,
    /// Check the whole heap around every collection, and poison freed memory. A failed check
    /// panics, and so does every other mutator of the heap.
    pub verify: bool,
    /// How the young generation is collected.
    pub young: Young,
    /// Which young survivors become old.
    pub tenuring: Tenuring,
    /// With [`Tenuring::Eden`], how many survivor spaces would fit in Eden, which is the nursery.
    pub survivor_ratio: usize,
    /// With [`Tenuring::Eden`], how many scavenges an object may survive and stay young: up to 15.
    pub tenuring_threshold: usize,
    /// How a scavenging worker wins an object.
    pub forwarding: Forwarding,
    /// The bytes that a scavenging worker takes at a time, under a lock, to copy into. With zero it
    /// takes room for each object. Without a size, it takes up to 32 KiB for young survivors, and
    /// all of a page's free cells for promotions.
    pub copy_buffer: Option<usize>,
    /// How references from old objects to young ones are remembered.
    pub remembered: Remembered,
    /// How the collector's threads are given their tasks.
    pub scheduler: Scheduler,
    /// Which processors the collector's threads run on, and each mutator while it is [attached](crate::Heap::attach).
    /// Heaps do not know of each other, so it suits one that has the machine to itself. It needs Linux.
    pub affinity: Affinity,
    /// How the workers of a marking or a parallel scavenge share their work.
    pub worklist: WorklistKind,
    /// The items in a segment of a segmented worklist.
    pub segment: usize,
    /// The order in which a worker takes its items.
    pub order: Order,
    /// How many distant references a marker prefetches before it follows the first: up to 64.
    pub prefetch: usize,
    /// Whether a marker visits the white neighbours that an object leads to at once, and marks them
    /// with one atomic operation. Under [`Barrier::Steele`] only the markers of a pause do.
    pub batching: bool,
    /// The marking barrier.
    pub barrier: Barrier,
    /// Which old objects share pages.
    pub old_layout: OldLayout,
    /// Which free cell of the old space an object gets.
    pub fit: Fit,
    /// Whether the sweeper joins neighbouring dead objects and free cells into one cell. A page
    /// with nothing alive is freed whole either way.
    pub coalescing: bool,
    /// Whether a routine sweep looks only for wide gaps, and leaves the narrow ones until the next.
    /// `Auto` is on under [`Fit::SizeClasses`] with coalescing.
    pub approximate_sweep: Switch,
    /// Whether objects are born old while most of a nursery survives. `Auto` is on under
    /// [`Tenuring::Adaptive`] without a fixed nursery.
    pub pretenuring: Switch,
    /// Whether objects that are born old take the fast path, which puts data on the same pages as the
    /// rest. `Auto` is on under [`OldLayout::Unified`].
    pub old_buffers: Switch,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            plan: PlanKind::Generational,
            gc_threads: sync::cores(),
            heap_limit: None,
            nursery: None,
            marking: Marking::Concurrent,
            sweeping: Sweeping::Concurrent,
            compaction: Compaction::Selective,
            sizing: Sizing::Auto,
            pause_target: Duration::from_millis(2),
            huge_pages: true,
            prefault: Prefault::Ahead,
            stress: None,
            verify: false,
            young: Young::Parallel,
            tenuring: Tenuring::Adaptive,
            survivor_ratio: 8,
            tenuring_threshold: 15,
            forwarding: Forwarding::CopyFirst,
            copy_buffer: None,
            remembered: Remembered::Bitmaps,
            scheduler: Scheduler::Gang,
            affinity: Affinity::None,
            worklist: WorklistKind::Segmented,
            segment: SEGMENT_ITEMS,
            order: Order::DepthFirst,
            prefetch: scaled(32, 1),
            batching: true,
            barrier: Barrier::Dijkstra,
            old_layout: OldLayout::Unified,
            fit: Fit::SizeClasses,
            coalescing: true,
            approximate_sweep: Switch::Auto,
            pretenuring: Switch::Auto,
            old_buffers: Switch::Auto,
        }
    }
}

impl Options {
    /// The options as a heap would apply them: each [`Switch`] is decided, and whatever the plan or
    /// another option forces has that value. It is for the record of an experiment.
    ///
    /// ```
    /// use caroni::{Barrier, Options, Switch};
    ///
    /// let mut options = Options::default();
    /// (options.barrier, options.nursery) = (Barrier::Steele, Some(1 << 20));
    /// assert!(!options.in_effect().batching);
    /// assert_eq!(options.in_effect().pretenuring, Switch::Off);
    /// ```
    #[must_use]
    pub fn in_effect(&self) -> Options {
        let mut options = self.clone();
        self.plan.resolve(&mut options);
        options
    }

    pub(crate) const MAX_PREFETCH: usize = 64;

    pub(crate) fn worklist_design(&self) -> Design {
        Design {
            kind: self.worklist,
            segment: self.segment,
            order: self.order,
            workers: self.gc_threads,
        }
    }
}
