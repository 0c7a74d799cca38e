//! A sizing rule from outside the library.

use std::sync::{Arc, Mutex};

use caroni::{Global, Heap, HeapError, Marking, Measurements, Mutator, Options, PauseKind, Sizing};

use crate::fixture::*;

const LIMIT: usize = 64 * MIB;

fn ruled(marking: Marking, rule: impl FnMut(&Measurements) -> usize + Send + 'static) -> Mutator {
    let mut options = Options::default();
    (options.heap_limit, options.nursery) = (Some(LIMIT), Some(MIB));
    (options.gc_threads, options.marking) = (2, marking);
    Heap::with_sizing(options, Rule(rule)).unwrap().attach().unwrap()
}

/// Passes so many bytes through the old space, of which 2 MiB are alive at a time.
fn turn_over(m: &mut Mutator, bytes: usize) {
    let (message, ring) = (m.heap().shape(1, KIB - 16).unwrap(), m.alloc_array(2048).unwrap());
    let ring = Global::new(ring);
    m.pretenured(|m| populate(m, &ring, &message, (0..2048).cycle().take(bytes / KIB)));
    assert!((0..2048).all(|slot| ring.get(m).get_ref(slot).map(unbox) == Some(slot as i64)));
}

#[test]
fn a_rule_is_asked_at_the_start_and_after_each_major_collection() {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&asked);
    let mut m = ruled(Marking::Incremental, move |measured| {
        log.lock().unwrap().push(*measured);
        8 * MIB
    });
    let _lists = MAJORS.map(|major| {
        let head = list(&mut m, 1000);
        m.scavenge();
        major(&mut m);
        head
    });
    let asked = asked.lock().unwrap();
    let live = Vec::from_iter(asked.iter().map(|measured| measured.live_bytes));
    assert_eq!(live, [0, 1000 * CONS_BYTES, 2000 * CONS_BYTES]);
    for measured in asked.iter() {
        assert_eq!(measured.limit_bytes, LIMIT);
        let rates = [measured.allocation_rate, measured.promotion_rate, measured.marking_speed];
        assert!(rates.iter().all(|rate| rate.is_finite() && *rate >= 0.0), "{measured:?}");
    }
}

#[test]
fn the_old_space_grows_by_what_the_rule_allows_and_a_nursery() {
    for growth in [4 * MIB, 16 * MIB] {
        let mut m = ruled(Marking::StopTheWorld, move |_| growth);
        let log = Log::of(&m);
        turn_over(&mut m, 100 * MIB);
        let events = log.events();
        let ends = Vec::from_iter(events.iter().filter(|it| it.kind == PauseKind::Full));
        assert!(ends.len() > 4);
        for pair in ends.windows(2) {
            let grown = pair[1].used_before - pair[0].used_after;
            assert!((growth - MIB..=growth + 2 * MIB).contains(&grown), "{grown} for {growth}");
        }
    }
}

#[test]
fn a_rule_that_allows_nothing_or_everything_still_leaves_a_working_heap() {
    for marking in MARKING_MODES {
        let [least, most] = [0, usize::MAX].map(|growth| {
            let mut m = ruled(marking, move |_| growth);
            turn_over(&mut m, 2 * LIMIT);
            m.verify().unwrap();
            majors(&m)
        });
        assert!(least > most && most >= 2, "{marking}: {least} and {most} collections");
    }
}

#[test]
fn a_rules_panic_reaches_the_mutator_that_collected_and_the_heap_goes_on() {
    for major in MAJORS {
        let calls = Counter::default();
        let mut m = ruled(Marking::Concurrent, move |_| match calls.add() {
            0 => usize::MAX,
            1 => panic!("the rule is broken"),
            _ => MIB,
        });
        let head = list(&mut m, 1000);
        assert_panics("the rule is broken", || major(&mut m));
        on_threads(&mut m, 1, |m, _| turn_over(m, LIMIT / 2));
        assert!(majors(&m) > 1, "the cycle after the panic has a goal short of the limit");
        m.verify().unwrap();
        assert_list(head.get(&m), 1000);
    }
}

#[test]
fn a_rule_that_panics_at_once_makes_no_heap() {
    assert_panics("too soon", || ruled(Marking::Concurrent, |_| panic!("too soon")));
}

#[test]
fn a_rule_is_refused_beside_a_built_in_one_or_invalid_options() {
    let refusal = |adjust: fn(&mut Options)| {
        let mut options = Options::default();
        adjust(&mut options);
        Heap::with_sizing(options, Rule(|_: &Measurements| MIB)).unwrap_err()
    };
    let error = refusal(|options| options.sizing = Sizing::SquareRoot);
    assert!(matches!(error, HeapError::Conflict { option: "sizing", .. }), "{error}");
    let error = refusal(|options| options.gc_threads = 0);
    assert!(matches!(error, HeapError::InvalidOption { option: "gc_threads", .. }), "{error}");
}
