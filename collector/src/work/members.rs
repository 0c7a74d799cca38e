//! A set of workers' numbers, which any thread may change. It guards no data, so every access is relaxed.

use std::iter::successors;

use crate::sync::{AtomicU64, CachePadded, Relaxed};

const BITS: usize = u64::BITS as usize;

pub struct Members(Box<[CachePadded<AtomicU64>]>);

impl Members {
    /// For the numbers below `count`.
    pub fn new(count: usize) -> Members {
        Members((0..count.div_ceil(BITS)).map(|_| CachePadded::default()).collect())
    }

    pub fn insert(&self, number: usize) {
        self.0[number / BITS].fetch_or(1 << (number % BITS), Relaxed);
    }

    /// Of all the threads that try to remove a member, exactly one gets `true`.
    pub fn remove(&self, number: usize) -> bool {
        let mask = 1 << (number % BITS);
        self.0[number / BITS].fetch_and(!mask, Relaxed) & mask != 0
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.load(Relaxed).count_ones() as usize).sum()
    }

    /// The members, beginning with the first from `start` on if that is near. Threads that start at different
    /// numbers mostly find different ones first.
    pub fn from(&self, start: usize) -> impl Iterator<Item = usize> {
        let words = (0..self.0.len()).map(move |step| (start / BITS + step) % self.0.len());
        words.flat_map(move |index| {
            let bits = self.0[index].load(Relaxed).rotate_right(start as u32);
            let rests = successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)))
                .take_while(|&bits| bits != 0);
            rests.map(move |bits| index * BITS + (start + bits.trailing_zeros() as usize) % BITS)
        })
    }
}
