//! Runs every peer's programs, at sizes that take a moment but still collect.

use super::*;
use crate::collector::Collector;
use crate::program::Workload;
use crate::runs::Failure;
use crate::side::figure;

const HEAP_MIB: u32 = 16;

/// The checksums are the simulator's. Each workload has a figure that it must report.
const CASES: [(&str, &str, u64, &str); 9] = [
    ("binary-trees", "depth=14", 3_222_190, "pauses.max_ms"),
    ("gcbench", "depth=14 array=5000", 695_970, "wall_ms"),
    ("splay", "runs=50 keys=300", 43_462_831_977, "result.worst_ms"),
    ("splay", "runs=3 keys=1", 268_171_574, "result.worst_ms"),
    // Messages 29,900 to 29,999 are left: 204 + … + 255, and 0 + … + 47.
    ("ring", "window=100 count=30000", 11_934 + 1128, "result.worst_ms"),
    ("ring", "window=100 count=5", 10, "result.worst_ms"),
    ("graph", "shape=tree nodes=1000", 1000, "result.full_gc_ms"),
    ("graph", "shape=scattered nodes=10000", 10_000, "result.full_gc_ms"),
    ("requests", "live=2M", 2_014_303_153, "result.worst_ms"),
];

fn failure(ending: Ending) -> Failure {
    match ending {
        Ending::Failure(failure) => failure,
        Ending::Record(record) => panic!("it gave {record}"),
    }
}

#[test]
fn of_two_twins_the_slower_counts_and_a_failure_is_never_hidden() {
    let took = |ms: f64| Ending::Record(json!({ "wall_ms": ms }));
    for (a, b) in [(1.0, 2.0), (2.0, 1.0)] {
        assert!(matches!(slower(took(a), took(b)), Ending::Record(it) if it["wall_ms"] == 2.0));
    }
    assert_eq!(failure(slower(took(1.0), Ending::failure(FailureKind::Crash, "x"))).message, "x");
}

/// Checksums and figures on each of the toolchain's collectors, and then the ways to fail.
fn check(toolchain: Toolchain) {
    assert!(toolchain.version().is_some(), "run `{}`", toolchain.installation());
    let built = HashMap::from([(toolchain, toolchain.build().unwrap())]);
    let mut launcher = Launcher { built, timeout: Duration::from_secs(120) };
    let collectors = Collector::all().filter(|one| one.toolchain() == toolchain).collect_vec();
    let on = |collector, name, params| Workload::new(name, params).on(collector, HEAP_MIB);

    for (&collector, (name, params, checksum, own)) in collectors.iter().cartesian_product(CASES) {
        if !collector.runs(name) {
            continue;
        }
        let (line, ending) = launcher.run(&on(collector, name, params));
        let Ending::Record(record) = ending else { panic!("{line}: {}", failure(ending)) };
        assert_eq!(record["result"]["checksum"], checksum, "{line}");
        for path in ["wall_ms", "cpu_ms", "peak_rss_bytes"] {
            assert!(figure(&record, path).is_ok(), "{line}: {record}");
        }
        let never_pauses = collector == Collector::Floor && own == "pauses.max_ms";
        assert_eq!(figure(&record, own).is_err(), never_pauses, "{line}: {record}");
    }

    for params in ["size=3", "window=0", "window=many", "window=", "window"] {
        let Failure { message, .. } = failure(launcher.run(&on(collectors[0], "ring", params)).1);
        assert!(message.contains("exit status: 2") && message.contains("window"), "{message}");
    }
    // Go's limit is soft, and the floor has none.
    if !matches!(toolchain, Toolchain::Go | Toolchain::Floor) {
        for &collector in &collectors {
            let (line, ending) = launcher.run(&on(collector, "ring", "window=200000"));
            assert_eq!(failure(ending).kind, FailureKind::OutOfMemory, "{line}");
        }
    }
    launcher.timeout = Duration::from_millis(1);
    let endless = on(collectors[0], "splay", "runs=1000000000 keys=1");
    assert_eq!(failure(launcher.run(&endless).1).kind, FailureKind::Timeout);
}

#[test]
#[ignore = "needs node"]
fn the_node_programs_answer_as_the_simulator_does() {
    check(Toolchain::Node);
}

#[test]
#[ignore = "needs a JDK"]
fn the_java_programs_answer_as_the_simulator_does() {
    check(Toolchain::Java);
}

#[test]
#[ignore = "needs Go"]
fn the_go_programs_answer_as_the_simulator_does() {
    check(Toolchain::Go);
}

#[test]
#[ignore = "needs libgc"]
fn the_boehm_programs_answer_as_the_simulator_does() {
    check(Toolchain::Boehm);
}

#[test]
#[ignore = "needs a C compiler"]
fn the_floor_programs_answer_as_the_simulator_does() {
    check(Toolchain::Floor);
}

#[test]
#[ignore = "builds MMTk"]
fn the_mmtk_programs_answer_as_the_simulator_does() {
    check(Toolchain::Mmtk);
}

#[test]
fn hotspots_pauses_and_stalls_are_read_from_its_log_and_its_warm_up_and_concurrent_phases_are_not()
{
    let log = "[0.0s][info][gc] GC(0) Pause Full (System.gc()) 9M->1M(16M) 20.0ms\n[timed]\n\
               [0.1s][info][gc] GC(0) Pause Young (Normal) (G1 Evacuation Pause) 9M->5M(16M) 3.5ms\n\
               [0.2s][info][gc] GC(1) Concurrent Mark Cycle 40.000ms\n\
               [0.3s][info][gc] Allocation Stall (main) 7.25ms\n";
    assert_eq!(hotspot_pauses(log), json!({ "count": 2, "max_ms": 7.25 }));
}
