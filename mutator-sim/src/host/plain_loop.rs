//! What the machine gives to threads that share nothing.
//!
//! Cores that are busy, throttled or halves of one physical core limit any speed-up. Timing a
//! plain loop just before each run shows how much there was to gain.

use std::hint::black_box;
use std::thread;
use std::time::Instant;

use super::Host;

/// Some tens of milliseconds: long beside starting a thread, short beside a run.
const STEPS_PER_CORE: usize = 10_000_000;

/// How many times the work of one thread `threads` threads do together.
pub fn gain(threads: usize, host: &Host) -> Result<f64, String> {
    if threads == 1 { Ok(1.0) } else { Ok(rate(threads, host)? / rate(1, host)?) }
}

/// The steps a second that `threads` threads make together.
pub fn rate(threads: usize, host: &Host) -> Result<f64, String> {
    let cores = host.machine.cores;
    if host.simulated {
        // Its cores are all alike, and share nothing that such a loop uses. Only ratios are of use.
        return Ok(threads.min(cores) as f64);
    }
    let steps = STEPS_PER_CORE * threads.min(cores) / threads;
    let start = Instant::now();
    thread::scope(|scope| {
        (0..threads)
            .try_for_each(|_| thread::Builder::new().spawn_scoped(scope, || spin(steps)).map(drop))
    })
    .map_err(|error| format!("cannot start {threads} threads: {error}; lower --gc-threads"))?;
    Ok((steps * threads) as f64 / start.elapsed().as_secs_f64())
}

/// Several independent xorshift generators. One alone would leave a core so idle that a second
/// hardware thread on it would pass for a second core.
fn spin(steps: usize) {
    let mut states = black_box([1_u64, 2, 3, 4, 5, 6]);
    for _ in 0..steps {
        for state in &mut states {
            *state ^= *state << 13;
            *state ^= *state >> 7;
            *state ^= *state << 17;
        }
    }
    black_box(states);
}
