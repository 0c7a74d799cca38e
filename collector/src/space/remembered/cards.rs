//! Card marking: the barrier dirties the 512 bytes around the slot, whatever it has stored.
//!
//! That is one store with no test, but a scavenge must go through the whole table, and find the slots of
//! each dirty card. For that a bitmap tells where old objects start. It is the one that a remembered set
//! of bitmaps would use, and a card is one cell of it.
//!
//! An object's bit is set when it enters the old space. The end of a marking replaces the bits with the
//! marks, so no scavenge reads a dead object, whose references may be stale and which a sweeper may be
//! freeing. A scavenge copies the bits of the dirty cards before any worker starts, so it does not meet the
//! objects that it promotes. Model: `loom-tests/tests/cards.rs`.

use crate::memory::{Address, Arena, Bitmap, Page, set_bits};
use crate::object::{Object, Slot};
use crate::space::LargeSpace;
use crate::sync::{Relaxed, words};

const CARD_WORDS: usize = Bitmap::CELL_WORDS;

/// So many cards are tested at once.
const GROUP: usize = 32;

pub struct CardTable;

/// A card, and the objects that it had when a scavenge began.
#[derive(Clone, Copy)]
pub struct DirtyCard {
    start: Address,
    /// The last object to start before it, which may reach into it.
    before: Option<Object>,
    /// Those that start in it.
    starts: u64,
}

impl CardTable {
    pub fn starts<'a>(&self, arena: &'a Arena) -> Bitmap<'a> {
        arena.slot_bits(0)
    }

    /// For an object that has entered the old space.
    pub fn note(&self, arena: &Arena, object: Object) {
        self.starts(arena).set(object.address());
    }

    /// The same, for the small ones that lie end to end from `at` to `end`.
    #[inline(never)]
    pub fn note_all(&self, arena: &Arena, mut at: Address, end: Address) {
        while at < end {
            let (card, mut bits) = (Bitmap::cell_start(at), 0);
            while at < end.min(card.plus(CARD_WORDS)) {
                let header = Object::at(at).header();
                // An array may have shrunk since it was placed, and left a filler.
                bits |= header.kind().map_or(0, |_| Bitmap::mask(at));
                at = at.plus(header.words());
            }
            // The cell at either end may be shared with another allocator.
            self.starts(arena).cell(card).fetch_or(bits, Relaxed);
        }
    }

    /// Comes before a compaction, since a page must have no bits when it is freed.
    pub fn forget_starts(&self, arena: &Arena) {
        old_pages(arena).for_each(|page| self.starts(arena).clear_page(page));
    }

    /// In the pause that ends a marking. Nothing is young then, so no card matters.
    pub fn keep_marked(&self, arena: &Arena) {
        let (starts, marks) = (self.starts(arena), arena.marks());
        for card in old_pages(arena).flat_map(Page::cells) {
            starts.cell(card).store(marks.cell(card).load(Relaxed), Relaxed);
        }
    }

    /// For a scavenge, which must [`find`](Self::find) the slots of each list. It cleans the cards.
    pub fn take(&self, arena: &Arena, large: &LargeSpace) -> Vec<Vec<DirtyCard>> {
        let dirty = old_pages(arena).map(|page| self.take_page(arena, large, page));
        dirty.filter(|cards| !cards.is_empty()).collect()
    }

    fn take_page(&self, arena: &Arena, large: &LargeSpace, page: Page) -> Vec<DirtyCard> {
        let (starts, mut dirty) = (self.starts(arena), Vec::<DirtyCard>::new());
        for (group, cards) in arena.cards().of(page).chunks(GROUP).enumerate() {
            // SAFETY: the mutators are stopped, and no worker has started.
            if unsafe { words::are_zero(cards) } {
                continue;
            }
            for (index, card) in cards.iter().enumerate().filter(|(_, it)| it.load(Relaxed) != 0) {
                card.store(0, Relaxed);
                let start = page.start().plus((group * GROUP + index) * CARD_WORDS);
                let floor = dirty.last().map_or(page.start(), |last| last.start);
                let before = last_start(starts, floor, start).or_else(|| match dirty.last() {
                    Some(last) => last.before,
                    None if arena.has_blocks(page) => large
                        .object_before(floor)
                        .filter(|it| it.address() < floor && starts.get(it.address())),
                    None => None,
                });
                dirty.push(DirtyCard { start, before, starts: starts.cell(start).load(Relaxed) });
            }
        }
        dirty
    }

    /// Appends the cards' slots that refer to young objects.
    pub fn find(&self, arena: &Arena, cards: &[DirtyCard], found: &mut Vec<Slot>) {
        let kinds = arena.kinds();
        for (index, card) in cards.iter().enumerate() {
            cards.get(index + 1).inspect(|next| next.start.prefetch());
            let within = set_bits(card.starts).map(|bit| Object::at(card.start.plus(bit)));
            for object in card.before.into_iter().chain(within) {
                let slots = object.all_slots(object.header());
                let mut at = slots.first.0.max(card.start);
                let end = slots.first.0.plus(slots.count).min(card.start.plus(CARD_WORDS));
                while at < end {
                    let target = Slot(at).get().as_object();
                    if target.is_some_and(|it| kinds.of(it.address()).is_young()) {
                        found.push(Slot(at));
                    }
                    at = at.plus(1);
                }
            }
        }
    }
}

fn old_pages(arena: &Arena) -> impl Iterator<Item = Page> {
    arena.pages().filter(|&page| arena.may_have_marks(page))
}

/// The last object to start in the cards from `floor` up to `card`.
fn last_start(starts: Bitmap<'_>, floor: Address, mut card: Address) -> Option<Object> {
    while card > floor {
        card = card.minus(CARD_WORDS);
        if let Some(bit) = starts.cell(card).load(Relaxed).checked_ilog2() {
            return Some(Object::at(card.plus(bit as usize)));
        }
    }
    None
}
