//! The pressure of external memory.

use super::*;

const START: Option<(Action, Cause)> = Some((Action::Start, Cause::External));

fn with_live(live: usize) -> Policy {
    policy_after(options(Marking::Concurrent, None), live, live)
}

fn step(policy: &mut Policy, phase: Phase, external: usize) -> Option<(Action, Cause)> {
    policy.on_allocation(Progress { phase, nursery: 0, external }, STEP)
}

#[test]
fn the_allowance_is_64_mib_or_half_of_all_that_is_alive() {
    for (live, outside, allowance) in [(1, 0, 64), (400, 0, 200), (400, 600, 500)] {
        let mut policy = with_live(live * MIB);
        step(&mut policy, Phase::Swept, outside * MIB);
        end_cycle(&mut policy, live * MIB, live * MIB);
        let edge = (outside + allowance) * MIB;
        assert_eq!([edge - 1, edge].map(|it| step(&mut policy, Phase::Swept, it)), [None, START]);
    }
}

#[test]
fn growth_counts_from_what_finalisers_leave_after_the_cycle() {
    let mut policy = with_live(MIB);
    step(&mut policy, Phase::Swept, 100 * MIB);
    end_cycle(&mut policy, MIB, MIB);
    let actions = [100, 10, 73, 74].map(|it| step(&mut policy, Phase::Swept, it * MIB));
    assert_eq!(actions, [None, None, None, START]);
}

#[test]
fn more_growth_makes_mutators_mark_and_at_last_ends_the_marking() {
    let mut policy = with_live(100 * MIB);
    policy.start_cycle(Duration::ZERO);
    let marking = Phase::Marking { marked: 0, drained: false, bailed_out: false };
    assert_eq!(step(&mut policy, marking, 63 * MIB), None);
    assert!(matches!(step(&mut policy, marking, 191 * MIB), Some((Action::Mark { .. }, _))));
    for external in [192 * MIB, usize::MAX] {
        let finish = (Action::Finish { patience: None }, Cause::External);
        assert_eq!(step(&mut policy, marking, external), Some(finish));
    }
}

#[test]
fn a_nursery_is_not_shrunk_for_roots_that_any_nursery_has() {
    let settled_nursery = |idle_roots: fn(usize) -> usize| {
        let mut policy = Policy::new(&options(Marking::Concurrent, Some(LIMIT)), LIMIT, None);
        for _ in 0..50 {
            let (nursery, survived) = (policy.nursery(), MIB / 16);
            let idle_roots = idle_roots(nursery);
            let sample = ScavengeSample {
                nursery,
                nursery_survived: survived,
                idle_roots,
                pause: seconds(survived + 8 * idle_roots, 1e9),
                interval: seconds(nursery, 1e9),
                ..ScavengeSample::default()
            };
            policy.after_scavenge(sample, Occupancy::default());
        }
        policy.nursery()
    };
    // Eight times what the pause target has time to copy.
    assert!(settled_nursery(|_| 10_000_000) > 15_000_000);
    assert!(settled_nursery(|nursery| nursery) < 4 * MIB);
}
