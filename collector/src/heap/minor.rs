//! A minor collection: running a scavenge in a pause, and opening the next nursery.

use std::time::Duration;

use super::roots::RootSet;
use super::{Pause, Shared};
use crate::memory::WORD_BYTES;
use crate::policy::{Policy, ScavengeSample, Survivors};
use crate::scavenge::{Promotion, Scavenge, Tally};
use crate::space::Allocators;
use crate::stats::{Activity, Cause};
use crate::sync::{Instant, Mutex, Relaxed};

impl Shared {
    pub(super) fn open_nursery(&self, policy: &Policy) {
        let nursery = policy.nursery();
        self.spaces.young.set_budget(nursery / WORD_BYTES);
        self.skips_nursery.store(policy.skips_nursery(), Relaxed);
        let nursery = if policy.skips_nursery() { 0 } else { nursery };
        self.recorder.update(|stats| stats.nursery_bytes = nursery);
    }
}

impl Pause<'_> {
    pub fn minor(&mut self) {
        self.verify_between_collections();
        let start = Instant::now();
        let sweeping = self.scavenge_by_age();
        self.heap.recorder.update(|stats| {
            stats.minor_collections += 1;
            stats.scavenge.blocking += start.elapsed() - sweeping;
        });
        self.verify_between_collections();
    }

    /// Tells how much of its time went on sweeping, which it has accounted for.
    pub(super) fn scavenge_by_age(&mut self) -> Duration {
        let Survivors { age, bytes, apart } = self.heap.policy.lock().survivors();
        let sweeping = self.scavenge(Promotion { age, survivor_words: bytes / WORD_BYTES });
        if apart {
            self.heap.spaces.young.turn_page();
        }
        sweeping
    }

    pub(super) fn scavenge(&mut self, promotion: Promotion) -> Duration {
        let (heap, young, start) = (self.heap, &self.heap.spaces.young, Instant::now());
        let (nursery, young_words) = (young.spent_words(), young.used_words());
        let bypassed = young.bypassed_words();
        let (tally, sweeping) = self.copy_survivors(promotion);
        let sample = ScavengeSample {
            nursery: (nursery + bypassed) * WORD_BYTES,
            bypassed: bypassed * WORD_BYTES,
            nursery_survived: (tally.kept_words + tally.overflow_words) * WORD_BYTES,
            intermediate: (young_words - nursery) * WORD_BYTES,
            intermediate_survived: (tally.promoted_words - tally.overflow_words) * WORD_BYTES,
            promoted: (tally.promoted_words + bypassed) * WORD_BYTES,
            idle_roots: tally.idle_roots,
            pause: start.elapsed(),
            mutators: heap.mutators.all().iter().filter(|m| m.uses_nursery.take()).count(),
            interval: heap.recorder.interval_until(self.requested),
        };
        self.event.survived += sample.nursery_survived + sample.intermediate_survived;
        self.event.promoted += tally.promoted_words * WORD_BYTES;
        heap.recorder.update(|stats| stats.sweep.blocking += sweeping);
        heap.policy.lock().after_scavenge(sample, heap.occupancy());
        heap.open_nursery(&heap.policy.lock());
        sweeping
    }

    /// Also tells how long this thread spent sweeping.
    fn copy_survivors(&self, promotion: Promotion) -> (Tally, Duration) {
        let heap = self.heap;
        // Only a major collection may clear what a pause that the program asked for leaves.
        let clears = self.event.cause != Cause::Requested;
        let kept = if clears { &[&heap.traced][..] } else { &heap.weak_roots() };
        let roots = RootSet::young(heap, &self.world, kept);
        let mut scavenge = Scavenge::begin(
            &heap.spaces,
            &heap.sweeper,
            &heap.marking.pool,
            &roots,
            promotion,
            &heap.options,
        );
        let total = Mutex::new((Tally::default(), Duration::ZERO));
        let as_worker = |worker: usize, job: &mut dyn FnMut(&mut Allocators) -> Tally| {
            let tally = job(&mut heap.workers[worker].state.lock().allocators);
            let mut total = total.lock();
            total.0 += tally;
            if worker == 0 {
                total.1 += tally.sweeping;
            }
            tally.stats
        };
        let round = |scavenge: &Scavenge<'_>| {
            heap.in_parallel(Activity::Scavenge, &|crew| {
                as_worker(crew.worker(), &mut |old| scavenge.work(crew, old))
            });
        };
        if clears {
            scavenge.run_clearing(round, |job| heap.recorder.worker(0, as_worker(0, job)));
            self.clear_young_weak_roots(&scavenge);
        } else {
            round(&scavenge);
        }
        scavenge.finish();
        heap.backlog.after_scavenge();
        *total.lock()
    }
}
