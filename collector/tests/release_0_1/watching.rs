//! Steering collections, and all that a heap reports.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use caroni::*;
use strum::IntoEnumIterator;

use crate::{LIMIT, start};

const CELLS: usize = 1000;

fn list(m: &mut Mutator, cell: &Shape) -> Global {
    let list = Global::new(m.alloc(cell, (0,)).unwrap());
    for n in 1..CELLS as i64 {
        list.set(m.alloc(cell, (n, &list)).unwrap());
    }
    list
}

#[test]
fn the_totals_count_what_was_asked_for() {
    let (heap, mut m) = start();
    let list = list(&mut m, &heap.shape(2, 0).unwrap());
    m.scavenge();
    m.collect();
    let stats: Stats = heap.stats();
    let counts: [u64; 4] = [
        stats.minor_collections,
        stats.major_collections,
        stats.last_resort_collections,
        stats.abandoned_evacuations,
    ];
    assert_eq!(counts, [1, 1, 0, 0]);
    let sizes: [usize; 3] = [stats.live_bytes, stats.limit_bytes, stats.external_bytes];
    assert_eq!(sizes, [CELLS * list.get(&m).size(), LIMIT, 0]);
    assert!((stats.live_bytes..=stats.peak_committed_bytes).contains(&stats.committed_bytes));
    assert!(stats.committed_bytes + stats.spare_bytes <= LIMIT && stats.nursery_bytes <= LIMIT);
    assert!(stats.compacted_bytes <= stats.live_bytes);

    let (all, by_kind): (&Pauses, &BTreeMap<PauseKind, Pauses>) =
        (&stats.pauses, &stats.pauses_by_kind);
    assert_eq!(
        [PauseKind::Scavenge, PauseKind::Full].map(|kind| by_kind[&kind].count()),
        [1u64; 2]
    );
    assert_eq!(by_kind.values().map(Pauses::total).sum::<Duration>(), all.total());
    assert!(all.quantile(0.5) <= all.max() && all.max() <= all.total());
    assert!(stats.time_to_safepoint <= all.total() && stats.idle_time == Duration::ZERO);
    for PhaseTime { blocking, background, .. } in
        [stats.scavenge, stats.mark, stats.sweep, stats.compact]
    {
        assert!(blocking <= all.total() && background <= 2 * heap.age());
    }

    let workers: &Vec<WorkerStats> = &stats.workers;
    let sum = |count: fn(&WorkerStats) -> u64| workers.iter().map(count).sum::<u64>();
    assert!(workers.len() == 2 && sum(|worker| worker.copied_objects) >= CELLS as u64);
    assert!(sum(|worker| worker.marked_objects) > 0 && sum(|it| it.ephemeron_visits) == 0);
    assert!(sum(|worker| worker.compacted_objects.max(worker.steals)) <= 4 * CELLS as u64);
    assert!(workers.iter().all(|worker| worker.busy.max(worker.idle) <= heap.age()));

    assert_eq!((Stats::default().pauses.count(), Pauses::default().max()), (0, Duration::ZERO));
    assert_eq!(PhaseTime::default().blocking, WorkerStats::default().busy);
}

#[test]
fn callbacks_and_the_timeline_see_each_pause() {
    let (heap, mut m) = start();
    let (causes, events) = (Arc::new(Mutex::new(Vec::new())), Arc::new(Mutex::new(Vec::new())));
    let (before, after) = (causes.clone(), events.clone());
    heap.before_collection(move |cause: Cause| before.lock().unwrap().push(cause));
    heap.observe(move |event: &Event| after.lock().unwrap().push(*event));
    let _list = list(&mut m, &heap.shape(2, 0).unwrap());
    heap.record_timeline();
    m.scavenge();
    m.collect();
    assert_eq!(*causes.lock().unwrap(), [Cause::Requested; 2]);
    let [minor, full]: [Event; 2] = events.lock().unwrap()[..].try_into().unwrap();
    assert_eq!([minor.kind, full.kind], [PauseKind::Scavenge, PauseKind::Full]);
    assert!(minor.cause == Cause::Requested && minor.time_to_safepoint <= minor.pause);
    assert!(minor.start + minor.pause <= full.start && full.start <= heap.age());
    assert!(minor.survived >= CELLS * 16 && minor.promoted <= minor.survived);
    let sizes: [usize; 4] = [full.compacted, full.used_after, full.used_before, full.committed];
    assert!(sizes[0] <= sizes[1] && sizes[1] <= sizes[2] && sizes[1] <= sizes[3]);

    let spans: Vec<Span> = heap.take_timeline();
    let span = spans.iter().find(|span| span.activity == Activity::Pause(PauseKind::Full)).unwrap();
    assert_eq!(Thread::id(&span.thread), thread::current().id());
    assert!(span.start + span.length <= heap.age());

    m.memory_pressure();
    assert_eq!(causes.lock().unwrap().last(), Some(&Cause::MemoryPressure));
}

#[test]
fn a_marking_runs_from_its_start_until_it_is_finished() {
    let (heap, mut m) = start();
    let list = list(&mut m, &heap.shape(2, 0).unwrap());
    assert!(!m.is_marking());
    m.start_marking();
    assert!(m.is_marking());
    m.finish_marking();
    assert!(!m.is_marking() && heap.stats().major_collections == 1);
    m.idle(Instant::now() + Duration::from_millis(1));
    assert_eq!(list.get(&m).get(0), Value::Int(CELLS as i64 - 1));
}

#[test]
fn a_census_and_the_spaces_show_what_is_alive() {
    let (heap, mut m) = start();
    let shape = heap.shape(2, 8).unwrap();
    let record = Global::new(m.alloc(&shape, (7,)).unwrap());
    record.get(&m).set_raw(0, 9);
    m.alloc_array(5).unwrap();
    m.collect();
    let (size, mut seen) = (record.get(&m).size(), Vec::new());
    m.census(|entry: Entry<'_>| {
        assert_eq!((entry.size(), entry.len(), entry.raw_len()), (size, 2, 8));
        seen.push((entry.kind(), entry.shape(), entry.int(0), entry.int(1), entry.raw(0)));
    });
    assert_eq!(seen, [(Kind::Record, Some(shape.id()), Some(7i64), None, 9u64)]);

    let _large = Global::new(m.alloc_bytes(4 << 20, 0).unwrap());
    m.collect();
    let spaces: BTreeMap<Space, SpaceStats> = heap.spaces();
    let SpaceStats { committed_bytes, used_bytes, .. } = spaces[&Space::Large];
    assert!(4usize << 20 <= used_bytes && used_bytes <= committed_bytes);
    assert_eq!(spaces[&Space::ReadOnly], SpaceStats::default());
    assert!(Space::iter().any(|space| space == Space::Old));
}

#[test]
fn a_list_keeps_only_one_marker_busy() {
    let (heap, mut m) = start();
    let _list = list(&mut m, &heap.shape(2, 0).unwrap());
    let topology: Topology = m.topology();
    assert_eq!((topology.objects(), topology.edges()), (CELLS, CELLS - 1));
    assert_eq!(topology.widths(), vec![1usize; CELLS]);
    let four = NonZeroUsize::new(4).unwrap();
    assert_eq!(topology.ideal_utilization(four), 0.25f64);
    let mut costs = MarkingCosts::default();
    costs.alone = Duration::from_secs(1);
    (costs.handover, costs.wake_up) = (Duration::from_nanos(100), Duration::from_micros(50));
    assert!(topology.predict_marking(four, costs) > costs.alone / 2);
}

macro_rules! names {
    ($($type:ident { $($variant:ident $name:literal),* })*) => {
        $($(assert_eq!($type::$variant.to_string(), $name);)*)*
    };
}

#[test]
fn what_is_reported_keeps_its_name() {
    names! {
        Space {
            Young "young", Old "old", Large "large", Code "code", ReadOnly "read-only", Shape "shape"
        }
        PauseKind {
            Scavenge "scavenge", StartMarking "start-marking", ResumeMarking "resume-marking",
            FinishMarking "finish-marking", Full "full", MarkStep "mark-step",
            SweepStep "sweep-step", Handshake "handshake", Finalizers "finalizers"
        }
        Cause {
            Allocation "allocation", SoftLimit "soft-limit", HardLimit "hard-limit", Marked "marked",
            External "external", Idle "idle", Requested "requested",
            MemoryPressure "memory-pressure", Stress "stress", LastResort "last-resort"
        }
        Activity {
            Scavenge "scavenge", Mark "mark", Clear "clear", Sweep "sweep", Evacuate "evacuate",
            Update "update", Wait "wait", BackgroundMark "background-mark",
            BackgroundSweep "background-sweep"
        }
    }
    assert_eq!(Activity::Pause(PauseKind::Full).to_string(), "pause: full");
}

#[test]
fn the_kinds_up_to_full_are_those_that_stop_the_world() {
    use PauseKind::*;
    assert!([Scavenge, StartMarking, ResumeMarking, FinishMarking].iter().all(|&it| it < Full));
    assert!([MarkStep, SweepStep, Handshake, Finalizers].iter().all(|&it| it > Full));
}
