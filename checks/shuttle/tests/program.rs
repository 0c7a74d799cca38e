//! One schedule's program: a heap with drawn options, mutators that race on it, and an audit.

use std::num::NonZeroU64;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use caroni_shuttle::layers::memory::PAGE_BYTES;
use caroni_shuttle::{Barrier, Cause, Heap, Marking, Options, Stats};
use shuttle::thread;

use crate::actor::{Actor, World};
use crate::audit::audit;
use crate::dice::{below, one_in, pick, variant};
use crate::operations::{CHANGING, CREATING, steer};
use crate::series::Counts;
use crate::vocabulary::Steer;

/// The objects of the first graph, and then the operations of all mutators together.
const FIRST_OBJECTS: usize = 16;
const OPERATIONS: usize = 60;

fn options(tight: bool) -> Options {
    let mut options = Options::default();
    // The default has by far the most races to reach.
    if one_in(2) {
        options.plan = variant();
    }
    options.gc_threads = pick(&[1, 2, 2, 3, 4]);
    options.heap_limit = Some(if tight { 2 + below(6) } else { 64 } * PAGE_BYTES);
    offer(&mut options, |options| {
        options.nursery =
            pick(&[Some(PAGE_BYTES / 4), Some(PAGE_BYTES), Some(4 * PAGE_BYTES), None]);
    });
    offer(&mut options, |options| {
        options.marking = if one_in(2) { Marking::Concurrent } else { variant() };
    });
    offer(&mut options, |options| options.compaction = variant());
    options.sweeping = variant();
    options.sizing = variant();
    options.prefault = variant();
    options.pause_target = Duration::from_micros(pick(&[1, 100, 2000]));
    options.stress = NonZeroU64::new(pick(&[0, 0, 0, 2, 5]));
    options.verify = one_in(4);
    // Each mechanism that the others leave an effect is swapped one time in three.
    let swaps: [fn(&mut Options); 19] = [
        |options| options.young = variant(),
        |options| options.tenuring = variant(),
        |options| options.survivor_ratio = pick(&[1, 2]),
        |options| options.tenuring_threshold = below(4),
        |options| options.forwarding = variant(),
        |options| options.copy_buffer = Some(pick(&[0, 64, PAGE_BYTES])),
        |options| options.remembered = variant(),
        |options| options.worklist = variant(),
        |options| options.segment = pick(&[1, 4, 12]),
        |options| options.order = variant(),
        |options| options.prefetch = below(3),
        |options| options.batching = false,
        |options| options.barrier = pick(&[Barrier::Steele, Barrier::Yuasa]),
        |options| options.old_layout = variant(),
        |options| options.fit = variant(),
        |options| options.coalescing = false,
        |options| options.approximate_sweep = variant(),
        |options| options.pretenuring = variant(),
        |options| options.old_buffers = variant(),
    ];
    for swap in swaps.into_iter().filter(|_| one_in(3)) {
        offer(&mut options, swap);
    }
    options
}

/// Makes a change, unless the other options rule it out.
fn offer(options: &mut Options, change: fn(&mut Options)) {
    let mut changed = options.clone();
    change(&mut changed);
    if changed.validate().is_ok() {
        *options = changed;
    }
}

/// Each program dwells on a few operations and all but omits others. That reaches races which an
/// even mix makes too rare.
fn slanted<T: Copy>(operations: &[(usize, T)]) -> Vec<(usize, T)> {
    let slant = |&(weight, operation)| (weight * pick(&[1, 1, 10, 10, 10, 100]), operation);
    operations.iter().map(slant).collect()
}

pub fn run() -> Counts {
    let (tight, mutators) = (one_in(3), pick(&[1, 2, 2, 3, 3]));
    let options = options(tight);
    println!("{mutators} mutators, {options:?}");
    let heap = Heap::new(options).unwrap();

    let compactions = watch_compactions(&heap);

    let mut m = heap.attach().unwrap();
    let world = World::new(&mut m, tight, slanted(Steer::ALL));
    Actor::perform(&mut m, &world, &slanted(CREATING), FIRST_OBJECTS);
    if !one_in(4) {
        m.collect();
    }
    drop(m);

    let mut operations = slanted(&[CREATING, CHANGING].concat());
    operations.push((world.requests.iter().map(|(weight, _)| weight).sum(), steer));
    let mutate = || {
        let attachments = pick(&[1, 1, 2, 4]);
        for _ in 0..attachments {
            let count = OPERATIONS / mutators / attachments;
            Actor::perform(&mut heap.attach().unwrap(), &world, &operations, count);
        }
    };
    thread::scope(|threads| {
        for _ in 0..mutators {
            threads.spawn(mutate);
        }
    });

    let stats = heap.stats();
    audit(&mut heap.attach().unwrap(), &world);
    let mut counts = world.model.counts.into_inner().unwrap();
    counts.merge(&compactions.lock().unwrap());
    count(&stats, &mut counts);
    counts.under(heap.options().plan)
}

fn watch_compactions(heap: &Heap) -> Arc<Mutex<Counts>> {
    let (counts, mode) = (Arc::<Mutex<Counts>>::default(), heap.options().compaction);
    let shared = Arc::clone(&counts);
    heap.observe(move |event| {
        let why = match event.cause {
            Cause::LastResort | Cause::MemoryPressure => event.cause.to_string(),
            _ => mode.to_string(),
        };
        if event.compacted > 0 {
            shared.lock().unwrap().add(&format!("{why} compactions"), 1);
        }
    });
    counts
}

fn count(stats: &Stats, counts: &mut Counts) {
    for (kind, pauses) in &stats.pauses_by_kind {
        counts.add(&kind.to_string(), pauses.count());
    }
    for helper in &stats.workers[1..] {
        counts.add("copied by helpers", helper.copied_objects);
        counts.add("marked by helpers", helper.marked_objects);
        counts.add("compacted by helpers", helper.compacted_objects);
    }
    counts.add("abandoned evacuations", stats.abandoned_evacuations);
    counts.add("last resorts", stats.last_resort_collections);
    counts.add("background markings", (!stats.mark.background.is_zero()).into());
    counts.add("background sweeps", (!stats.sweep.background.is_zero()).into());
}
