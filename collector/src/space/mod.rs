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
pub use log::{LogTest, ObjectLog};
pub use object_set::ObjectSet;
pub use old::{OldSpace, Section};
pub use region::{Holes, RegionAllocator, RegionSpace};
pub use remembered::{Part, Remembered, RememberedSet};
pub use retired::Retired;
pub use shapes::{Hold, ShapeSpace};
pub use slot_set::{RecordedSet, SlotSet};
pub use young::{BUFFER_WORDS, CHUNK_PAGES, Condemned, Refill, Ticket, YoungSpace};

use crate::memory::Arena;
use crate::options::Options;
use crate::sync::{Arc, AtomicUsize, cores, scaled};

/// An arena, divided. It is the catalogue that plans choose from: a part that a plan does not use stays
/// empty.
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
    pub remembered: Remembered,
    pub log: ObjectLog,
    pub candidates: Candidates,
    pub retired: Retired,
    pub marking: MarkState,
}

impl Spaces {
    pub fn new(mut arena: Arena, options: &Options) -> Spaces {
        arena.poisons = options.verify;
        let shapes = Arc::default();
        Spaces {
            arena,
            young: YoungSpace::new(options.gc_threads.max(scaled(cores(), 2))),
            old: OldSpace::new(options),
            region: None,
            large: LargeSpace::default(),
            marking: MarkState::new(Arc::clone(&shapes)),
            shapes,
            read_only_pages: AtomicUsize::default(),
            remembered: Remembered::new(options.remembered),
            log: ObjectLog::default(),
            candidates: Candidates::default(),
            retired: Retired::default(),
        }
    }
}
