//! Whether marking is on, what it has found alive, and black allocation.
//!
//! While marking is on, whatever enters the old space is marked by its maker, so no marker need
//! visit it. The maker owes it that visit, by shading what it refers to: the scavenger does as it
//! scans, and a mutator through the write barrier or as it retires an old buffer. Weak objects get the same
//! treatment, and so keep their referents until the next cycle.
//! Model: `loom-tests/tests/black_allocation.rs`.

use super::ShapeSpace;
use crate::memory::{Address, Arena, Bitmap, Page, set_bits};
use crate::object::{Header, Object};
use crate::sync::{Arc, AtomicBool, AtomicUsize, CachePadded, Relaxed};

pub struct MarkState {
    /// Blackening a record marks its shape.
    shapes: Arc<ShapeSpace>,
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
    pub fn new(shapes: Arc<ShapeSpace>) -> MarkState {
        let (is_sticky, on, live_words, live_pages, live_block_words) = Default::default();
        MarkState { shapes, is_sticky, on, live_words, live_pages, live_block_words }
    }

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

    /// Adds words of marked small objects to their pages. A page counts for whoever is first.
    pub fn count_live(&self, arena: &Arena, counts: impl IntoIterator<Item = (Page, usize)>) {
        let mut live = Live::default();
        for (page, words) in counts {
            live.words += words;
            if arena.has_blocks(page) {
                live.block_words += words;
            } else {
                let before = arena.info(page).live_words.fetch_add(words as u32, Relaxed);
                live.pages += usize::from(before == 0);
            }
        }
        if live.words > 0 {
            self.add(live);
        }
    }

    /// Clears a page's marks and takes them off the counts, for a pause that moves its objects.
    pub fn whiten(&self, arena: &Arena, page: Page) {
        arena.marks().clear_page(page);
        let words = arena.info(page).live_words.swap(0, Relaxed) as usize;
        self.live_words.fetch_sub(words, Relaxed);
        self.live_pages.fetch_sub(usize::from(words > 0), Relaxed);
    }

    pub fn count_live_large(&self, object: Object) {
        let words = object.footprint(object.header());
        self.add(Live { words, pages: 0, block_words: words });
    }

    /// Counts the hash word that a marked object in a block has gained.
    pub(super) fn count_hash_word_in_block(&self) {
        self.add(Live { words: 1, pages: 0, block_words: 1 });
    }

    /// If marking is on, marks the new old objects that lie end to end from `start` to `end`.
    #[inline]
    pub fn blacken(&self, arena: &Arena, start: Address, end: Address) {
        self.blacken_visiting(arena, start, end, |_, _| ());
    }

    /// The same, but it shows `visit` each object just before that is marked.
    #[inline]
    pub fn blacken_visiting(
        &self,
        arena: &Arena,
        start: Address,
        end: Address,
        mut visit: impl FnMut(Object, Header),
    ) {
        if !self.is_on() || start == end {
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
            for shaded in set_bits(arena.marks().cell(first).fetch_or(bits, Relaxed) & bits) {
                words -= Object::at(first.plus(shaded)).header().words();
            }
        }
        self.count_live(arena, (words > 0).then_some((Page::of(start), words)));
    }

    pub(super) fn blacken_large(&self, arena: &Arena, object: Object) {
        if self.is_on() {
            arena.marks().set(object.address());
            self.shapes.mark(object.header().shape());
            self.count_live_large(object);
        }
    }

    /// Makes an object old among sticky marks, unless it is already.
    pub fn mark_for_good(&self, arena: &Arena, object: Object) {
        match object.header() {
            _ if !arena.mark_if_traced(object.address()) => {}
            header if header.is_large() => self.count_live_large(object),
            header => self.count_live(arena, [(Page::of(object.address()), header.words())]),
        }
    }

    /// Makes every object white again.
    pub fn clear(&self, arena: &Arena) {
        self.reset();
        for page in arena.pages() {
            if arena.may_have_marks(page) {
                arena.marks().clear_page(page);
                arena.info(page).live_words.store(0, Relaxed);
            }
        }
    }
}
