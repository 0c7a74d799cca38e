//! The work-stealing deque of Chase and Lev (2005), with the orderings of Lê and others (2013).
//!
//! Production uses crossbeam's, whose atomics no backend sees. This one has the same interface, and pays for
//! the same fences and cache lines, so a simulated machine gives the design a true curve.
//!
//! The owner pushes and pops at the `bottom`, and thieves advance the `top`. They race only for the last
//! item. Model: `loom-tests/tests/chase_lev.rs`.

use std::cell::Cell;
use std::marker::PhantomData;

use super::{
    Acquire, Arc, AtomicU64, AtomicUsize, CachePadded, OnceLock, Relaxed, Release, SeqCst, fence,
    scaled,
};

/// Each ring is twice as long as the one before.
const FIRST_RING: usize = scaled(64, 2);
const RINGS: usize = 32;

struct Deque {
    top: CachePadded<AtomicUsize>,
    bottom: CachePadded<AtomicUsize>,
    /// The ring in use. A thief may still be reading an earlier one, so all are kept.
    newest: CachePadded<AtomicUsize>,
    rings: [OnceLock<Box<[AtomicU64]>>; RINGS],
}

/// The owner's end. Only one thread has it at a time.
pub struct Worker<T> {
    stealer: Stealer<T>,
    is_fifo: bool,
    not_sync: PhantomData<Cell<()>>,
}

pub struct Stealer<T>(Arc<Deque>, PhantomData<T>);

pub enum Steal<T> {
    Empty,
    Success(T),
    /// Another thread has taken the item.
    Retry,
}

impl Deque {
    fn ring(&self, number: usize) -> &[AtomicU64] {
        self.rings[number]
            .get_or_init(|| (0..FIRST_RING << number).map(|_| AtomicU64::new(0)).collect())
    }

    fn slot(&self, ring: usize, index: usize) -> &AtomicU64 {
        &self.ring(ring)[index % (FIRST_RING << ring)]
    }
}

impl<T: From<u64> + Into<u64>> Worker<T> {
    fn new(is_fifo: bool) -> Self {
        let (top, bottom, newest, rings) = Default::default();
        let stealer = Stealer(Arc::new(Deque { top, bottom, newest, rings }), PhantomData);
        Worker { stealer, is_fifo, not_sync: PhantomData }
    }

    pub fn new_lifo() -> Self {
        Worker::new(false)
    }

    pub fn new_fifo() -> Self {
        Worker::new(true)
    }

    pub fn stealer(&self) -> Stealer<T> {
        Stealer(Arc::clone(&self.stealer.0), PhantomData)
    }

    pub fn push(&self, item: T) {
        let deque = &*self.stealer.0;
        // Acquire orders a thief's read of a slot before its reuse here.
        let (bottom, top) = (deque.bottom.load(Relaxed), deque.top.load(Acquire));
        let mut ring = deque.newest.load(Relaxed);
        if bottom - top >= FIRST_RING << ring {
            for index in top..bottom {
                deque.slot(ring + 1, index).store(deque.slot(ring, index).load(Relaxed), Relaxed);
            }
            ring += 1;
            deque.newest.store(ring, Release);
        }
        deque.slot(ring, bottom).store(item.into(), Relaxed);
        // A fence, so that it covers the stores to `bottom` in `pop` too.
        fence(Release);
        deque.bottom.store(bottom + 1, Relaxed);
    }

    pub fn pop(&self) -> Option<T> {
        let deque = &*self.stealer.0;
        let end = deque.bottom.load(Relaxed);
        if self.is_fifo {
            return self.pop_oldest(end);
        }
        let last = (end > deque.top.load(Relaxed)).then(|| end - 1)?;
        deque.bottom.store(last, Relaxed);
        // Pairs with the fence in `steal`: either this sees the thief's `top`, or that sees this `bottom`.
        fence(SeqCst);
        let top = deque.top.load(Relaxed);
        let is_won = top < last || top == last && self.stealer.advance(top);
        if top >= last {
            deque.bottom.store(end, Relaxed);
        }
        is_won.then(|| deque.slot(deque.newest.load(Relaxed), last).load(Relaxed).into())
    }

    fn pop_oldest(&self, end: usize) -> Option<T> {
        let deque = &*self.stealer.0;
        let top =
            deque.top.fetch_update(Relaxed, Relaxed, |top| (top < end).then_some(top + 1)).ok()?;
        Some(deque.slot(deque.newest.load(Relaxed), top).load(Relaxed).into())
    }
}

#[allow(clippy::len_without_is_empty, reason = "it has only what the collector calls")]
impl<T: From<u64>> Stealer<T> {
    pub fn steal(&self) -> Steal<T> {
        let deque = &*self.0;
        let top = deque.top.load(Acquire);
        fence(SeqCst);
        if top >= deque.bottom.load(Acquire) {
            return Steal::Empty;
        }
        let item = deque.slot(deque.newest.load(Acquire), top).load(Relaxed);
        if self.advance(top) { Steal::Success(item.into()) } else { Steal::Retry }
    }

    fn advance(&self, top: usize) -> bool {
        self.0.top.compare_exchange(top, top + 1, SeqCst, Relaxed).is_ok()
    }

    pub fn len(&self) -> usize {
        let top = self.0.top.load(Relaxed);
        self.0.bottom.load(Relaxed).saturating_sub(top)
    }
}
