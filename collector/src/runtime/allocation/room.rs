//! What an allocation needs, and the kinds of room that can meet it.

use std::time::Duration;

use crate::memory::{PAGE_BYTES, PAGE_WORDS, WORD_BYTES};
use crate::object::{Layout, block_words};
use crate::runtime::{Attached, Runtime};
use crate::space::{FreshBlock, FreshPages, Section};

/// An object to be allocated.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub layout: &'a Layout,
    /// It is to be pinned at once.
    pub is_pinned: bool,
}

impl Request<'_> {
    /// The size of its block in the large space, if it is to have one. Small code is kept with other
    /// code.
    pub fn block_words(self) -> Option<usize> {
        let header = self.layout.header();
        let has_block = header.is_large() || header.needs_block() && !header.is_code();
        has_block.then(|| block_words(self.layout.words()))
    }

    /// The section of the free-list space that it belongs in under any plan, since it cannot move.
    #[inline]
    pub fn fixed_section(self) -> Option<Section> {
        if self.is_pinned {
            return Some(Section::Pinned);
        }
        self.layout.header().is_code().then_some(Section::Code)
    }
}

#[derive(Clone, Copy)]
pub enum Need<'a> {
    Object(Request<'a>),
    Pages(usize),
}

impl Need<'_> {
    /// The free bytes in a row that would be sure to meet it.
    pub fn bytes(self) -> usize {
        match self {
            Need::Object(request) => request.block_words().unwrap_or(PAGE_WORDS) * WORD_BYTES,
            Need::Pages(pages) => pages * PAGE_BYTES,
        }
    }

    /// Whether a part of a page of small objects would do, if it comes to that.
    pub fn can_use_cells(self) -> bool {
        matches!(self, Need::Object(request) if !request.layout.header().is_large())
    }
}

pub enum Room<'a> {
    /// In the mutator's allocation buffer.
    Buffer,
    /// In its overflow buffer.
    Overflow,
    /// In its free cell of this section.
    Cell(Section),
    Block(FreshBlock<'a>),
    Pages(FreshPages<'a>),
}

/// Gives the mutator a free cell of the free-list space with so many words.
pub fn room_in_cell(
    heap: &Runtime,
    mutator: &Attached,
    section: Section,
    words: usize,
    sweeping: &mut Duration,
) -> Option<Room<'static>> {
    let allocator = &mut mutator.allocators()[section];
    let has_room = allocator.buffer.room() >= words
        || heap.sweeper.refill(&heap.spaces, allocator, words, sweeping);
    has_room.then_some(Room::Cell(section))
}
