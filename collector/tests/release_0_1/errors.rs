//! Each error can be made, matched and met.

use std::io;

use caroni::{Global, Heap, HeapError, ImageError, OutOfMemory, Sizing, VerifyError, Young};

use crate::{LIMIT, options, start};

/// The patterns name every field, with no `..`.
fn name(error: &HeapError) -> String {
    match error {
        HeapError::InvalidOption { option, expected: _ } => format!("invalid {option}"),
        HeapError::Conflict { option, reason: _ } => format!("conflicting {option}"),
        HeapError::LimitTooSmall => "limit".into(),
        HeapError::Reservation { limit, source } => format!("{limit} {}", source.kind()),
        HeapError::Threads(source) => format!("threads {}", source.kind()),
        HeapError::AlreadyAttached => "attached".into(),
        HeapError::TooManyShapes => "shapes".into(),
        HeapError::ShapeTooLarge => "shape".into(),
        _ => "later".into(),
    }
}

#[test]
fn a_program_can_make_each_error_and_its_message_has_the_details() {
    let refused = || io::Error::other("refused");
    let errors: [(Box<dyn std::error::Error + Send + Sync>, &str); 8] = [
        (HeapError::InvalidOption { option: "knob", expected: "odd" }.into(), "odd"),
        (HeapError::Conflict { option: "knob", reason: "because" }.into(), "because"),
        (HeapError::Reservation { limit: 1usize, source: refused() }.into(), "refused"),
        (HeapError::Threads(refused()).into(), "refused"),
        (ImageError::Version(77u64).into(), "77"),
        (ImageError::Damaged("torn").into(), "torn"),
        (ImageError::ShapeMismatch(String::from("Point")).into(), "Point"),
        (ImageError::Seal(refused()).into(), "refused"),
    ];
    for (error, detail) in errors {
        assert!(error.to_string().contains(detail), "{error}");
    }
    assert!(matches!(HeapError::TooManyShapes.into(), ImageError::Shape(HeapError::TooManyShapes)));
}

#[test]
fn what_cannot_be_made_is_refused_with_its_cause() {
    let refusal = |change: fn(&mut caroni::Options)| {
        let mut options = options();
        change(&mut options);
        name(&Heap::new(options).unwrap_err())
    };
    assert_eq!(refusal(|it| it.gc_threads = 0), "invalid gc_threads");
    assert_eq!(refusal(|it| (it.sizing, it.heap_limit) = (Sizing::Fixed, None)), "invalid sizing");
    assert_eq!(
        refusal(|it| (it.young, it.nursery) = (Young::None, Some(1 << 20))),
        "conflicting nursery"
    );
    assert_eq!(refusal(|it| it.heap_limit = Some(1000)), "limit");

    let (heap, _m) = start();
    assert_eq!(name(&heap.attach().unwrap_err()), "attached");
    assert_eq!(name(&heap.shape(usize::MAX, 0).unwrap_err()), "shape");
}

#[test]
fn a_full_heap_gives_an_error_and_stays_usable() {
    let (_heap, mut m) = start();
    let error: OutOfMemory = m.alloc_bytes(2 * LIMIT, 0).unwrap_err();
    let OutOfMemory { .. } = error;
    assert!(error.to_string().contains("out of memory"));
    assert!(matches!(ImageError::from(error), ImageError::OutOfMemory(same) if same == error));

    let mut kept = Vec::new();
    while let Ok(gc) = m.alloc_bytes(LIMIT / 8, 0) {
        kept.push(Global::new(gc));
        assert!(kept.len() <= 8);
    }
    assert!(kept.len() >= 4);
    kept.clear();
    assert!(m.alloc_bytes(LIMIT / 8, 0).is_ok());
    assert_eq!(m.verify(), Ok::<(), VerifyError>(()));
}
