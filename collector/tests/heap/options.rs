//! Options that are refused, and those that change when collections happen.

use std::num::NonZeroU64;
use std::time::Duration;

use caroni::{Cause, Heap, HeapError, Marking, Options, PauseKind, Sizing};

use crate::fixture::*;

fn refusal(adjust: impl FnOnce(&mut Options)) -> HeapError {
    let mut options = Options::default();
    adjust(&mut options);
    Heap::new(options).unwrap_err()
}

#[test]
fn an_invalid_option_is_refused_by_name() {
    for (error, name) in [
        (refusal(|options| options.gc_threads = 0), "gc_threads"),
        (refusal(|options| options.gc_threads = usize::MAX), "gc_threads"),
        (refusal(|options| options.nursery = Some(0)), "nursery"),
        (refusal(|options| options.pause_target = Duration::ZERO), "pause_target"),
        (refusal(|options| options.pause_target = Duration::MAX), "pause_target"),
        (refusal(|options| options.sizing = Sizing::Fixed), "sizing"),
    ] {
        assert!(matches!(error, HeapError::InvalidOption { option, .. } if option == name));
        assert!(error.to_string().starts_with(name), "{error}");
    }
}

#[test]
fn a_limit_below_a_page_or_beyond_the_address_space_is_refused() {
    for limit in [0, PAGE - 1] {
        let error = refusal(|options| options.heap_limit = Some(limit));
        assert!(matches!(error, HeapError::LimitTooSmall), "{error}");
    }
    for limit in [1 << 60, usize::MAX / 4, usize::MAX] {
        let error = refusal(|options| options.heap_limit = Some(limit));
        assert!(matches!(error, HeapError::Reservation { .. }), "{error}");
    }
}

#[test]
fn extreme_but_valid_options_work() {
    let extremes: [fn(&mut Options); 5] = [
        |options| options.nursery = Some(8),
        |options| options.nursery = Some(usize::MAX),
        |options| options.pause_target = Duration::from_micros(1),
        |options| options.pause_target = Duration::from_secs(3600),
        |options| options.stress = Some(NonZeroU64::MAX),
    ];
    for adjust in extremes {
        let mut m = mutator_with(adjust);
        let head = list(&mut m, 100);
        m.scavenge();
        assert_eq!(survivors(&mut m), 100);
        assert_list(head.get(&m), 100);
    }
}

#[test]
fn stress_collects_at_every_nth_allocation_and_mixes_the_kinds() {
    for (every, len) in [(1, 200), (7, 1400)] {
        let mut m = mutator_with(|options| {
            (options.stress, options.marking) = (NonZeroU64::new(every), Marking::StopTheWorld);
        });
        let (log, head) = (Log::of(&m), list(&mut m, len));
        assert_list(head.get(&m), len);
        assert_eq!(log.events().iter().filter(|event| event.cause == Cause::Stress).count(), 200);
        let stats = m.heap().stats();
        assert!(stats.minor_collections > 0 && stats.major_collections > 0);
    }
}

#[test]
fn stress_also_starts_steps_and_finishes_markings() {
    use PauseKind::*;
    let mut m = incremental_with(|options| options.stress = NonZeroU64::new(1));
    let head = list(&mut m, 200);
    assert_list(head.get(&m), 200);
    let counts =
        [Scavenge, StartMarking, MarkStep, FinishMarking, Full].map(|kind| pauses(&m, kind));
    assert!(!counts.contains(&0), "{counts:?}");
}

#[test]
fn try_alloc_declines_where_stress_would_collect() {
    let m = mutator_with(|options| options.stress = NonZeroU64::new(3));
    let cons = cons(&m);
    assert_eq!([(); 4].map(|()| m.try_alloc(&cons, ()).is_some()), [true, true, false, false]);
    assert_eq!(m.heap().stats().pauses.count(), 0);
}
