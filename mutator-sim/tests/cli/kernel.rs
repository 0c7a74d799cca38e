//! What a record has from the kernel, and a process that is warm.

use serde_json::Value;

use crate::sim::{number, run};

#[test]
fn user_and_system_time_add_up_to_the_cpu_time_and_fresh_memory_faults() {
    let record = run("ring window=20000 count=20000 --set huge-pages=off");
    let [user, system, faults] =
        ["user_ms", "system_ms", "minor_faults"].map(|it| number(&record["usage"][it]));
    // The two clocks are read one after the other, and the coarser may count in ticks.
    assert!((user + system - number(&record["cpu_ms"])).abs() < 50.0, "{record}");
    assert!(faults > 0.0 && record["usage"]["voluntary_switches"].is_u64(), "{record}");
}

#[test]
#[cfg(target_os = "linux")]
fn the_machine_has_its_sockets_nodes_cores_and_threads() {
    let machine = &run("ring count=1")["machine"];
    let counts = ["sockets", "physical_cores", "hardware_threads"].map(|it| number(&machine[it]));
    assert!(
        counts.is_sorted() && counts[0] >= 1.0 && number(&machine["numa_nodes"]) >= 1.0,
        "{machine}"
    );
}

#[test]
fn a_counter_that_the_kernel_does_not_offer_is_absent_and_not_zero() {
    let record = run("binary-trees depth=10");
    let counters = record.get("counters").and_then(Value::as_object).into_iter().flatten();
    assert!(counters.into_iter().all(|(_, count)| number(&count["total"]) > 0.0), "{record}");
    assert_eq!(run("binary-trees depth=10 --counters off").get("counters"), None);
}

#[test]
#[ignore = "needs a kernel that allows perf_event_open"]
fn counts_are_split_between_the_mutators_and_the_collector() {
    let share = |arguments: &str| {
        let faults = &run(&format!("{arguments} --counters software"))["counters"]["page_faults"];
        let [total, mutators, collector] =
            ["total", "mutators", "collector"].map(|it| number(&faults[it]));
        assert_eq!(mutators + collector, total);
        collector / total
    };
    // With one thread, the mutator does all of the collector's work itself. It faults a large nursery
    // in, but the pages that survivors move to are first touched in pauses.
    let alone = "--gc-threads 1 --preset throughput --set prefault=off --set huge-pages=off";
    assert!(
        share(&format!("ring window=10 count=300000 --nursery 16M --mutators 2 {alone}")) < 0.2
    );
    let survivors = "splay runs=0 --nursery 256K --set tenuring=second-survival";
    assert!(share(&format!("{survivors} {alone}")) > 0.8);
}

#[test]
fn only_the_last_iteration_is_measured() {
    let arguments =
        "binary-trees depth=12 --nursery 256K --heap 64M --gc-threads 1 --preset throughput";
    let [once, thrice] = [1, 3].map(|count| run(&format!("{arguments} --iterations {count}")));
    assert_eq!(
        (once["config"].get("iterations"), &thrice["config"]["iterations"]),
        (None, &3.into())
    );
    assert_eq!(thrice["result"], once["result"]);
    for field in ["/collections/minor", "/pauses/count", "/workers/0/copied_objects"] {
        let [once, thrice] = [&once, &thrice].map(|run| number(run.pointer(field).unwrap()));
        assert!((0.7..1.3).contains(&(thrice / once)), "{field}: {thrice} for {once}");
    }
    assert_eq!(thrice["collections"]["major"], 0);
    // The nursery and the old space are in place already.
    assert!(number(&thrice["usage"]["minor_faults"]) < number(&once["usage"]["minor_faults"]));
}
