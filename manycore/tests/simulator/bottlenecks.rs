//! What does not scale shows, and is named.

use serde_json::Value;

use crate::sim::{assert_mentions, number, run, succeed};

fn planted(fault: &str, mutators: usize) -> Value {
    run(&format!("planted fault={fault} buffers=150 --mutators {mutators} --profile"))
}

#[test]
fn a_planted_bottleneck_bends_the_curve_and_is_named_first() {
    let slowdown =
        |many: &Value, fault| number(&many["wall_ms"]) / number(&planted(fault, 1)["wall_ms"]);
    let clean = slowdown(&planted("none", 64), "none");
    let source = include_str!("../../src/stage/planted.rs");
    for (fault, name, code) in [
        ("counter", "cache line at", "together[0].fetch_add"),
        ("false-sharing", "cache line at", "beside.store"),
        ("lock", "lock:", "books.lock()"),
    ] {
        let (record, line) =
            (planted(fault, 64), 1 + source.lines().position(|line| line.contains(code)).unwrap());
        assert!(slowdown(&record, fault) > 1.3 * clean, "{fault}");
        assert_eq!(
            record["profile"]["losses"][0]["name"],
            format!("{name} stage/planted.rs:{line}")
        );
    }
}

#[test]
fn the_summary_names_the_largest_loss_and_says_that_it_is_simulated() {
    let summary = succeed("run planted fault=lock buffers=150 --mutators 64 --profile").stdout;
    assert_mentions(
        &summary,
        &["largest loss: lock: stage/planted.rs", "ms CPU (simulated)", "simulated flat-64"],
    );
}

#[test]
fn a_tree_scales_unless_all_share_one_stack_and_a_list_never_does() {
    let speedup = |case: &str| {
        let time = |workers| {
            number(&run(&format!("graph {case} --gc-threads {workers}"))["result"]["full_gc_ms"])
        };
        time(1) / time(8)
    };
    assert!(speedup("nodes=1048575") > 5.0);
    assert!(speedup("nodes=262143 --set worklist=deque --set batching=off") > 3.0);
    assert!(speedup("nodes=65535 --set worklist=shared --set batching=off") < 1.0);
    assert!((0.9..1.1).contains(&speedup("shape=list nodes=200000")));
}

#[test]
fn threads_that_are_kept_apart_pay_for_the_distance() {
    let time = |affinity| {
        let case =
            "planted fault=counter buffers=50 --mutators 2 --gc-threads 2 --machine epyc-2x48";
        number(&run(&format!("{case} --set affinity={affinity}"))["wall_ms"])
    };
    assert!(time("spread") > 1.3 * time("compact"));
}
