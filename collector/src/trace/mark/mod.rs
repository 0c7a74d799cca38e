//! Tri-colour marking of the old generation, in parallel and beside the mutators.
//!
//! An object is *white* while its mark bit is clear, *grey* once a thread has set the bit and put
//! it on the worklist, and *black* when a marker has visited it. Setting the bit is atomic, so each
//! object is counted once. It is also visited once, unless threads race for a [`batch`] of neighbours,
//! which skips the grey. Marking is over when no grey object is left and no ephemeron can make
//! one, which only a pause can tell.
//!
//! With the world stopped, markers can also [move](copying) the objects that they reach.
//!
//! Markers leave young objects alone. Scavenges shade what those refer to, and the last pause of a
//! marking promotes them all. `docs/marking.md` has the invariant and the argument for each race.

mod batch;
mod copying;
mod far_queue;
mod live;
mod marker;
mod roots;
mod weak;

use copying::Copying;
pub use live::LiveWords;
use marker::Marker;
pub use marker::Role;
pub use roots::SettledRoots;
use roots::UnmarkedRoots;
use weak::WeakObjects;
pub use weak::{is_white, survivor};

use crate::memory::{Arena, PageKind};
use crate::object::{Object, Roots};
use crate::options::{Barrier, Options};
use crate::space::Spaces;
use crate::stats::WorkerStats;
use crate::sync::{Arc, AtomicBool, AtomicUsize, CachePadded, Instant, Mutex, Relaxed, lock};
use crate::work::{Crew, Item, Pool, ShareOut, Tasks, Worklist};

/// A helper tells the pacer of its progress one quantum later for each so many helpers, which all write there.
const HELPERS_PER_QUANTUM: usize = 4;

/// What the markers of a heap share.
pub struct Marking {
    /// The grey objects that no thread holds privately.
    pub pool: Pool,
    /// Grey objects that a background marker must not visit.
    bailout: Pool,
    weak: WeakObjects,
    /// Weak objects count as strong. Changes only in a pause.
    keeps_weak: AtomicBool,
    pub copying: Copying,
    strong_roots: UnmarkedRoots,
    /// They come last, when most objects that will be marked are.
    weak_roots: UnmarkedRoots,
    /// While the final pause traces values, the foreign objects that it has yet to ask.
    foreign: Mutex<Option<Vec<Object>>, lock::Foreign>,
    /// Hints for the pacer: the progress so far, and the threads now in [`help`](Self::help).
    marked_words: CachePadded<AtomicUsize>,
    helpers: AtomicUsize,
    /// The last helper left no work. Barriers may have made more since, and may never stop.
    ran_dry: AtomicBool,
    prefetch: usize,
    batching: bool,
    barrier_reads_marks: bool,
}

/// One trace of a pause, which its workers share.
pub struct Round<'a> {
    pub roots: &'a dyn Roots,
    pub parts: &'a Tasks,
    /// When to give up, leaving the grey objects in the pool. The roots are shaded regardless.
    pub deadline: Option<Instant>,
}

/// Makes an object grey if it is old and white, and tells whether it was.
#[inline(always)]
pub fn shade(arena: &Arena, object: Object, worklist: &mut Worklist<'_>) -> bool {
    let item = match arena.kinds().of(object.address()) {
        kind if kind.is_traced() && arena.marks().set(object.address()) => Item::object(object),
        PageKind::Evacuating if is_white(arena, object) => Item::condemned(object),
        _ => return false,
    };
    worklist.push(item);
    true
}

impl Marking {
    pub fn new(options: &Options) -> Marking {
        let (bailout, weak, foreign, marked_words, helpers, ran_dry) = Default::default();
        Marking {
            pool: Pool::new(options.worklist_design()),
            bailout,
            weak,
            keeps_weak: AtomicBool::default(),
            copying: Copying::default(),
            strong_roots: UnmarkedRoots::default(),
            weak_roots: UnmarkedRoots::default(),
            foreign,
            marked_words,
            helpers,
            ran_dry,
            prefetch: options.prefetch,
            batching: options.batching,
            barrier_reads_marks: options.barrier == Barrier::Steele,
        }
    }

    /// In the pause that starts a marking.
    pub fn begin(&self, strong: Vec<Arc<dyn SettledRoots>>, weak: Vec<Arc<dyn SettledRoots>>) {
        self.ran_dry.store(false, Relaxed);
        self.strong_roots.set(strong);
        self.weak_roots.set(weak);
    }

    /// Has markers treat weak objects as strong ones, or stop.
    pub fn keep_weak(&self, is_on: bool) {
        self.keeps_weak.store(is_on, Relaxed);
    }

    /// Shades a batch of the strong roots, outside a round. `false` if none was left.
    pub fn shade_roots(&self, spaces: &Spaces, visits: &mut u64) -> bool {
        let mut worklist = Worklist::new(&self.pool);
        let found = self.strong_roots.mark_batch(spaces, &mut |root| {
            *visits += 1;
            shade(&spaces.arena, root, &mut worklist);
        });
        worklist.publish_all();
        found
    }

    /// Notes those of a batch of the weak roots whose objects are white. `false` if none was left.
    pub fn sift_weak_roots(&self, spaces: &Spaces, visits: &mut u64) -> bool {
        self.weak_roots.mark_batch(spaces, &mut |_| *visits += 1)
    }

    /// One worker's part in a round. It returns when no grey object is left, or at the deadline.
    pub fn work(
        &self,
        spaces: &Spaces,
        crew: &Crew<'_>,
        round: &Round<'_>,
        live: &mut LiveWords,
    ) -> WorkerStats {
        match self.pool.join().then(|| self.copying.is_on()) {
            None => WorkerStats::default(),
            Some(false) => self.work_as::<false>(spaces, crew, round, live),
            Some(true) => self.work_as::<true>(spaces, crew, round, live),
        }
    }

    fn work_as<const COPYING: bool>(
        &self,
        spaces: &Spaces,
        crew: &Crew<'_>,
        round: &Round<'_>,
        live: &mut LiveWords,
    ) -> WorkerStats {
        let mut marker = Marker::<COPYING>::new(self, spaces, live, Role::Worker);
        let out_of_time = || {
            if round.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.pool.interrupt();
            }
            self.pool.is_finished()
        };
        let mut has_roots = self.strong_roots.any();
        let drain = |marker: &mut Marker<'_, COPYING>, has_roots: bool| {
            while !out_of_time() {
                if !marker.mark_some(Worklist::QUANTUM) {
                    return true;
                }
                marker.share(crew);
                if has_roots || round.parts.any_left() {
                    crew.call_for_help();
                }
            }
            false
        };
        while let Some(part) = round.parts.claim() {
            round.roots.visit(part, &mut |root| marker.reach_root(root));
            drain(&mut marker, has_roots);
        }
        while drain(&mut marker, has_roots) && has_roots {
            self.strong_roots.mark_batch(spaces, &mut |root| _ = marker.reach_root(root));
            has_roots = self.strong_roots.any();
            if has_roots {
                crew.call_for_help();
            }
        }
        while drain(&mut marker, false) && crew.waiting(|| marker.worklist.refill(crew.worker())) {}
        let stats = marker.finish();
        // Otherwise one thread would add up every worker's count for every page.
        if round.deadline.is_none() || !live.has_many() {
            live.flush(spaces);
        }
        stats
    }

    /// Makes everything that is grey a round's to find, in a pause. Tells whether there is any.
    pub fn gather(&self, spaces: &Spaces, stats: &mut WorkerStats) -> bool {
        self.pool.reopen();
        self.ran_dry.store(false, Relaxed);
        self.bailout.drain().for_each(|segment| self.pool.publish(segment));
        if self.strong_roots.any() {
            return true;
        }
        let mut worklist = Worklist::new(&self.pool);
        while !self.pool.has_work() && self.weak.settle(&spaces.arena, &mut worklist, stats) {}
        worklist.publish_all();
        self.pool.has_work()
    }

    /// Marks beside the mutators until it finds no work, or until `proceed`, which is told the
    /// words marked so far, says to stop. Leaves no work private.
    pub fn help(
        &self,
        spaces: &Spaces,
        live: &mut LiveWords,
        role: Role,
        mut proceed: impl FnMut(usize) -> bool,
    ) -> WorkerStats {
        self.helpers.fetch_add(1, Relaxed);
        let (mut stats, mut marked) = (WorkerStats::default(), 0);
        loop {
            let mut marker = Marker::<false>::new(self, spaces, live, role);
            let ran_dry = loop {
                let has_more = marker.mark_some(Worklist::QUANTUM);
                if !has_more && !marker.try_refill() {
                    break true;
                }
                marked += marker
                    .report(self.helpers.load(Relaxed) / HELPERS_PER_QUANTUM * Worklist::QUANTUM);
                if !proceed(marked) {
                    break false;
                }
                // What it has only just taken, it might give back whole, again and again.
                if has_more {
                    marker.worklist.stock_pool();
                }
            };
            stats.add(marker.finish());
            if !(ran_dry && self.tidy(spaces, &mut stats) && proceed(marked)) {
                break;
            }
        }
        self.helpers.fetch_sub(1, Relaxed);
        if self.is_drained() {
            self.ran_dry.store(true, Relaxed);
        }
        stats
    }

    /// Does a little of the work on roots and weak objects, and tells whether there was any.
    fn tidy(&self, spaces: &Spaces, stats: &mut WorkerStats) -> bool {
        if self.shade_roots(spaces, &mut 0) {
            return true;
        }
        let mut worklist = Worklist::new(&self.pool);
        let settled = self.weak.settle(&spaces.arena, &mut worklist, stats);
        worklist.publish_all();
        let is_last = || self.helpers.load(Relaxed) == 1 && !self.has_bailed_out();
        settled
            || self.weak.prune(&spaces.arena)
            || self.weak_roots.any() && is_last() && self.sift_weak_roots(spaces, &mut 0)
    }

    pub fn marked_words(&self) -> usize {
        self.marked_words.load(Relaxed)
    }

    pub fn take_marked_words(&self) -> usize {
        self.marked_words.swap(0, Relaxed)
    }

    /// Whether a background marker would find something to do. A hint, as are the next two.
    pub fn has_shared_work(&self) -> bool {
        let is_quiet = || self.helpers.load(Relaxed) == 0 && !self.has_bailed_out();
        self.pool.has_work()
            || self.strong_roots.any()
            || self.weak.has_unsettled()
            || self.weak_roots.any() && is_quiet()
    }

    pub fn has_bailed_out(&self) -> bool {
        self.bailout.has_work()
    }

    /// Whether markers have no work, or had none at some time since any thread last asked or a
    /// pause gathered.
    pub fn has_run_dry(&self) -> bool {
        (self.ran_dry.load(Relaxed) && self.ran_dry.swap(false, Relaxed)) || self.is_drained()
    }

    fn is_drained(&self) -> bool {
        self.helpers.load(Relaxed) == 0 && !self.has_shared_work() && !self.has_bailed_out()
    }

    /// Has markers list the foreign objects that they visit, or stop. Tells those listed so far.
    pub fn list_foreign(&self, is_on: bool) -> Vec<Object> {
        std::mem::replace(&mut *self.foreign.lock(), is_on.then(Vec::new)).unwrap_or_default()
    }

    /// With nothing grey left: clears what refers weakly to white objects.
    pub fn finish(&self, spaces: &Spaces, stats: &mut WorkerStats, share_out: ShareOut<'_>) {
        self.weak.clear_dead(&spaces.arena, stats, share_out);
    }

    /// Forgets a marking, in a pause, with every [`LiveWords`] flushed.
    pub fn abandon(&self, spaces: &Spaces) {
        self.pool.drain().chain(self.bailout.drain()).for_each(drop);
        drop(self.weak.take_all());
        self.take_marked_words();
        spaces.marking.turn_off();
        spaces.marking.clear(&spaces.arena);
        spaces.candidates.abandon(&spaces.arena);
    }
}
