//! A machine that does not exist, on which ordinary Rust runs in virtual time.
//!
//! Code that takes its [`thread`]s, atomics, locks and clock from here, in place of `std`, computes what it
//! always does. But each of its threads is a coroutine with a clock of its own, and each access is charged
//! what it would cost on the [`Machine`]: a hit, a transfer from another core, or memory.
//! `docs/manycore.md` gives the model, and what it leaves out.
//!
//! ```
//! use caroni_machine::sync::atomic::{AtomicU64, Ordering::Relaxed};
//! use caroni_machine::{Instant, Machine, thread};
//!
//! let count_on = |threads| {
//!     Machine::shipped("flat-64").unwrap().run(|| {
//!         let (counter, start) = (AtomicU64::new(0), Instant::now());
//!         thread::scope(|scope| {
//!             for _ in 0..threads {
//!                 scope.spawn(|| (0..64_000 / threads).for_each(|_| _ = counter.fetch_add(1, Relaxed)));
//!             }
//!         });
//!         start.elapsed()
//!     })
//! };
//! // The threads fight over one cache line.
//! assert!(count_on(64).unwrap() > count_on(1).unwrap());
//! ```
//!
//! Nothing that the model decides depends on the host, so a run repeats exactly.

// The model, from the bottom up.
mod description;

mod address_space;

mod memory;

mod caches;

mod line_numbers;

mod stalls;

mod scheduler;

mod world;

// What simulated code uses.
mod access;
mod allocator;
mod region;
pub mod sync;
pub mod thread;
mod time;

pub use access::{Access, access, access_all};
pub use description::{Caches, Cores, Machine, Memory, System, Transfers, Work};
pub use region::Region;
pub use stalls::{Cause, Stall};
pub use time::Instant;
pub use world::{cpu_time, machine, peak_resident_bytes, resident_bytes, set_phase, take_stalls};

/// Virtual time, and lengths of it.
type Picoseconds = u64;

const LINE_BYTES: usize = 64;

fn nanoseconds(count: f64) -> Picoseconds {
    (count * 1e3).round() as Picoseconds
}

fn microseconds(count: f64) -> Picoseconds {
    nanoseconds(count * 1e3)
}

fn duration(time: Picoseconds) -> std::time::Duration {
    std::time::Duration::from_nanos(time / 1000)
}

/// A length that could overflow a clock counts as some weeks.
fn picoseconds(time: std::time::Duration) -> Picoseconds {
    (time.as_nanos() * 1000).min(u128::from(Picoseconds::MAX / 4)) as Picoseconds
}
