//! When the young generation is gone round.

use super::*;
use crate::options::{Switch, Tenuring};

/// Allocates so many bytes, of which a share is long-lived, and tells what share was born old.
fn born_old(policy: &mut Policy, bytes: usize, survival: f64) -> f64 {
    born_old_beside(policy, 0, bytes, |nursery| (nursery as f64 * survival) as usize)
}

/// The same with some `live` old data, and any `survivors` of a nursery.
fn born_old_beside(
    policy: &mut Policy,
    live: usize,
    bytes: usize,
    survivors: impl Fn(usize) -> usize,
) -> f64 {
    let (mut allocated, mut old) = (0, 0);
    while allocated < bytes {
        let nursery = policy.nursery();
        let bypassed = if policy.skips_nursery() { nursery } else { 0 };
        let survived = survivors(nursery - bypassed);
        let sample = ScavengeSample {
            nursery,
            bypassed,
            nursery_survived: survived,
            promoted: survived + bypassed,
            pause: seconds(survived, STEADY.copying),
            interval: seconds(nursery, STEADY.allocation),
            ..ScavengeSample::default()
        };
        policy.after_scavenge(
            sample,
            Occupancy { committed: live, old: live, ..Occupancy::default() },
        );
        (allocated, old) = (allocated + nursery, old + bypassed);
    }
    old as f64 / allocated as f64
}

fn policy(options: Options) -> Policy {
    Policy::new(&options, 1 << 40, None)
}

#[test]
fn it_follows_the_programs_phases() {
    let mut policy = policy(Options::default());
    assert_eq!(born_old(&mut policy, 1 << 30, 0.5), 0.0);
    let share = born_old(&mut policy, 1 << 30, 0.9);
    assert!((0.9..0.99).contains(&share), "all but the samples, not {share}");
    assert!(born_old(&mut policy, 1 << 30, 0.1) < 0.05);
    assert!(!policy.skips_nursery());
}

fn patient() -> Policy {
    let (pause_target, heap_limit) = (Duration::from_secs(1), Some(LIMIT));
    Policy::new(&Options { pause_target, heap_limit, ..Options::default() }, LIMIT, None)
}

/// Each object dies after this much more has been allocated.
fn mid_lived(nursery: usize) -> usize {
    nursery.min(16 * MIB)
}

#[test]
fn a_nursery_is_grown_if_marking_is_dear_and_skipped_if_it_is_cheap() {
    assert_eq!(born_old_beside(&mut patient(), LIMIT / 2, 1 << 30, mid_lived), 0.0);
    assert!(born_old_beside(&mut patient(), 4 * MIB, 1 << 30, mid_lived) > 0.9);
}

#[test]
fn a_nursery_that_grows_slowly_is_not_taken_for_one_that_cannot() {
    let mut policy = patient();
    let now = Occupancy { committed: LIMIT / 2, old: LIMIT / 2, ..Occupancy::default() };
    // Marking is dear: a byte for each one that the old space may grow by.
    policy.after_cycle(CycleSample { marked: now.old, ..CycleSample::default() }, now);
    for _ in 0..10 {
        let nursery = policy.nursery();
        let sample = ScavengeSample {
            nursery,
            nursery_survived: nursery.min(30 * MIB),
            pause: seconds(nursery.min(30 * MIB), 1e10),
            interval: seconds(nursery, STEADY.allocation),
            ..ScavengeSample::default()
        };
        policy.after_scavenge(sample, now);
        assert!(policy.nursery() >= nursery && !policy.skips_nursery(), "after {nursery}");
    }
}

#[test]
fn a_burst_of_survivors_does_not_earn_a_huge_nursery_and_a_lasting_one_does() {
    let mut policy = patient();
    // Each scavenge takes 4 ms, in which 4 MB could be faulted in.
    let sizes = [(); 40].map(|()| {
        let nursery = policy.nursery();
        let (pause, interval) = (Duration::from_millis(4), seconds(nursery, STEADY.allocation));
        let sample = ScavengeSample { nursery, pause, interval, ..ScavengeSample::default() };
        policy.after_scavenge(sample, Occupancy::default());
        policy.nursery()
    });
    assert!(sizes[4] <= 32 * MIB + 5 * 4_000_000 && sizes[39] > 128 * MIB, "{sizes:?}");
}

#[test]
fn a_sample_that_can_never_be_fair_to_many_mutators_is_given_up() {
    let (nursery, mutators) = (MIB, 64);
    let options = Options { nursery: Some(nursery), pretenuring: Switch::On, ..Options::default() };
    let mut policy = policy(options);
    let mut promotes_all_after = |mutators| {
        let (pause, interval) =
            (seconds(nursery, STEADY.copying), seconds(nursery, STEADY.allocation));
        let sample = ScavengeSample {
            nursery,
            nursery_survived: nursery,
            mutators,
            pause,
            interval,
            ..ScavengeSample::default()
        };
        policy.after_scavenge(sample, Occupancy::default());
        policy.nursery.promotes_all()
    };
    assert_eq!([1, mutators].map(&mut promotes_all_after), [true, false]);
}

#[test]
fn a_fixed_nursery_or_another_tenuring_rule_is_always_used() {
    let fixed = Options { nursery: Some(MIB), ..Options::default() };
    let classic = Options { tenuring: Tenuring::SecondSurvival, ..Options::default() };
    for options in [fixed, classic] {
        assert_eq!(born_old(&mut policy(options), 1 << 30, 1.0), 0.0);
    }
}
