//! Compaction: moving old objects together, in the pause that ends a marking.
//!
//! [`Evacuation`] empties a few sparse pages, and costs what it moves. [`Slide`] packs the whole old
//! space, and needs no free room. [`Relocation`] does the same for the large space. All run with
//! the young generation empty, the weak references cleared and marking still on, so that what they
//! move is black in its new place and the sweep that follows needs no special case. Code and the
//! pages of pinned objects never move.

mod evacuate;
mod relocate;
mod select;
mod slide;

pub use evacuate::Evacuation;
pub use relocate::Relocation;
pub use select::{Selection, nominate};
pub use slide::Slide;

use std::ops::AddAssign;

use rustc_hash::FxHashSet;

use crate::memory::Page;

/// The pages with pinned objects.
pub type PinnedPages = FxHashSet<Page>;

/// What a compaction, or part of one, moved.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moved {
    pub objects: u64,
    pub words: usize,
}

impl AddAssign for Moved {
    fn add_assign(&mut self, other: Moved) {
        self.objects += other.objects;
        self.words += other.words;
    }
}
