//! Workloads give their checksums in heaps tight enough to need both kinds of collection.
//! `tests/variants` covers the other workloads and options.

use caroni::Preset;
use itertools::{iproduct, izip};
use strum::VariantNames;

use crate::sim::{number, run};

const MARKING: [&str; 3] = ["concurrent", "incremental", "stop-the-world"];
const SWEEPING: [&str; 3] = ["concurrent", "lazy", "eager"];
const THREADS: [usize; 3] = [1, 2, 8];
const MUTATORS: [usize; 3] = [1, 4, 1];
const COMPACTION: [&str; 3] = ["selective", "always", "sliding"];

/// Runs a small workload in a heap of `heap_mib` for each mutator: tight enough that it needs both
/// kinds of collection.
fn holds_everywhere(workload: &str, heap_mib: usize, checksum: u64) {
    holds_in(workload, |mutators| heap_mib * mutators, checksum);
}

fn holds_in(workload: &str, heap_mib: impl Fn(usize) -> usize, checksum: u64) {
    let agree = |mutators: usize, options: &str| {
        let heap = heap_mib(mutators);
        let arguments = format!("{workload} --mutators {mutators} --heap {heap}M {options}");
        let record = run(&arguments);
        assert_eq!(record["result"]["checksum"], checksum, "{arguments}");
        (record, arguments)
    };
    let check = |mutators: usize, options: &str| {
        let (record, arguments) = agree(mutators, options);
        for kind in ["minor", "major"] {
            assert!(number(&record["collections"][kind]) > 0.0, "no {kind} in {arguments}");
        }
    };

    // An orthogonal array: in nine runs, each value of a setting meets each value of the others.
    // That has four columns, so compaction shares the last with the mutators, at an offset that
    // differs among the workloads.
    for (a, b) in iproduct!(0..3, 0..3) {
        let (threads, last) = (THREADS[(a + b) % 3], (a + 2 * b) % 3);
        let compaction = COMPACTION[(last + workload.len()) % 3];
        let modes = format!(
            "--set marking={} --set sweeping={} --set compaction={compaction}",
            MARKING[a], SWEEPING[b]
        );
        check(MUTATORS[last], &format!("--nursery 256K --gc-threads {threads} {modes}"));
    }
    // Verifying walks the whole heap, so these have a larger nursery and fewer collections.
    check(1, "--nursery 512K --gc-threads 8 --verify --set sweeping=lazy --set compaction=off");
    for (mutators, marking, sweeping, compaction) in
        izip!([2, 1, 1], MARKING, SWEEPING, COMPACTION.iter().cycle().skip(1))
    {
        let modes = format!(
            "--set marking={marking} --set sweeping={sweeping} --set compaction={compaction}"
        );
        check(
            mutators,
            &format!("--nursery 1M --gc-threads 2 --verify --set stress=20011 {modes}"),
        );
    }
    // A preset sizes the nursery by the clock, so which collections occur is not certain.
    for preset in Preset::VARIANTS {
        agree(1, &format!("--preset {preset}"));
    }
}

#[test]
fn binary_trees_holds_everywhere() {
    holds_everywhere("binary-trees depth=15", 6, 6_444_382);
}

#[test]
fn gcbench_holds_everywhere() {
    holds_everywhere("gcbench depth=16 array=50000", 8, 3_308_158);
}

#[test]
fn splay_holds_everywhere() {
    holds_everywhere("splay keys=300 runs=30", 8, 42_106_303_293);
}

#[test]
fn ring_holds_everywhere() {
    holds_everywhere("ring window=2560 count=30000", 8, 10 * (0..256).sum::<u64>());
}

#[test]
fn requests_holds_everywhere() {
    holds_everywhere("requests live=2M turnover=4 rate=100000", 8, 2_037_937_273);
}

#[test]
fn frames_holds_everywhere() {
    for idle in [true, false] {
        holds_everywhere(
            &format!("frames idle={idle} frames=50 fps=500 work=100 scene=1M"),
            8,
            7_557_895_052,
        );
    }
}

#[test]
fn every_graph_holds_everywhere() {
    for shape in ["tree", "scattered", "list", "array"] {
        holds_everywhere(&format!("graph shape={shape} nodes=70000"), 8, 70_000);
    }
}

#[test]
fn survival_holds_everywhere() {
    // One tree of 63 nodes for each round, and as many as make up a mebibyte.
    holds_everywhere("survival old=1M rounds=8", 8, (8 + 694) * 63);
}

#[test]
fn ephemerons_holds_everywhere() {
    holds_everywhere("ephemerons n=30001", 8, 30_001);
}

#[test]
fn cache_holds_everywhere() {
    holds_everywhere("cache entries=20000 steps=300000", 6, 6_360_268_785_165_444);
}

#[test]
fn sort_holds_everywhere() {
    holds_everywhere("sort n=30000 rounds=10", 4, 4_349_288_027_151_215);
}

#[test]
fn queue_holds_everywhere() {
    holds_everywhere("queue length=50000 count=500000", 6, 5_212_868_502_139_024);
}

#[test]
fn lru_holds_everywhere() {
    holds_everywhere("lru entries=20000 steps=200000", 6, 4_107_006_819_058_681);
}

#[test]
fn shared_map_holds_everywhere() {
    // Its mutators share one map.
    holds_in("shared-map keys=40000 updates=500000", |_| 8, 3_018_487_118_294_589);
}

#[test]
fn every_sizing_rule_collects_under_every_marking() {
    for (sizing, marking) in iproduct!(["fixed", "growth-factor", "square-root"], MARKING) {
        let options = format!("--heap 16M --set sizing={sizing} --set marking={marking}");
        let record = run(&format!("ring window=2560 count=60000 --nursery 1M {options}"));
        assert_eq!(record["result"]["checksum"], 10 * (0..256).sum::<u64>(), "{options}");
        assert!(number(&record["collections"]["major"]) > 0.0, "{options}");
    }
}
