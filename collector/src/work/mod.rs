//! Sharing a trace among threads: the worklist, its termination, and the gang that runs it.

mod fatal;
mod gang;
mod item;
mod pool;
mod scheduler;
mod store;
#[cfg(test)]
mod tests;
mod worklist;

pub use fatal::{abort_on_panic, abort_on_panic_unless, complain};
pub use gang::{Crew, Gang, Tasks};
pub use item::{Grey, Item, SLICE_SLOTS, Slice};
pub use pool::Pool;
pub use scheduler::Scheduler;
pub use store::{Design, Order, SEGMENT_ITEMS, Segment, WorklistKind};
pub use worklist::Worklist;
