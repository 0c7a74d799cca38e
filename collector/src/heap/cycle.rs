//! The pauses of a major collection.
//!
//! ```text
//!             start_marking                finish_marking
//!   swept ─────────────────────► marking ─────────────────────► sweeping ──► swept
//!           barrier on;           ▲   │     promote all; drain;
//!           scavenge              └───┘     clear weak; compact
//!                              gives up
//! ```
//!
//! `full` goes all the way round in one pause. It abandons a running marking first, since that may
//! have marked objects that have died since.

use std::time::Duration;

use super::Pause;
use super::roots::{RootSet, Table};
use super::verify::Marks;
use crate::mark::{Round, SettledRoots};
use crate::memory::{PAGE_BYTES, WORD_BYTES};
use crate::object::{NoRoots, Roots};
use crate::options::{Fit, Sweeping};
use crate::policy::CycleSample;
use crate::scavenge::Promotion;
use crate::space::Allocators;
use crate::stats::{Activity, Cause, PauseKind, WorkerStats};
use crate::sweep::Care;
use crate::sync::{Arc, Instant};
use crate::work::Tasks;

impl Pause<'_> {
    /// Marking must be off.
    pub fn start_marking(&mut self) {
        let heap = self.heap;
        self.event.kind = PauseKind::StartMarking;
        self.verify(Marks::Clear);
        self.finish_sweeping();
        self.nominate();
        let start = Instant::now();
        self.turn_marking_on();
        let sweeping = self.scavenge_by_age();
        self.shade_first_roots();
        heap.policy.lock().start_cycle(heap.recorder.marking_time());
        self.account_marking(start, sweeping);
        self.verify(Marks::Partial);
    }

    /// Marking must be on. With a `patience`, the pause gives up after that long, and marking goes
    /// on.
    pub fn finish_marking(&mut self, patience: Option<Duration>) {
        self.verify(Marks::Partial);
        let start = Instant::now();
        let sweeping = self.scavenge(Promotion::ALL);
        // However long the scavenge took, a short marking is worth waiting for.
        let deadline = patience.map(|time| (self.requested + time).max(Instant::now() + time / 4));
        if self.drain(deadline) && self.mark_through_foreign(deadline) {
            self.event.kind = PauseKind::FinishMarking;
            let care = self.end_marking(start, sweeping, Marks::Complete);
            self.end_cycle(None, care);
        } else {
            self.event.kind = PauseKind::ResumeMarking;
            self.heap.policy.lock().final_pause_gave_up();
            self.account_marking(start, sweeping);
            self.verify(Marks::Partial);
        }
    }

    /// An exact collection of the whole heap.
    pub fn full(&mut self) {
        self.full_for(None);
    }

    /// A full collection, for an allocation that finds no room without so many free `bytes`.
    pub fn last_resort(&mut self, bytes: usize) {
        self.event.cause = Cause::LastResort;
        // The room that the limit leaves is of no use if the system will not supply it.
        let is_refused = self.heap.spaces.arena.would_be_refused(bytes.div_ceil(PAGE_BYTES));
        self.full_for(Some(if is_refused { usize::MAX } else { bytes }));
    }

    /// A full collection that frees every page that it can.
    pub fn tightest(&mut self) {
        self.full_for(Some(usize::MAX));
    }

    /// If it must free `needed` bytes in a row, it has no budget to evacuate under.
    fn full_for(&mut self, needed: Option<usize>) {
        let heap = self.heap;
        self.event.kind = PauseKind::Full;
        self.verify_between_collections();
        self.finish_sweeping();
        let start = Instant::now();
        if heap.spaces.marking.is_on() {
            self.flush_live_words();
            heap.marking.abandon(&heap.spaces);
        }
        let sweeping = self.scavenge(Promotion::ALL);
        let nominating = if needed.is_none() { self.nominate() } else { Duration::ZERO };
        self.turn_marking_on();
        heap.policy.lock().start_cycle(heap.recorder.marking_time());
        self.mark_from_roots();
        self.mark_through_foreign(None);
        let care = self.end_marking(start, sweeping + nominating, Marks::Exact);
        self.end_cycle(needed, care);
    }

    fn turn_marking_on(&self) {
        let heap = self.heap;
        heap.spaces.shapes.watch();
        heap.spaces.marking.turn_on();
        let unmarked = |table: &Arc<Table>| table.begin_marking().then(|| Arc::clone(table) as _);
        let mut strong = Vec::<Arc<dyn SettledRoots>>::new();
        for mutator in heap.mutators.all().iter().filter(|it| it.stack.begin_marking()) {
            strong.push(Arc::clone(mutator) as _);
        }
        strong.extend(unmarked(&heap.globals));
        heap.marking.begin(strong, heap.weak_roots().into_iter().filter_map(unmarked).collect());
    }

    /// Gives markers something to start from, and leaves them the other settled roots. But a deletion
    /// barrier relies on a snapshot of them all.
    fn shade_first_roots(&self) {
        let heap = self.heap;
        let shade = |visits: &mut u64| heap.marking.shade_roots(&heap.spaces, visits);
        if heap.sees_deletions() {
            return heap.visit_batches(Activity::Mark, &shade);
        }
        let mut stats = WorkerStats::default();
        shade(&mut stats.root_visits);
        heap.recorder.worker(0, stats);
    }

    /// Marks to the end, when no scavenge has shaded anything.
    fn mark_from_roots(&self) {
        let roots = RootSet::unlisted(self.heap, &self.world);
        self.trace(&Round { roots: &roots, parts: &Tasks::new(roots.parts()), deadline: None });
    }

    /// Marks until no object is grey and no settled root is left (`true`), or the deadline has passed.
    pub(super) fn drain(&self, deadline: Option<Instant>) -> bool {
        self.trace(&Round { roots: &NoRoots, parts: &Tasks::new(0), deadline })
    }

    fn trace(&self, round: &Round<'_>) -> bool {
        let (heap, spaces, start) = (self.heap, &self.heap.spaces, Instant::now());
        let mut between_rounds = WorkerStats::default();
        heap.marking.gather(spaces, &mut between_rounds);
        let finished = loop {
            heap.in_parallel(Activity::Mark, &|crew| {
                let live = &mut heap.workers[crew.worker()].state.lock().live;
                heap.marking.work(spaces, crew, round, live)
            });
            if !heap.marking.gather(spaces, &mut between_rounds) {
                break true;
            }
            if round.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break false;
            }
        };
        heap.recorder.worker(0, between_rounds);
        heap.recorder.foreground_marking.add(start.elapsed());
        finished
    }

    fn flush_live_words(&self) {
        let heap = self.heap;
        heap.workers.iter().for_each(|worker| worker.state.lock().live.flush(&heap.spaces));
        heap.mutators
            .all()
            .iter()
            .for_each(|mutator| mutator.live.borrow_mut().flush(&heap.spaces));
    }

    /// Clears whatever refers weakly to the objects that are still white, and frees unused shapes.
    /// Tells how the sweep is to go.
    fn end_marking(&self, start: Instant, other_work: Duration, marks: Marks) -> Care {
        let heap = self.heap;
        self.flush_live_words();
        let mut clearing = WorkerStats::default();
        heap.marking.finish(&heap.spaces, &mut clearing);
        let freed_shapes = heap.spaces.shapes.reclaim();
        heap.recorder.worker(0, clearing);
        self.clear_weak_roots();
        self.account_marking(start, other_work);
        self.verify(marks);
        // A dead record must not outlast its shape, whose id will be used again.
        if self.is_routine() && !freed_shapes { Care::Skimming } else { Care::Thorough }
    }

    /// Other cycles come before a census, or need every word that there is. A policy that chooses
    /// among holes must see them all, and `stress` tries both kinds of sweep.
    fn is_routine(&self) -> bool {
        self.heap.options.fit == Fit::SizeClasses
            && match self.event.cause {
                Cause::SoftLimit | Cause::HardLimit | Cause::Marked => true,
                Cause::Stress => self.heap.spaces.old.is_odd_cycle(),
                _ => false,
            }
    }

    /// Compacts, turns the barrier off, and hands over to sweeping.
    fn end_cycle(&mut self, needed: Option<usize>, care: Care) {
        let heap = self.heap;
        self.foreign_roots.clear();
        self.compact(needed);
        let live = heap.spaces.marking.turn_off();
        let sample = CycleSample {
            marked: heap.marking.take_marked_words() * WORD_BYTES,
            marking_time: heap.recorder.marking_time(),
            has_finalizers_due: heap.finalizers.backlog() > 0,
        };
        heap.recorder.update(|stats| {
            stats.major_collections += 1;
            stats.last_resort_collections += u64::from(self.event.cause == Cause::LastResort);
            stats.live_bytes = live.words * WORD_BYTES;
        });

        heap.for_all_allocators(Allocators::forget_cells);
        heap.sweeper.begin(&heap.spaces, live, care);
        if heap.options.sweeping == Sweeping::Eager {
            self.finish_sweeping();
        }
        let occupancy = heap.occupancy();
        self.borrowed.contain(|| heap.policy.lock().after_cycle(sample, occupancy));
        if sample.has_finalizers_due {
            heap.hurry_finalizers();
        }
        heap.open_nursery(&heap.policy.lock());
        self.verify(Marks::Clear);
    }

    fn finish_sweeping(&self) {
        let (heap, start) = (self.heap, Instant::now());
        heap.in_parallel(Activity::Sweep, &|crew| {
            while heap.sweeper.sweep_next(&heap.spaces) {
                crew.call_for_help();
            }
            WorkerStats::default()
        });
        drop(heap.sweeper.hold());
        heap.recorder.update(|stats| stats.sweep.blocking += start.elapsed());
    }

    fn account_marking(&self, start: Instant, other_work: Duration) {
        self.heap.recorder.update(|stats| stats.mark.blocking += start.elapsed() - other_work);
    }
}
