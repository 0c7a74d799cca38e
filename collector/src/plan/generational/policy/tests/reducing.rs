//! The collections of a quiet program, and how many free pages stay resident.

use super::*;

const LONG: Duration = Duration::from_secs(1);

fn full_heap(bytes: usize) -> Policy {
    policy_after(options(Marking::Concurrent, None), bytes, bytes)
}

/// Whether an idle period starts a marking, at this age and with so much allocated in all.
fn starts(policy: &mut Policy, millis: u64, allocated: usize, period: Duration) -> bool {
    let nursery = allocated - policy.idle.allocated(SWEPT);
    policy.idle.record_scavenge(nursery);
    policy.begin_idle(SWEPT, Duration::from_millis(millis), period);
    policy.when_idle(SWEPT, period) == Some(Action::Start)
}

#[test]
fn short_idle_periods_start_a_reduction_after_a_quarter_of_a_second_without_allocation() {
    let first_frame = |bytes_a_frame: usize| {
        let (mut policy, period) = (full_heap(100 * MIB), Duration::from_millis(10));
        (0..200).find(|&n| starts(&mut policy, 20 * n as u64, n * bytes_a_frame, period))
    };
    assert_eq!([first_frame(1000), first_frame(MIB / 2)], [Some(12), None]);
}

#[test]
fn a_small_heap_is_not_reduced() {
    assert!(!starts(&mut full_heap(8 * MIB), 0, 0, LONG));
    assert!(starts(&mut full_heap(9 * MIB), 0, 0, LONG));
}

#[test]
fn reduction_goes_on_while_it_shrinks_a_fragmented_heap() {
    let cycles = |committed_after_each: [usize; 4]| {
        let mut policy = full_heap(100 * MIB);
        let runs = committed_after_each.into_iter().take_while(|committed| {
            let started = starts(&mut policy, 0, 0, LONG);
            let selection = policy.selection(Cause::Idle);
            assert!(
                !started || matches!(selection, Some(Selection::Sparse { fullness: 0.875, .. }))
            );
            end_cycle(&mut policy, committed * MIB, 20 * MIB);
            started
        });
        runs.count()
    };
    assert_eq!([[20; 4], [100; 4], [100, 50, 21, 20]].map(cycles), [1, 2, 3]);
}

#[test]
fn a_reduced_heap_is_tried_again_when_it_has_changed_or_been_used_and_left_for_long() {
    let tries_again = |millis, allocated, old: usize| {
        let mut policy = full_heap(20 * MIB);
        assert!(starts(&mut policy, 0, 0, LONG));
        end_cycle(&mut policy, 20 * MIB, 20 * MIB);
        end_cycle(&mut policy, old * MIB, old * MIB);
        starts(&mut policy, millis, allocated, LONG)
    };
    assert!(!tries_again(3_600_000, 0, 20));
    assert!(!tries_again(7000, 8, 20) && tries_again(8000, 8, 20));
    assert!(!tries_again(0, 0, 28) && tries_again(0, 0, 29));
}

#[test]
fn a_busy_heap_keeps_spares_to_grow_into_and_a_quiet_one_none() {
    let mut policy = full_heap(100 * MIB);
    let busy = policy.spares();
    assert!(
        *busy.start() >= 16 * MIB && (policy.budget.headroom()..1024 * MIB).contains(busy.end())
    );
    assert!(starts(&mut policy, 0, 0, LONG));
    assert_eq!(policy.spares(), 0..=policy.compaction_budget(Cause::Idle));
    end_cycle(&mut policy, 100 * MIB, 100 * MIB);
    assert_eq!(policy.spares(), 0..=0);
    policy.on_allocation(Progress { nursery: 2 * MIB, ..SWEPT }, STEP);
    assert_eq!(policy.spares().start(), busy.start());
    assert_eq!(*full_heap(MIB).spares().start(), MIB, "a small heap may never grow");
}

#[test]
fn a_fixed_heap_keeps_every_spare_while_busy_and_one_faulted_in_up_front_always() {
    for (prefault, when_quiet) in [(Prefault::Ahead, 0), (Prefault::Upfront, usize::MAX)] {
        let options = Options { prefault, ..options(Marking::Concurrent, Some(LIMIT)) };
        let mut policy = policy_after(options, MIB, MIB);
        assert_eq!(*policy.spares().end(), usize::MAX);
        policy.begin_idle(SWEPT, Duration::ZERO, LONG);
        assert_eq!(*policy.spares().end(), when_quiet);
    }
}
