//! The smallest heap, and multiples of it.

use itertools::Itertools;

use crate::folder::{lines_in_order, sweep};
use crate::sim::{assert_mentions, command, finish, number, succeed};

const PAGE: f64 = (256 << 10) as f64;

/// Without background threads, whether a heap suffices does not depend on timing.
const RING: &str = "ring window=8000 count=16000 --gc-threads 1 \
                    --set marking=stop-the-world --set sweeping=eager --nursery 256K";

fn minimum(arguments: &str) -> f64 {
    number(&succeed(&format!("minheap {arguments} --json")).json()["min_heap_bytes"])
}

#[test]
fn the_minimum_is_just_above_the_live_data() {
    // Each message has 1,024 bytes, a header word and a slot.
    let live = 8000.0 * (1024.0 + 8.0 + 8.0);
    let minimum = minimum(RING);
    assert!((live..live + 6.0 * PAGE).contains(&minimum), "{minimum} for {live}");
    succeed(&format!("run {RING} --heap {minimum}"));
    finish(&mut command(&format!("run {RING} --heap {}", minimum - PAGE)), 3);
}

#[test]
fn the_search_stays_under_a_given_heap() {
    let refusal = finish(&mut command(&format!("minheap {RING} --heap 3M")), 3).stderr;
    assert_mentions(&refusal, &["no heap up to 3M", "out of memory"]);
}

#[test]
fn a_run_that_times_out_counts_as_too_small() {
    let endless = "minheap ring window=1 count=1000000000000 --heap 2M --timeout 20ms";
    assert_mentions(&finish(&mut command(endless), 3).stderr, &["no heap up to 2M"]);
}

#[test]
fn collectors_that_are_compared_get_the_same_multiples_of_one_minimum() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = format!("{RING} --heap 0.5x,2x,40M --set compaction=off,sliding --repeat 1");
    finish(&mut sweep(folder.path(), &arguments), 3);
    let heaps = |file| {
        let runs = lines_in_order(&folder.path().join(file));
        runs.iter()
            .map(|run| (run["heap_multiple"].as_f64(), number(&run["config"]["heap"])))
            .collect_vec()
    };
    let minimum = minimum(RING);
    let (double, absolute) = ((Some(2.0), 2.0 * minimum), (None, f64::from(40 << 20)));
    assert_eq!(heaps("runs.jsonl"), [double, double, absolute, absolute]);
    assert_eq!(heaps("failures.jsonl"), [(Some(0.5), (minimum / PAGE / 2.0).round() * PAGE); 2]);

    assert_mentions(&finish(&mut sweep(folder.path(), &arguments), 3).stderr, &["has 6 of 6 runs"]);
}
