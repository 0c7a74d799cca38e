//! Measuring what it costs this machine to pass work between threads.

use std::time::Duration;

use caroni::MarkingCosts;

use crate::stage::{Instant, Mutex, mpsc, thread};

const HANDOVERS: u32 = 200_000;
const WAKE_UPS: usize = 31;

/// Long enough for a thread to be fast asleep.
const NAP: Duration = Duration::from_micros(500);

/// `alone` is what marking takes one worker.
pub fn measure(alone: Duration) -> MarkingCosts {
    let mut costs = MarkingCosts::default();
    (costs.alone, costs.handover, costs.wake_up) = (alone, handover(), wake_up());
    costs
}

/// Publishing a segment and taking one, with two threads after the same lock.
fn handover() -> Duration {
    let (pool, start) = (Mutex::new(Vec::new()), Instant::now());
    let exchange = || {
        for _ in 0..HANDOVERS / 2 {
            let segment = vec![0_u64; 16];
            pool.lock().unwrap().push(segment);
            let _taken = pool.lock().unwrap().pop();
        }
    };
    thread::scope(|threads| {
        threads.spawn(exchange);
        exchange();
    });
    start.elapsed() / HANDOVERS
}

/// The median.
fn wake_up() -> Duration {
    let (call, calls) = mpsc::channel::<Instant>();
    let sleeper =
        thread::spawn(move || Vec::from_iter(calls.iter().map(|called| called.elapsed())));
    for _ in 0..WAKE_UPS {
        thread::sleep(NAP);
        call.send(Instant::now()).expect("the sleeper listens");
    }
    drop(call);
    *sleeper.join().expect("the sleeper only listens").select_nth_unstable(WAKE_UPS / 2).1
}
