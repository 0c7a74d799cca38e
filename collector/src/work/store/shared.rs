//! The simplest design: one queue, whose lock every push and pop takes.

use std::collections::VecDeque;

use super::{Design, End, Item, Order, Refusal, Segment, Store};
use crate::sync::thread::{self, ThreadId};
use crate::sync::{Mutex, lock};

pub fn store(design: Design) -> Result<Box<dyn Store>, Refusal> {
    design.refuse_segments()?;
    Ok(Box::new(Queue { order: design.order, items: Mutex::default() }))
}

struct Queue {
    order: Order,
    /// Each with its pusher.
    items: Mutex<VecDeque<(Item, ThreadId)>, lock::Worklist>,
}

struct QueueEnd<'a> {
    queue: &'a Queue,
    thread: ThreadId,
    steals: u64,
}

impl Store for Queue {
    fn open(&self) -> Box<dyn End + '_> {
        Box::new(QueueEnd { queue: self, thread: thread::current().id(), steals: 0 })
    }

    fn stock(&self) -> usize {
        self.items.lock().len()
    }
}

impl End for QueueEnd<'_> {
    fn put(&mut self, segment: Segment) {
        self.queue.items.lock().extend(segment.into_iter().map(|item| (item, self.thread)));
    }

    fn take(&mut self) -> Option<Segment> {
        self.pop().map(|item| vec![item])
    }

    fn steals(&self) -> u64 {
        self.steals
    }

    fn push(&mut self, item: Item) {
        self.queue.items.lock().push_back((item, self.thread));
    }

    fn pop(&mut self) -> Option<Item> {
        let (item, pusher) = match self.queue.order {
            Order::DepthFirst => self.queue.items.lock().pop_back()?,
            Order::BreadthFirst => self.queue.items.lock().pop_front()?,
        };
        self.steals += u64::from(pusher != self.thread);
        Some(item)
    }
}
