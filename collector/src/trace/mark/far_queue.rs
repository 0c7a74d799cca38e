//! The prefetch queue, for references that leave their page or their batch.
//!
//! Such a target and its mark bit are likely to miss the cache. The marker prefetches both, and
//! lets the reference wait here until they have arrived. Other references skip the queue,
//! which would only disturb an order that is local already.

use crate::object::Object;
use crate::options::Options;

/// More than the longest distance, and a power of two.
const PLACES: usize = 2 * Options::MAX_PREFETCH;

pub struct FarQueue {
    ring: [Option<Object>; PLACES],
    /// The places from `oldest` up to `next` are occupied. There are at most `distance` of them.
    oldest: usize,
    next: usize,
    distance: usize,
}

impl FarQueue {
    pub fn new(distance: usize) -> FarQueue {
        FarQueue { ring: [None; PLACES], oldest: 0, next: 0, distance }
    }

    /// Adds a reference. A full queue gives back its oldest.
    #[inline(always)]
    pub fn push(&mut self, object: Object) -> Option<Object> {
        self.ring[self.next % PLACES] = Some(object);
        self.next += 1;
        if self.next - self.oldest > self.distance { self.pop() } else { None }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Object> {
        let oldest = self.ring[self.oldest % PLACES].take()?;
        self.oldest += 1;
        Some(oldest)
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;
    use crate::memory::Address;

    #[test]
    fn a_reference_waits_while_as_many_more_come_as_the_distance() {
        let objects = Vec::from_iter((1..=3 * PLACES).map(|n| Object::at(Address::NONE.plus(n))));
        for distance in [0, 1, 32, Options::MAX_PREFETCH] {
            let mut queue = FarQueue::new(distance);
            let (early, late) = objects.split_at(objects.len() - distance);
            assert_eq!(Vec::from_iter(objects.iter().filter_map(|&it| queue.push(it))), early);
            assert_eq!(Vec::from_iter(iter::from_fn(|| queue.pop())), late);
        }
    }
}
