//! The scavenge: a copying collection of the young generation.
//!
//! All young pages are condemned. A scavenger starts from the roots and the remembered set, moves
//! each condemned object that it reaches, and scans the copies: in `parallel`, or as `cheney` does.
//! An object that is old enough, or that finds the survivor budget spent, is promoted.
//! With no room there either it stays, and its page becomes old, so a scavenge cannot fail.
//! A pinned object stays in the same way.
//!
//! While marking is on, a scavenge does the markers' work on young objects: it shades every old
//! object that a root or a survivor refers to. That is also the visit that its promoted objects are
//! owed, since they are born black.
//!
//! Weak references and ephemerons count as strong here. Only marking clears them.

mod cheney;
mod commons;
mod evacuator;
mod forwarding;
mod in_place;
mod parallel;

use std::ops::AddAssign;
use std::time::Duration;

use commons::Commons;
pub use forwarding::{ClaimFirst, CopyFirst, Forward, Forwarded, stay};

use crate::memory::WORD_BYTES;
use crate::object::Roots;
use crate::options::{Forwarding, Options, Young};
use crate::space::{Allocators, Condemned, Part, Spaces};
use crate::stats::WorkerStats;
use crate::sweep::Sweeper;
use crate::work::{Crew, Pool, Tasks};

/// Which survivors remain young.
#[derive(Clone, Copy, Debug)]
pub struct Promotion {
    /// An object that has survived this many scavenges is promoted by the next.
    pub age: usize,
    /// So is any that would take the young survivors past this many words.
    pub survivor_words: usize,
}

impl Promotion {
    /// Leaves the young generation, and so the remembered set, empty.
    pub const ALL: Promotion = Promotion { age: 0, survivor_words: 0 };
}

/// What one worker, or a whole scavenge, did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub stats: WorkerStats,
    /// Survivors that are still young.
    pub kept_words: usize,
    pub promoted_words: usize,
    /// The promoted words that were surviving for the first time.
    pub overflow_words: usize,
    /// Time spent sweeping to find room.
    pub sweeping: Duration,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Tally) {
        self.stats.add(other.stats);
        self.kept_words += other.kept_words;
        self.promoted_words += other.promoted_words;
        self.overflow_words += other.overflow_words;
        self.sweeping += other.sweeping;
    }
}

/// One scavenge. The world is stopped from [`begin`](Self::begin) to [`finish`](Self::finish).
pub struct Scavenge<'a> {
    spaces: &'a Spaces,
    sweeper: &'a Sweeper,
    /// Where grey objects go while marking is on.
    grey: &'a Pool,
    roots: &'a dyn Roots,
    promotion: Promotion,
    condemned: Condemned,
    options: &'a Options,
    /// The size of the buffers to copy into, and where the old ones come from, if it is set.
    buffer_words: Option<usize>,
    commons: Option<Commons>,
    remembered: Vec<Part>,
    /// The parts of the roots, then those of the remembered set.
    tasks: Tasks,
    pool: Pool,
}

impl<'a> Scavenge<'a> {
    pub fn begin(
        spaces: &'a Spaces,
        sweeper: &'a Sweeper,
        grey: &'a Pool,
        roots: &'a dyn Roots,
        promotion: Promotion,
        options: &'a Options,
    ) -> Self {
        let condemned = spaces.young.condemn(&spaces.arena);
        spaces.young.set_budget(promotion.survivor_words);
        let remembered = spaces.remembered.take_parts(&spaces.arena);
        let buffer_words = options.copy_buffer.map(|bytes| bytes / WORD_BYTES);
        Scavenge {
            spaces,
            sweeper,
            grey,
            roots,
            promotion,
            condemned,
            options,
            buffer_words,
            commons: buffer_words.map(Commons::new),
            tasks: Tasks::new(roots.parts() + remembered.len()),
            remembered,
            pool: Pool::new(options.worklist_design()),
        }
    }

    /// One worker's part. It returns when the whole trace is over.
    pub fn work(&self, crew: &Crew<'_>, old: &mut Allocators) -> Tally {
        match (self.pool.join(), self.spaces.marking.is_on()) {
            (false, _) => Tally::default(),
            (true, false) => self.work_as::<false>(crew, old),
            (true, true) => self.work_as::<true>(crew, old),
        }
    }

    fn work_as<const MARKING: bool>(&self, crew: &Crew<'_>, old: &mut Allocators) -> Tally {
        match self.options.young {
            Young::Cheney => cheney::work::<MARKING>(self, old),
            Young::Parallel | Young::None => match self.options.forwarding {
                Forwarding::CopyFirst => parallel::work::<CopyFirst, MARKING>(self, crew, old),
                Forwarding::ClaimFirst => parallel::work::<ClaimFirst, MARKING>(self, crew, old),
            },
        }
    }

    /// Frees from-space, once every worker has returned.
    pub fn finish(self) {
        let Scavenge { spaces, roots, condemned, commons, .. } = self;
        commons.into_iter().for_each(|commons| commons.close(spaces));
        in_place::free_around_stayers(spaces, condemned, roots.pinned());
    }
}
