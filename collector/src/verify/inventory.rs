//! Where the objects are, found by walking pages, and whether the side tables agree.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use super::{Marks, blocks};
use crate::error::VerifyError;
use crate::memory::{
    Address, Bitmap, PAGE_WORDS, Page, PageKind, WORD_BYTES, ZONE_WORDS, set_bits,
};
use crate::object::{Code, Header, Identity, Object, Slot, Status};
use crate::space::{RememberedSet, Section, SlotSet, Spaces};
use crate::sync::Relaxed;

type Checked = Result<(), VerifyError>;

/// Sets with a member for each word of the heap.
pub struct Inventory<'a> {
    pub spaces: &'a Spaces,
    pub starts: FixedBitSet,
    old_slots: FixedBitSet,
    pub remembered: FixedBitSet,
    /// By how much shrunken arrays may have left a page's counts too high.
    trimmed_words: usize,
}

impl<'a> Inventory<'a> {
    pub fn take(
        spaces: &'a Spaces,
        marks: Marks,
        trimmed_words: usize,
    ) -> Result<Self, VerifyError> {
        let (arena, extent) = (&spaces.arena, spaces.arena.extent());
        let empty = || FixedBitSet::with_capacity(extent * PAGE_WORDS);
        let mut inventory = Inventory {
            spaces,
            starts: empty(),
            old_slots: empty(),
            remembered: empty(),
            trimmed_words,
        };
        let mut unswept_blocks = Vec::new();
        for block in blocks::check(spaces, extent)? {
            let (object, is_unswept) = (block.object(), block.is_unswept(&spaces.old));
            if !is_unswept || arena.marks().get(object.address()) {
                inventory.add(object)?;
            }
            if is_unswept {
                unswept_blocks.push(object.address());
            }
        }
        for page in arena.pages().take(extent) {
            inventory.walk(page)?;
            inventory.check_marks(page, marks, &unswept_blocks)?;
        }
        inventory.check_gaps()?;
        // The log has the remembered set's bitmap, in a heap that has no use for that set.
        if spaces.marking.is_sticky {
            inventory.check_log()?;
        } else {
            inventory.list_remembered()?;
        }
        // A marker may record a slot just after a shrink has purged it.
        inventory.check_slots(&spaces.candidates.slots, "recorded", false)?;
        let has_candidates =
            !spaces.candidates.slots.listed_pages().is_empty() || spaces.candidates.any();
        ensure!(marks != Marks::Clear || !has_candidates, "there are candidates outside a marking");
        Ok(inventory)
    }

    /// An address's member in the sets, which for a wild one is out of their range.
    pub fn index(&self, address: Address) -> usize {
        address.bits().wrapping_sub(self.spaces.arena.page(0).start().bits()) / WORD_BYTES
    }

    pub fn address(&self, index: usize) -> Address {
        self.spaces.arena.page(0).start().plus(index)
    }

    fn agrees(&self, counted: usize, found: usize, dark: usize) -> bool {
        (found..=found + dark + self.trimmed_words).contains(&counted)
    }

    fn walk(&mut self, page: Page) -> Checked {
        let (spaces, arena) = (self.spaces, &self.spaces.arena);
        let kind = arena.kinds().of(page.start());
        let zones =
            (0..PAGE_WORDS).step_by(ZONE_WORDS).map(|at| arena.kinds().of(page.start().plus(at)));
        let is_shared = |kind| matches!(kind, PageKind::Pinned | PageKind::Young);
        for other in zones {
            ensure!(other != PageKind::Condemned, "{page:?} is condemned outside a scavenge");
            ensure!(other != PageKind::Evacuating, "{page:?} is being evacuated outside a marking");
            ensure!(
                other == kind
                    || is_shared(other) && is_shared(kind)
                    || spaces.arena.has_blocks(page),
                "{page:?} has zones that are {kind:?} and {other:?}"
            );
        }
        ensure!(
            kind != PageKind::Candidate || spaces.candidates.any(),
            "{page:?} is a stray candidate"
        );
        // On an unswept page only the marked objects are still objects.
        let unswept = spaces.old.is_unswept(arena, page);
        let exists = |at: Address| !unswept || arena.marks().get(at);
        if kind != PageKind::Free && !spaces.arena.has_blocks(page) {
            let (mut at, mut used) = (page.start(), 0);
            while at < page.end() {
                let header = Object::at(at).header();
                let fits = (1..=at.words_until(page.end())).contains(&header.words());
                ensure!(fits, "the header {header:x?} at {at:?} does not fit its page");
                if header.kind().is_some() {
                    used += if arena.kinds().of(at).is_young() { 0 } else { header.words() };
                    if exists(at) {
                        self.add(Object::at(at))?;
                    }
                }
                at = at.plus(header.words());
            }
            let counted = arena.info(page).used_words.load(Relaxed) as usize;
            let dark = arena.info(page).dark_words.load(Relaxed) as usize;
            ensure!(
                self.agrees(counted, used, dark),
                "{page:?} counts {counted} used words, not {used}"
            );
        }
        Ok(())
    }

    fn add(&mut self, object: Object) -> Checked {
        let (header, kind) = (object.header(), self.spaces.arena.kinds().of(object.address()));
        let settled = matches!(header.status(), Status::Unclaimed) && header.kind().is_some();
        ensure!(settled, "{object:?} has the header {header:x?} outside a scavenge");
        let (index, slots) = (self.index(object.address()), object.all_slots(header).count);
        ensure!(slots < object.words(header), "{object:?} has more slots than words");
        self.check_identity(object, header)?;
        let in_code_space = kind == PageKind::Code;
        ensure!(
            header.is_code() == in_code_space || kind == PageKind::ReadOnly,
            "{object:?} is in the wrong space"
        );
        let on_data_page =
            Section::of_page(&self.spaces.arena, Page::of(object.address())) == Section::Data;
        ensure!(
            !on_data_page || (slots == 0 && !header.is_changeable()),
            "{object:?} can hold references, but is on a data page"
        );
        if header.is_code() {
            let code = Code::of(object);
            ensure!(Code::admits(code.sites(), code.bytes.size()), "{object:?} has bad offsets");
        }
        self.starts.insert(index);
        if !kind.is_young() {
            self.old_slots.insert_range(index + 1..index + 1 + slots);
        }
        Ok(())
    }

    fn check_identity(&self, object: Object, header: Header) -> Checked {
        let arena = &self.spaces.arena;
        if header.is_hashed_in_place() {
            ensure!(!header.has_hash_word(), "{object:?} has two identities");
            ensure!(arena.salts.has_salt(object.address()), "{object:?} has lost its salt");
        }
        let is_sound =
            object.identity(header, arena).is_none_or(|Identity(it)| it.as_int().is_some());
        ensure!(is_sound, "{object:?} has no identity in its hash word");
        Ok(())
    }

    /// Each gap is one filler, over whole zones of a pinned page.
    fn check_gaps(&self) -> Checked {
        let gaps = self.spaces.young.gaps.all();
        for gap in &gaps {
            let zones = (0..gap.room()).step_by(ZONE_WORDS).map(|at| gap.top.plus(at));
            let kinds = self.spaces.arena.kinds();
            ensure!(
                [gap.top, gap.end].iter().all(|at| at.round_down(ZONE_WORDS) == *at)
                    && zones.into_iter().all(|zone| kinds.of(zone) == PageKind::Pinned),
                "the gap at {:?} is not whole zones of a pinned page",
                gap.top
            );
            let is_empty =
                !self.starts.contains_any_in_range(self.index(gap.top)..self.index(gap.end));
            ensure!(
                is_empty && Object::at(gap.top).header() == Header::filler(gap.room()),
                "the gap at {:?} is not free",
                gap.top
            );
        }
        Ok(())
    }

    /// `unswept_blocks` has the addresses of their objects, in order.
    fn check_marks(&self, page: Page, marks: Marks, unswept_blocks: &[Address]) -> Checked {
        let (arena, mut live) = (&self.spaces.arena, 0);
        for at in set_on(arena.marks(), page) {
            let kind = arena.kinds().of(at);
            let may_be_marked = kind != PageKind::Free && kind.is_traced() && marks != Marks::Clear
                || self.spaces.old.is_unswept(arena, page)
                || unswept_blocks.binary_search(&at).is_ok();
            ensure!(may_be_marked, "wrong mark: {at:?} is marked outside a marking");
            ensure!(self.starts.contains(self.index(at)), "wrong mark: no object starts at {at:?}");
            live += if self.spaces.arena.has_blocks(page) {
                0
            } else {
                Object::at(at).header().words()
            };
        }
        let counted = arena.info(page).live_words.load(Relaxed) as usize;
        // Markers keep their counts to themselves until the end.
        ensure!(
            marks == Marks::Partial || self.agrees(counted, live, 0),
            "wrong mark: {page:?} counts {counted} live words, not {live}"
        );
        Ok(())
    }

    fn check_log(&self) -> Checked {
        let (arena, set) = (&self.spaces.arena, &self.spaces.log.headers);
        let listed = FxHashSet::from_iter(set.listed_pages());
        for page in arena.pages() {
            for at in set_on(set.bits(arena), page) {
                let is_old = self.starts.contains(self.index(at)) && arena.marks().get(at);
                ensure!(is_old, "{at:?} is logged, but is no marked object");
                ensure!(listed.contains(&page), "the log's list is wrong about {page:?}");
            }
        }
        Ok(())
    }

    fn list_remembered(&mut self) -> Checked {
        let arena = &self.spaces.arena;
        let slots = match &self.spaces.remembered.slots {
            RememberedSet::StoreBuffer(buffer) => buffer.slots(),
            RememberedSet::Cards(cards) => {
                let mut slots = Vec::new();
                for at in arena.pages().flat_map(|page| set_on(cards.starts(arena), page)) {
                    let is_old =
                        self.starts.contains(self.index(at)) && !arena.kinds().of(at).is_young();
                    ensure!(
                        is_old,
                        "the cards have an object start at {at:?}, where no old one is"
                    );
                    let all = Object::at(at).all_slots(Object::at(at).header());
                    slots.extend(all.iter().filter(|slot| arena.cards().is_dirty(slot.0)));
                }
                slots
            }
            RememberedSet::Bitmaps(set) => {
                self.check_slots(set, "remembered", true)?;
                arena.pages().flat_map(|page| set_on(set.bits(arena), page)).map(Slot).collect()
            }
        };
        for Slot(slot) in slots {
            let index = self.index(slot);
            ensure!(
                self.old_slots.contains(index),
                "{slot:?} is remembered, but is no slot of an old object"
            );
            self.remembered.insert(index);
        }
        Ok(())
    }

    /// The three levels of a set agree. If it is `exact`, it has nothing but old objects' slots.
    fn check_slots<const SET: usize>(
        &self,
        set: &SlotSet<SET>,
        name: &str,
        exact: bool,
    ) -> Checked {
        let (arena, mut listed) = (&self.spaces.arena, set.listed_pages());
        listed.sort_unstable();
        ensure!(listed.is_sorted_by(|a, b| a < b), "the {name} set lists a page twice");
        let stretch_words = (PAGE_WORDS / 64).max(Bitmap::CELL_WORDS);
        for page in arena.pages() {
            let (summary, is_listed) =
                (set.summary(arena, page).load(Relaxed), listed.binary_search(&page).is_ok());
            ensure!(is_listed == (summary != 0), "the {name} set's list is wrong about {page:?}");
            for slot in set_on(set.bits(arena), page) {
                let is_slot = self.old_slots.contains(self.index(slot));
                let is_harmless = !exact && Slot(slot).get().as_object().is_none();
                ensure!(
                    is_slot || is_harmless,
                    "{slot:?} is {name}, but is no slot of an old object"
                );
                let summarised =
                    summary >> (page.start().words_until(slot) / stretch_words) & 1 == 1;
                ensure!(summarised, "missing {name} slot: {slot:?} is not in its page's summary");
            }
        }
        Ok(())
    }
}

/// Evacuation walks with [`Bitmap::set_on`], so the verifier has a walk of its own.
fn set_on(bitmap: Bitmap<'_>, page: Page) -> impl Iterator<Item = Address> {
    let cells = (0..PAGE_WORDS).step_by(Bitmap::CELL_WORDS).map(move |at| page.start().plus(at));
    cells.flat_map(move |first| {
        set_bits(bitmap.cell(first).load(Relaxed)).map(move |bit| first.plus(bit))
    })
}
