//! The Immix plan, after Blackburn and McKinley: bump allocation into the free lines of
//! [blocks](crate::space::RegionSpace), and one parallel trace with the world stopped.
//!
//! The trace marks objects where they are, but evacuates those of the sparsest pages if the heap is
//! fragmented. Mutators leave a few pages free as *headroom* for that. There is no barrier.

mod allocation;
mod defragmentation;

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::time::Duration;

use self::allocation::Allocator;
use self::defragmentation::Defragmentation;
use super::whole_heap::{self, WholeHeap};
use crate::error::HeapError;
use crate::options::{Options, Young};
use crate::runtime::allocation::{Need, Room};
use crate::runtime::{
    Attached, Collector, Depth, Local, Pause, Plan, Recovery, Runtime, Setup, Step,
};
use crate::space::RegionSpace;
use crate::sync::Instant;

pub struct Immix {
    pub whole_heap: WholeHeap,
    pub defragmentation: Defragmentation,
}

pub const OPTIONS: [&str; 2] = ["compaction", "approximate_sweep"];

pub fn check(options: &Options) -> Result<(), HeapError> {
    options.refuse_all_but(&OPTIONS)
}

pub fn resolve(options: &mut Options) {
    options.young = Young::None;
    whole_heap::resolve(options);
}

pub fn build(setup: Setup<'_>) -> Result<Box<dyn Plan>, HeapError> {
    Ok(Box::new(Immix::new(setup)))
}

impl Immix {
    pub fn new(setup: Setup<'_>) -> Immix {
        setup.spaces.region = Some(RegionSpace::default());
        let defragmentation = Defragmentation::new(setup.options, setup.spaces);
        let whole_heap = WholeHeap::new(setup).leaving_dark_matter(defragmentation.evacuates);
        Immix { whole_heap, defragmentation }
    }
}

impl Plan for Immix {
    fn attach(&self) -> Local {
        Local::new(RefCell::<Allocator>::default())
    }

    fn refill<'h>(
        &self,
        heap: &'h Collector,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'h>> {
        whole_heap::refill(
            (heap, mutator),
            need,
            sweeping,
            |pages| self.defragmentation.may_take(&heap.spaces, pages),
            |words, sweeping| {
                let headroom = self.defragmentation.headroom();
                Allocator::of(mutator).refill((heap, mutator), words, headroom, sweeping)
            },
        )
    }

    fn recover<'h>(&self, heap: &'h Collector, mutator: &Attached, need: Need<'_>) -> Recovery<'h> {
        self.whole_heap.recover((heap, mutator), need, &[&|pause| pause.full()])
    }

    fn flush(&self, heap: &Runtime, mutator: &Attached) {
        let unused = mutator.with_buffer(|buffer| buffer.room()) + mutator.overflow.get().room();
        self.whole_heap.count_unused(unused);
        Allocator::of(mutator).flush(heap, mutator);
    }

    fn step(&self, heap: &Collector, _: &Attached, _: Step) {
        self.whole_heap.step(heap, 0);
    }

    fn collect(&self, pause: &mut Pause<'_>, depth: Depth) {
        let (heap, cause) = (pause.heap, pause.event.cause);
        let choose = |pages: &mut _| self.defragmentation.choose(heap, cause, pages);
        self.whole_heap.collect(pause, depth, choose);
        self.defragmentation.note_survivors(&heap.spaces);
        self.defragmentation.renew_headroom(&heap.spaces);
    }

    fn idle(&self, heap: &Collector, _: &Attached, deadline: Instant) {
        self.whole_heap.idle(heap, deadline);
    }

    fn spares(&self) -> RangeInclusive<usize> {
        self.whole_heap.spares()
    }
}
