//! The sticky Immix plan: Immix made generational without a nursery, after Demers and others.
//!
//! Marks are *sticky*: a sweep leaves them, so a marked object is old and any other is young. A minor
//! collection marks on from the roots and from the old objects that the barrier has
//! [logged](crate::space::ObjectLog), and so stops at every old object. It moves nothing. A major one
//! clears the marks first, and is Immix's.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::immix::{self, Immix};
use super::whole_heap::{self, Attempt};
use crate::error::{HeapError, VerifyError};
use crate::memory::WORD_BYTES;
use crate::object::{Object, Slot, Word};
use crate::options::Options;
use crate::runtime::allocation::{Need, Request, Room};
use crate::runtime::{
    Attached, Collector, Depth, FastPath, InlineTest, Local, Pause, Plan, Recovery, RootSet,
    Runtime, Setup, Step,
};
use crate::stats::{Cause, PauseKind};
use crate::sync::{AtomicUsize, Instant, Relaxed, ledger};
use crate::trace::mark::is_white;
use crate::verify::Marks;

/// A major collection is due once old objects have squeezed the free room to this fraction of what the
/// last one left.
const SQUEEZE: usize = 4;
/// Under `stress`, one collection in so many is a major one.
const STRESS_PERIOD: u64 = 5;

pub struct StickyImmix {
    immix: Immix,
    fixed_nursery: Option<usize>,
    /// These change only in a pause: the old bytes after the last collection and the last major one, and
    /// the young bytes that bring on the next.
    old: AtomicUsize,
    old_after_major: AtomicUsize,
    nursery: AtomicUsize,
}

pub fn check(options: &Options) -> Result<(), HeapError> {
    options.refuse_all_but(&[&immix::OPTIONS[..], &["nursery"]].concat())
}

pub use whole_heap::resolve;

pub fn build(setup: Setup<'_>) -> Result<Box<dyn Plan>, HeapError> {
    setup.spaces.marking.is_sticky = true;
    let (fixed_nursery, recorder) = (setup.options.nursery, setup.recorder);
    let (limit, (old, old_after_major, nursery)) =
        (setup.spaces.arena.limit_bytes(), Default::default());
    let plan =
        StickyImmix { immix: Immix::new(setup), fixed_nursery, old, old_after_major, nursery };
    recorder.update(|stats| stats.nursery_bytes = plan.open_nursery(0, limit));
    Ok(Box::new(plan))
}

impl StickyImmix {
    /// Tells its size.
    fn open_nursery(&self, old: usize, limit: usize) -> usize {
        let nursery = self.fixed_nursery.unwrap_or_else(|| self.immix.whole_heap.allowance());
        self.old.store(old, Relaxed);
        self.nursery.store(nursery, Relaxed);
        nursery.min(limit.saturating_sub(old))
    }

    fn after_collection(&self, heap: &Runtime) {
        let nursery = self.open_nursery(heap.spaces.used_bytes(), heap.spaces.arena.limit_bytes());
        heap.recorder.update(|stats| stats.nursery_bytes = nursery);
    }

    /// For a heap that is full. What it has had room for tells, since dark matter is no room.
    fn is_squeezed(&self, heap: &Runtime) -> bool {
        let limit = heap.spaces.arena.limit_bytes();
        self.young(heap) < limit.saturating_sub(self.old_after_major.load(Relaxed)) / SQUEEZE
    }

    fn young(&self, heap: &Runtime) -> usize {
        heap.spaces.used_bytes().saturating_sub(self.old.load(Relaxed))
    }

    fn minor(&self, pause: &mut Pause<'_>) {
        let _phase = ledger::serial("beginning the marking");
        let (heap, spaces) = (pause.heap, &pause.heap.spaces);
        pause.verify_between_collections();
        pause.finish_sweeping();

        let (start, used, marked) = (Instant::now(), spaces.used_bytes(), spaces.marking.live());
        // Foreign values have no barrier, so their handles count as roots. And only a major collection
        // may clear what a pause that the program asked for leaves.
        let keeps_weak = pause.event.cause == Cause::Requested;
        let weak_roots = heap.weak_roots();
        let roots = RootSet::keeping(
            heap,
            &pause.world,
            if keeps_weak { &weak_roots } else { &weak_roots[..1] },
        );
        pause.begin_marking();
        heap.marking.keep_weak(keeps_weak);
        pause.mark_from(&(roots, spaces.log.take(&spaces.arena)));
        heap.marking.keep_weak(false);
        pause.end_marking();
        let marking_time = start.elapsed();
        pause.verify(Marks::Complete);

        let _phase = ledger::serial("beginning the sweep");
        let (start, live) = (Instant::now(), spaces.marking.turn_off());
        spaces.large.free_white(&spaces.arena);
        heap.sweeper.begin_again(spaces, live);
        self.immix.whole_heap.count_freed(used.saturating_sub(spaces.used_bytes()));
        self.immix.defragmentation.note_survivors(spaces);
        self.after_collection(heap);
        pause.event.survived = (live.words - marked.words) * WORD_BYTES;
        (pause.event.kind, pause.event.promoted) = (PauseKind::Scavenge, pause.event.survived);
        heap.recorder.update(|stats| {
            stats.minor_collections += 1;
            stats.scavenge.blocking += marking_time + start.elapsed();
        });
        pause.hand_over_to_sweepers();
        pause.verify_between_collections();
    }
}

impl Plan for StickyImmix {
    fn attach(&self) -> Local {
        self.immix.attach()
    }

    fn refill<'h>(
        &self,
        heap: &'h Collector,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'h>> {
        self.immix.refill(heap, mutator, need, sweeping)
    }

    fn recover<'h>(&self, heap: &'h Collector, mutator: &Attached, need: Need<'_>) -> Recovery<'h> {
        let attempts: [Attempt<'_>; 2] = [&|pause| self.minor(pause), &|pause| pause.full()];
        let skipped = usize::from(self.is_squeezed(heap));
        self.immix.whole_heap.recover((heap, mutator), need, &attempts[skipped..])
    }

    /// An object is born old by being marked. It is logged too, since it may be born with young fields.
    fn placed(
        &self,
        heap: &Collector,
        mutator: &Attached,
        object: Object,
        request: Request<'_>,
    ) -> FastPath {
        let pretenures = mutator.pretenures.get();
        if pretenures || request.fixed_section().is_some() {
            heap.spaces.marking.mark_for_good(&heap.spaces.arena, object);
            heap.spaces.log.add(&heap.spaces.arena, object);
        }
        if pretenures { FastPath::Shut } else { FastPath::Buffer }
    }

    fn loaded(&self, heap: &Runtime, objects: &[Object]) {
        objects
            .iter()
            .for_each(|&object| heap.spaces.marking.mark_for_good(&heap.spaces.arena, object));
    }

    fn flush(&self, heap: &Runtime, mutator: &Attached) {
        self.immix.flush(heap, mutator);
    }

    fn step(&self, heap: &Collector, _: &Attached, _: Step) {
        let young = self.young(heap);
        if !self.immix.whole_heap.step(heap, young) && young >= self.nursery.load(Relaxed) {
            heap.try_pause(Cause::Allocation, |pause| self.minor(pause));
        }
    }

    fn collect(&self, pause: &mut Pause<'_>, depth: Depth) {
        let heap = pause.heap;
        self.immix.collect(pause, depth);
        self.old_after_major.store(heap.spaces.used_bytes(), Relaxed);
        self.after_collection(heap);
    }

    fn scavenge(&self, heap: &Collector) {
        heap.pause(Cause::Requested, |pause| self.minor(pause));
    }

    fn idle(&self, heap: &Collector, mutator: &Attached, deadline: Instant) {
        self.immix.idle(heap, mutator, deadline);
    }

    fn stress(&self, heap: &Collector, _: &Attached, round: u64) {
        let is_major = round.is_multiple_of(STRESS_PERIOD);
        heap.try_pause(
            Cause::Stress,
            |pause| if is_major { pause.full() } else { self.minor(pause) },
        );
    }

    fn spares(&self) -> RangeInclusive<usize> {
        self.immix.spares()
    }

    /// The next minor collection will not look into an old object that is not logged.
    fn verify(
        &self,
        heap: &Runtime,
        reachable: &mut dyn Iterator<Item = Object>,
    ) -> Result<(), VerifyError> {
        let (arena, log) = (&heap.spaces.arena, &heap.spaces.log);
        for host in reachable.filter(|&host| log.test(arena).wants(host)) {
            if let Some(young) = host.targets().find(|&target| is_white(arena, target)) {
                return Err(VerifyError(format!(
                    "missing log entry: old {host:?} holds young {young:?}"
                )));
            }
        }
        Ok(())
    }

    fn inline_test(&self) -> InlineTest {
        InlineTest::UnloggedHost
    }

    fn stored(&self, heap: &Runtime, _: &Attached, host: Object, _: Option<Slot>, _: Word) {
        if heap.spaces.log.test(&heap.spaces.arena).wants(host) {
            heap.spaces.log.add(&heap.spaces.arena, host);
        }
    }
}
