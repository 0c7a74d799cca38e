//! Where objects live, and how room is found for them.

mod allocator;
mod black;
mod buffer;
mod bump;
mod candidates;
mod fit;
mod free_list;
mod fresh;
mod gaps;
mod large;
mod log;
mod object_set;
mod old;
mod region;
mod remembered;
mod retired;
mod shapes;
mod slot_set;
mod usage;
mod young;

pub use allocator::{Allocators, OldAllocator};
pub use black::{Live, MarkState};
pub use buffer::Buffer;
pub use bump::BumpSpace;
pub use candidates::Candidates;
pub use free_list::FreeList;
pub use fresh::{Filled, FreshPages};
pub use large::{Block, FreshBlock, LargeSpace, Stage};
pub use log::ObjectLog;
pub use object_set::ObjectSet;
pub use old::{OldSpace, Section};
pub use region::{Holes, RegionAllocator, RegionSpace};
pub use remembered::{Part, RememberedSet};
pub use retired::Retired;
pub use shapes::{Hold, ShapeSpace};
pub use slot_set::{RecordedSet, SlotSet};
pub use young::{BUFFER_WORDS, Condemned, Refill, YoungSpace};

use crate::memory::{Arena, PAGE_WORDS, Page};
use crate::options::Options;
use crate::sync::{Arc, AtomicUsize, Relaxed};

/// An arena, divided.
pub struct Spaces {
    pub arena: Arena,
    pub young: YoungSpace,
    /// With the code space, which has pages of its own but is marked and swept alike.
    pub old: OldSpace,
    /// If the plan has one, the old space's general pages are swept into it, and not into free lists.
    pub region: Option<RegionSpace>,
    pub large: LargeSpace,
    pub shapes: Arc<ShapeSpace>,
    read_only_pages: AtomicUsize,
    pub remembered: RememberedSet,
    /// The code objects that may embed young ones.
    pub remembered_code: ObjectSet,
    /// The old weak references and ephemerons whose referents are young.
    pub remembered_weak: ObjectSet,
    pub log: ObjectLog,
    pub candidates: Candidates,
    pub retired: Retired,
    pub marking: MarkState,
    /// Overwrite memory as it is freed, so that a stale reference shows.
    pub poison: bool,
    /// The sweeper joins neighbouring dead objects and free cells.
    pub coalesces: bool,
}

impl Spaces {
    pub fn new(arena: Arena, options: &Options) -> Spaces {
        Spaces {
            arena,
            young: YoungSpace::default(),
            old: OldSpace::new(options),
            region: None,
            log: ObjectLog::default(),
            large: LargeSpace::default(),
            shapes: Arc::default(),
            read_only_pages: AtomicUsize::default(),
            remembered: RememberedSet::new(options.remembered),
            remembered_code: ObjectSet::default(),
            remembered_weak: ObjectSet::default(),
            candidates: Candidates::default(),
            retired: Retired::default(),
            marking: MarkState::default(),
            poison: options.verify,
            coalesces: options.coalescing,
        }
    }

    pub fn read_only_pages(&self) -> usize {
        self.read_only_pages.load(Relaxed)
    }

    /// Frees pages of small objects with nothing alive.
    pub fn release(&self, pages: impl IntoIterator<Item = Page>) {
        self.arena.release(pages.into_iter().map(|page| {
            if self.poison {
                page.start().poison(PAGE_WORDS);
            }
            (page, 1)
        }));
    }
}
