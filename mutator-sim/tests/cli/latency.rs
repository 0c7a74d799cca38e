//! The figures of the workloads that keep to a schedule.

use crate::sim::{assert_mentions, number, run, succeed};

const LATENCIES: [&str; 6] = ["p50_ms", "p90_ms", "p99_ms", "p999_ms", "p9999_ms", "worst_ms"];

#[test]
fn a_pause_is_among_rings_slowest_steps_and_not_its_usual_ones() {
    let record = run("ring window=4000 count=100000 --nursery 1M");
    let times = LATENCIES.map(|name| number(&record["result"][name]));
    assert!(times.is_sorted() && times[0] < times[4], "{record}");
    // The one pause that can lie outside a step is that of the ring's own allocation.
    assert!(times[5] >= number(&record["pauses"]["p50_ms"]), "{record}");
}

#[test]
fn requests_keep_to_their_rate_through_three_major_collections() {
    for marking in ["concurrent", "incremental", "stop-the-world"] {
        let record = run(&format!("requests live=16M --heap 32M --set marking={marking}"));
        let figure = |name: &str| number(&record["result"][name]);
        let majors = 3.0..=number(&record["collections"]["major"]);
        assert!(majors.contains(&figure("major_collections")), "{record}");
        // The last request is not due any sooner.
        assert!(figure("serving_ms") >= (figure("requests") - 1.0) / 10.0, "{record}");
        let times = LATENCIES.map(figure);
        assert!(
            times[0] > 0.0 && times.is_sorted() && times[5] <= figure("serving_ms"),
            "{record}"
        );
    }
}

#[test]
fn requests_keep_as_much_alive_as_asked() {
    let record = run("requests live=16M rate=1000000 --heap 32M --set marking=stop-the-world");
    let share = number(&record["heap"]["live_bytes"]) / f64::from(16 << 20);
    assert!((share - 1.0).abs() < 0.01, "{record}");
}

#[test]
fn a_requests_latency_includes_its_wait_in_the_queue() {
    // All are due within microseconds, so the last one waits for the whole run.
    let result = &run("requests live=4M rate=1000000000")["result"];
    assert!(number(&result["worst_ms"]) > number(&result["serving_ms"]) / 2.0, "{result}");
}

#[test]
fn the_seed_changes_a_checksum_but_the_schedule_does_not() {
    let checksum = |arguments: String| run(&arguments)["result"]["checksum"].take();
    for (workload, pace) in [("requests live=64K", "rate"), ("frames frames=5 scene=64K", "fps")] {
        let usual = checksum(workload.into());
        assert_eq!(checksum(format!("{workload} {pace}=1000")), usual);
        assert_ne!(checksum(format!("{workload} --seed 1")), usual);
    }
}

const SLOW_FRAMES: &str = "frames frames=20 fps=25 work=200 load=0 scene=4M --nursery 2M";

#[test]
fn idle_time_is_used_only_when_offered() {
    let with = run(&format!("{SLOW_FRAMES} idle=true"));
    assert!(number(&with["result"]["idle_gc_ms"]) > 0.0, "{with}");
    assert_eq!(with["result"]["idle_gc_ms"], with["pauses"]["idle_ms"]);
    assert_mentions(&succeed(&format!("run {SLOW_FRAMES}")).stdout, &["in idle time"]);

    let without = run(&format!("{SLOW_FRAMES} idle=false"));
    assert_eq!(without["result"]["idle_gc_ms"], 0.0);
    assert!(number(&without["result"]["frame_gc_ms"]) > 0.0, "{without}");
}

#[test]
fn building_the_scene_is_no_part_of_a_frame() {
    let record = run("frames frames=1 work=1 scene=8M idle=false --nursery 1M");
    let frame = number(&record["result"]["frame_gc_ms"]);
    assert!(frame <= number(&record["result"]["worst_ms"]), "{record}");
    assert!(frame < number(&record["pauses"]["total_ms"]), "{record}");
}

#[test]
fn every_frame_misses_a_deadline_that_none_can_meet() {
    assert_eq!(run("frames frames=7 fps=1000000 scene=1M")["result"]["missed"], 7);
}
