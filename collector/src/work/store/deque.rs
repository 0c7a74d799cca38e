//! Work stealing: each worker has a Chase-Lev deque, and one that runs dry steals the oldest item of
//! another's. Nothing is private, so an owner pays for a fence on every depth-first pop.

use super::{Design, End, Item, Order, Refusal, Segment, Store};
use crate::sync::deque::{Injector, Steal, Stealer, Worker};
use crate::sync::thread::{self, ThreadId};
use crate::sync::{Mutex, RwLock, lock};

pub fn store(design: Design) -> Result<Box<dyn Store>, Refusal> {
    design.refuse_segments()?;
    let (unowned, stealers, injected) = Default::default();
    Ok(Box::new(Deques { order: design.order, unowned, stealers, injected }))
}

struct Deques {
    order: Order,
    /// The deques of ends that have been dropped, with their numbers and the items left in them.
    unowned: Mutex<Vec<(usize, Worker<Item>)>, lock::Worklist>,
    /// One for every deque, by its number, with the thread that had it last.
    stealers: RwLock<Vec<(Stealer<Item>, ThreadId)>, lock::Worklist>,
    /// Segments from threads that only publish, such as a barrier's.
    injected: Injector<(Segment, ThreadId)>,
}

struct DequeEnd<'a> {
    store: &'a Deques,
    /// From the first push on.
    own: Option<(usize, Worker<Item>)>,
    steals: u64,
}

impl Deques {
    fn claim(&self) -> (usize, Worker<Item>) {
        let (unowned, thread) = (self.unowned.lock().pop(), thread::current().id());
        if let Some((number, _)) = unowned
            && self.stealers.read()[number].1 != thread
        {
            self.stealers.write()[number].1 = thread;
        }
        unowned.unwrap_or_else(|| {
            let deque = match self.order {
                Order::DepthFirst => Worker::new_lifo(),
                Order::BreadthFirst => Worker::new_fifo(),
            };
            let mut stealers = self.stealers.write();
            stealers.push((deque.stealer(), thread));
            (stealers.len() - 1, deque)
        })
    }
}

fn insist<T>(steal: impl Fn() -> Steal<T>) -> Option<T> {
    loop {
        match steal() {
            Steal::Success(stolen) => return Some(stolen),
            Steal::Empty => return None,
            Steal::Retry => {}
        }
    }
}

impl Store for Deques {
    fn open(&self) -> Box<dyn End + '_> {
        Box::new(DequeEnd { store: self, own: None, steals: 0 })
    }

    fn stock(&self) -> usize {
        let stealers = self.stealers.read();
        self.injected.len() + stealers.iter().map(|(stealer, _)| stealer.len()).sum::<usize>()
    }
}

impl End for DequeEnd<'_> {
    fn put(&mut self, segment: Segment) {
        self.store.injected.push((segment, thread::current().id()));
    }

    /// Each thief starts at its own deque, so that they spread over the victims.
    fn take(&mut self) -> Option<Segment> {
        if let Some((segment, publisher)) = insist(|| self.store.injected.steal()) {
            self.steals += u64::from(publisher != thread::current().id());
            return Some(segment);
        }
        let (stealers, own) = (self.store.stealers.read(), self.own.as_ref().map(|own| own.0));
        let mut victims =
            (0..stealers.len()).map(|step| (own.unwrap_or(0) + step) % stealers.len());
        let (victim, item) =
            victims.find_map(|victim| Some((victim, insist(|| stealers[victim].0.steal())?)))?;
        self.steals += u64::from(stealers[victim].1 != thread::current().id());
        Some(vec![item])
    }

    fn steals(&self) -> u64 {
        self.steals
    }

    fn push(&mut self, item: Item) {
        self.own.get_or_insert_with(|| self.store.claim()).1.push(item);
    }

    fn pop(&mut self) -> Option<Item> {
        self.own.as_ref()?.1.pop()
    }
}

impl Drop for DequeEnd<'_> {
    fn drop(&mut self) {
        if let Some(own) = self.own.take() {
            self.store.unowned.lock().push(own);
        }
    }
}
