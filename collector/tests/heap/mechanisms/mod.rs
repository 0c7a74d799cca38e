//! What sets each variant of a mechanism apart from the others.

mod barriers;
mod copying;
mod old_space;
mod presets;
mod refusals;
mod schedulers;
mod sizing;
mod tenuring;
mod young;

use caroni::{Compaction, Gc, Mutator, Options, Sweeping};

use crate::fixture::*;

/// A mutator of a heap that lays objects out in the same way on every run.
fn serial_with(adjust: impl FnOnce(&mut Options)) -> Mutator {
    compacting_with(Compaction::Off, |options| {
        (options.gc_threads, options.sweeping) = (1, Sweeping::Eager);
        adjust(options);
    })
}

fn page(gc: Gc<'_>) -> usize {
    location(gc) / PAGE
}
