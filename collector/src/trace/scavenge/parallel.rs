//! The parallel scavenger: workers divide the roots, and share the copies through the worklist.

use std::marker::PhantomData;

use super::evacuator::{Evacuator, Frontier};
use super::{Forward, Scavenge, Tally};
use crate::object::Object;
use crate::space::Allocators;
use crate::work::{Crew, Item, Tasks, Worklist};

struct Shared<'a, F> {
    worklist: Worklist<'a>,
    crew: &'a Crew<'a>,
    tasks: &'a Tasks,
    /// Words scanned since work was last shared.
    scanned: usize,

    forwarding: PhantomData<F>,
}

/// One worker's part. It returns when the whole trace is over.
pub fn work<'a, F: Forward, const MARKING: bool>(
    scavenge: &'a Scavenge<'a>,
    crew: &'a Crew<'a>,
    old: &'a mut Allocators,
) -> Tally {
    let (worklist, tasks) = (Worklist::new(&scavenge.pool), &scavenge.tasks);
    let shared = Shared::<F> { worklist, crew, tasks, scanned: 0, forwarding: PhantomData };
    let mut evacuator = Evacuator::<_, MARKING>::new(scavenge, shared, old);
    // No helper has been called yet, so nobody can have moved these.
    if crew.worker() == 0 {
        evacuator.keep_pinned();
        drain(&mut evacuator);
    }
    while let Some(task) = tasks.claim() {
        evacuator.start_from(task);
        drain(&mut evacuator);
    }
    while crew.waiting(|| evacuator.frontier.worklist.refill(crew.worker())) {
        drain(&mut evacuator);
    }
    let steals = evacuator.frontier.worklist.steals();
    let mut tally = evacuator.finish();
    tally.stats.steals = steals;
    tally
}

#[inline(never)]
fn drain<F: Forward, const MARKING: bool>(evacuator: &mut Evacuator<'_, Shared<'_, F>, MARKING>) {
    while let Some(item) = evacuator.frontier.worklist.pop() {
        evacuator.scan_item(item);
    }
}

impl<F: Forward> Frontier for Shared<'_, F> {
    type Forward = F;

    /// So that the first slot's target is the next to be scanned.
    const LAST_SLOT_FIRST: bool = true;

    #[inline(always)]
    fn add_young(&mut self, copy: Object) {
        self.add(Item::object(copy));
    }

    #[inline(always)]
    fn add(&mut self, item: Item) {
        self.worklist.push(item);
    }

    #[inline(always)]
    fn queued(&self) -> usize {
        self.worklist.height()
    }

    #[inline(always)]
    fn take_newer_than(&mut self, queued: usize) -> Option<Object> {
        self.worklist.pop_object_above(queued)
    }

    #[inline(always)]
    fn account(&mut self, words: usize) {
        self.scanned += words;
        if self.scanned >= Worklist::QUANTUM {
            self.share();
        }
    }

    fn before_long_scan(&mut self) {
        self.worklist.share_before_long_task();
    }
}

impl<F> Shared<'_, F> {
    #[cold]
    fn share(&mut self) {
        self.scanned = 0;
        self.worklist.share(self.crew);
        if self.tasks.any_left() {
            self.crew.call_for_help();
        }
    }
}
