//! The mark-region space of Immix: objects are bumped into free *lines*, a *block* at a time.
//!
//! ```text
//! page    │ block │ block │ block │ block │ block │ block │ block │ block │    32 KiB each
//! block   │▓▓▓│▓░░│   │   │░▓▓│▓▓▓│   │░▓░│   │   │   │                        lines of 256 bytes
//!                 └ hole ─┘       └───┘   └── hole ───┘                        ▓ live  ░ dead
//! ```
//!
//! A line is free if no marked object touches it. The sweep of a page works that out from the mark bits
//! and the sizes of the objects next to gaps, so markers keep no line marks, and no line is given up just
//! because it follows a live one. A block with some free lines is *recyclable*. Wholly free blocks are
//! kept as runs, and a wholly free page goes back to the heap.
//!
//! A block belongs to the one allocator that has taken it. Model: `loom-tests/tests/region.rs`.

mod allocator;
mod holes;

use std::collections::VecDeque;
use std::mem;

pub use allocator::RegionAllocator;
pub use holes::Holes;

use self::holes::Block;
use super::Buffer;
use crate::memory::{PAGE_WORDS, Page};
use crate::object::write_filler;
use crate::sync::{Mutex, lock, scaled};

const LINE_WORDS: usize = scaled(32, 4);
const BLOCK_WORDS: usize = PAGE_WORDS / scaled(8, 4);
const _: () = assert!(BLOCK_WORDS / LINE_WORDS <= u128::BITS as usize);

#[derive(Default)]
pub struct RegionSpace(Mutex<Stock, lock::Region>);

#[derive(Default)]
struct Stock {
    /// In the order in which they were swept, which is about that of their addresses.
    recyclable: VecDeque<Block>,
    /// Recyclable ones that a search for a big hole has been through.
    passed_over: Vec<Block>,
    free: Vec<Buffer>,
}

impl RegionSpace {
    pub fn offer(&self, holes: Holes) {
        if !holes.blocks.is_empty() || !holes.runs.is_empty() {
            let mut stock = self.0.lock();
            stock.recyclable.extend(holes.blocks);
            stock.free.extend(holes.runs.into_iter().rev());
        }
    }

    /// Forgets the holes of pages that are about to be swept again. No allocator may have any.
    pub fn withdraw(&self, is_withdrawn: impl Fn(Page) -> bool) {
        let stock = &mut *self.0.lock();
        stock.recyclable.extend(mem::take(&mut stock.passed_over));
        stock.recyclable.retain(|block| !is_withdrawn(Page::of(block.start)));
        stock.free.retain(|run| !is_withdrawn(Page::of(run.top)));
    }

    /// A recyclable block, or else a free one.
    fn take_block(&self) -> Option<Block> {
        let stock = &mut *self.0.lock();
        let recyclable = stock.passed_over.pop().or_else(|| stock.recyclable.pop_front());
        recyclable.or_else(|| stock.cut_run(1, 1).map(|run| Block::free(run.top)))
    }

    /// Free blocks in a row: `wanted` words if it can, and at least `words`.
    fn take_run(&self, words: usize, wanted: usize) -> Option<Buffer> {
        self.0.lock().cut_run(words, wanted)
    }

    /// A hole of a recyclable block.
    fn take_hole(&self, words: usize) -> Option<Buffer> {
        let stock = &mut *self.0.lock();
        while let Some(mut block) = stock.recyclable.pop_front() {
            let Some(hole) = block.take_hole_with(words) else {
                stock.passed_over.push(block);
                continue;
            };
            if !block.is_full() {
                stock.recyclable.push_front(block);
            }
            return Some(hole);
        }
        None
    }
}

impl Stock {
    fn cut_run(&mut self, words: usize, wanted: usize) -> Option<Buffer> {
        let index = self.free.iter().rposition(|run| run.room() >= words)?;
        let run = &mut self.free[index];
        let cut = run.split_off(wanted.next_multiple_of(BLOCK_WORDS).min(run.room()));
        write_filler(run.top, run.room());
        if run.room() == 0 {
            self.free.remove(index);
        }
        Some(cut)
    }
}
