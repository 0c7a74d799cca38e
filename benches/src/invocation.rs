//! The command that runs a program: all of the options that each collector is given.

use std::path::Path;
use std::process::Command;
use std::{env, iter, thread};

use itertools::Itertools;

use crate::collector::Collector::*;
use crate::program::Program;
use crate::toolchain::Toolchain;

/// Variables that begin so could carry options for a collector.
const OPTION_VARIABLES: [&str; 9] = [
    "NODE_OPTIONS",
    "JAVA_TOOL_OPTIONS",
    "JDK_JAVA_OPTIONS",
    "_JAVA_OPTIONS",
    "GODEBUG",
    "GOGC",
    "GOMEMLIMIT",
    "GC_",
    "MMTK_",
];

/// Every collector gets this many threads.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// `built` is what [`Toolchain::build`] gave.
pub fn command(program: &Program, built: &Path) -> Command {
    let Program { workload, collector, heap_mib, flags, .. } = *program;
    let sized = |option: &dyn Fn(u32) -> String| heap_mib.map(option).unwrap_or_default();
    let threads = cores();
    let mut command = match collector.toolchain() {
        Toolchain::Node => Command::new("node"),
        Toolchain::Java => Command::new("java"),
        _ => Command::new(built),
    };
    for (name, _) in env::vars_os() {
        if OPTION_VARIABLES.iter().any(|start| name.to_string_lossy().starts_with(start)) {
            command.env_remove(name);
        }
    }

    let caroni = |preset| {
        format!("run {workload} {preset} {} {flags} --json", sized(&|mib| format!("--heap {mib}M")))
    };
    let v8 = |nursery: String| {
        let limit = sized(&|mib| format!("--max-old-space-size={mib} --v8-pool-size={threads}"));
        format!("--expose-gc {limit} {nursery} {flags}")
    };
    let hotspot = |options: &str| {
        format!(
            "{options} {} -XX:ParallelGCThreads={threads} -XX:+UseTransparentHugePages \
             -XX:+ExitOnOutOfMemoryError -XX:-UsePerfData -Xlog:async -Xlog:all=off:stdout -Xlog:all=warning,gc{}:stderr",
            sized(&|mib| format!("-Xms{mib}m -Xmx{mib}m")),
            if collector == HotspotZgc { ",gc+phases" } else { "" },
        )
    };
    // These fault their heaps in beforehand, as Caroni's latency preset does. While `graph` waits for
    // a collection, every core is theirs.
    let concurrent = |choice| {
        let all = (workload.name == "graph").then(|| format!("-XX:ConcGCThreads={threads}"));
        hotspot(&format!("{choice} -XX:+AlwaysPreTouch {}", all.unwrap_or_default()))
    };
    let native = |options| {
        format!(
            "{workload} {options} threads={threads} {}",
            sized(&|mib| format!("heap_mib={mib}"))
        )
    };
    let options = match collector {
        CaroniDefault => caroni(""),
        CaroniThroughput => caroni("--preset throughput"),
        CaroniLatency => caroni("--preset latency"),
        V8Default => v8(String::new()),
        V8Tuned => v8(sized(&tuned_v8)),
        HotspotParallel => hotspot("-XX:+UseParallelGC"),
        HotspotTuned => hotspot(&format!(
            "-XX:+UseParallelGC {}",
            sized(&|mib| format!("-Xmn{}m", mib * 2 / 3))
        )),
        HotspotG1 => hotspot("-XX:+UseG1GC"),
        HotspotZgc => concurrent("-XX:+UseZGC"),
        HotspotShenandoah => concurrent("-XX:+UseShenandoahGC"),
        Boehm => native(""),
        MmtkGenimmix => native("plan=GenImmix"),
        MmtkStickyimmix => native("plan=StickyImmix"),
        MmtkImmix => native("plan=Immix"),
        Go | Floor => workload.to_string(),
    };
    command.args(options.split_whitespace());

    let params = workload.params.split_whitespace();
    match collector.toolchain() {
        Toolchain::Node => command.arg(built.join(workload.name).with_extension("js")).args(params),
        Toolchain::Java => command.arg("-cp").arg(built).args(["Main", workload.name]).args(params),
        Toolchain::Go => {
            // With no pacing by growth, it collects only as the limit comes near.
            let limit =
                heap_mib.map(|mib| [("GOGC", "off".into()), ("GOMEMLIMIT", format!("{mib}MiB"))]);
            command.env("GOMAXPROCS", threads.to_string()).envs(limit.into_iter().flatten())
        }
        _ => &mut command,
    };
    command
}

/// A fixed nursery of about a quarter of the heap, and an old space that starts at its limit.
fn tuned_v8(heap_mib: u32) -> String {
    // V8 wants a power of two, and grows to 16 MiB by itself.
    let nursery = 1 << (heap_mib / 4).clamp(16, 128).ilog2();
    format!(
        "--min-semi-space-size={nursery} --max-semi-space-size={nursery} --initial-old-space-size={heap_mib}"
    )
}

/// What to type into a shell.
pub fn line(command: &Command) -> String {
    let variables = command
        .get_envs()
        .filter_map(|(name, value)| Some(format!("{}={}", name.display(), value?.display())));
    let words = iter::once(command.get_program()).chain(command.get_args()).map(|word| {
        let word = word.to_string_lossy();
        if word.contains(' ') { format!("'{word}'") } else { word.into() }
    });
    variables.chain(words).join(" ")
}
