//! Stands in for `deque.rs`, whose atomics the simulated machine would not see.

use std::collections::VecDeque;

pub use crate::sync::chase_lev::{Steal, Stealer, Worker};
use crate::sync::{AtomicUsize, CachePadded, Mutex, Relaxed, lock};

/// It holds whole segments, which are few, so a lock does. Looking at an empty one takes none.
pub struct Injector<T> {
    items: Mutex<VecDeque<T>, lock::Worklist>,
    len: CachePadded<AtomicUsize>,
}

impl<T> Default for Injector<T> {
    fn default() -> Self {
        Injector { items: Mutex::default(), len: CachePadded::default() }
    }
}

#[allow(clippy::len_without_is_empty, reason = "it has only what the collector calls")]
impl<T> Injector<T> {
    pub fn push(&self, item: T) {
        let mut items = self.items.lock();
        items.push_back(item);
        self.len.store(items.len(), Relaxed);
    }

    pub fn steal(&self) -> Steal<T> {
        if self.len() == 0 {
            return Steal::Empty;
        }
        let mut items = self.items.lock();
        let item = items.pop_front();
        self.len.store(items.len(), Relaxed);
        item.map_or(Steal::Empty, Steal::Success)
    }

    pub fn len(&self) -> usize {
        self.len.load(Relaxed)
    }
}
