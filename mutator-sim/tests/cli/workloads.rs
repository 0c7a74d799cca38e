//! Workloads put the load on the heap that they are defined by.

use crate::sim::{number, run};

#[test]
fn fragment_settles_near_its_live_data_only_if_it_compacts() {
    let [selective, off] = ["selective", "off"].map(|compaction| {
        run(&format!("fragment size=24M --nursery 1M --set compaction={compaction}"))["result"]
            .take()
    });
    assert_eq!(selective["checksum"], off["checksum"]);
    assert!(number(&selective["committed_over_live"]) <= 1.3, "{selective}");
    assert!(number(&off["committed_over_live"]) > 2.5, "{off}");
}

#[test]
fn the_share_of_the_nursery_that_survives_is_the_rate() {
    const ROUNDS: f64 = 10.0;
    const NURSERY_NODES: f64 = (4 << 20) as f64 / 24.0;
    for rate in [0.0, 0.25, 0.5] {
        let record =
            run(&format!("survival rate={rate} rounds={ROUNDS} --nursery 4M --gc-threads 1"));
        let survived = number(&record["workers"][0]["copied_objects"]) / ROUNDS / NURSERY_NODES;
        assert!((survived - rate).abs() < 0.05, "{survived} survived, not {rate}");
        assert_eq!(number(&record["collections"]["minor"]), ROUNDS);
    }
}
