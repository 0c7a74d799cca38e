//! Marking and copying in one trace, with the world stopped.
//!
//! A plan condemns some old pages. A marker that reaches an object there [forwards](crate::trace::forwarding)
//! it to a fresh page, updates the slot, and scans the copy. With no free page left the object is
//! self-forwarded and marked where it is, so the evacuation is *opportunistic* and cannot fail.
//!
//! A copy is marked when its buffer is retired. Until then only a marker that scans a slot a second time
//! can find it white. That one marks and visits it like any other object, and whoever sets the mark counts
//! it. Weak objects are updated once the trace is over. Model: `loom-tests/tests/copying.rs`.

use std::mem;

use crate::memory::{Address, Page, PageKind};
use crate::object::{Object, write_filler};
use crate::space::{Buffer, BumpSpace, Section, Spaces};
use crate::sync::{Mutex, Relaxed, lock};
use crate::trace::mark::survivor;

#[derive(Default)]
pub struct Copying {
    to_space: BumpSpace,
    state: Mutex<State, lock::Copying>,
}

#[derive(Default)]
struct State {
    condemned: Vec<Page>,
    /// Every weak object that markers have visited.
    weak: Vec<Object>,
    copied_words: usize,
}

/// One marker's part of to-space.
#[derive(Default)]
pub struct Copies {
    pub buffer: Buffer,
    /// Where the buffer began.
    start: Address,
    words: usize,
    /// There was no room for an object of this size, so there is none for a bigger one.
    refused_words: Option<usize>,
    pub weak: Vec<Object>,
}

impl Copying {
    /// The pages must hold only small objects that may move, and have no marks.
    pub fn begin(&self, spaces: &Spaces, condemned: Vec<Page>) {
        condemned.iter().for_each(|&page| spaces.arena.kinds().set(page, PageKind::Evacuating));
        self.state.lock().condemned = condemned;
    }

    pub fn is_on(&self) -> bool {
        !self.state.lock().condemned.is_empty()
    }

    /// Gives a marker room for `words`, unless the heap has none.
    pub fn refill(&self, spaces: &Spaces, copies: &mut Copies, words: usize) -> bool {
        if copies.refused_words.is_some_and(|refused| words >= refused) {
            return false;
        }
        copies.mark(spaces);
        let fresh = || spaces.old.fresh_page(&spaces.arena, Section::General);
        let found = self.to_space.refill(spaces, &mut copies.buffer, words, fresh);
        copies.start = copies.buffer.top;
        if !found {
            copies.refused_words = Some(words);
        }
        found
    }

    /// For a marker that has finished.
    pub fn retire(&self, spaces: &Spaces, mut copies: Copies) {
        copies.mark(spaces);
        self.to_space.retire(spaces, &mut copies.buffer);
        let mut state = self.state.lock();
        state.weak.append(&mut copies.weak);
        state.copied_words += copies.words;
    }

    /// Updates the weak objects, of which those with dead referents must be clear, and frees what has
    /// been emptied. The pages' counts must be complete. Tells how many words were copied.
    pub fn finish(&self, spaces: &Spaces) -> usize {
        let State { condemned, weak, copied_words } = mem::take(&mut *self.state.lock());
        self.to_space.close();
        let follow = |object| survivor(&spaces.arena, object).expect("the dead have been cleared");
        weak.into_iter().for_each(|weak| weak.update_references(follow));
        for page in condemned {
            match spaces.arena.info(page).live_words.load(Relaxed) {
                0 => spaces.old.release(&spaces.arena, page),
                live => keep_self_forwarded(spaces, page, live),
            }
        }
        copied_words
    }
}

impl Copies {
    fn mark(&mut self, spaces: &Spaces) {
        spaces.marking.blacken(&spaces.arena, self.start, self.buffer.top);
        self.words += self.start.words_until(self.buffer.top);
    }
}

/// Leaves a page as if what has moved had died, and had been swept away.
fn keep_self_forwarded(spaces: &Spaces, page: Page, live: u32) {
    let (arena, mut gap) = (&spaces.arena, page.start());
    for at in arena.marks().set_on(page) {
        let header = Object::at(at).header().self_forwarded(false);
        Object::at(at).set_header(header);
        write_filler(gap, gap.words_until(at));
        gap = at.plus(header.words());
    }
    write_filler(gap, gap.words_until(page.end()));
    arena.info(page).used_words.store(live, Relaxed);
    arena.info(page).dark_words.store(0, Relaxed);
    arena.kinds().set(page, PageKind::Old);
}
