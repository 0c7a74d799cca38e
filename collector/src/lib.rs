//! A parallel, concurrent, generational garbage collector, after V8's Orinoco, with a safe API.
//!
//! Make a [`Heap`], attach each thread to it as a [`Mutator`], and allocate. An object is reached
//! through a [`Gc`], which the compiler keeps from outliving a possible collection. To hold one for
//! longer, root it: in a [`Scope`] for the length of a call, or in a [`Global`].
//!
//! ```
//! use caroni::{Global, Heap, Options, Value};
//!
//! let heap = Heap::new(Options::default())?;
//! let cons = heap.shape(2, 0)?;
//! let mut m = heap.attach()?;
//! let list = Global::new(m.alloc(&cons, (0, Value::Null))?);
//! for n in 1..=1000 {
//!     list.set(m.alloc(&cons, (n, &list))?);
//! }
//! m.collect();
//! assert_eq!(list.get(&m).get(0), Value::Int(1000));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The checkers' packages compile this source too, and have no use for its unit tests.
#![cfg(not(all(test, any(loom, shuttle))))]

// The derive macro names this crate, which uses it too.
extern crate self as caroni;

// The layers, from the bottom up. Each uses only those before it, and the last three modules.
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
mod stats;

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
pub use work::{Order, Scheduler, WorklistKind};

/// The manual's examples, as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../embedding.md")]
struct Manual;

/// The layers, for `loom-tests` and `checks/shuttle`, which compile this source again.
#[cfg(any(loom, shuttle))]
pub mod layers {
    macro_rules! expose {
        ($($layer:ident),*) => { $(pub mod $layer { pub use crate::$layer::*; })* };
    }
    expose!(platform, sync, memory, object, work, space, trace, runtime);
}
