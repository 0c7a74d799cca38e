//! How big the nursery and the old space are.

use super::*;
use crate::options::Sizing;

#[test]
fn the_nursery_is_as_big_as_the_pause_target_allows() {
    for millis in [1, 4] {
        let pause_target = Duration::from_millis(millis);
        let options = Options { pause_target, ..options(Marking::Concurrent, Some(4 * LIMIT)) };
        let longest = Simulation::settled(options, STEADY).longest_scavenge;
        assert!(pause_target / 2 <= longest && longest <= pause_target, "{longest:?}");
    }
}

#[test]
fn each_mutator_adds_to_what_the_nursery_may_grow_to_at_once() {
    let after_brief_scavenges = |mutators| {
        let pause_target = Duration::from_secs(1);
        let options = Options { pause_target, ..options(Marking::Concurrent, Some(4 * LIMIT)) };
        let mut policy = Policy::new(&options, 4 * LIMIT, None);
        for _ in 0..10 {
            let (nursery, pause) = (policy.nursery(), Duration::from_micros(10));
            let sample =
                ScavengeSample { nursery, pause, interval: pause, mutators, ..Default::default() };
            policy.after_scavenge(sample, Occupancy::default());
        }
        policy.nursery() / MIB
    };
    assert_eq!([1, 2, 4].map(after_brief_scavenges), [32, 64, 128]);
}

/// Promotes 10⁷ bytes a second.
fn growth(sizing: Sizing, live_bytes: usize, marking_speed: f64) -> usize {
    let measured =
        Measurements { live_bytes, promotion_rate: 1e7, marking_speed, ..Measurements::default() };
    let mut sizer = HeapSizer::new(&Options { sizing, ..Options::default() }, None);
    sizer.set_goal(0, &measured);
    sizer.goal
}

#[test]
fn the_growth_factor_follows_the_ratio_of_speeds_within_its_bounds() {
    let factor =
        |marking| 1.0 + growth(Sizing::GrowthFactor, 1 << 30, marking) as f64 / (1 << 30) as f64;
    // A ratio of 100 gives 3 / (3 − 0.97).
    for (marking, expected) in [(1e9, 1.4778), (1e8, 4.0), (4e8, 4.0), (1e11, 1.1)] {
        assert!((factor(marking) - expected).abs() < 1e-4, "{marking}: {}", factor(marking));
    }
}

#[test]
fn under_the_square_root_rule_four_times_the_live_data_gets_twice_the_extra() {
    let extra = |live| (growth(Sizing::SquareRoot, live, 1e9) + 500) / 1000;
    // √(3·10⁸ · 10⁷ / (3·10⁻¹⁰ · 10⁹)) = 10⁸.
    assert_eq!((extra(300_000_000), extra(1_200_000_000)), (100_000, 200_000));
}

#[test]
fn a_growing_heap_follows_its_live_data() {
    let peak = |live| {
        Simulation::settled(options(Marking::Concurrent, None), Program { live, ..STEADY }).peak_old
    };
    assert!((100 * MIB..350 * MIB).contains(&peak(50 * MIB)));
    assert!((400 * MIB..1100 * MIB).contains(&peak(200 * MIB)));
}
