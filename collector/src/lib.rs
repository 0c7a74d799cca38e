//! A parallel, concurrent, generational garbage collector, after V8's Orinoco, with a safe API.
//!
//! Make a [`Heap`], attach each thread to it as a [`Mutator`], and allocate [`typed`] objects, which are
//! declared as Rust structs. An object is reached through a [`Ref`](typed::Ref), which the compiler keeps
//! from outliving a possible collection. To hold one for longer, root it: in a [`Scope`](typed::Scope) for
//! the length of a call, or in a [`Global`](typed::Global).
//!
//! ```
//! use caroni::typed::{Link, Record};
//! use caroni::{Heap, Options};
//!
//! #[derive(Record)]
//! struct Reading {
//!     celsius: f64,
//!     previous: Option<Link<Reading>>,
//! }
//!
//! fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     let heap = Heap::new(Options::default())?;
//!     heap.attach()?.typed(|m| {
//!         m.scope(|m, scope| {
//!             let latest = scope.root(m.alloc(NewReading { celsius: 0.0, previous: None })?);
//!             for celsius in [18.5, 21.0] {
//!                 latest.set(m.alloc(NewReading { celsius, previous: Some(latest) })?);
//!             }
//!             m.collect(); // objects move, and handles follow them
//!             let previous = latest.get(m).get(Reading::previous);
//!             assert_eq!(previous.map(|it| it.get(Reading::celsius)), Some(18.5));
//!             Ok(())
//!         })
//!     })
//! }
//! ```
//!
//! A runtime that makes its layouts as it runs has an untyped API on the same heap: a [`Shape`] lays out a
//! record, a [`Gc`] refers to one, and the handles are this page's [`Local`] and [`Global`]. Finalisers,
//! [pins](Pinned), code and [foreign values](Trace) belong to that API, which typed code reaches through
//! [`Ref::gc`](typed::Ref::gc) and [`Typed::untyped`](typed::Typed::untyped).
//!
//! A runtime that compiles to machine code inlines the fast paths itself, through the `unsafe` [`compiled`].

// The checkers' and the simulator's packages compile this source too, and have no use for its unit tests.
#![cfg(not(all(test, any(loom, shuttle, manycore))))]

// The derive macro names this crate, which uses it too.
extern crate self as caroni;

// The layers, from the bottom up. Each uses only those before it, and the last four modules.
mod platform;

mod sync;

mod memory;

mod object;

mod work;

mod space;

mod trace;

mod policy;

mod runtime;

mod verify;

mod plan;

mod inspect;

mod api;

mod error;
mod options;
pub mod profile;
mod stats;

pub use api::compiled;
#[cfg(target_endian = "little")]
pub use api::typed;
pub use api::{
    Entry, External, Fields, Gc, Global, Heap, Held, Local, Mutator, Pinned, Scope, Shape, ShapeId,
    Storable, Traced, Value,
};
pub use error::{HeapError, ImageError, OutOfMemory, VerifyError};
pub use inspect::topology::{MarkingCosts, Topology};
pub use object::Kind;
pub use options::{
    Barrier, Compaction, Fit, Forwarding, Marking, OldLayout, Options, Prefault, Preset,
    Remembered, Sizing, Sweeping, Switch, Tenuring, Young,
};
pub use plan::PlanKind;
pub use policy::{Measurements, SizingRule};
pub use runtime::{Trace, Tracer};
pub use stats::{
    Activity, Cause, Event, PauseKind, Pauses, PhaseTime, Space, SpaceStats, Span, Stats,
    WorkerStats,
};
pub use work::{Affinity, Order, Scheduler, WorklistKind};

/// The manual's examples, as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../embedding.md")]
#[doc = include_str!("../untyped.md")]
struct Manual;

/// The layers, for `loom-tests`, `checks/shuttle` and `manycore`, which compile this source again.
#[cfg(any(loom, shuttle, manycore))]
pub mod layers {
    macro_rules! expose {
        ($($layer:ident),*) => { $(pub mod $layer { pub use crate::$layer::*; })* };
    }
    expose!(platform, sync, memory, object, work, space, trace, runtime);
}
