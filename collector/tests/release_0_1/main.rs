//! A program written against release 0.1 of `caroni`, which every later release must compile and run.
//!
//! Never edit this folder: if it fails, so will somebody's program. It uses every public item, and
//! asserts what the release documents. It leaves out what a better collector may change: when
//! collections come by themselves, how many pages things take, and the text of `Debug`.

// A later release may deprecate what it must still offer, and a later compiler may have new lints.
#![allow(warnings, clippy::all)]

mod embedder;
mod errors;
mod handles;
mod images;
mod objects;
mod options;
mod traits;
mod watching;

use std::panic::{AssertUnwindSafe, catch_unwind};

use caroni::{Heap, Mutator, Options};

const LIMIT: usize = 32 << 20;

fn options() -> Options {
    let mut options = Options::default();
    options.gc_threads = 2;
    options.heap_limit = Some(LIMIT);
    options.verify = true;
    options
}

fn start() -> (Heap, Mutator) {
    let heap = Heap::new(options()).unwrap();
    let mutator = heap.attach().unwrap();
    (heap, mutator)
}

fn panics<R>(action: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(action)).is_err()
}
