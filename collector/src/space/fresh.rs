//! Whole pages that are filled in private, with a heap image, and then join a space.

use std::io;
use std::mem::{self, ManuallyDrop};

use super::{FreeList, Holes, Section, Spaces};
use crate::memory::{Page, PageKind, Run};
use crate::object::{LARGE_PREFIX_WORDS, Object};
use crate::sync::Relaxed;

/// Collections do not see these pages, so their owner may fill them while parked. Dropping gives
/// them back.
pub struct FreshPages<'a> {
    spaces: &'a Spaces,
    pub run: Run,
}

/// What some fresh pages have been filled with.
#[derive(Clone, Copy)]
pub struct Filled {
    pub first: Page,
    /// Of small objects, which lie end to end from the start of the page. A filler follows.
    pub words: usize,
    /// The pages of one large object, or zero.
    pub span: usize,
    /// That large object is code.
    pub is_code: bool,
}

impl Filled {
    fn large(&self) -> Option<Object> {
        (self.span > 0).then(|| Object::at(self.first.start().plus(LARGE_PREFIX_WORDS)))
    }
}

impl<'a> FreshPages<'a> {
    pub fn take(spaces: &'a Spaces, pages: usize) -> Option<Self> {
        Some(FreshPages { spaces, run: spaces.arena.take(pages)? })
    }

    /// Adds the `parts`, which cover the pages, to the old generation. They are black if
    /// marking is on, so the caller owes a barrier for each reference that leads elsewhere.
    pub fn publish_old(self, parts: &[Filled]) {
        let spaces = ManuallyDrop::new(self).spaces;
        for part @ &Filled { first, words, is_code, .. } in parts {
            if let Some(large) = part.large() {
                spaces.large.adopt_block(
                    spaces,
                    large,
                    if is_code { PageKind::Code } else { PageKind::OldLarge },
                );
                continue;
            }
            let top = first.start().plus(words);
            spaces.arena.info(first).used_words.store(words as u32, Relaxed);
            spaces.old.adopt(&spaces.arena, first, PageKind::Old, words);
            spaces.marking.blacken(&spaces.arena, first.start(), top);
            spaces
                .remembered
                .cards()
                .inspect(|cards| cards.note_all(&spaces.arena, first.start(), top));
            if let Some(region) = &spaces.region {
                let mut holes = Holes::default();
                holes.add(top, first.end());
                region.offer(holes);
                continue;
            }
            let mut cells = FreeList::default();
            cells.add_gap(&spaces.arena, top, first.end());
            spaces.old.offer(Section::General, cells);
        }
    }

    /// Adds the `parts`, which refer only to each other, to the read-only space.
    pub fn seal(self, parts: &[Filled]) -> io::Result<()> {
        let (spaces, arena) = (self.spaces, &self.spaces.arena);
        // SAFETY: the collector neither marks, sweeps nor moves what is on read-only pages, and the
        // API refuses to write to it.
        unsafe { arena.protect(self.run)? };
        spaces.read_only_pages.fetch_add(self.run.pages, Relaxed);
        mem::forget(self);
        for part in parts {
            if let Some(large) = part.large() {
                spaces.large.adopt_block(spaces, large, PageKind::ReadOnly);
            } else {
                arena.info(part.first).used_words.store(part.words as u32, Relaxed);
                arena.kinds().set(part.first, PageKind::ReadOnly);
            }
        }
        Ok(())
    }
}

impl Drop for FreshPages<'_> {
    fn drop(&mut self) {
        self.spaces.arena.release([(self.run.first, self.run.pages)]);
    }
}
