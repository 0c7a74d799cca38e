//! Whether the large space's books agree with its objects, its pages and the kinds of its zones.

use fixedbitset::FixedBitSet;

use crate::error::VerifyError;
use crate::memory::{Address, PAGE_WORDS, PageKind, ZONE_WORDS};
use crate::object::block_words;
use crate::space::{Block, Spaces, Stage};

/// Returns the blocks that hold an object.
pub fn check(spaces: &Spaces, extent: usize) -> Result<Vec<Block>, VerifyError> {
    let (arena, mut blocks) = (&spaces.arena, spaces.large.blocks());
    let (mut touched, mut end) = (FixedBitSet::with_capacity(extent), Address::NONE);
    for block in &blocks {
        ensure!(end <= block.start, "the block at {:?} overlaps the one before", block.start);
        touched.insert_range(arena.index_of(block.start)..arena.index_of(block.end.minus(1)) + 1);
        end = block.end;
    }
    blocks.retain(|block| block.stage != Stage::Filling);
    for block in &blocks {
        let (object, kind) = (block.object(), arena.kinds().of(block.start));
        let agrees = match block.stage {
            Stage::Young => kind == PageKind::Young,
            Stage::Sealed => kind == PageKind::ReadOnly,
            _ => kind == PageKind::OldLarge || kind == PageKind::Code,
        };
        ensure!(agrees, "{object:?} is {:?}, in a zone that is {kind:?}", block.stage);
        let words = block_words(object.footprint(object.header()));
        ensure!(words <= block.words(), "{object:?} overruns its block of {} words", block.words());
    }
    let zones = Vec::from_iter(blocks.iter().map(|block| block.start.round_down(ZONE_WORDS)));
    for (index, page) in arena.pages().take(extent).enumerate() {
        ensure!(
            spaces.arena.has_blocks(page) == touched[index]
                && !(touched[index] && arena.is_free(page)),
            "the large space and the page table disagree about {page:?}"
        );
        let offsets = (0..PAGE_WORDS).step_by(ZONE_WORDS).filter(|_| touched[index]);
        for zone in offsets.map(|offset| page.start().plus(offset)) {
            ensure!(
                arena.kinds().of(zone) == PageKind::Free || zones.binary_search(&zone).is_ok(),
                "the zone at {zone:?} has a kind, but no object"
            );
        }
    }
    Ok(blocks)
}
