//! Small measurements of the real machine, each the median of several.

use std::hint::{black_box, spin_loop};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Barrier, Condvar, mpsc};
use std::time::{Duration, Instant};
use std::{iter, thread};

use memmap2::MmapMut;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use crate::error::NO_PANIC;
use crate::host::cores;
use crate::stage::real::median;

const ROUNDS: usize = 9;
const LINE_BYTES: usize = 64;

/// Nanoseconds for each of the `count` things that a round does.
fn each_ns(count: usize, mut round: impl FnMut()) -> f64 {
    median(
        iter::repeat_with(|| {
            let start = Instant::now();
            round();
            start.elapsed().as_nanos() as f64 / count as f64
        })
        .take(ROUNDS),
    )
}

/// Where threads cannot be pinned, they run where the system puts them.
fn pinned<R>(core: usize, probe: impl FnOnce() -> R) -> impl FnOnce() -> R {
    move || {
        let _ = cores::pin(&[core]);
        probe()
    }
}

fn on<R: Send>(core: usize, probe: impl FnOnce() -> R + Send) -> R {
    thread::scope(|threads| threads.spawn(pinned(core, probe)).join().expect(NO_PANIC))
}

fn memory(bytes: usize, _is_huge: bool) -> MmapMut {
    let memory = MmapMut::map_anon(bytes).expect("the machine has the memory");
    #[cfg(target_os = "linux")]
    let _ = memory.advise(if _is_huge {
        memmap2::Advice::HugePage
    } else {
        memmap2::Advice::NoHugePage
    });
    memory
}

/// The host of a virtual machine moves its cores apart and together, so this tries for a few seconds.
pub fn least(probe: impl Fn() -> f64) -> f64 {
    let tries = iter::repeat_with(|| {
        thread::sleep(Duration::from_millis(200));
        probe()
    });
    tries.take(15).fold(f64::INFINITY, f64::min)
}

/// Two cores pass one line back and forth.
pub fn transfer_ns(one: usize, other: usize) -> f64 {
    const PASSES: usize = 5_000;
    let turn = AtomicU64::new(0);
    let pass = |own: u64| while turn.compare_exchange(own, 1 - own, Release, Acquire).is_err() {};
    thread::scope(|threads| {
        threads.spawn(pinned(other, || (0..ROUNDS * PASSES).for_each(|_| pass(1))));
        on(one, || each_ns(2 * PASSES, || (0..PASSES).for_each(|_| pass(0))))
    })
}

/// Whether a core that has read what another wrote can then update it as quickly as what it wrote itself.
pub fn is_migratory(writer: usize, reader: usize) -> bool {
    const LINES: usize = 512;
    let words = Vec::from_iter((0..LINES * 16).map(|_| AtomicU64::new(0)));
    // In an order that the hardware does not foresee.
    let lines = || (0..LINES).map(|step| &words[step * 199 % LINES * 16]);
    let update = || {
        let start = Instant::now();
        lines().for_each(|word| _ = word.fetch_add(1, Relaxed));
        start.elapsed()
    };
    let ratios = iter::repeat_with(|| {
        on(writer, update);
        on(reader, || {
            black_box(lines().map(|word| word.load(Relaxed)).sum::<u64>());
            update().div_duration_f64(update())
        })
    });
    median(ratios.take(ROUNDS)) < 1.5
}

/// The `reader` follows a random cycle through the lines of memory that the `owner` has touched first.
pub fn latency_ns(bytes: usize, owner: usize, reader: usize) -> f64 {
    const STEPS: usize = 200_000;
    let cycle = on(owner, || {
        let (mut memory, mut order) = (memory(bytes, true), Vec::from_iter(0..bytes / LINE_BYTES));
        order.shuffle(&mut Pcg64Mcg::new(1));
        for (line, next) in order.iter().zip(order.iter().cycle().skip(1)) {
            memory.as_chunks_mut::<8>().0[line * LINE_BYTES / 8] =
                (next * LINE_BYTES / 8).to_ne_bytes();
        }
        memory
    });
    let (words, mut at) = (cycle.as_chunks::<8>().0, 0);
    on(reader, || {
        each_ns(STEPS, || {
            at = black_box((0..STEPS).fold(at, |at, _| usize::from_ne_bytes(words[at])))
        })
    })
}

/// Some cores each read their part of so much memory.
pub fn gb_per_s(bytes: usize, cores: &[usize]) -> f64 {
    let (part, start) = ((bytes / cores.len()).max(64 << 20), Barrier::new(cores.len()));
    let read = || {
        let mut memory = memory(part, true);
        memory.fill(1);
        start.wait();
        let sum = || memory.iter().step_by(LINE_BYTES).fold(0, |all, byte| all | byte);
        1.0 / each_ns(part, || _ = black_box(sum()))
    };
    thread::scope(|threads| {
        let readers = Vec::from_iter(cores.iter().map(|&core| threads.spawn(pinned(core, read))));
        readers.into_iter().map(|reader| reader.join().expect(NO_PANIC)).sum()
    })
}

/// What a call costs the caller, and how much later the sleeper runs.
pub fn waking_us(caller: usize, sleeper: usize) -> (f64, f64) {
    const CALLS: usize = 301;
    /// About the time between two short pauses.
    const ASLEEP: Duration = Duration::from_micros(500);
    let micros = |time: Duration| time.as_secs_f64() * 1e6;
    let (call, calls) = mpsc::channel::<Instant>();
    thread::scope(|threads| {
        let latency = threads.spawn(pinned(sleeper, move || {
            median(calls.iter().map(|called| micros(called.elapsed())))
        }));
        let cost = on(caller, move || {
            median((0..CALLS).map(|_| {
                let start = Instant::now();
                while start.elapsed() < ASLEEP {}
                let called = Instant::now();
                call.send(called).expect("the sleeper listens");
                micros(called.elapsed())
            }))
        });
        (cost, (latency.join().expect(NO_PANIC) - cost).max(0.1))
    })
}

/// `std`'s lock pauses a hundred times.
pub fn lock_spin_us() -> f64 {
    each_ns(100, || (0..100 * 100).for_each(|_| spin_loop())) / 1e3
}

/// Touching so many bytes for the first time.
pub fn fault_us(bytes: usize) -> f64 {
    const ALL_BYTES: usize = 32 << 20;
    let touch =
        || memory(ALL_BYTES, bytes > 4096).iter_mut().step_by(4096).for_each(|byte| *byte = 1);
    each_ns(ALL_BYTES / bytes, touch) / 1e3
}

/// On Linux, notifying always makes one.
pub fn system_call_ns() -> f64 {
    let nobody = Condvar::new();
    each_ns(10_000, || (0..10_000).for_each(|_| nobody.notify_one()))
}

pub fn clock_ns() -> f64 {
    each_ns(10_000, || (0..10_000).for_each(|_| _ = black_box(Instant::now())))
}

pub fn update_ns() -> f64 {
    let word = AtomicU64::new(0);
    each_ns(100_000, || (0..100_000).for_each(|_| _ = black_box(&word).fetch_add(1, Relaxed)))
}
