//! What the collector's threads share, for each MiB of their work. The counts need no calibration and repeat
//! exactly, so a new bottleneck fails here. Each limit is about one and a half times the count.

use serde_json::Value;

use crate::sim::{items, number, run};

const MIB: f64 = (1 << 20) as f64;

/// That of the workloads' trees and graphs.
const NODE_BYTES: f64 = 24.0;

fn sum<'a>(items: impl Iterator<Item = &'a Value>, field: &str) -> f64 {
    items.map(|item| number(&item[field])).sum()
}

/// The acquisitions of each lock in a phase.
fn locks<'a>(record: &'a Value, phase: &str) -> impl Iterator<Item = &'a Value> {
    items(&items(&record["profile"]["phases"]).find(|it| it["name"] == phase).unwrap()["locks"])
}

#[track_caller]
fn assert_shares_little(
    record: &Value,
    phase: &str,
    nodes: f64,
    (transfers, acquisitions): (f64, f64),
) {
    let is_transfer = |stall: &&Value| stall["phase"] == phase && stall["line"].is_string();
    let counts = [
        (
            "transfers",
            sum(items(&record["profile"]["stalls"]).filter(is_transfer), "count"),
            transfers,
        ),
        ("lock acquisitions", sum(locks(record, phase), "acquisitions"), acquisitions),
    ];
    for (name, count, limit) in counts {
        let (rate, config) = (count / (nodes * NODE_BYTES / MIB), &record["config"]);
        assert!(
            rate > 0.0 && rate <= limit,
            "{rate:.1} {name} for each MiB, in {phase} with {config}"
        );
    }
}

#[test]
fn mutators_share_little_for_each_mib_that_they_allocate() {
    for (mutators, limits) in [(4, (240.0, 62.0)), (64, (260.0, 62.0))] {
        let nursery = 4 * mutators;
        let record = run(&format!(
            "planted buffers=400 --mutators {mutators} --nursery {nursery}M --profile"
        ));
        let nodes = number(&record["result"]["checksum"]) * f64::from(mutators);
        assert_shares_little(&record, "program", nodes, limits);
        // Each lane of the young space has a lock of its own.
        let heap_wide = sum(
            locks(&record, "program").filter(|lock| lock["name"] != "young space"),
            "acquisitions",
        );
        assert!(heap_wide < 7.0 * nodes * NODE_BYTES / MIB, "{heap_wide} with {mutators}");
    }
}

#[test]
fn scavengers_share_little_for_each_mib_that_they_copy() {
    for (workers, limits) in [(4, (600.0, 70.0)), (64, (1000.0, 95.0))] {
        let record =
            run(&format!("survival rounds=1 --nursery 128M --gc-threads {workers} --profile"));
        assert_shares_little(
            &record,
            "scavenge",
            sum(items(&record["workers"]), "copied_objects"),
            limits,
        );
    }
}

#[test]
fn markers_share_little_for_each_mib_that_they_mark() {
    for (workers, limits) in [(4, (95.0, 2.5)), (64, (1800.0, 50.0))] {
        let record = run(&format!(
            "graph nodes=8388607 --preset throughput --gc-threads {workers} --profile"
        ));
        assert_shares_little(
            &record,
            "mark",
            sum(items(&record["workers"]), "marked_objects"),
            limits,
        );
    }
}

#[test]
fn stopping_64_mutators_costs_at_most_four_times_what_4_do() {
    let [few, many] = [4, 64].map(|mutators| {
        number(&run(&format!("stops rounds=20 --mutators {mutators}"))["result"]["stop_ms"])
    });
    assert!(many <= 4.0 * few, "{many} against {few}");
}
