//! The mark-region space: allocators take holes, blocks and pages beside a sweeper.

use std::time::Duration;

use caroni_loom::layers::memory::{PAGE_BYTES, PAGE_WORDS};
use caroni_loom::layers::object::{Object, Word};
use caroni_loom::layers::space::{Buffer, RegionAllocator, RegionSpace, Section, Spaces};
use caroni_loom::layers::sync::Relaxed;
use caroni_loom::layers::trace::sweep::{Care, Sweeper};
use caroni_loom::{Global, PlanKind, Sweeping, Value};

use crate::checker::{outcomes, race};
use crate::miniature::{array, contents, int, objects_on, spaces};
use crate::plans::heap;

/// The size of every object here.
const WORDS: usize = 3;
const LINE_WORDS: usize = RegionAllocator::SMALL_WORDS;
const LIVE: i64 = 7;

fn payload(tag: i64) -> [Word; WORDS - 1] {
    [int(tag), int(-tag)]
}

type Take = fn(&mut RegionAllocator, &Spaces, &RegionSpace) -> Option<Buffer>;

const BLOCK: Take = |allocator, spaces, region| allocator.next_block(spaces, region);
const RUN: Take = |allocator, spaces, region| allocator.free_run(spaces, region, WORDS);
const HOLE: Take = |allocator, spaces, region| allocator.any_hole(spaces, region, WORDS);

/// One full page as a marking leaves it, with its sweep begun. The first two of its four blocks
/// have a live object each, which lies across two lines.
struct Unswept {
    spaces: Spaces,
    sweeper: Sweeper,
    live: [Object; 2],
}

impl Unswept {
    fn new() -> Unswept {
        let mut spaces = spaces(1);
        spaces.region = Some(RegionSpace::default());
        let (arena, sweeper) = (&spaces.arena, Sweeper::new(0));
        let start = spaces.old.fresh_page(arena, Section::General).unwrap().top;
        spaces.old.count_used_on(arena, arena.page(0), PAGE_WORDS as isize);
        let live = [LINE_WORDS - 1, PAGE_WORDS / 4 + 3 * LINE_WORDS - 1]
            .map(|offset| array(start.plus(offset), &payload(LIVE)));
        live.iter().for_each(|&object| spaces.marking.mark_for_good(arena, object));
        let found = spaces.marking.turn_off();
        sweeper.begin(&spaces, found, Care::Thorough);
        Unswept { spaces, sweeper, live }
    }

    /// As a mutator that places one object and exits.
    fn allocate(&self, take: Take, tag: i64) -> Object {
        let (spaces, region) = (&self.spaces, self.spaces.region.as_ref().unwrap());
        let (mut allocator, mut spent) = (RegionAllocator::default(), Duration::ZERO);
        let hole =
            self.sweeper.sweep_until(spaces, &mut spent, || take(&mut allocator, spaces, region));
        let mut hole = hole.expect("out of memory, though the heap has room");
        for live in self.live.map(Object::address) {
            let lines = live.round_down(LINE_WORDS)..live.plus(WORDS).round_up(LINE_WORDS);
            assert!(hole.end <= lines.start || lines.end <= hole.top, "a live line is in a hole");
        }
        let object = array(hole.bump(WORDS).unwrap(), &payload(tag));
        allocator.flush(spaces, region, [hole, Buffer::default()]);
        object
    }
}

fn allocate_beside_a_sweeper(ours: Take, theirs: Take) {
    let swept_in_background = outcomes(3, move || {
        let heap = Unswept::new();
        let (spaces, page) = (&heap.spaces, heap.spaces.arena.page(0));
        let sweep = || heap.sweeper.sweep_next(spaces);
        let (first, (second, swept)) =
            race(|| heap.allocate(ours, 1), || race(|| heap.allocate(theirs, 2), sweep));

        let mut all = [(heap.live[0], LIVE), (heap.live[1], LIVE), (first, 1), (second, 2)];
        all.sort_unstable();
        assert_eq!(objects_on(page), all.map(|(object, _)| object));
        all.iter().for_each(|&(object, tag)| assert_eq!(contents(object), payload(tag)));
        let on_page = spaces.arena.info(page).used_words.load(Relaxed) as usize;
        assert_eq!((on_page, spaces.old.used_words()), (4 * WORDS, 4 * WORDS));
        swept
    });
    assert_eq!(swept_in_background, [false, true]);
}

#[test]
fn two_allocators_and_a_sweeper_never_share_a_line_of_a_recyclable_block() {
    allocate_beside_a_sweeper(BLOCK, BLOCK);
    allocate_beside_a_sweeper(BLOCK, HOLE);
}

#[test]
fn two_allocators_and_a_sweeper_never_share_a_free_block() {
    allocate_beside_a_sweeper(RUN, RUN);
}

/// A mutator that finds the page taken, and its blocks not yet offered, collects.
#[test]
fn the_last_free_page_goes_to_one_mutator_and_its_blocks_to_both() {
    let collections = outcomes(2, || {
        let heap = heap(PlanKind::Immix, 1, |options| options.sweeping = Sweeping::Lazy);
        let allocate = |number: i64| {
            let mut m = heap.attach().unwrap();
            let boxed = m.alloc_array(1).expect("the page has room for both");
            boxed.set(0, number);
            Global::new(boxed)
        };
        let (ours, theirs) = race(|| allocate(1), || allocate(2));

        let mut m = heap.attach().unwrap();
        m.verify().unwrap();
        assert_eq!([ours, theirs].map(|it| it.get(&m).get(0)), [1, 2].map(Value::Int));
        assert_eq!(heap.stats().committed_bytes, PAGE_BYTES);
        heap.stats().major_collections.min(1)
    });
    assert_eq!(collections, [0, 1]);
}
