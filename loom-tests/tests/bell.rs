//! The bell: each ring ends one wait, and carries what the ringer wrote.

use caroni_loom::layers::work::Bell;

use crate::checker::{Plain, check, race};

#[test]
fn a_ring_ends_a_wait_that_begins_before_or_after_it() {
    check(4, || {
        let (bell, message) = (Bell::default(), Plain::new(0));
        let ringer = || {
            message.set(1);
            bell.ring();
        };
        let waiter = || {
            bell.wait();
            message.get()
        };
        assert_eq!(race(waiter, ringer).0, 1);
    });
}

#[test]
fn a_ring_ends_only_one_wait() {
    check(4, || {
        let (bells, turns) = ([Bell::default(), Bell::default()], Plain::new(0));
        let play = |own: usize| {
            for _ in 0..2 {
                bells[own].wait();
                assert_eq!(turns.get() % 2, own);
                turns.increment();
                bells[1 - own].ring();
            }
        };
        bells[0].ring();
        race(|| play(0), || play(1));
        assert_eq!(turns.get(), 4);
    });
}
