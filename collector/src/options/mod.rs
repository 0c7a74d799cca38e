//! What a user may choose about a heap.

mod mechanisms;
mod presets;
mod schedule;
mod validation;

use std::num::NonZeroU64;
use std::time::Duration;

pub use mechanisms::{
    Barrier, Compaction, Fit, Forwarding, OldLayout, Remembered, Tenuring, Young,
};
pub use presets::Preset;
pub use schedule::{Marking, Prefault, Sizing, Sweeping};

use crate::sync::scaled;
use crate::work::{Design, Order, SEGMENT_ITEMS, Scheduler, WorklistKind};

/// How a [`Heap`](crate::Heap) is sized and collected.
///
/// Start from [`Options::default`] or a [`Preset`], and assign the fields that differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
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
    /// How the workers of a marking or a parallel scavenge share their work.
    pub worklist: WorklistKind,
    /// The items in a segment of a segmented worklist.
    pub segment: usize,
    /// The order in which a worker takes its items.
    pub order: Order,
    /// How many distant references a marker prefetches before it follows the first: up to 64.
    pub prefetch: usize,
    /// Whether a marker visits the white neighbours that an object leads to at once, and marks them
    /// with one atomic operation.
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
}

impl Default for Options {
    fn default() -> Self {
        Options {
            gc_threads: std::thread::available_parallelism().map_or(1, usize::from),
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
            worklist: WorklistKind::Segmented,
            segment: SEGMENT_ITEMS,
            order: Order::DepthFirst,
            prefetch: scaled(32, 1),
            batching: true,
            barrier: Barrier::Dijkstra,
            old_layout: OldLayout::Unified,
            fit: Fit::SizeClasses,
            coalescing: true,
        }
    }
}

impl Options {
    pub(crate) const MAX_PREFETCH: usize = 64;

    pub(crate) fn worklist_design(&self) -> Design {
        Design { kind: self.worklist, segment: self.segment, order: self.order }
    }
}
