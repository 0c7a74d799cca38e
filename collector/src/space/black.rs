//! Whether marking is on, what it has found alive, and black allocation.
//!
//! While marking is on, whatever enters the old space is marked by its maker, so no marker need
//! visit it. The maker owes it that visit, by shading what it refers to: the scavenger does as it
//! scans, and a mutator through the write barrier or as it repays a loan. Weak objects get the same
//! treatment, and so keep their referents until the next cycle.
//! Model: `loom-tests/tests/black_allocation.rs`.

use super::Spaces;
use crate::memory::{Address, Bitmap, Page, set_bits};
use crate::object::{Header, Object};
use crate::sync::{AtomicBool, AtomicUsize, CachePadded, Relaxed};

#[derive(Default)]
pub struct MarkState {
    /// A sweep leaves the marks and their counts as they are. So a marked object is an old one, and the
    /// next marking need only add to them.
    pub is_sticky: bool,
    /// Changes only in a pause. Every barrier on an old object reads it.
    on: CachePadded<AtomicBool>,
    /// Added to by any thread; taken in the pause that ends the marking.
    live_words: AtomicUsize,
    live_pages: AtomicUsize,
    live_block_words: AtomicUsize,
}

/// What a marking found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Live {
    pub words: usize,
    /// Pages of small objects with anything alive on them.
    pub pages: usize,
    /// Those of the words that are in the large space.
    pub block_words: usize,
}

impl MarkState {
    #[inline]
    pub fn is_on(&self) -> bool {
        self.on.load(Relaxed)
    }

    pub fn turn_on(&self) {
        self.on.store(true, Relaxed);
    }

    /// Exact once every marker's counts are flushed.
    pub fn live(&self) -> Live {
        self.read(|count| count.load(Relaxed))
    }

    pub fn turn_off(&self) -> Live {
        self.on.store(false, Relaxed);
        if self.is_sticky { self.live() } else { self.reset() }
    }

    fn reset(&self) -> Live {
        self.read(|count| count.swap(0, Relaxed))
    }

    fn read(&self, read: impl Fn(&AtomicUsize) -> usize) -> Live {
        let [words, pages, block_words] =
            [&self.live_words, &self.live_pages, &self.live_block_words].map(read);
        Live { words, pages, block_words }
    }

    fn add(&self, live: Live) {
        self.live_words.fetch_add(live.words, Relaxed);
        self.live_pages.fetch_add(live.pages, Relaxed);
        if live.block_words > 0 {
            self.live_block_words.fetch_add(live.block_words, Relaxed);
        }
    }
}

impl Spaces {
    /// Adds words of marked small objects to their pages. A page counts for whoever is first.
    pub fn count_live(&self, counts: impl IntoIterator<Item = (Page, usize)>) {
        let mut live = Live::default();
        for (page, words) in counts {
            live.words += words;
            if self.has_blocks(page) {
                live.block_words += words;
            } else {
                let before = self.arena.info(page).live_words.fetch_add(words as u32, Relaxed);
                live.pages += usize::from(before == 0);
            }
        }
        if live.words > 0 {
            self.marking.add(live);
        }
    }

    /// Clears a page's marks and takes them off the counts, for a pause that moves its objects.
    pub fn whiten(&self, page: Page) {
        self.arena.marks().clear_page(page);
        let words = self.arena.info(page).live_words.swap(0, Relaxed) as usize;
        self.marking.live_words.fetch_sub(words, Relaxed);
        self.marking.live_pages.fetch_sub(usize::from(words > 0), Relaxed);
    }

    pub fn count_live_large(&self, object: Object) {
        let words = object.words(object.header());
        self.marking.add(Live { words, pages: 0, block_words: words });
    }

    /// If marking is on, marks the new old objects that lie end to end from `start` to `end`.
    #[inline]
    pub fn blacken(&self, start: Address, end: Address) {
        self.blacken_visiting(start, end, |_, _| ());
    }

    /// The same, but it shows `visit` each object just before that is marked.
    #[inline]
    pub fn blacken_visiting(
        &self,
        start: Address,
        end: Address,
        mut visit: impl FnMut(Object, Header),
    ) {
        if !self.marking.is_on() || start == end {
            return;
        }
        let (mut at, mut words, watching) =
            (start, start.words_until(end), self.shapes.is_watching());
        while at < end {
            let (first, mut bits) = (Bitmap::cell_start(at), 0);
            while at < end.min(first.plus(Bitmap::CELL_WORDS)) {
                bits |= Bitmap::mask(at);
                let header = Object::at(at).header();
                if watching {
                    self.shapes.mark(header.shape());
                }
                visit(Object::at(at), header);
                at = at.plus(header.words());
            }
            // One that was shaded first is counted by the marker that visits it.
            for shaded in set_bits(self.arena.marks().cell(first).fetch_or(bits, Relaxed) & bits) {
                words -= Object::at(first.plus(shaded)).header().words();
            }
        }
        self.count_live((words > 0).then_some((Page::of(start), words)));
    }

    pub(super) fn blacken_large(&self, object: Object) {
        if self.marking.is_on() {
            self.arena.marks().set(object.address());
            self.shapes.mark(object.header().shape());
            self.count_live_large(object);
        }
    }

    /// Makes an object old among sticky marks, unless it is already.
    pub fn mark_for_good(&self, object: Object) {
        match object.header() {
            _ if !self.arena.mark_if_traced(object.address()) => {}
            header if header.is_large() => self.count_live_large(object),
            header => self.count_live([(Page::of(object.address()), header.words())]),
        }
    }

    pub fn may_have_marks(&self, page: Page) -> bool {
        self.old.has_page(&self.arena, page) || self.has_blocks(page)
    }

    /// Makes every object white again.
    pub fn clear_marks(&self) {
        self.marking.reset();
        for page in self.arena.pages() {
            if self.may_have_marks(page) {
                self.arena.marks().clear_page(page);
                self.arena.info(page).live_words.store(0, Relaxed);
            }
        }
    }
}
