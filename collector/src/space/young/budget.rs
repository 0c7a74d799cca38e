//! How much the young space may hand out before the next scavenge.
//!
//! These counts only decide when to collect, so all are relaxed, and threads that race for the last of the
//! budget may each get it. They are exact while the world is stopped and every lane has settled.

use crate::sync::{AtomicUsize, CachePadded, Relaxed};

#[derive(Default)]
pub struct Budget {
    words: AtomicUsize,
    /// Words handed out under earlier budgets: the last scavenge's survivors.
    kept: AtomicUsize,
    charged: CachePadded<Charged>,
}

#[derive(Default)]
struct Charged {
    /// Words that lanes have drawn under this budget. It is signed, since a refund may outlast a renewal.
    spent: AtomicUsize,
    /// Words allocated straight in the old generation meanwhile. They use up the budget too, since
    /// scavenges are the pacer's clock.
    bypassed: AtomicUsize,
}

impl Budget {
    pub(super) fn renew(&self, words: usize) {
        self.kept.fetch_add(self.charged.spent.swap(0, Relaxed), Relaxed);
        self.words.store(words, Relaxed);
    }

    pub(super) fn clear(&self) {
        let Budget { words, kept, charged } = self;
        [words, kept, &charged.spent, &charged.bypassed]
            .iter()
            .for_each(|count| count.store(0, Relaxed));
    }

    pub fn words(&self) -> usize {
        self.words.load(Relaxed)
    }

    pub fn spent_words(&self) -> usize {
        self.charged.spent.load(Relaxed).cast_signed().max(0).cast_unsigned()
    }

    pub fn bypassed_words(&self) -> usize {
        self.charged.bypassed.load(Relaxed)
    }

    /// Those two together.
    pub fn charged_words(&self) -> usize {
        self.spent_words() + self.bypassed_words()
    }

    /// Under this budget and the earlier ones.
    pub fn used_words(&self) -> usize {
        self.kept.load(Relaxed).wrapping_add(self.charged.spent.load(Relaxed))
    }

    /// For while nothing is born young, when no scavenge does this.
    pub fn take_bypassed_words(&self) -> usize {
        self.charged.bypassed.swap(0, Relaxed)
    }

    /// Tells whether the budget is used up.
    pub fn bypass(&self, words: usize) -> bool {
        self.charged.bypassed.fetch_add(words, Relaxed) + words + self.spent_words() >= self.words()
    }

    /// Any one object fits an untouched budget, so a scavenge always makes progress.
    pub fn affords(&self, words: usize) -> bool {
        let (spent, budget) = (self.spent_words(), self.words());
        spent + self.bypassed_words() + words <= budget || (spent == 0 && budget > 0)
    }

    pub(super) fn spend(&self, words: usize) {
        self.charged.spent.fetch_add(words, Relaxed);
    }

    pub(super) fn refund(&self, words: usize) {
        self.charged.spent.fetch_sub(words, Relaxed);
    }
}
