//! Heaps, lists and probes that the tests share.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{iter, thread};

use caroni::{
    Compaction, Event, Gc, Global, Heap, Marking, Measurements, Mutator, Options, PauseKind,
    PlanKind, Scheduler, Shape, SizingRule, Space, SpaceStats, Sweeping, Value, WorkerStats,
};
use strum::IntoEnumIterator;

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;
pub const PAGE: usize = 256 * KIB;
/// The size of a [`cons`].
pub const CONS_BYTES: usize = 24;
pub const SWEEPING_MODES: [Sweeping; 3] = [Sweeping::Concurrent, Sweeping::Lazy, Sweeping::Eager];
pub const MARKING_MODES: [Marking; 3] =
    [Marking::Concurrent, Marking::Incremental, Marking::StopTheWorld];
pub const SCHEDULERS: [Scheduler; 2] = [Scheduler::Gang, Scheduler::Rayon];
pub const BESIDE_MUTATORS: [Marking; 2] = [Marking::Concurrent, Marking::Incremental];

/// A mutator of a new heap with two collector threads, and the verifier on unless `adjust` objects.
pub fn mutator_with(adjust: impl FnOnce(&mut Options)) -> Mutator {
    let mut options = Options::default();
    (options.gc_threads, options.verify) = (2, true);
    adjust(&mut options);
    Heap::new(options).unwrap().attach().unwrap()
}

pub fn mutator() -> Mutator {
    mutator_with(|_| {})
}

/// A function as a sizing rule.
pub struct Rule<F>(pub F);

impl<F: FnMut(&Measurements) -> usize + Send + 'static> SizingRule for Rule<F> {
    fn growth(&mut self, measured: &Measurements) -> usize {
        self.0(measured)
    }
}

/// Every plan, for what each must do. A test that fails has last printed the one at fault.
pub fn plans() -> impl Iterator<Item = PlanKind> {
    PlanKind::iter().inspect(|plan| println!("plan={plan}"))
}

/// Those that ever move an object.
pub fn moving_plans() -> impl Iterator<Item = PlanKind> {
    plans().filter(|&plan| {
        let mut options = Options::default();
        options.plan = plan;
        options.in_effect().compaction != Compaction::Off
    })
}

pub fn planned_with(plan: PlanKind, adjust: impl FnOnce(&mut Options)) -> Mutator {
    mutator_with(|options| {
        options.plan = plan;
        adjust(options);
    })
}

pub fn planned(plan: PlanKind) -> Mutator {
    planned_with(plan, |_| {})
}

/// As [`compacting`] always, with those of its options that the plan accepts.
pub fn moving(plan: PlanKind) -> Mutator {
    let wishes: [fn(&mut Options); 3] = [
        |options| options.marking = Marking::Incremental,
        |options| options.compaction = Compaction::Always,
        |options| options.nursery = Some(4 * MIB),
    ];
    planned_with(plan, |options| {
        (options.heap_limit, options.pause_target) = (Some(256 * MIB), Duration::from_secs(10));
        for wish in wishes {
            let mut wished = options.clone();
            wish(&mut wished);
            if wished.validate().is_ok() {
                *options = wished;
            }
        }
    })
}

/// A mutator of a heap that has one collector thread, never moves an old object, and promotes only in
/// pauses.
pub fn sweeping_only(sweeping: Sweeping) -> Mutator {
    mutator_with(|options| {
        (options.sweeping, options.compaction) = (sweeping, Compaction::Off);
        (options.gc_threads, options.nursery) = (1, Some(4 * MIB));
    })
}

/// A mutator of a heap in which nothing marks unless the test allocates much, idles or says so.
pub fn incremental_with(adjust: impl FnOnce(&mut Options)) -> Mutator {
    mutator_with(|options| {
        options.marking = Marking::Incremental;
        adjust(options);
    })
}

pub fn incremental() -> Mutator {
    incremental_with(|_| {})
}

/// Starts an incremental marking and takes one step, which blackens all of a small graph.
pub fn start_and_step(m: &mut Mutator) {
    m.start_marking();
    let steps = pauses(m, PauseKind::MarkStep);
    while pauses(m, PauseKind::MarkStep) == steps {
        make_garbage(m, KIB);
    }
    assert!(m.is_marking());
}

/// An old list that only the weak reference returned leads to, so that markers leave it white.
pub fn hidden_list(m: &mut Mutator, len: usize) -> Global {
    let head = list(m, len);
    let weak = Global::new(m.alloc_weak(&head).unwrap());
    m.collect();
    weak
}

#[track_caller]
pub fn reveal<'m>(m: &'m Mutator, weak: &Global) -> Gc<'m> {
    weak.get(m).weak_target().expect("the weak reference is not cleared")
}

/// Idles with all the time in the world.
pub fn idle(m: &mut Mutator) {
    m.idle(Instant::now() + Duration::from_secs(600));
}

pub fn pauses(m: &Mutator, kind: PauseKind) -> u64 {
    m.heap().stats().pauses_by_kind.get(&kind).map_or(0, |pauses| pauses.count())
}

pub fn marked(m: &Mutator) -> u64 {
    total(m, |worker| worker.marked_objects)
}

/// A new shape of two slots: a number, and the rest of a list.
pub fn cons(m: &Mutator) -> Shape {
    m.heap().shape(2, 0).unwrap()
}

/// An object with `n` in its first slot, and a second slot to spare.
pub fn boxed(m: &mut Mutator, n: i64) -> Global {
    Global::new(m.alloc(&cons(m), (n,)).unwrap())
}

#[track_caller]
pub fn unbox(gc: Gc<'_>) -> i64 {
    gc.get(0).as_int().expect("the first slot holds a number")
}

/// The numbers from `len - 1` down to 0.
pub fn list(m: &mut Mutator, len: usize) -> Global {
    let (cons, head) = (cons(m), boxed(m, 0));
    for n in 1..len as i64 {
        head.set(m.alloc(&cons, (n, &head)).unwrap());
    }
    head
}

/// Allocates a list of records until memory runs out, and tells its length.
pub fn fill(m: &mut Mutator, shape: &Shape) -> (Global, usize) {
    let (head, mut len) = (Global::new(m.alloc(shape, (0,)).unwrap()), 1);
    while let Ok(node) = m.alloc(shape, (len as i64, &head)) {
        head.set(node);
        len += 1;
    }
    (head, len)
}

pub fn nodes(head: Gc<'_>) -> impl Iterator<Item = Gc<'_>> {
    iter::successors(Some(head), |node| node.get_ref(1))
}

#[track_caller]
pub fn assert_list(head: Gc<'_>, len: usize) {
    assert!(nodes(head).map(unbox).eq((0..len as i64).rev()), "the list of {len} is damaged");
}

/// Stores a new record, numbered by its slot, into each of these slots.
pub fn populate(
    m: &mut Mutator,
    array: &Global,
    shape: &Shape,
    slots: impl Iterator<Item = usize>,
) {
    for slot in slots {
        let record = m.alloc(shape, (slot as i64,)).unwrap();
        array.get(record.mutator()).set(slot, record);
    }
}

pub fn erase(array: Gc<'_>, slots: impl Iterator<Item = usize>) {
    slots.for_each(|slot| array.set(slot, Value::Null));
}

pub fn make_garbage(m: &mut Mutator, bytes: usize) {
    for _ in 0..bytes / KIB {
        m.alloc_bytes(KIB - 8, 0xff).unwrap();
    }
}

/// How many objects the pages hold, dead or alive.
pub fn population(m: &mut Mutator) -> usize {
    let mut count = 0;
    m.census(|_| count += 1);
    count
}

/// How many objects a full collection leaves.
pub fn survivors(m: &mut Mutator) -> usize {
    m.collect();
    population(m)
}

/// Text that changes if the object moves.
pub fn address(gc: Gc<'_>) -> String {
    format!("{gc:?}")
}

/// One figure, summed over the collector's threads.
pub fn total(m: &Mutator, figure: impl Fn(&WorkerStats) -> u64) -> u64 {
    m.heap().stats().workers.iter().map(figure).sum()
}

/// The pauses from now on.
pub struct Log(Arc<Mutex<Vec<Event>>>);

impl Log {
    pub fn of(m: &Mutator) -> Log {
        let events = Arc::new(Mutex::new(Vec::new()));
        let log = Log(Arc::clone(&events));
        m.heap().observe(move |event| events.lock().unwrap().push(*event));
        log
    }

    pub fn events(&self) -> Vec<Event> {
        self.0.lock().unwrap().clone()
    }

    pub fn kinds(&self) -> Vec<PauseKind> {
        self.events().iter().map(|event| event.kind).collect()
    }
}

#[track_caller]
pub fn assert_panics<R>(phrase: &str, action: impl FnOnce() -> R) {
    let Err(panic) = catch_unwind(AssertUnwindSafe(action)) else {
        panic!("expected a panic that says `{phrase}`")
    };
    let message = panic.downcast_ref::<String>().map(String::as_str);
    let message = message.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
    assert!(message.contains(phrase), "`{message}` does not say `{phrase}`");
}

/// Waits for what depends on the scheduler. The deadline only turns a hang into a failure.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !has_happened() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(1));
    }
}

/// Runs `work` on `count` more mutators, while this one is parked.
pub fn on_threads(m: &mut Mutator, count: usize, work: impl Fn(&mut Mutator, usize) + Sync) {
    let (heap, work) = (&m.heap().clone(), &work);
    m.park(|| {
        thread::scope(|threads| {
            for index in 0..count {
                threads.spawn(move || work(&mut heap.attach().unwrap(), index));
            }
        });
    });
}

/// Ways to bring a heap into each phase of the cycle. The last lasts only if sweeping is lazy.
pub const PHASES: [fn(&mut Mutator); 4] = [
    |_| {},
    Mutator::start_marking,
    |m| (m.start_marking(), make_garbage(m, 70 * KIB)).0,
    |m| (m.start_marking(), m.finish_marking()).0,
];

/// A major collection in one pause, and in two.
pub const MAJORS: [fn(&mut Mutator); 2] =
    [Mutator::collect, |m| (m.start_marking(), m.finish_marking()).0];

/// A mutator of a heap so roomy and so patient that only the test starts a major collection.
pub fn compacting_with(compaction: Compaction, adjust: impl FnOnce(&mut Options)) -> Mutator {
    incremental_with(|options| {
        (options.compaction, options.pause_target) = (compaction, Duration::from_secs(10));
        (options.heap_limit, options.nursery) = (Some(256 * MIB), Some(4 * MIB));
        adjust(options);
    })
}

pub fn compacting(compaction: Compaction) -> Mutator {
    compacting_with(compaction, |_| {})
}

/// The address in [`address`].
pub fn location(gc: Gc<'_>) -> usize {
    let text = address(gc);
    let digits = text.split_once("0x").expect("an object shows its address").1;
    usize::from_str_radix(digits.trim_end_matches(')'), 16).unwrap()
}

pub fn space(m: &Mutator, space: Space) -> SpaceStats {
    m.heap().spaces()[&space]
}

pub fn majors(m: &Mutator) -> u64 {
    m.heap().stats().major_collections
}

/// Counts events on any thread. A clone is the same counter.
#[derive(Clone, Default)]
pub struct Counter(Arc<AtomicUsize>);

impl Counter {
    /// Tells the count before.
    pub fn add(&self) -> usize {
        self.0.fetch_add(1, SeqCst)
    }

    pub fn adder(&self) -> impl Fn() + Send + Sync + use<> {
        let counter = self.clone();
        move || _ = counter.add()
    }

    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }
}
