//! A minor collection: running a scavenge in a pause, and opening the next nursery.

use std::time::Duration;

use super::policy::{ScavengeSample, Survivors};
use super::{Generational, Local, occupancy};
use crate::memory::WORD_BYTES;
use crate::runtime::{Pause, RootSet};
use crate::space::Allocators;
use crate::stats::{Activity, Cause};
use crate::sync::{Instant, Mutex, ledger, lock};
use crate::trace::scavenge::{Promotion, Scavenge, Tally};

pub fn collect(plan: &Generational, pause: &mut Pause<'_>) {
    let _phase = ledger::serial("policy");
    pause.verify_between_collections();
    let start = Instant::now();
    let sweeping = scavenge_by_age(plan, pause);
    pause.heap.recorder.update(|stats| {
        stats.minor_collections += 1;
        stats.scavenge.blocking += start.elapsed() - sweeping;
    });
    pause.verify_between_collections();
}

/// Tells how much of its time went on sweeping, which it has accounted for.
pub fn scavenge_by_age(plan: &Generational, pause: &mut Pause<'_>) -> Duration {
    let Survivors { age, bytes, apart } = plan.policy.lock().survivors();
    let sweeping = scavenge(plan, pause, Promotion { age, survivor_words: bytes / WORD_BYTES });
    if apart {
        pause.heap.spaces.young.turn_page();
    }
    sweeping
}

pub fn scavenge(plan: &Generational, pause: &mut Pause<'_>, promotion: Promotion) -> Duration {
    let _phase = ledger::serial("policy");
    let (heap, young, start) = (pause.heap, &pause.heap.spaces.young, Instant::now());
    let (nursery, young_words) = (young.budget.spent_words(), young.budget.used_words());
    let (mut bypassed, mut mutators) = (young.budget.bypassed_words(), 0);
    for mutator in heap.threads.mutators.all().iter() {
        bypassed += Local::of(mutator).bypassed.take();
        mutators += usize::from(Local::of(mutator).ticket.take().is_some());
    }
    let (tally, sweeping) = copy_survivors(pause, promotion);
    let sample = ScavengeSample {
        nursery: (nursery + bypassed) * WORD_BYTES,
        bypassed: bypassed * WORD_BYTES,
        nursery_survived: (tally.kept_words + tally.overflow_words) * WORD_BYTES,
        intermediate: (young_words - nursery) * WORD_BYTES,
        intermediate_survived: (tally.promoted_words - tally.overflow_words) * WORD_BYTES,
        promoted: (tally.promoted_words + bypassed) * WORD_BYTES,
        idle_roots: tally.idle_roots,
        pause: start.elapsed(),
        mutators,
        interval: heap.recorder.interval_until(pause.requested),
    };
    pause.event.survived += sample.nursery_survived + sample.intermediate_survived;
    pause.event.promoted += tally.promoted_words * WORD_BYTES;
    heap.recorder.update(|stats| stats.sweep.blocking += sweeping);
    plan.policy.lock().after_scavenge(sample, occupancy::now(heap));
    plan.open_nursery(&heap.spaces, &heap.recorder, &plan.policy.lock());
    sweeping
}

/// Also tells how long this thread spent sweeping.
fn copy_survivors(pause: &Pause<'_>, promotion: Promotion) -> (Tally, Duration) {
    let _phase = ledger::serial("listing roots");
    let heap = pause.heap;
    // Only a major collection may clear what a pause that the program asked for leaves.
    let clears = pause.event.cause != Cause::Requested;
    let kept = if clears { &[&heap.handles.traced][..] } else { &heap.weak_roots() };
    let roots = RootSet::young(heap, &pause.world, kept);
    let share_out = heap.sharing(Activity::Scavenge);
    let mut scavenge = Scavenge::begin(
        &heap.spaces,
        &heap.sweeper,
        &heap.marking.pool,
        &roots,
        promotion,
        &heap.options,
        &share_out,
    );
    let total = Mutex::<_, lock::Tally>::named((Tally::default(), Duration::ZERO));
    let as_worker = |worker: usize, job: &mut dyn FnMut(&mut Allocators) -> Tally| {
        let tally = job(&mut heap.workers[worker].lock().allocators);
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
        pause.clear_young_weak_roots(&scavenge);
    } else {
        round(&scavenge);
    }
    scavenge.finish(&share_out);
    heap.embedder.backlog.after_scavenge();
    *total.lock()
}
