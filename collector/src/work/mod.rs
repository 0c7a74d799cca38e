//! Sharing a trace among threads: the worklist, its termination, and the gang that runs it.

mod affinity;
mod bell;
mod fatal;
mod gang;
mod gate;
mod item;
mod members;
mod pool;
mod scheduler;
mod staffing;
mod store;
mod tasks;
#[cfg(test)]
mod tests;
mod worklist;

pub use affinity::Affinity;
pub use bell::Bell;
pub use fatal::{abort_on_panic, abort_on_panic_unless, complain};
pub use gang::{Crew, Gang};
pub use item::{Grey, Item, SLICE_SLOTS, Slice};
pub use pool::Pool;
pub use scheduler::Scheduler;
pub use staffing::Staffing;
pub use store::{Design, Order, SEGMENT_ITEMS, Segment, WorklistKind};
#[allow(unused_imports, reason = "for tests and models")]
pub use tasks::alone;
pub use tasks::{ShareOut, Tasks, in_chunks};
pub use worklist::Worklist;
