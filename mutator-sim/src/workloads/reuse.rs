//! No workload assumes that its heap is new.

use std::fs::File;

use caroni::{Global, Heap, Options, Space};
use tempfile::NamedTempFile;

use super::{ALL, Params, Setup, Team, find};

const SMALL: [&str; ALL.len() - 2] = [
    "binary-trees depth=8",
    "gcbench depth=8 array=100",
    "splay keys=20 runs=1",
    "ring window=100 count=1000",
    "requests live=64K rate=100000",
    "frames frames=3 fps=500 work=5 scene=64K",
    "fragment size=256K settle=off",
    "spike peak=1M live=64K idle=0",
    "graph nodes=1000",
    "survival old=64K rounds=3",
    "stops rounds=3",
    "ephemerons n=100",
    "cache entries=100 steps=1000",
    "sort n=100 rounds=2",
    "queue length=100 count=1000",
    "lru entries=100 steps=1000",
    "shared-map keys=100 updates=1000",
];

/// Prepares, runs and checks the workload, and then collects.
fn run_on(heap: &Heap, name: &str, params: &[&str], seed: u64) {
    let definition = find(name).unwrap();
    let params = params.iter().map(|word| word.split_once('=').unwrap());
    let params = Vec::from_iter(params.map(|(name, text)| (name.into(), text.into())));
    let params = &Params::resolve(definition, &params).unwrap();
    let setup = Setup { params, heap, seed, mutators: 1 };
    let workload = (definition.prepare)(&setup).unwrap();
    let m = &mut heap.attach().unwrap();
    let checksum = workload.run(m, &Team::of(1).next().unwrap()).unwrap().checksum;
    assert!(workload.expected().is_none_or(|expected| expected == checksum), "{name}");
    drop(workload);
    m.collect();
}

fn repeat_on_one_heap(name: &str, params: &[&str]) {
    let heap = Heap::new(Options::default()).unwrap();
    [0, 0, 1].into_iter().for_each(|seed| run_on(&heap, name, params, seed));
}

#[test]
fn a_workload_gives_its_checksum_again() {
    for load in SMALL {
        let words = Vec::from_iter(load.split(' '));
        repeat_on_one_heap(words[0], &words[1..]);
    }
}

#[test]
fn a_snapshots_census_counts_no_earlier_copy() {
    let file = NamedTempFile::new().unwrap();
    let mut m = Heap::new(Options::default()).unwrap().attach().unwrap();
    let _kept = Global::new(m.alloc_array(10).unwrap());
    m.write_snapshot(File::create(&file).unwrap()).unwrap();
    repeat_on_one_heap("snapshot", &[&format!("file={}", file.path().display()), "copies=3"]);
}

#[test]
fn churn_allows_for_the_read_only_images_of_earlier_runs() {
    let heap = Heap::new(Options::default()).unwrap();
    let churn =
        |seed| run_on(&heap, "churn", &["ops=30000", "round=1000", "exact=3", "live=256K"], seed);
    // About one run in three seals no image. Which ones depends on when markings end, not only on the seed.
    let sealer = (0..50).find(|&seed| {
        churn(seed);
        heap.spaces()[&Space::ReadOnly].used_bytes > 0
    });
    // The same seed again makes objects with the identities of the sealed ones.
    churn(sealer.expect("no run sealed an image"));
    churn(50);
}
