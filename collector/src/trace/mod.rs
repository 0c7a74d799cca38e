//! The algorithms of collection, each as functions that any thread can run.

pub mod compact;
pub mod forwarding;
pub mod mark;
pub mod scavenge;
pub mod sweep;
