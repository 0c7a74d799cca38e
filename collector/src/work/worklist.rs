//! One worker's end of the worklist.
//!
//! Items go on the private *push* segment and come off it again, so a trace runs depth-first. A
//! full push segment becomes the *pop* segment, whose items come next when the push segment is
//! empty, and the pop segment before it goes to the [`Pool`]. Nobody steals private items. A walk
//! of a tree never fills a segment, so a worker also gives its oldest items, the roots of the
//! biggest subgraphs, to workers that are hungry.
//!
//! In a design without private segments the push segment has no room. So each item takes the slow
//! path to that design's [`End`], and the fast path needs no test for it.

use std::mem;

use super::store::End;
use super::{Crew, Grey, Item, Pool, Segment};
use crate::object::Object;
use crate::sync::{ledger, scaled};

/// Half of so many items are a gift that is worth making.
const MANY_ITEMS: usize = scaled(16, 2);

pub struct Worklist<'a> {
    push: Segment,
    pop: Segment,
    /// The size of those two, if the design has them.
    segment: Option<usize>,
    end: Box<dyn End + 'a>,
    pool: &'a Pool,
    /// Its number in the pool's trace, once it has run dry there.
    worker: usize,
    /// Its oldest item when it last took or shared work.
    oldest_seen: Option<Item>,
}

impl<'a> Worklist<'a> {
    /// Words that a worker scans between two calls of [`share`](Self::share): a few microseconds'
    /// worth, which bounds both the wait for work and the cost of handing over tiny pieces.
    pub const QUANTUM: usize = scaled(2048, 1);

    pub fn new(pool: &'a Pool) -> Self {
        let (segment, end) = (pool.store.private_segment(), pool.store.open());
        Worklist {
            push: Segment::new(),
            pop: Segment::new(),
            segment,
            end,
            pool,
            worker: 0,
            oldest_seen: None,
        }
    }

    /// How often it has taken work that another thread published.
    pub fn steals(&self) -> u64 {
        self.end.steals()
    }

    #[inline(always)]
    pub fn push(&mut self, item: Item) {
        if self.push.len() == self.push.capacity() {
            return self.push_slowly(item);
        }
        self.push.push(item);
    }

    #[cold]
    #[inline(never)]
    fn push_slowly(&mut self, item: Item) {
        let Some(segment) = self.segment else { return self.end.push(item) };
        if self.push.len() >= segment {
            if !self.pop.is_empty() {
                let oldest = mem::take(&mut self.pop);
                self.hand_over(oldest);
            }
            mem::swap(&mut self.push, &mut self.pop);
        }
        self.push.reserve_exact(segment - self.push.len());
        self.push.push(item);
    }

    /// The next item that this worker has at hand.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Item> {
        let private = self.push.pop().or_else(|| self.pop.pop());
        private.or_else(|| if self.segment.is_none() { self.end.pop() } else { None })
    }

    /// The number of items on the push segment.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.push.len()
    }

    /// The newest item, if it is an object and the push segment has grown beyond `height`.
    #[inline(always)]
    pub fn pop_object_above(&mut self, height: usize) -> Option<Object> {
        let Grey::Object(object) = self.push.get(height..)?.last()?.unpack() else { return None };
        self.push.pop().and(Some(object))
    }

    /// For a worker of the pool's trace with no work left: waits for more. `false` means that the
    /// trace is over.
    pub fn refill(&mut self, worker: usize) -> bool {
        self.worker = worker;
        let taken = self.pool.take_or_finish(&mut *self.end, worker);
        self.adopt(taken)
    }

    /// For a concurrent marker with no work left: takes more, if there is any now.
    pub fn try_refill(&mut self) -> bool {
        let taken = ledger::steal(|| self.end.take());
        self.adopt(taken)
    }

    /// For a worker with no work left. Tells whether it has some now.
    pub fn adopt(&mut self, segment: Option<Segment>) -> bool {
        debug_assert_eq!(self.private(), 0);
        self.oldest_seen = segment.as_ref().and_then(|segment| segment.first().copied());
        segment.map(|segment| self.pop = segment).is_some()
    }

    fn private(&self) -> usize {
        self.push.len() + self.pop.len() + self.end.held()
    }

    /// Feeds hungry workers, and calls for more of them while there is work to spare.
    pub fn share(&mut self, crew: &Crew<'_>) {
        if self.feed(self.pool.is_hungry()) {
            crew.call_for_help();
        }
    }

    /// The sharing rule itself. Tells whether more workers are wanted.
    pub fn feed(&mut self, is_hungry: bool) -> bool {
        if is_hungry && self.segment.is_none() && self.pool.has_work() {
            // Pushes offer items without waking anyone.
            self.pool.announce(self.worker);
        }
        // A few items that are all newer than a quantum are seldom worth what handing them over costs.
        let is_worth_it = self.segment.is_none()
            || self.private() >= MANY_ITEMS
            || self.oldest() == self.oldest_seen;
        if is_hungry && is_worth_it {
            self.publish_oldest(self.private() / 2);
        }
        self.oldest_seen = self.oldest();
        !is_hungry && (self.private() > 1 || self.pool.has_work())
    }

    fn oldest(&self) -> Option<Item> {
        self.pop.first().or(self.push.first()).copied()
    }

    /// Keeps something in the pool for markers that come and go without waiting to be fed.
    pub fn stock_pool(&mut self) {
        if !self.pool.has_work() {
            self.publish_oldest(self.private() / 2);
        }
    }

    /// Before a long task that cannot be divided: feeds a hungry worker, even with the last item.
    pub fn share_before_long_task(&mut self) {
        if self.pool.is_hungry() {
            self.publish_oldest(self.private().div_ceil(2));
        }
    }

    fn publish_oldest(&mut self, half: usize) {
        if half > 0 && self.segment.is_none() {
            self.publish_all();
        } else if half > 0 {
            let segment = if self.pop.is_empty() { &mut self.push } else { &mut self.pop };
            let oldest = segment.drain(..half.min(segment.len())).collect();
            self.hand_over(oldest);
        }
    }

    /// Hands every private item to the pool.
    pub fn publish_all(&mut self) {
        for segment in [mem::take(&mut self.pop), mem::take(&mut self.push)] {
            if !segment.is_empty() {
                self.hand_over(segment);
            }
        }
        if self.segment.is_none() {
            self.end.flush();
            self.pool.announce(self.worker);
        }
    }

    fn hand_over(&mut self, segment: Segment) {
        self.end.put(segment);
        self.pool.announce(self.worker);
    }
}
