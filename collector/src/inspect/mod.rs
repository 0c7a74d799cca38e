//! Looking at a heap, and copying it in and out.

pub mod census;
pub mod image;
pub mod snapshot;
pub mod topology;
