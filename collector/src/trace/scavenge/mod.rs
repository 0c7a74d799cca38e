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
//! A [`weak`] object counts as strong if its referent is old, or if the scavenge is to clear nothing.

mod cheney;
mod evacuator;
mod shared_buffers;

mod in_place;
mod parallel;
mod weak;

use std::mem;
use std::ops::AddAssign;
use std::time::Duration;

use crate::trace::forwarding::{ClaimFirst, CopyFirst, Forward, Forwarded, self_forward};
use rustc_hash::FxHashSet;
use shared_buffers::SharedBuffers;
use weak::Unreached;

use crate::memory::{Address, PageKind, WORD_BYTES};
use crate::object::{NoRoots, Object, Roots, SetAside};
use crate::options::{Forwarding, Options, Young};
use crate::space::{Allocators, Condemned, Part, Spaces};
use crate::stats::WorkerStats;
use crate::sync::{Mutex, ledger, lock, scaled};
use crate::trace::sweep::Sweeper;
use crate::work::{Crew, Pool, ShareOut, Tasks};

/// Weak objects that a worker takes at once.
const WEAK_BATCH: usize = scaled(1024, 1);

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
    /// Roots and remembered slots that were visited and had nothing copied.
    pub idle_roots: usize,
    /// Time spent sweeping to find room.
    pub sweeping: Duration,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Tally) {
        self.stats.add(other.stats);
        self.kept_words += other.kept_words;
        self.promoted_words += other.promoted_words;
        self.overflow_words += other.overflow_words;
        self.idle_roots += other.idle_roots;
        self.sweeping += other.sweeping;
    }
}

/// One scavenge. The world is stopped from [`begin`](Self::begin) to [`finish`](Self::finish).
pub struct Scavenge<'a> {
    spaces: &'a Spaces,
    sweeper: &'a Sweeper,
    /// Where grey objects go while marking is on.
    grey: &'a Pool,
    /// None after the first round.
    roots: &'a dyn Roots,
    pinned: &'a [Object],
    promotion: Promotion,
    condemned: Condemned,
    options: &'a Options,
    /// The size of the buffers to copy into, and where the old ones come from, if it is set.
    buffer_words: Option<usize>,
    shared: Option<SharedBuffers>,
    /// What the round starts from besides the roots.
    sources: Vec<Source>,
    /// The parts of the roots, then the sources.
    tasks: Tasks,
    pool: Pool,
    unreached: Unreached,
    /// The slots of the old weak objects among the sources, which are not to be traced as remembered.
    weak_slots: FxHashSet<Address>,
    /// They are at their final addresses, and their slots have not been updated.
    set_aside: Mutex<SetAside, lock::Weak>,
}

enum Source {
    Remembered(Part),
    Weak(Vec<Object>),
}

fn weak_sources(objects: &[Object]) -> impl Iterator<Item = Source> {
    objects.chunks(WEAK_BATCH).map(Vec::from).map(Source::Weak)
}

impl<'a> Scavenge<'a> {
    pub fn begin(
        spaces: &'a Spaces,
        sweeper: &'a Sweeper,
        grey: &'a Pool,
        roots: &'a dyn Roots,
        promotion: Promotion,
        options: &'a Options,
        share_out: ShareOut<'_>,
    ) -> Self {
        let condemning = ledger::serial("condemning the nursery");
        let condemned = spaces.young.condemn(&spaces.arena, share_out);
        drop(condemning);
        spaces.young.set_budget(promotion.survivor_words, options.gc_threads);
        let remembered = spaces.remembered.slots.take_parts(&spaces.arena, &spaces.large);
        let old_weak = spaces.remembered.weak.take();
        let remembered = remembered.into_iter().map(Source::Remembered);
        let sources = Vec::from_iter(remembered.chain(weak_sources(&old_weak)));
        let weak_slots = old_weak.iter().flat_map(|weak| weak.all_slots(weak.header()).iter());
        let buffer_words = options.copy_buffer.map(|bytes| bytes / WORD_BYTES);
        Scavenge {
            spaces,
            sweeper,
            grey,
            roots,
            pinned: roots.pinned(),
            promotion,
            condemned,
            options,
            buffer_words,
            shared: buffer_words.map(SharedBuffers::new),
            tasks: Tasks::new(roots.parts() + sources.len()),
            sources,
            pool: Pool::new(options.worklist_design()),
            unreached: Unreached::Keep,
            weak_slots: weak_slots.map(|slot| slot.0).collect(),
            set_aside: Mutex::default(),
        }
    }

    /// Traces, and clears the weak objects whose referents die. `round` runs [`work`](Self::work) on
    /// the gang, and `alone` lends one worker's allocators to a job on this thread.
    pub fn run_clearing(
        &mut self,
        round: impl Fn(&Scavenge<'_>),
        alone: impl FnOnce(&mut dyn FnMut(&mut Allocators) -> Tally),
    ) {
        self.unreached = Unreached::SetAside;
        round(self);
        let take_ephemerons = |this: &Self| mem::take(&mut this.set_aside.lock().ephemerons);
        let is_ready = |this: &Self| {
            this.set_aside.lock().ephemerons.iter().any(|&it| this.unreached_referent(it).is_none())
        };
        if is_ready(self) {
            self.restart_from(&take_ephemerons(self));
            round(self);
            if is_ready(self) {
                alone(&mut |old| match self.spaces.marking.is_on() {
                    false => weak::follow_chains::<false>(self, take_ephemerons(self), old),
                    true => weak::follow_chains::<true>(self, take_ephemerons(self), old),
                });
            }
        }
        let SetAside { references, ephemerons } = mem::take(&mut *self.set_aside.lock());
        if !references.is_empty() || !ephemerons.is_empty() {
            self.unreached = Unreached::Clear;
            self.restart_from(&[references, ephemerons].concat());
            round(self);
        }
    }

    fn restart_from(&mut self, weak: &[Object]) {
        (self.roots, self.sources) = (&NoRoots, weak_sources(weak).collect());
        self.tasks = Tasks::new(self.sources.len());
        self.pool.reopen();
    }

    /// Where an object lives from now on, unless it is condemned and has not been reached.
    pub fn survivor(&self, object: Object) -> Option<Object> {
        if self.spaces.arena.kinds().of(object.address()) != PageKind::Condemned {
            return Some(object);
        }
        // No acquire: a worker asks only whether there is a copy. Whoever uses the address does so
        // after the round, whose end orders it after the copying.
        object.header().place_of(object)
    }

    /// `None` for any object but a weak one. A foreign object's slot holds no reference.
    fn unreached_referent(&self, object: Object) -> Option<Object> {
        let referent = object.header().has_hidden_slots().then(|| object.slot(0).get())?;
        referent.as_object().filter(|&referent| self.survivor(referent).is_none())
    }

    /// One worker's part in a round. It returns when that is over. A scavenge that clears nothing
    /// has only one.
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
    pub fn finish(self, share_out: ShareOut<'_>) {
        let _phase = ledger::serial("freeing the nursery");
        let Scavenge { spaces, pinned, condemned, shared, .. } = self;
        shared.into_iter().for_each(|shared| shared.close(spaces));
        spaces.young.seal(&spaces.arena);
        in_place::free_around_self_forwarded(spaces, condemned, pinned, share_out);
    }
}
