//! A number for each cache line, which does not depend on where the host has put it.
//!
//! A line of a region is numbered by its place in the window. Any other, on a stack or from the allocator,
//! gets the next free number when it is first used, and gives that up when its memory is freed.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::LINE_BYTES;
use crate::address_space::WINDOW_BYTES;

/// No region lies below this in the window, so those lines' numbers are free for the others.
pub const FIRST_REGION_OFFSET: usize = 1 << 36;

const BLOCK_LINES: usize = 64;
const BLOCK_BYTES: usize = BLOCK_LINES * LINE_BYTES;
const RECENT_BLOCKS: usize = 1024;

pub struct LineNumbers {
    window: usize,
    /// The numbers of the lines of a block of the host's memory. Zero is none.
    blocks: Vec<[u32; BLOCK_LINES]>,
    /// Where each block is among those, and the same for some that were used lately.
    places: FxHashMap<usize, usize>,
    recent: Box<[(usize, usize); RECENT_BLOCKS]>,
    free: Vec<u32>,
    highest: u32,
}

impl LineNumbers {
    pub fn new(window: usize) -> LineNumbers {
        let (blocks, places, free) = Default::default();
        let recent = Box::new([(usize::MAX, 0); RECENT_BLOCKS]);
        LineNumbers { window, blocks, places, recent, free, highest: 0 }
    }

    #[inline(always)]
    pub fn is_in_region(number: usize) -> bool {
        number >= FIRST_REGION_OFFSET / LINE_BYTES
    }

    /// A line that stands for what the one of this number points to, and is forgotten with it.
    pub fn behind(number: usize) -> usize {
        number + FIRST_REGION_OFFSET / LINE_BYTES / 2
    }

    #[inline(always)]
    pub fn in_window(&self, address: usize) -> Option<usize> {
        let offset = address.wrapping_sub(self.window);
        (FIRST_REGION_OFFSET..WINDOW_BYTES).contains(&offset).then_some(offset / LINE_BYTES)
    }

    #[inline(always)]
    pub fn of(&mut self, address: usize) -> usize {
        if let Some(number) = self.in_window(address) {
            return number;
        }
        let (block, line) = (address / BLOCK_BYTES, address / LINE_BYTES % BLOCK_LINES);
        match self.recent[block % RECENT_BLOCKS] {
            (known, place) if known == block && self.blocks[place][line] != 0 => {
                self.blocks[place][line] as usize
            }
            _ => self.find_or_give(block, line),
        }
    }

    #[inline(never)]
    fn find_or_give(&mut self, block: usize, line: usize) -> usize {
        let place = *self.places.entry(block).or_insert_with(|| {
            self.blocks.push([0; BLOCK_LINES]);
            self.blocks.len() - 1
        });
        self.recent[block % RECENT_BLOCKS] = (block, place);
        let number = &mut self.blocks[place][line];
        if *number == 0 {
            *number = self.free.pop().unwrap_or_else(|| {
                self.highest += 1;
                self.highest
            });
        }
        *number as usize
    }

    /// Takes back the numbers of some freed memory, and shows each to `forget`.
    pub fn release(&mut self, addresses: Range<usize>, mut forget: impl FnMut(usize)) {
        let lines = addresses.start / LINE_BYTES..addresses.end.div_ceil(LINE_BYTES);
        for block in lines.start / BLOCK_LINES..lines.end.div_ceil(BLOCK_LINES) {
            let Some(&place) = self.places.get(&block) else { continue };
            let first = block * BLOCK_LINES;
            let within = lines.start.max(first) - first..(lines.end - first).min(BLOCK_LINES);
            for number in self.blocks[place][within].iter_mut().filter(|number| **number != 0) {
                forget(*number as usize);
                forget(LineNumbers::behind(*number as usize));
                self.free.push(std::mem::take(number));
            }
        }
    }
}
