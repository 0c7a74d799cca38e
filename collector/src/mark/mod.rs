//! Tri-colour marking of the old generation, in parallel and beside the mutators.
//!
//! An object is *white* while its mark bit is clear, *grey* once a thread has set the bit and put
//! it on the worklist, and *black* when a marker has visited it. Setting the bit is atomic, so each
//! object is counted once. It is also visited once, unless threads race for a [`batch`] of neighbours,
//! which skips the grey. Marking is over when no grey object is left and no ephemeron can make
//! one, which only a pause can tell.
//!
//! Markers leave young objects alone. Scavenges shade what those refer to, and the last pause of a
//! marking promotes them all. `docs/marking.md` has the invariant and the argument for each race.

mod batch;
mod far_queue;
mod live;
mod marker;
mod weak;

pub use live::LiveWords;
use marker::Marker;
pub use marker::Role;
use weak::WeakObjects;
pub use weak::is_white;

use crate::object::{Object, Roots};
use crate::options::{Barrier, Options};
use crate::space::Spaces;
use crate::stats::WorkerStats;
use crate::sync::{AtomicBool, AtomicUsize, CachePadded, Instant, Mutex, Relaxed};
use crate::work::{Crew, Pool, Tasks, Worklist};

/// What the markers of a heap share.
pub struct Marking {
    /// The grey objects that no thread holds privately.
    pub pool: Pool,
    /// Grey objects that a background marker must not visit.
    bailout: Pool,
    weak: WeakObjects,
    /// The foreign objects visited, whose values the final pause traces.
    foreign: Mutex<Vec<Object>>,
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

impl Marking {
    pub fn new(options: &Options) -> Marking {
        let (bailout, weak, foreign, marked_words, helpers, ran_dry) = Default::default();
        Marking {
            pool: Pool::new(options.worklist_design()),
            bailout,
            weak,
            foreign,
            marked_words,
            helpers,
            ran_dry,
            prefetch: options.prefetch,
            batching: options.batching,
            barrier_reads_marks: options.barrier == Barrier::Steele,
        }
    }

    /// One worker's part in a round. It returns when no grey object is left, or at the deadline.
    pub fn work(
        &self,
        spaces: &Spaces,
        crew: &Crew<'_>,
        round: &Round<'_>,
        live: &mut LiveWords,
    ) -> WorkerStats {
        if !self.pool.join() {
            return WorkerStats::default();
        }
        let mut marker = Marker::new(self, spaces, live, Role::Worker);
        let out_of_time = || {
            if round.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.pool.interrupt();
            }
            self.pool.is_finished()
        };
        let drain = |marker: &mut Marker<'_>| {
            while !out_of_time() {
                if !marker.mark_some(Worklist::QUANTUM) {
                    return true;
                }
                marker.worklist.share(crew);
                if round.parts.any_left() {
                    crew.call_for_help();
                }
            }
            false
        };
        while let Some(part) = round.parts.claim() {
            round.roots.visit(part, &mut |root| {
                marker.shade_if_old(root);
                root
            });
            drain(&mut marker);
        }
        while drain(&mut marker) && crew.waiting(|| marker.worklist.refill()) {}
        let stats = marker.finish();
        if round.deadline.is_none() {
            // Otherwise one thread would add up every worker's count for every page.
            live.flush_if_many(spaces);
        }
        stats
    }

    /// Makes everything that is grey a round's to find, in a pause. Tells whether there is any.
    pub fn gather(&self, spaces: &Spaces, stats: &mut WorkerStats) -> bool {
        self.pool.reopen();
        self.ran_dry.store(false, Relaxed);
        self.bailout.drain().for_each(|segment| self.pool.publish(segment));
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
            let mut marker = Marker::new(self, spaces, live, role);
            let ran_dry = loop {
                let has_more = marker.mark_some(Worklist::QUANTUM);
                if !has_more && !marker.try_refill() {
                    break true;
                }
                marked += marker.report();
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

    /// Does a little of the weak objects' work, and tells whether there was any.
    fn tidy(&self, spaces: &Spaces, stats: &mut WorkerStats) -> bool {
        let mut worklist = Worklist::new(&self.pool);
        let settled = self.weak.settle(&spaces.arena, &mut worklist, stats);
        worklist.publish_all();
        settled || self.weak.prune(&spaces.arena)
    }

    pub fn marked_words(&self) -> usize {
        self.marked_words.load(Relaxed)
    }

    pub fn take_marked_words(&self) -> usize {
        self.marked_words.swap(0, Relaxed)
    }

    /// Whether a background marker would find something to do. A hint, as are the next two.
    pub fn has_shared_work(&self) -> bool {
        self.pool.has_work() || self.weak.has_unsettled()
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

    /// The foreign objects that markers have visited since the last call.
    pub fn take_foreign(&self) -> Vec<Object> {
        std::mem::take(&mut self.foreign.lock())
    }

    /// With nothing grey left: clears what refers weakly to white objects.
    pub fn finish(&self, spaces: &Spaces, stats: &mut WorkerStats) {
        self.weak.clear_dead(&spaces.arena, stats);
    }

    /// Forgets a marking, in a pause, with every [`LiveWords`] flushed.
    pub fn abandon(&self, spaces: &Spaces) {
        self.pool.drain().chain(self.bailout.drain()).for_each(drop);
        drop((self.weak.take_all(), self.take_foreign()));
        self.take_marked_words();
        spaces.marking.turn_off();
        spaces.clear_marks();
        spaces.abandon_candidates();
    }
}
