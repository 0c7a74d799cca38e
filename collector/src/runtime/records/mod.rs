//! What a heap records of its own work.

mod recorder;
mod timeline;

pub use recorder::Recorder;
