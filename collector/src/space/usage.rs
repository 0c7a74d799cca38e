//! How much each space holds.

use std::collections::BTreeMap;

use strum::IntoEnumIterator;

use super::{ShapeSpace, Spaces};
use crate::memory::{Address, PAGE_BYTES, PAGE_WORDS, PageKind, WORD_BYTES};
use crate::stats::{Space, SpaceStats};
use crate::sync::Relaxed;

impl Spaces {
    /// Reads the page table while others may be changing it, so it is exact only if nothing runs. A
    /// page that spaces share counts for the first old object on it, or for its first block.
    pub fn usage(&self) -> BTreeMap<Space, SpaceStats> {
        let mut usage =
            BTreeMap::from_iter(Space::iter().map(|space| (space, SpaceStats::default())));
        let mut add = |space, committed_bytes, used_words: usize| {
            usage.entry(space).and_modify(|stats: &mut SpaceStats| {
                stats.committed_bytes += committed_bytes;
                stats.used_bytes += if space == Space::Young { 0 } else { used_words * WORD_BYTES };
            });
        };
        for page in self.arena.pages().filter(|&page| !self.arena.has_blocks(page)) {
            let space = match self.space_at(page.start()) {
                Some(Space::Young) if self.arena.is_old_page(page) => Space::Old,
                Some(space) => space,
                None => continue,
            };
            add(space, PAGE_BYTES, self.arena.info(page).used_words.load(Relaxed) as usize);
        }
        let mut counted = Address::NONE;
        for block in self.large.blocks() {
            let Some(space) = self.space_at(block.start) else { continue };
            let first = block.start.round_down(PAGE_WORDS).max(counted);
            counted = block.end.round_up(PAGE_WORDS);
            add(space, first.words_until(counted) * WORD_BYTES, block.words());
        }
        let shapes = self.shapes.count() * ShapeSpace::ENTRY_BYTES;
        usage.insert(Space::Shape, SpaceStats { committed_bytes: shapes, used_bytes: shapes });
        usage.entry(Space::Young).or_default().used_bytes =
            self.young.budget.used_words() * WORD_BYTES;
        usage
    }

    /// The size of all objects, dead or alive.
    pub fn used_bytes(&self) -> usize {
        self.old_bytes(self.old.used_words()) + self.young.budget.used_words() * WORD_BYTES
    }

    /// So many words of old objects, with the read-only space.
    pub fn old_bytes(&self, words: usize) -> usize {
        words * WORD_BYTES + self.read_only_pages.load(Relaxed) * PAGE_BYTES
    }

    fn space_at(&self, at: Address) -> Option<Space> {
        Some(match self.arena.kinds().of(at) {
            PageKind::Free => return None,
            PageKind::Young | PageKind::Condemned => Space::Young,
            PageKind::Old | PageKind::Candidate | PageKind::Evacuating | PageKind::Pinned => {
                Space::Old
            }
            PageKind::OldLarge => Space::Large,
            PageKind::Code => Space::Code,
            PageKind::ReadOnly => Space::ReadOnly,
        })
    }
}
