//! Memory that is free can be used, whatever the sizes and the history of the objects.

mod filling;
mod holes;
mod pacing;
mod pins;

use caroni::{Gc, Global, Mutator, Prefault};

use crate::fixture::*;

/// A heap that touches no more memory than the test does, and is verified only on request.
fn limited(limit: usize) -> Mutator {
    mutator_with(|options| {
        (options.heap_limit, options.verify, options.prefault) =
            (Some(limit), false, Prefault::Off);
    })
}

/// A buffer with a number in its first and its last word.
fn buffer(m: &mut Mutator, bytes: usize, number: usize) -> Option<Global> {
    let buffer = m.alloc_bytes(bytes, 0).ok()?;
    for word in [0, bytes / 8 - 1] {
        assert_eq!(buffer.raw(word), 0);
        buffer.set_raw(word, number as u64);
    }
    Some(Global::new(buffer))
}

#[track_caller]
fn number_of(buffer: Gc<'_>) -> usize {
    assert_eq!(buffer.raw(0), buffer.raw(buffer.raw_len() / 8 - 1));
    buffer.raw(0) as usize
}

/// A fixed sequence of numbers that look random.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }
}
