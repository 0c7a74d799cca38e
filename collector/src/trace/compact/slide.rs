//! Sliding: packing the old space's live objects towards its first page, in their order.
//!
//! It needs no free room, and no word in an object. The objects that start in one cell of the mark
//! bitmap move as a group.
//!
//! 1. **Plan**, serially. Give each group its place, and extend each mark over its object's words
//!    within the cell. An object then moves to its group's place plus the bits set before it.
//! 2. **Update** every reference of the roots and the live objects, in parallel.
//! 3. **Move**, serially and in order. No object moves up, so none overwrites one still to move.
//!
//! A group's place is kept in its cell of the recorded slots' bitmap, which is empty meanwhile.
//!
//! An object that is hashed in place grows by a word if it moves. It then moves by at least a word, so it
//! ends no higher than it did. The bits cannot tell the places in its group, so that is walked instead.

use super::{Moved, PinnedPages};
use crate::memory::{Address, Bitmap, Page, PageKind};
use crate::object::{Object, Roots, write_filler};
use crate::space::{Buffer, Section, Spaces};
use crate::sync::Relaxed;

/// Set in the place of a group with an object that is hashed in place.
const WALKED: u64 = 1;

pub struct Slide<'a> {
    spaces: &'a Spaces,
    roots: &'a dyn Roots,
    marks: Bitmap<'a>,
    places: Bitmap<'a>,
    /// Every page with objects to update.
    old: Vec<Page>,
    runs: Vec<Run>,
}

/// The pages of one section that slide.
struct Run {
    pages: Vec<Page>,
    /// Where the objects will end on each of the first pages. The others will be empty.
    tops: Vec<Address>,
}

impl<'a> Slide<'a> {
    /// There must be no candidates.
    pub fn plan(spaces: &'a Spaces, roots: &'a dyn Roots, pinned: &PinnedPages) -> Self {
        let arena = &spaces.arena;
        let kind = |page: &Page| arena.kinds().of(page.start());
        let old: Vec<_> = arena.pages().filter(|&page| spaces.arena.may_have_marks(page)).collect();
        let slides = |page: &Page| kind(page) == PageKind::Old && !pinned.contains(page);
        let (marks, places) = (arena.marks(), spaces.candidates.slots.bits(arena));
        let mut slide = Slide { spaces, roots, marks, places, old, runs: Vec::new() };
        // A page for objects that are born pinned is like any other once it has no pin.
        let is_for_pins = |page: &&Page| Section::of_page(arena, **page) == Section::Pinned;
        for &page in slide.old.iter().filter(is_for_pins).filter(|page| slides(page)) {
            Section::General.assign(arena, page);
        }
        for section in [Section::General, Section::Data] {
            let in_section = |&page: &Page| Section::of_page(arena, page) == section;
            let pages = Vec::from_iter(slide.old.iter().copied().filter(slides).filter(in_section));
            slide.runs.push(Run { tops: slide.place_groups(&pages), pages });
        }
        slide
    }

    fn place_groups(&self, pages: &[Page]) -> Vec<Address> {
        let (mut tops, mut room) = (Vec::new(), Buffer::default());
        for cell in pages.iter().flat_map(|page| page.cells()) {
            let (mut bits, mut words, mut is_walked) = (0, 0, false);
            for object in self.group(cell) {
                let (size, mask) = (object.header().words(), Bitmap::mask(object.address()));
                bits |= mask.unbounded_shl(size as u32).wrapping_sub(mask);
                words += size;
                is_walked |= object.header().is_hashed_in_place();
            }
            if words == 0 {
                continue;
            }
            let words_at = |place| match is_walked {
                true => self.walk(cell, place).map(|(_, to)| to.room()).sum(),
                false => words,
            };
            // At the latest, it fits the page that it is on.
            let place = loop {
                if let Some(place) = room.bump(words_at(room.top)) {
                    break place;
                }
                let page = pages[tops.len()];
                room = Buffer { top: page.start(), end: page.end() };
                tops.push(room.top);
            };
            *tops.last_mut().expect("a page is open") = room.top;
            self.marks.cell(cell).store(bits, Relaxed);
            self.places
                .cell(cell)
                .store(place.bits() as u64 | if is_walked { WALKED } else { 0 }, Relaxed);
        }
        tops
    }

    /// The live objects that start in a cell, whether or not their marks are extended. Each is
    /// sized before it is given, so the caller may move it.
    fn group(&self, cell: Address) -> impl Iterator<Item = Object> {
        let mut bits = self.marks.cell(cell).load(Relaxed);
        std::iter::from_fn(move || {
            let start = Some(bits.trailing_zeros()).filter(|_| bits != 0)?;
            let object = Object::at(cell.plus(start as usize));
            bits &= u64::MAX.unbounded_shl(start + object.header().words().max(1) as u32);
            Some(object)
        })
    }

    /// The objects of a group that goes to `place`, each with the room that it takes there.
    fn walk(&self, cell: Address, mut place: Address) -> impl Iterator<Item = (Object, Buffer)> {
        self.group(cell).map(move |object| {
            let header = object.header();
            let header = if place == object.address() { header } else { header.moved() };
            let to = Buffer::new(place, header.words());
            place = to.end;
            (object, to)
        })
    }

    #[cold]
    fn place_by_walking(&self, object: Object, place: u64) -> Object {
        let mut group = self.walk(Bitmap::cell_start(object.address()), address_of(place));
        Object::at(group.find(|&(it, _)| it == object).expect("it is marked").1.top)
    }

    #[inline]
    fn place_of(&self, object: Object) -> Object {
        let at = object.address();
        match self.places.cell(at).load(Relaxed) {
            0 => object,
            place if place & WALKED != 0 => self.place_by_walking(object, place),
            place => {
                let before = self.marks.cell(at).load(Relaxed) & (Bitmap::mask(at) - 1);
                Object::at(Address::from_bits(place as usize).plus(before.count_ones() as usize))
            }
        }
    }

    pub fn update_tasks(&self) -> usize {
        self.old.len() + self.roots.parts()
    }

    pub fn update(&self, task: usize) {
        let Some(page) = self.old.get(task) else {
            return self.roots.visit(task - self.old.len(), &mut |root| self.place_of(root));
        };
        for object in page.cells().flat_map(|cell| self.group(cell)) {
            object.update_references(|target| self.place_of(target));
        }
    }

    /// Moves the objects and frees the emptied pages, once every update task has returned.
    pub fn finish(self) -> Moved {
        let mut moved = Moved::default();
        self.runs.iter().for_each(|run| moved += self.move_run(run));
        moved
    }

    fn move_run(&self, run: &Run) -> Moved {
        let (spaces, mut moved) = (self.spaces, Moved::default());
        for &page in &run.pages {
            let mut needs_salts = false;
            for cell in page.cells().filter(|&cell| self.marks.cell(cell).load(Relaxed) != 0) {
                let place = address_of(self.places.cell(cell).swap(0, Relaxed));
                for (object, Buffer { top: to, .. }) in self.walk(cell, place) {
                    let header = object.header();
                    if to == object.address() {
                        needs_salts |= header.is_hashed_in_place();
                        continue;
                    }
                    to.slide_from(object.address(), header.words());
                    if header.is_hashed_in_place() {
                        Object::at(to).grow_to_carry(object.identity_in_place(&spaces.arena.salts));
                    }
                    moved += Moved { objects: 1, words: header.words() };
                }
            }
            if !needs_salts {
                spaces.arena.salts.forget(page.start()..page.end());
            }
            spaces.marking.whiten(&spaces.arena, page);
        }
        let (filled, emptied) = run.pages.split_at(run.tops.len());
        for (&page, &top) in filled.iter().zip(&run.tops) {
            write_filler(top, top.words_until(page.end()));
            spaces.marking.blacken(&spaces.arena, page.start(), top);
            spaces.arena.info(page).used_words.store(page.start().words_until(top) as u32, Relaxed);
        }
        emptied.iter().for_each(|&page| spaces.old.release(&spaces.arena, page));
        moved
    }
}

fn address_of(place: u64) -> Address {
    Address::from_bits((place & !WALKED) as usize)
}
