//! V8's design: workers keep private segments, and trade full ones through a pool under a lock.
//!
//! V8 has one lock, which a few dozen workers saturate. Here the pool has a *shard* for each worker. A worker
//! puts into its own and takes the newest back, and only then steals the oldest of another. It steals as near to
//! the roots as it can, where pieces are big and far from those that others are tracing.

use std::collections::VecDeque;

use super::breadth_first::BreadthFirst;
use super::{Design, End, Order, Refusal, Segment, Store};
use crate::sync::thread::{self, ThreadId};
use crate::sync::{Hint, CachePadded, Mutex, Relaxed, lock};
use crate::work::members::Members;

pub fn store(design: Design) -> Result<Box<dyn Store>, Refusal> {
    let shards = (0..design.workers).map(|_| Shard::default()).collect();
    Ok(Box::new(Locked {
        design,
        shards,
        stocked: Members::new(design.workers),
        next: CachePadded::default(),
    }))
}

/// A thief compares at most so many shards.
const SAMPLE: usize = 64;

#[derive(Default)]
struct Shard {
    offers: CachePadded<Mutex<VecDeque<Offer>, lock::Worklist>>,
    /// That of its oldest offer, as a hint to thieves.
    depth: CachePadded<Hint>,
}

struct Offer {
    segment: Segment,
    publisher: ThreadId,
    /// How many segments would lie under it on the stack of a worker that was alone.
    depth: usize,
}

struct Locked {
    design: Design,
    shards: Box<[Shard]>,
    /// Those that are not empty. Each one's membership changes under its lock.
    stocked: Members,
    /// Ends get their shards in turn.
    next: CachePadded<Hint>,
}

struct LockedEnd<'a> {
    store: &'a Locked,
    /// From its first put or steal on.
    shard: Option<usize>,
    thread: ThreadId,
    /// That of its next offer.
    depth: usize,
    steals: u64,
}

impl Store for Locked {
    fn open(&self) -> Box<dyn End + '_> {
        let end = LockedEnd {
            store: self,
            shard: None,
            thread: thread::current().id(),
            depth: 0,
            steals: 0,
        };
        match self.design.order {
            Order::DepthFirst => Box::new(end),
            Order::BreadthFirst => Box::new(BreadthFirst::new(self, end, self.design.segment)),
        }
    }

    fn stock(&self) -> usize {
        self.stocked.count()
    }

    fn private_segment(&self) -> Option<usize> {
        (self.design.order == Order::DepthFirst).then_some(self.design.segment)
    }
}

impl LockedEnd<'_> {
    fn own_shard(&mut self) -> usize {
        let Locked { shards, next, .. } = self.store;
        *self.shard.get_or_insert_with(|| next.fetch_add(1, Relaxed) % shards.len())
    }
}

impl End for LockedEnd<'_> {
    fn put(&mut self, segment: Segment) {
        let number = self.own_shard();
        let shard = &self.store.shards[number];
        let mut offers = shard.offers.lock();
        offers.push_back(Offer { segment, publisher: self.thread, depth: self.depth });
        if offers.len() == 1 {
            shard.depth.store(self.depth, Relaxed);
            self.store.stocked.insert(number);
        }
        self.depth += 1;
    }

    fn take(&mut self) -> Option<Segment> {
        let Locked { design, shards, stocked, .. } = self.store;
        let own = self.own_shard();
loop {
            let number = self.store.choose(own)?;
            let mut offers = shards[number].offers.lock();
            let is_lifo = number == own && design.order == Order::DepthFirst;
            let Some(offer) = (if is_lifo { offers.pop_back() } else { offers.pop_front() }) else {
                continue;
            };
            match offers.front() {
                None => _ = stocked.remove(number),
                Some(oldest) if !is_lifo => shards[number].depth.store(oldest.depth, Relaxed),
                Some(_) => {}
            }
            self.steals += u64::from(offer.publisher != self.thread);
            self.depth = offer.depth;
            return Some(offer.segment); } }

    fn steals(&self) -> u64 {
        self.steals
    }
}

impl Locked {
    /// The taker's own shard, or else the one nearest to the roots among the next few.
    fn choose(&self, own: usize) -> Option<usize> {
        let mut stocked = self.stocked.from(own).peekable();
        let depth = |&number: &usize| self.shards[number].depth.load(Relaxed);
        stocked.next_if_eq(&own).or_else(|| stocked.take(SAMPLE).min_by_key(depth))
    }
}
