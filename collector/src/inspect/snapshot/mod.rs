//! Exporting the live heap in V8's `.heapsnapshot` format, which Chrome DevTools opens.
//!
//! A pause collects exactly and copies the graph out. The file is written after it.
//! `docs/snapshots.md` says what each kind of object becomes.

mod capture;
mod graph;
mod json;

pub use capture::capture;
