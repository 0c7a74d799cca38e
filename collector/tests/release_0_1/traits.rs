//! The traits that each type has, automatic ones included, and its variance.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};

use caroni::*;

/// Compiles only if each type has all the traits.
macro_rules! have {
    ($($($type:ty),+ => [$($bounds:tt)+];)+) => {$(
        const _: () = {
            const fn has<T: $($bounds)+>() {}
            $(has::<$type>();)+
        };
    )+};
}

trait Shared: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}

impl<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Shared for T {}

have! {
    Heap => [Clone + Debug + Send + Sync + Unpin + 'static];
    Mutator => [Debug + Unpin + 'static];
    Scope<'_>, Local<'_>, Held<'_> => [Copy + Debug + Unpin];
    Gc<'_> => [Copy + Debug + Unpin + Eq];
    Value<'_> => [Copy + Debug + Unpin + Eq + Default];
    Tracer<'_> => [Debug + Send + Sync + Unpin];
    Entry<'static> => [Shared + Copy];
    Global, Pinned, Traced, External, Topology => [Shared];
    Shape, Span => [Shared + Clone];
    ShapeId, Space => [Shared + Copy + Ord + Hash];
    Kind => [Shared + Copy + Eq + Hash];

    HeapError, ImageError => [Error + Send + Sync + Unpin + 'static];
    OutOfMemory => [Error + Shared + Copy + Eq];
    VerifyError => [Error + Shared + Clone + Eq];

    Options => [Shared + Clone + Default + PartialEq];
    Barrier, Compaction, Fit, Forwarding, Marking, OldLayout, Order, Prefault, Preset, Remembered,
    Sizing, Sweeping, Tenuring, WorklistKind, Young => [Shared + Copy + Eq + Display];
    Measurements, MarkingCosts => [Shared + Copy + Default + PartialEq];

    Stats, Pauses => [Shared + Clone + Default];
    PhaseTime, WorkerStats => [Shared + Copy + Default];
    SpaceStats => [Shared + Copy + Default + Eq];
    Event => [Shared + Copy];
    Activity, Cause => [Shared + Copy + Eq + Display];
    PauseKind => [Shared + Copy + Ord + Display];

    i64, Value<'_>, Gc<'_>, Local<'_>, Held<'_>, &Global, &Pinned, Option<Option<Gc<'_>>> => [Storable];
    (), [i64; 0], [Value<'_>; 40] => [Fields];
}

type Borrowed<'a> = (Gc<'a>, Value<'a>, Entry<'a>, Scope<'a>, Local<'a>, Held<'a>, Tracer<'a>);

fn a_longer_borrow_serves_for_a_shorter<'short, 'long: 'short>(
    all: Borrowed<'long>,
) -> Borrowed<'short> {
    all
}
