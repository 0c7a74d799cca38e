//! Promotion buffers of a set size, which workers cut from allocators that they share.

use std::time::Duration;

use crate::space::{Allocators, OldAllocator, Section, Spaces};
use crate::sync::{Mutex, lock};
use crate::trace::sweep::Sweeper;

pub struct SharedBuffers {
    allocators: Mutex<Allocators, lock::CopyBuffer>,
    buffer_words: usize,
}

impl SharedBuffers {
    pub fn new(buffer_words: usize) -> SharedBuffers {
        SharedBuffers { allocators: Mutex::default(), buffer_words }
    }

    /// As [`Sweeper::refill`], for a worker's allocator of this section.
    pub fn refill(
        &self,
        (spaces, sweeper): (&Spaces, &Sweeper),
        (section, own): (Section, &mut OldAllocator),
        words: usize,
        sweeping: &mut Duration,
    ) -> bool {
        let common = &mut self.allocators.lock()[section];
        common.recall(spaces, own);
        let found =
            common.buffer.room() >= words || sweeper.refill(spaces, common, words, sweeping);
        if found {
            common.lend(own, self.buffer_words.clamp(words, common.buffer.room()));
        }
        found
    }

    /// Takes back what a worker has not used.
    pub fn recall(&self, spaces: &Spaces, own: &mut Allocators) {
        let mut allocators = self.allocators.lock();
        Section::ALL
            .into_iter()
            .for_each(|section| allocators[section].recall(spaces, &mut own[section]));
    }

    /// Once every worker has returned.
    pub fn close(self, spaces: &Spaces) {
        self.allocators.lock().hand_back(spaces);
    }
}
