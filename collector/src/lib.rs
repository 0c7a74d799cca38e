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

// The layers, from the bottom up. Each uses only those before it, and the last three modules.
mod platform;

mod sync;

mod memory;

mod object;

mod work;

mod space;

mod sweep;

mod compact;
mod mark;
mod scavenge;

mod policy;

mod heap;

mod image;
mod snapshot;
mod topology;

mod api;

mod error;
mod options;
mod stats;

pub use api::{
    Entry, External, Fields, Gc, Global, Heap, Held, Local, Mutator, Pinned, Scope, Shape, ShapeId,
    Storable, Traced, Value,
};
pub use error::{HeapError, ImageError, OutOfMemory, VerifyError};
pub use heap::{Trace, Tracer};
pub use object::Kind;
pub use options::{
    Barrier, Compaction, Fit, Forwarding, Marking, OldLayout, Options, Prefault, Preset,
    Remembered, Sizing, Sweeping, Tenuring, Young,
};
pub use policy::{Measurements, SizingRule};
pub use stats::{
    Activity, Cause, Event, PauseKind, Pauses, PhaseTime, Space, SpaceStats, Span, Stats,
    WorkerStats,
};
pub use topology::{MarkingCosts, Topology};
pub use work::{Order, Scheduler, WorklistKind};

/// The manual's examples, as tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../embedding.md")]
struct Manual;

/// The layers, for `loom-tests` and `shuttle-tests`, which compile this source again.
#[cfg(any(loom, shuttle))]
pub mod layers {
    macro_rules! expose {
        ($($layer:ident),*) => { $(pub mod $layer { pub use crate::$layer::*; })* };
    }
    expose!(platform, sync, memory, object, work, space, compact, mark, scavenge, sweep, heap);
}
