//! The deque that stands in for crossbeam's on a simulated machine: each item comes out exactly once.

use std::iter;

use caroni_loom::layers::sync::chase_lev::{Steal, Stealer, Worker};

use crate::checker::{Plain, outcomes, race};

/// Makes so many attempts.
fn steal(stealer: &Stealer<u64>, attempts: usize) -> Vec<u64> {
    let attempt = |_| if let Steal::Success(item) = stealer.steal() { Some(item) } else { None };
    (0..attempts).filter_map(attempt).collect()
}

/// The owner pushes so many items, which fill the first ring at two, and pops what it can. Tells how many were
/// stolen in some schedule.
fn push_and_pop(new: fn() -> Worker<u64>, items: u64, attempts: usize) -> Vec<usize> {
    outcomes(3, move || {
        let (worker, prepared) = (new(), Vec::from_iter((0..=items).map(|_| Plain::new(false))));
        let stealer = worker.stealer();
        let owner = || {
            for item in 1..=items {
                prepared[item as usize].set(true);
                worker.push(item);
            }
            Vec::from_iter(iter::from_fn(|| worker.pop()))
        };
        let thief = || {
            let stolen = steal(&stealer, attempts);
            assert!(stolen.iter().all(|&item| prepared[item as usize].get()));
            stolen
        };
        let (mut all, stolen) = race(owner, thief);
        all.extend(&stolen);
        all.sort_unstable();
        assert_eq!(all, Vec::from_iter(1..=items));
        stolen.len()
    })
}

#[test]
fn the_owner_and_a_thief_never_both_get_one_of_the_last_items() {
    assert_eq!(push_and_pop(Worker::new_lifo, 2, 2), [0, 1, 2]);
    assert_eq!(push_and_pop(Worker::new_fifo, 2, 2), [0, 1, 2]);
}

#[test]
fn a_thief_gets_the_right_item_while_the_ring_grows() {
    assert_eq!(push_and_pop(Worker::new_lifo, 3, 1), [0, 1]);
}
