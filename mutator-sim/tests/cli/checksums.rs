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
fn the_ordinary_programs_agree_with_their_twins_in_java() {
    assert_checksum("cache entries=1000 steps=20000", 3_799_926_172_913_074);
    assert_checksum("sort n=1001 rounds=2", 3_509_496_621_118_325);
    assert_checksum("queue length=1000 count=20000", 5_916_569_616_254_736);
    assert_checksum("lru entries=1000 steps=20000", 6_823_423_057_490_282);
    assert_checksum("shared-map keys=1000 updates=20000", 205_585_323_965_792);
}

#[test]
fn the_untyped_versions_agree_with_the_typed_ones() {
    assert_checksum("binary-trees depth=10 api=untyped", 135_854);
    assert_checksum("cache entries=1000 steps=20000 api=untyped", 3_799_926_172_913_074);
    assert_checksum("sort n=1001 rounds=2 api=untyped", 3_509_496_621_118_325);
}

#[test]
fn mutators_that_fight_over_few_keys_lose_no_update() {
    for mutators in [1, 3, 8] {
        let arguments = format!("shared-map keys=5 updates=200003 --mutators {mutators}");
        assert_checksum(&format!("{arguments} --nursery 256K"), 337_549_182_919_139);
    }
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
    assert_checksum("cache entries=1 steps=0", 0);
    assert_checksum("queue length=1 count=3", 31 + 2);
    assert_checksum("queue length=10 count=3", 31 + 2);
    assert_checksum("lru entries=1 steps=0", 0);
    assert_checksum("shared-map keys=1 updates=0", 0);
    // The simulator itself checks these against their models.
    for arguments in ["cache entries=1 steps=9", "sort n=1", "lru entries=1 steps=9"] {
        run(arguments);
    }
    run("shared-map keys=1 updates=1 --mutators 3");
    assert_checksum("survival rate=0 rounds=1 --nursery 1M", 63);
    assert_eq!(run("requests live=1 turnover=1")["result"]["requests"], 1);
    assert!(number(&run("frames frames=1 work=1 scene=1")["result"]["checksum"]) > 0.0);
    assert!(number(&run("splay keys=1 runs=3")["result"]["checksum"]) < f64::from(1 << 28));
    for shape in ["tree", "scattered", "list", "array"] {
        assert_checksum(&format!("graph shape={shape} nodes=1"), 1);
        assert_checksum(&format!("graph shape={shape} nodes=2"), 2);
    }
}
