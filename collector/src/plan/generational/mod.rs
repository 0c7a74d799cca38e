//! The generational plan, after V8's Orinoco.
//!
//! Objects are born in a nursery, which a parallel scavenger copies. Those that last are promoted into
//! the free-list space, which is marked beside the program, compacted where it is sparse, and swept.
//! A write barrier remembers the old slots that refer to young objects, and keeps markers from missing
//! anything. `docs/generational.md` describes it whole.

mod barrier;
mod calm;
mod compaction;
mod cycle;
mod local;
mod minor;
mod occupancy;
mod old_buffer;
mod options;
mod policy;
mod search;
mod steps;

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

pub use options::{check, resolve};

use self::calm::Calm;
use self::local::Local;
use self::policy::Policy;
use self::search::Search;
use self::steps::Steps;
use crate::error::HeapError;
use crate::memory::{Address, WORD_BYTES};
use crate::object::{Object, Slot, Word};
use crate::options::{Marking, Remembered, Switch, Young};
use crate::runtime::allocation::{Need, Request, Room};
use crate::runtime::{
    self, Attached, Collector, Depth, FastPath, InlineTest, Pause, Plan, Recorder, Recovery,
    Runtime, Setup, Step,
};
use crate::space::Spaces;
use crate::stats::Cause;
use crate::sync::{AtomicBool, CachePadded, Instant, Mutex, Relaxed, lock};

pub struct Generational {
    policy: Mutex<Policy, lock::Policy>,
    calm: CachePadded<Calm>,
    /// Every object is born old: there is no nursery, or the policy says to go round it. It is turned
    /// on only in a pause, and a stale reading does no harm.
    skips_nursery: AtomicBool,
    has_nursery: bool,
    sweeps_approximately: bool,
    /// That of a mutator whose objects are born old.
    pretenuring_path: FastPath,
    inline_test: InlineTest,
    marking_test: InlineTest,
}

pub fn build(setup: Setup<'_>) -> Result<Box<dyn Plan>, HeapError> {
    let Setup { options, spaces, recorder, sizing } = setup;
    let has_old_buffers = options.old_buffers == Switch::On;
    let plan = Generational {
        policy: Mutex::named(Policy::new(options, spaces.arena.limit_bytes(), sizing)),
        calm: CachePadded::default(),
        skips_nursery: AtomicBool::default(),
        has_nursery: options.young != Young::None,
        sweeps_approximately: options.approximate_sweep == Switch::On,
        pretenuring_path: if has_old_buffers { FastPath::OldBuffer } else { FastPath::Shut },
        inline_test: if options.remembered == Remembered::Cards {
            InlineTest::CardMark
        } else {
            InlineTest::YoungTarget
        },
        marking_test: barrier::marking_test(options),
    };
    plan.open_nursery(spaces, recorder, &plan.policy.lock());
    Ok(Box::new(plan))
}

impl Generational {
    fn open_nursery(&self, spaces: &Spaces, recorder: &Recorder, policy: &Policy) {
        self.calm.end();
        let nursery = policy.nursery();
        spaces.young.set_budget(nursery / WORD_BYTES, policy.mutators());
        self.skips_nursery.store(policy.skips_nursery(), Relaxed);
        let nursery = if policy.skips_nursery() { 0 } else { nursery };
        recorder.update(|stats| stats.nursery_bytes = nursery);
    }

    /// Whether this mutator's objects are born old: at its own wish, or the policy's.
    #[inline]
    fn pretenures(&self, mutator: &Attached) -> bool {
        mutator.pretenures.get() || self.skips_nursery.load(Relaxed)
    }

    #[inline]
    fn is_for_nursery(&self, mutator: &Attached, request: Request<'_>) -> bool {
        request.fixed_section().is_none() && !self.pretenures(mutator)
    }
}

impl Plan for Generational {
    fn attach(&self) -> runtime::Local {
        runtime::Local::new(Local::default())
    }

    fn refill<'h>(
        &self,
        heap: &'h Collector,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'h>> {
        Search { plan: self, heap, mutator, need }.at_hand(sweeping)
    }

    fn recover<'h>(&self, heap: &'h Collector, mutator: &Attached, need: Need<'_>) -> Recovery<'h> {
        Search { plan: self, heap, mutator, need }.by_collecting()
    }

    fn prepare_for(&self, heap: &Collector, mutator: &Attached, need: Need<'_>) {
        Steps { plan: self, heap, mutator }.pay_ahead(need);
    }

    fn is_born_in_nursery(&self, mutator: &Attached, request: Request<'_>) -> bool {
        self.is_for_nursery(mutator, request)
    }

    fn placed(
        &self,
        _: &Collector,
        mutator: &Attached,
        _: Object,
        request: Request<'_>,
    ) -> FastPath {
        let pretenures = self.pretenures(mutator);
        if pretenures || request.fixed_section().is_some() {
            Local::of(mutator).count_born_old(request.layout.words());
        }
        if pretenures { self.pretenuring_path } else { FastPath::Buffer }
    }

    fn retire_old_buffer(&self, heap: &Runtime, mutator: &Attached, objects: Range<Address>) {
        old_buffer::retire(heap, mutator, objects);
    }

    fn flush(&self, heap: &Runtime, mutator: &Attached) {
        let ticket = Local::of(mutator).ticket.get().unwrap_or_default();
        mutator.with_buffer(|buffer| heap.spaces.young.retire(ticket, buffer));
        barrier::publish(heap, mutator);
    }

    fn step(&self, heap: &Collector, mutator: &Attached, step: Step) {
        Steps { plan: self, heap, mutator }.after_allocation(step);
    }

    fn collect(&self, pause: &mut Pause<'_>, depth: Depth) {
        cycle::full(self, pause, depth);
    }

    fn scavenge(&self, heap: &Collector) {
        if self.has_nursery {
            heap.pause(Cause::Requested, |pause| minor::collect(self, pause));
        } else {
            heap.poll();
        }
    }

    fn start_marking(&self, heap: &Collector) {
        if heap.options.marking == Marking::StopTheWorld {
            return heap.pause(Cause::Requested, |pause| pause.full());
        }
        while !heap.spaces.marking.is_on() {
            heap.try_pause(Cause::Requested, |pause| cycle::start(self, pause));
        }
    }

    fn finish_marking(&self, heap: &Collector) {
        let finish = |pause: &mut Pause<'_>| cycle::finish(self, pause, None);
        while heap.spaces.marking.is_on() && heap.try_pause(Cause::Requested, finish).is_none() {}
    }

    fn idle(&self, heap: &Collector, mutator: &Attached, deadline: Instant) {
        Steps { plan: self, heap, mutator }.idle(deadline);
    }

    fn stress(&self, heap: &Collector, mutator: &Attached, round: u64) {
        Steps { plan: self, heap, mutator }.stress(round);
    }

    fn spares(&self) -> RangeInclusive<usize> {
        self.calm.spares().unwrap_or_else(|| self.policy.lock().spares())
    }

    fn inline_test(&self) -> InlineTest {
        self.inline_test
    }

    fn marking_test(&self) -> InlineTest {
        self.marking_test
    }

    fn store(&self, heap: &Runtime, mutator: &Attached, host: Object, slot: Slot, value: Word) {
        barrier::store(heap, mutator, host, slot, value);
    }

    fn stored(
        &self,
        heap: &Runtime,
        mutator: &Attached,
        host: Object,
        slot: Option<Slot>,
        value: Word,
    ) {
        match slot {
            Some(slot) => barrier::record_store(heap, mutator, host, slot, value),
            None => barrier::record_embedding(heap, mutator, host, value),
        }
    }

    fn deleted(&self, heap: &Runtime, mutator: &Attached, target: Object) {
        barrier::record_deletion(heap, mutator, target.word());
    }

    fn read_weakly(&self, heap: &Runtime, mutator: &Attached, target: Object) {
        barrier::record_weak_read(heap, mutator, target);
    }

    fn flush_stores(&self, heap: &Runtime, mutator: &Attached) {
        barrier::take_log(heap, mutator);
    }
}
