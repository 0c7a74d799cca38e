//! The pacer leaves out the room that objects cannot use.

use super::*;

/// A policy after a cycle that has left a quarter of the limit alive on half of its pages, and whose
/// sweep is over.
fn swept() -> Policy {
    let mut policy = policy_after(options(Marking::Concurrent, Some(LIMIT)), LIMIT / 2, LIMIT / 4);
    policy.on_allocation(SWEPT, STEP);
    observe(&mut policy, LIMIT / 2, LIMIT / 4, 0);
    policy
}

fn observe(policy: &mut Policy, committed: usize, old: usize, left_behind: usize) {
    let now = Occupancy { committed, old, left_behind, ..Occupancy::default() };
    policy.after_scavenge(ScavengeSample::default(), now);
}

#[test]
fn holes_that_are_being_filled_are_room() {
    let mut policy = swept();
    observe(&mut policy, LIMIT / 2, LIMIT / 4 + 32 * MIB, 0);
    assert_eq!(policy.budget.capacity(), LIMIT);
}

#[test]
fn holes_that_allocators_leave_behind_come_off_the_headroom() {
    let [tight, loose] = [0, 64 * MIB].map(|left_behind| {
        let mut policy = swept();
        observe(&mut policy, LIMIT / 2, LIMIT / 4 + 32 * MIB, left_behind);
        policy.budget.headroom()
    });
    assert!((56 * MIB..=64 * MIB).contains(&(tight - loose)), "{tight} and {loose}");
}

#[test]
fn holes_that_were_passed_over_are_expected_again_and_then_forgotten() {
    let mut policy = swept();
    observe(&mut policy, LIMIT / 2 + 8 * MIB, LIMIT / 4 + 8 * MIB, 0);
    assert!(policy.budget.capacity() <= LIMIT / 4 * 3 + MIB);
    end_cycle(&mut policy, LIMIT / 2, LIMIT / 4);
    assert!(policy.budget.capacity() <= LIMIT / 5 * 4);
    (0..100).for_each(|_| end_cycle(&mut policy, LIMIT / 2, LIMIT / 4));
    assert!(policy.budget.capacity() >= LIMIT - MIB);
}

#[test]
fn only_an_object_that_takes_the_last_room_hurries_a_cycle_and_only_if_that_can_help() {
    let mut policy = swept();
    assert!(!policy.is_too_bulky(LIMIT / 8 * 5, 0), "nothing has been promoted");
    observe(&mut policy, LIMIT / 2, LIMIT / 2, 0);
    let hurries = [LIMIT / 4, LIMIT / 2, LIMIT / 8 * 7].map(|bytes| policy.is_too_bulky(bytes, 0));
    assert_eq!(hurries, [false, true, false]);
}
