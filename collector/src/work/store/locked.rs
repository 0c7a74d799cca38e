//! V8's design: workers keep private segments, and trade full ones through a pool under a lock.
//!
//! V8 has one lock, which a few dozen workers saturate. Here the pool has a *shard* for each worker. A worker
//! puts into its own and takes the newest back, and only then steals the oldest of another. It steals as near to
//! the roots as it can, where pieces are big and far from those that others are tracing.

use std::collections::VecDeque;
use std::iter;

use super::breadth_first::BreadthFirst;
use super::{Design, End, Order, Refusal, Segment, Store};
use crate::sync::thread::{self, ThreadId};
use crate::sync::{CachePadded, Hint, Mutex, Relaxed, lock};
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
    /// From its first put or take on.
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
        let (store, own) = (self.store, self.own_shard());
        let mut victims = iter::from_fn(|| store.victim(own));
        let is_lifo = store.design.order == Order::DepthFirst;
        let offer = store
            .take_from(own, is_lifo)
            .or_else(|| victims.find_map(|it| store.take_from(it, false)))?;
        self.steals += u64::from(offer.publisher != self.thread);
        self.depth = offer.depth;
        Some(offer.segment)
    }

    fn steals(&self) -> u64 {
        self.steals
    }
}

impl Locked {
    /// The other shard that is nearest to the roots, among the next few.
    fn victim(&self, own: usize) -> Option<usize> {
        if self.shards.len() == 1 {
            return None;
        }
        let others = self.stocked.from(own).filter(|&number| number != own);
        others.take(SAMPLE).min_by_key(|&number| self.shards[number].depth.load(Relaxed))
    }

    fn take_from(&self, number: usize, newest: bool) -> Option<Offer> {
        let (shard, mut offers) = (&self.shards[number], self.shards[number].offers.lock());
        let offer = if newest { offers.pop_back() } else { offers.pop_front() }?;
        match offers.front() {
            None => _ = self.stocked.remove(number),
            Some(oldest) if !newest => shard.depth.store(oldest.depth, Relaxed),
            Some(_) => {}
        }
        Some(offer)
    }
}
