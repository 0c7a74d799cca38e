//! The checksums that other implementations of the standard workloads give.

use crate::sim::{number, run};

#[track_caller]
fn assert_checksum(arguments: &str, expected: u64) {
    assert_eq!(run(arguments)["result"]["checksum"], expected, "{arguments}");
}

#[test]
fn binary_trees_counts_every_node() {
    assert_checksum("binary-trees depth=10", 135_854);
    assert_checksum("binary-trees depth=16", 14_985_902);
    assert_checksum("binary-trees --heap 256M", 136_664_414);
}

#[test]
fn gcbench_allocates_as_many_nodes_as_the_original() {
    assert_checksum("gcbench", 15_333_862);
}

#[test]
fn splay_ends_with_octanes_keys() {
    assert_checksum("splay runs=0", 1_070_375_954_236);
    assert_checksum("splay", 1_074_091_822_555);
}

#[test]
fn ring_keeps_the_last_window_of_messages() {
    assert_checksum("ring --heap 512M", 25_493_856);
}

#[test]
fn fragment_and_spike_add_up_the_nodes_that_they_keep() {
    let all = |nodes: u64| nodes * (nodes + 1) / 2;
    let kept = [32, 256, 2048, 16_384].map(|node_bytes| all((1 << 20) / node_bytes));
    assert_checksum("fragment size=1M keep=1 settle=off", kept.iter().sum());
    assert_checksum("fragment size=1M keep=0 settle=off", 0);
    assert_checksum("spike peak=1M live=1M idle=0", all((1 << 20) / 64));
    assert_checksum("spike peak=1M live=0 idle=0", 0);
    // The simulator itself checks the sum of a random share.
    run("spike peak=16M live=1M idle=0.4 --mutators 2 --nursery 1M --verify");
}

#[test]
fn the_seed_chooses_splays_keys() {
    let checksum =
        |seed| run(&format!("splay keys=50 runs=2 --seed {seed}"))["result"]["checksum"].take();
    assert_eq!(checksum(7), checksum(7));
    assert_ne!(checksum(7), checksum(8));
}

#[test]
fn the_smallest_sizes_work() {
    assert_checksum("binary-trees depth=0", 3 + 1);
    assert_checksum("gcbench depth=2 array=0", 7 + 1);
    assert_checksum("ring window=1 count=0", 0);
    assert_checksum("ring window=10 count=4", 1 + 2 + 3);
    assert_checksum("ephemerons n=1", 1);
    assert_checksum("survival rate=0 rounds=1 --nursery 1M", 63);
    assert_eq!(run("requests live=1 turnover=1")["result"]["requests"], 1);
    assert!(number(&run("frames frames=1 work=1 scene=1")["result"]["checksum"]) > 0.0);
    assert!(number(&run("splay keys=1 runs=3")["result"]["checksum"]) < f64::from(1 << 28));
    for shape in ["tree", "scattered", "list", "array"] {
        assert_checksum(&format!("graph shape={shape} nodes=1"), 1);
        assert_checksum(&format!("graph shape={shape} nodes=2"), 2);
    }
}
