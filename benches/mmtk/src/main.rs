//! Caroni's workloads on MMTk. The command line and the output have the same form as those of
//! `mutator-sim run --json`.
//!
//! `object` lays objects out, `binding` answers MMTk's questions, and `heap` has the fast paths.

mod binding;
mod heap;
mod object;
mod params;
mod workloads;

use std::fmt::Display;
use std::time::{Duration, Instant};
use std::{env, fs, process};

use rustix::time::{ClockId, clock_gettime};

use heap::Heap;
use params::Params;
use workloads::Outcome;

enum Status {
    WrongAnswer = 1,
    BadUsage = 2,
    OutOfMemory = 3,
}

fn main() {
    let mut arguments = env::args().skip(1);
    let name = arguments.next().unwrap_or_default();
    if name == "--version" {
        return println!("MMTk {}", mmtk::build_info::MMTK_PKG_VERSION);
    }
    let mut params = Params::new(arguments.collect());
    let run = workloads::prepare(&name, &mut params);
    let plan = params.word("plan", &["GenImmix", "StickyImmix", "Immix"]);
    let heap_mib = params.optional_number("heap_mib", 1..=1 << 20);
    let threads = params.optional_number("threads", 1..=1024);
    let iterations = params.number("iterations", 1, 1..=1_000_000);
    params.refuse_unread();
    let mut heap = Heap::new(plan, heap_mib, threads);
    for _ in 1..iterations {
        run(&mut heap);
        heap.clear();
        binding::take_pauses();
    }

    let (wall, cpu) = (Instant::now(), cpu_time());
    let Outcome { checksum, figures } = run(&mut heap);
    let (wall, cpu) = (milliseconds(wall.elapsed()), milliseconds(cpu_time() - cpu));

    let own = figures.iter().map(|&(name, time)| format!(r#","{name}":{}"#, milliseconds(time)));
    let pauses = binding::take_pauses();
    let (count, total) = (pauses.len(), milliseconds(pauses.iter().sum()));
    let longest = milliseconds(pauses.into_iter().max().unwrap_or_default());
    print!(r#"{{"result":{{"checksum":{checksum}{}}},"#, String::from_iter(own));
    print!(r#""wall_ms":{wall},"cpu_ms":{cpu},"peak_rss_bytes":{},"#, peak_rss_bytes());
    println!(r#""pauses":{{"count":{count},"total_ms":{total},"max_ms":{longest}}}}}"#);
}

fn fail(status: Status, message: impl Display) -> ! {
    eprintln!("error: {message}");
    process::exit(status as i32)
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

fn cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().expect("the time is not negative")
}

fn peak_rss_bytes() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kib = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1);
    kib.and_then(|kib| kib.parse::<u64>().ok()).expect("/proc/self/status gives VmHWM") * 1024
}
