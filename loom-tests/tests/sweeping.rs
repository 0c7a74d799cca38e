//! A background sweeper against allocators, on a heap at its limit.

use std::time::Duration;

use caroni_loom::Fit;
use caroni_loom::layers::memory::{PAGE_WORDS, Page, PageKind};
use caroni_loom::layers::object::{Object, Word};
use caroni_loom::layers::space::{Allocators, Buffer, Live, Refill, Section, Spaces, Ticket};
use caroni_loom::layers::sync::Relaxed;
use caroni_loom::layers::trace::sweep::{Care, Sweeper};

use crate::checker::{check, costly, outcomes, race};
use crate::miniature::{array, contents, int, spaces_with};
use crate::variant::{Variant, free_lists};

/// The size of every object here.
const WORDS: usize = 3;
/// As much as a live object has behind its header, so a sweep that took that would find its sums right.
const DARK_WORDS: usize = WORDS - 1;

fn payload(tag: i64) -> [Word; WORDS - 1] {
    [int(tag), int(-tag)]
}

#[derive(Clone, Copy, PartialEq)]
enum Marked {
    /// An old page with a live object between dead ones.
    PartlyLive,
    /// The same with a second live one, beyond a gap that an approximate sweep leaves as dark matter.
    Speckled,
    Dead,
    /// A page that was used once, so the sweeper looks at it.
    Free,
}

/// A heap as a marking leaves it, with its sweep begun.
struct Unswept {
    spaces: Spaces,
    sweeper: Sweeper,
    section: Section,
    live: Vec<Object>,
    dark_words: usize,
}

impl Unswept {
    const LIVE: i64 = 7;

    fn new(variant: Variant, pages: &[Marked]) -> Unswept {
        Unswept::of(Section::General, variant, pages)
    }

    fn of(section: Section, variant: Variant, pages: &[Marked]) -> Unswept {
        let (spaces, mut live) = (spaces_with(pages.len(), variant.options()), Vec::new());
        let allocator = &mut Allocators::default()[section];
        for &marked in pages {
            assert!(allocator.grow(&spaces, PAGE_WORDS));
            let mut allocate =
                |slots: &[Word]| array(allocator.buffer.bump(1 + slots.len()).unwrap(), slots);
            let [_, middle] = [0, Self::LIVE].map(|tag| allocate(&payload(tag)));
            if matches!(marked, Marked::PartlyLive | Marked::Speckled) {
                live.push(middle);
            }
            if marked == Marked::Speckled {
                allocate(&[int(0); DARK_WORDS - 1]);
                live.push(allocate(&payload(Self::LIVE)));
            }
            allocate(&payload(0));
        }
        allocator.flush(&spaces);
        for (index, &marked) in pages.iter().enumerate() {
            let page = spaces.arena.page(index);
            match marked {
                Marked::PartlyLive | Marked::Speckled => {
                    let objects = live.iter().filter(|it| Page::of(it.address()) == page).count();
                    spaces.arena.info(page).live_words.store((objects * WORDS) as u32, Relaxed);
                }
                Marked::Dead => {}
                Marked::Free => spaces.old.release(&spaces.arena, page),
            }
        }
        live.iter().for_each(|object| _ = spaces.arena.marks().set(object.address()));
        let sweeper = Sweeper::new(0);
        let speckled = pages.iter().filter(|&&it| it == Marked::Speckled).count();
        let found =
            Live { words: live.len() * WORDS, pages: live.len() - speckled, block_words: 0 };
        sweeper.begin(&spaces, found, Care::Approximate);
        Unswept { spaces, sweeper, section, live, dark_words: speckled * DARK_WORDS }
    }

    /// Tells how many pages this thread swept.
    fn sweep(&self) -> usize {
        std::iter::from_fn(|| self.sweeper.sweep_next(&self.spaces).then_some(())).count()
    }

    fn allocate(&self, tag: i64) -> Object {
        let (allocator, mut spent) = (&mut Allocators::default()[self.section], Duration::ZERO);
        let found = self.sweeper.refill(&self.spaces, allocator, WORDS, &mut spent);
        assert!(found, "out of memory, though the heap has room");
        let object = array(allocator.buffer.bump(WORDS).unwrap(), &payload(tag));
        allocator.flush(&self.spaces);
        object
    }

    /// The survivors and the new objects hold what they were given, unmarked, on old pages.
    fn assert_intact(&self, new: &[(Object, i64)]) {
        let arena = &self.spaces.arena;
        let survivors = self.live.iter().map(|&object| (object, Self::LIVE));
        for (object, tag) in survivors.chain(new.iter().copied()) {
            assert_eq!(contents(object), payload(tag));
            assert!(arena.is_old_page(Page::of(object.address())));
            assert_eq!(Section::of_page(arena, Page::of(object.address())), self.section);
            assert!(!arena.marks().get(object.address()), "a mark outlives the sweep");
        }
        let on_pages = arena.pages().map(|page| arena.info(page).used_words.load(Relaxed) as usize);
        let words = (self.live.len() + new.len()) * WORDS;
        assert_eq!(
            (self.spaces.old.used_words(), on_pages.sum()),
            (words, words + self.dark_words)
        );
    }
}

#[test]
fn an_allocator_waits_for_the_only_room_while_the_sweeper_has_it() {
    for variant in free_lists() {
        let swept_in_background = outcomes(3, move || {
            let heap = Unswept::new(variant, &[Marked::PartlyLive]);
            let (object, swept) = race(|| heap.allocate(1), || heap.sweep());
            heap.assert_intact(&[(object, 1)]);
            swept
        });
        assert_eq!(swept_in_background, [0, 1]);
    }
}

#[test]
fn an_approximate_sweep_leaves_live_objects_beside_dark_matter_whole() {
    check(3, || {
        let heap = Unswept::new(Variant::Fit(Fit::SizeClasses), &[Marked::Speckled]);
        let (object, _) = race(|| heap.allocate(1), || heap.sweep());
        heap.assert_intact(&[(object, 1)]);
    });
}

#[test]
fn two_allocators_and_a_sweeper_never_share_a_cell() {
    costly();
    for variant in free_lists() {
        let swept_in_background = outcomes(3, move || {
            let heap = Unswept::new(variant, &[Marked::PartlyLive, Marked::Dead]);
            let (first, (second, swept)) =
                race(|| heap.allocate(1), || race(|| heap.allocate(2), || heap.sweep()));
            heap.assert_intact(&[(first, 1), (second, 2)]);
            swept
        });
        assert_eq!(swept_in_background, [0, 1, 2]);
    }
}

#[test]
fn a_page_taken_ahead_of_the_sweeper_is_not_swept() {
    for variant in free_lists() {
        check(3, move || {
            let heap = Unswept::new(variant, &[Marked::PartlyLive, Marked::Free]);
            let (object, swept) = race(|| heap.allocate(1), || heap.sweep());
            assert_eq!(swept, 1);
            heap.assert_intact(&[(object, 1)]);
        });
    }
}

#[test]
fn code_gets_no_fresh_page_while_the_sweeper_has_one_with_room() {
    for variant in free_lists() {
        let swept_in_background = outcomes(3, move || {
            let heap = Unswept::of(Section::Code, variant, &[Marked::PartlyLive, Marked::Free]);
            let (first, (second, swept)) =
                race(|| heap.allocate(1), || race(|| heap.allocate(2), || heap.sweep()));
            heap.assert_intact(&[(first, 1), (second, 2)]);
            assert_eq!(heap.spaces.arena.committed_pages(), 1);
            swept
        });
        assert_eq!(swept_in_background, [0, 1]);
    }
}

#[test]
fn the_nursery_gets_the_page_that_the_sweeper_is_releasing() {
    for variant in free_lists() {
        check(3, move || {
            let heap = Unswept::new(variant, &[Marked::Dead]);
            let spaces = &heap.spaces;
            spaces.young.set_budget(PAGE_WORDS, 1);
            let allocate = || {
                let (mut buffer, mut spent) = (Buffer::default(), Duration::ZERO);
                let refill = heap.sweeper.refill_young(
                    spaces,
                    (Ticket::default(), &mut buffer),
                    WORDS,
                    None,
                    &mut spent,
                );
                assert_eq!(refill, Refill::Done);
                array(buffer.bump(WORDS).unwrap(), &payload(1))
            };
            let (object, _) = race(allocate, || heap.sweep());
            assert_eq!(contents(object), payload(1));
            assert_eq!(spaces.arena.kinds().of(object.address()), PageKind::Young);
        });
    }
}
