//! Dividing a number of independent tasks among workers.

use crate::sync::{AtomicUsize, CachePadded, Relaxed};

/// Runs a task once for each number below a count, on any threads, and returns when all are done.
pub type ShareOut<'a> = &'a dyn Fn(usize, &(dyn Fn(usize) + Sync));

/// A [`ShareOut`] that needs no gang.
pub fn alone(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).for_each(task);
}

/// Shows `task` every item, a chunk at a time. A few chunks are done before a helper could wake.
pub fn in_chunks<T: Sync>(
    share_out: ShareOut<'_>,
    items: &[T],
    size: usize,
    task: impl Fn(&[T]) + Sync,
) {
    const FEW: usize = 4;
    let chunks = Vec::from_iter(items.chunks(size));
    let share_out = if chunks.len() > FEW { share_out } else { &alone };
    share_out(chunks.len(), &|chunk| task(chunks[chunk]));
}

/// Numbered tasks, each of which goes to exactly one worker.
pub struct Tasks {
    next: CachePadded<AtomicUsize>,
    count: usize,
}

impl Tasks {
    pub fn new(count: usize) -> Tasks {
        Tasks { next: CachePadded::new(AtomicUsize::new(0)), count }
    }

    pub fn claim(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|&task| task < self.count)
    }

    pub fn any_left(&self) -> bool {
        self.next.load(Relaxed) < self.count
    }
}
