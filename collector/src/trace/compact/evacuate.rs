//! Evacuating the candidates, in two parallel phases.
//!
//! 1. **Copy.** One worker takes each page, copies its marked objects into free cells of other
//!    pages, and leaves their new addresses in their headers. If it finds no room it *abandons* the
//!    page: what has moved stays moved, and the rest stays where it is.
//! 2. **Update.** Workers divide the roots, the recorded slots and code, and the objects that were
//!    on the candidates, whose references within their own page nobody recorded.
//!
//! A slot may be updated by two workers, or belong to a dead object. Neither does harm: both write
//! the same address, and nothing is freed before the phase ends.
//! Model: `loom-tests/tests/evacuation.rs`.

use super::{Moved, PinnedPages};
use crate::memory::{Address, Lookahead, Page, PageKind, PageKinds};
use crate::object::{Code, Header, Object, Roots, Slot, Status, write_filler};
use crate::space::{Allocators, Spaces};
use crate::sync::{Mutex, Relaxed, lock};

/// Updating a recorded slot costs about as much as moving this many words.
const SLOT_COST: usize = 2;

pub struct Evacuation<'a> {
    spaces: &'a Spaces,
    kinds: PageKinds<'a>,
    roots: &'a dyn Roots,
    pages: Vec<Page>,
    recorded: Vec<Page>,
    code: Vec<Object>,
    /// Each with where the objects were, in order, whose copies are longer by a hash word.
    abandoned: Mutex<Vec<(Page, Vec<Address>)>, lock::Candidates>,
}

impl<'a> Evacuation<'a> {
    /// Dismisses the candidates that have become pinned or popular, or that the budget does not
    /// cover now that their cost is known. `None` if that leaves none.
    pub fn begin(
        spaces: &'a Spaces,
        roots: &'a dyn Roots,
        pinned: &PinnedPages,
        mut budget_words: usize,
    ) -> Option<Self> {
        let mut pages = spaces.candidates.take();
        pages.retain(|&page| {
            let info = spaces.arena.info(page);
            let cost = info.live_words.load(Relaxed) as usize
                + SLOT_COST * info.incoming.load(Relaxed) as usize;
            let moves = cost <= budget_words
                && !pinned.contains(&page)
                && !spaces.candidates.is_popular(&spaces.arena, page);
            if moves {
                budget_words -= cost;
            } else {
                spaces.candidates.dismiss(&spaces.arena, page);
            }
            moves
        });
        if pages.is_empty() {
            spaces.candidates.abandon(&spaces.arena);
            return None;
        }
        Some(Evacuation {
            spaces,
            kinds: spaces.arena.kinds(),
            roots,
            pages,
            recorded: spaces.candidates.slots.take_pages(),
            code: spaces.candidates.code.take(),
            abandoned: Mutex::default(),
        })
    }

    pub fn copy_tasks(&self) -> usize {
        self.pages.len()
    }

    pub fn copy(&self, task: usize, allocators: &mut Allocators) -> Moved {
        let (spaces, page) = (self.spaces, self.pages[task]);
        let (mut moved, mut lookahead) = (Moved::default(), Lookahead::<true>::default());
        let mut grown = Vec::new();
        for from in spaces.arena.marks().set_on(page) {
            lookahead.follow(from);
            let header = Object::at(from).header();
            let (words, allocator) =
                (header.moved().words(), &mut allocators[spaces.old.section_for(header)]);
            let to = allocator.buffer.bump(words).or_else(|| {
                let refilled = allocator.refill(spaces, words) || allocator.grow(spaces, words);
                allocator.buffer.bump(words).filter(|_| refilled)
            });
            let Some(to) = to else {
                self.abandoned.lock().push((page, grown));
                break;
            };
            to.copy_from(from, header.words(), false);
            if header.is_hashed_in_place() {
                Object::at(to)
                    .grow_to_carry(Object::at(from).identity_in_place(&spaces.arena.salts));
                grown.push(from);
            }
            Object::at(from).set_header(Header::forwarding(Object::at(to)));
            moved += Moved { objects: 1, words };
        }
        allocators.flush(spaces);
        moved
    }

    pub fn update_tasks(&self) -> usize {
        self.pages.len() + self.recorded.len() + self.roots.parts() + 1
    }

    /// Every copy task must have returned.
    pub fn update(&self, task: usize) {
        let (spaces, arena) = (self.spaces, &self.spaces.arena);
        let (pages, recorded) = (self.pages.len(), self.recorded.len());
        if task < pages {
            for at in arena.marks().set_on(self.pages[task]) {
                self.place_of(Object::at(at)).update_references(|target| self.place_of(target));
            }
        } else if let Some(&page) = self.recorded.get(task - pages) {
            spaces.candidates.slots.filter(arena, page, |slot| {
                self.update_slot(slot);
                false
            });
        } else if task - pages - recorded < self.roots.parts() {
            self.roots.visit(task - pages - recorded, &mut |root| self.place_of(root));
        } else {
            self.code
                .iter()
                .for_each(|&code| Code::of(code).update(|target| self.place_of(target)));
        }
    }

    #[inline(always)]
    fn update_slot(&self, slot: Slot) {
        slot.update(|target| self.place_of(target));
    }

    #[inline(always)]
    fn place_of(&self, object: Object) -> Object {
        if self.kinds.of(object.address()) == PageKind::Candidate
            && let Status::Moved(copy) = object.header().status()
        {
            return copy;
        }
        object
    }

    /// Frees the evacuated pages, once every update task has returned. Tells how many others were
    /// abandoned.
    pub fn finish(self) -> usize {
        let mut abandoned = self.abandoned.lock();
        abandoned.sort_unstable();
        for &page in &self.pages {
            self.spaces.candidates.dismiss(&self.spaces.arena, page);
            if let Ok(index) = abandoned.binary_search_by_key(&page, |&(page, _)| page) {
                self.keep_what_stayed(page, &abandoned[index].1);
            } else {
                self.spaces.marking.whiten(&self.spaces.arena, page);
                self.spaces.old.release(&self.spaces.arena, page);
            }
        }
        abandoned.len()
    }

    /// Leaves an abandoned page as if what moved had died.
    fn keep_what_stayed(&self, page: Page, grown: &[Address]) {
        let (spaces, arena) = (self.spaces, &self.spaces.arena);
        let marked: Vec<_> = arena.marks().set_on(page).collect();
        spaces.marking.whiten(&spaces.arena, page);
        for at in marked {
            let header = Object::at(at).header();
            if let Status::Moved(copy) = header.status() {
                let words = copy.header().words() - usize::from(grown.binary_search(&at).is_ok());
                write_filler(at, words);
                arena.info(page).used_words.fetch_sub(words as u32, Relaxed);
            } else {
                spaces.marking.blacken(&spaces.arena, at, at.plus(header.words()));
            }
        }
    }
}
