//! Batched marking: an object's neighbours, with one atomic operation for each cell of their marks.
//!
//! Most references lead to an object nearby. So a marker that visits an object also visits all the
//! white ones that it leads to within its *block* of 32 KiB. It marks them in a private bitmap and
//! keeps them on a private stack, and sets their real marks together at the end.
//!
//! A structure that was built from its leaves lies below its root, last child nearest. One that was
//! copied, or built from its root, lies above, with the first child's descendants nearest. So the
//! first neighbour sets a *direction*, and the batch walks memory in order and prefetches that way.
//!
//! An object of a batch is scanned before it is marked. Another thread may mark it first and visit
//! it again, which costs only time: whoever sets the bit counts the object. A barrier that reads
//! marks would be misled, so there are no batches beside one. Model: `loom-tests/tests/marking.rs`.

use crate::memory::{Address, Bitmap, LINE_WORDS, PAGE_WORDS, WORD_BYTES, set_bits};
use crate::object::{Object, Slot, Slots};
use crate::sync::{Relaxed, scaled};

/// One word tells which of a block's cells a batch has used.
const CELLS: usize = scaled(u64::BITS as usize, PAGE_WORDS / Bitmap::CELL_WORDS);
const BLOCK_BYTES: usize = CELLS * Bitmap::CELL_BYTES;

/// Neighbours that find the stack full go on the worklist.
const STACK_OBJECTS: usize = scaled(128, 2);

/// A batch prefetches as far ahead as recent ones were long, up to this.
const MAX_AHEAD_WORDS: usize = 192;

/// What one batch leaves for the next. Its marks are clear meanwhile.
pub struct Scratch {
    marks: [u64; CELLS],
    stack: [Object; STACK_OBJECTS],
    recent_words: usize,
}

impl Default for Scratch {
    fn default() -> Self {
        Scratch { marks: [0; _], stack: [Object::at(Address::NONE); _], recent_words: 0 }
    }
}

#[inline(always)]
pub fn are_neighbours(a: Object, b: Object) -> bool {
    (a.address().bits() ^ b.address().bits()) < BLOCK_BYTES
}

/// `DOWN` is whether it walks towards lower addresses.
pub struct Batch<'a, const DOWN: bool> {
    marks: Bitmap<'a>,
    scratch: &'a mut Scratch,
    /// The block's first address.
    start: Address,
    used_cells: u64,
    depth: usize,
    ahead_words: usize,
    /// The objects visited, and their words.
    objects: u64,
    words: usize,
}

impl<'a, const DOWN: bool> Batch<'a, DOWN> {
    /// `first` is marked already.
    #[inline(always)]
    pub fn around(first: Object, marks: Bitmap<'a>, scratch: &'a mut Scratch) -> Self {
        let start = Address::from_bits(first.address().bits() / BLOCK_BYTES * BLOCK_BYTES);
        let ahead_words = scratch.recent_words.min(MAX_AHEAD_WORDS);
        (1..ahead_words / LINE_WORDS).for_each(|line| Self::prefetch(first, line * LINE_WORDS));
        if ahead_words >= Bitmap::CELL_WORDS {
            marks
                .lines(start, start.plus(BLOCK_BYTES / WORD_BYTES - 1))
                .for_each(Address::prefetch);
        }
        Batch { marks, scratch, start, used_cells: 0, depth: 0, ahead_words, objects: 0, words: 0 }
    }

    #[inline(always)]
    fn prefetch(from: Object, words: usize) {
        if DOWN { from.address().minus(words) } else { from.address().plus(words) }.prefetch();
    }

    /// The order to scan in, so that the target of the last comes off the stack first.
    #[inline(always)]
    pub fn in_order(slots: Slots) -> impl Iterator<Item = Slot> {
        let index = move |step| if DOWN { step } else { slots.count - 1 - step };
        (0..slots.count).map(move |step| Slot(slots.first.0.plus(index(step))))
    }

    /// Takes charge of shading `object`, unless it is no neighbour or finds no room (`false`).
    #[inline(always)]
    pub fn reach(&mut self, object: Object) -> bool {
        let at = object.address();
        let offset = at.bits().wrapping_sub(self.start.bits());
        if offset >= BLOCK_BYTES {
            return false;
        }
        let (cell, mask) = (offset / Bitmap::CELL_BYTES, Bitmap::mask(at));
        if (self.marks.cell(at).load(Relaxed) | self.scratch.marks[cell]) & mask == 0 {
            let Some(top) = self.scratch.stack.get_mut(self.depth) else { return false };
            *top = object;
            self.scratch.marks[cell] |= mask;
            self.used_cells |= 1 << cell;
            self.depth += 1;
        }
        true
    }

    /// The next object, for the caller to [count](Self::count) or [leave out](Self::leave_out).
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Object> {
        self.depth = self.depth.checked_sub(1)?;
        let object = self.scratch.stack[self.depth % STACK_OBJECTS];
        Self::prefetch(object, self.ahead_words);
        Some(object)
    }

    #[inline(always)]
    pub fn count(&mut self, words: usize) {
        self.objects += 1;
        self.words += words;
    }

    /// The words visited so far.
    pub fn words(&self) -> usize {
        self.words
    }

    #[inline(always)]
    pub fn leave_out(&mut self, object: Object) {
        let at = object.address();
        self.scratch.marks[self.start.words_until(at) / Bitmap::CELL_WORDS % CELLS] &=
            !Bitmap::mask(at);
    }

    /// Marks the objects visited. Tells how many of them were still white, and their words.
    #[inline(always)]
    pub fn mark(self) -> (u64, usize) {
        let Batch { marks, scratch, start, used_cells, objects, words, .. } = self;
        let first = |cell: usize| start.plus(cell * Bitmap::CELL_WORDS);
        let mut lost = 0;
        for cell in set_bits(used_cells) {
            let visited = &mut scratch.marks[cell];
            let before = marks.cell(first(cell)).fetch_or(*visited, Relaxed);
            lost |= *visited & before;
            *visited &= !before;
        }
        let won = |cell| set_bits(scratch.marks[cell]).map(move |bit| first(cell).plus(bit));
        let add = |(objects, words), at| (objects + 1, words + Object::at(at).header().words());
        let counts = match lost {
            0 => (objects, words),
            _ => set_bits(used_cells).flat_map(won).fold((0, 0), add),
        };
        set_bits(used_cells).for_each(|cell| scratch.marks[cell] = 0);
        scratch.recent_words = scratch.recent_words.midpoint(words);
        counts
    }
}
