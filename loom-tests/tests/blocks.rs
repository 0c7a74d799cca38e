//! Pages that objects of different ages and fates share: those of the large space, and pinned ones.

use std::time::Duration;

use caroni_loom::layers::memory::{LINE_WORDS, PAGE_WORDS, Page, PageKind};
use caroni_loom::layers::object::{LARGE_PREFIX_WORDS, Object, block_words, write_filler};
use caroni_loom::layers::space::{FreshBlock, Live, Spaces};
use caroni_loom::layers::trace::sweep::{Care, Sweeper};
use caroni_loom::{Global, Pinned, Value};

use crate::checker::{check, outcomes, race};
use crate::miniature::{array_layout, contents, int, spaces};
use crate::scene::{Scene, assert_parcel, check_with_marker, options, parcel, record};

/// The shortest large array. Three of them take two pages.
const LEN: usize = PAGE_WORDS / 2;

fn words() -> usize {
    block_words(1 + LEN)
}

fn publish(block: FreshBlock<'_>, tag: i64, kind: PageKind) -> Object {
    let array = array_layout(LEN).place_large(block.start);
    array.first_slots(LEN).iter().for_each(|slot| slot.set(int(tag)));
    block.publish(kind);
    array
}

fn old_array(spaces: &Spaces, tag: i64) -> Object {
    publish(FreshBlock::take(spaces, words()).unwrap(), tag, PageKind::OldLarge)
}

/// The heap is at its limit, so the only room is the dead block, whose pages the live ones keep.
#[test]
fn a_block_is_taken_from_between_live_ones_whoever_sweeps_it() {
    check(2, || {
        let (spaces, sweeper) = (&spaces(2), Sweeper::new(0));
        let [first, dead, last] = [1, 2, 3].map(|tag| old_array(spaces, tag));
        [first, last].iter().for_each(|live| _ = spaces.arena.marks().set(live.address()));
        let found = Live { words: 2 * (1 + LEN), pages: 0, block_words: 2 * (1 + LEN) };
        sweeper.begin(spaces, found, Care::Thorough);
        let allocate = || {
            let block = sweeper.take_block(spaces, words(), &mut Duration::default());
            publish(block.expect("the dead block is room enough"), 4, PageKind::OldLarge)
        };

        let (new, _) = race(allocate, || sweeper.sweep_next(spaces));

        sweeper.finish(spaces);
        assert_eq!((new, spaces.large.blocks().len()), (dead, 3));
        for (array, tag) in [(first, 1), (new, 4), (last, 3)] {
            assert_eq!(contents(array), [int(tag); LEN]);
            assert_eq!(spaces.arena.kinds().of(array.address()), PageKind::OldLarge);
            assert_eq!(spaces.arena.marks().set_on(Page::of(array.address())).count(), 0);
        }
    });
}

/// The sweeper poisons what it frees. A filler that could land after that could as well land in the
/// next object to be placed there.
#[test]
fn a_sweeper_frees_a_blocks_tail_only_after_the_mutator_is_done_with_it() {
    // The longest array with a small header, and what leaves its block one line.
    const LONG: usize = LEN - 1;
    const KEPT: usize = LINE_WORDS - LARGE_PREFIX_WORDS - 1;
    let was_cut = outcomes(3, || {
        let (spaces, sweeper) = (&spaces(1), Sweeper::new(0));
        let block = FreshBlock::take(spaces, block_words(1 + LONG)).unwrap();
        let array = array_layout(LONG).place_large(block.start);
        array.first_slots(LONG).iter().for_each(|slot| slot.set(int(1)));
        block.publish(PageKind::OldLarge);
        spaces.arena.marks().set(array.address());
        let found = Live { words: 1 + LONG, pages: 0, block_words: 1 + LONG };
        sweeper.begin(spaces, found, Care::Thorough);
        let tail = array.slot(KEPT);
        let shrink = || {
            write_filler(tail.0, LONG - KEPT);
            array.publish_header(array_layout(KEPT).header());
        };

        race(shrink, || sweeper.sweep_next(spaces));

        assert_eq!(contents(array), [int(1); KEPT]);
        let was_cut = spaces.large.blocks()[0].end == tail.0;
        assert_eq!(tail.get() == array.slot(KEPT + 1).get(), was_cut);
        was_cut
    });
    assert_eq!(was_cut, [false, true]);
}

/// A marker that took its neighbour for old would mark a young object, which the verifier finds.
#[test]
fn a_marker_leaves_alone_a_young_object_on_the_pinned_page_that_it_scans() {
    for batching in [false, true] {
        check_with_marker(2, move || {
            let (mut options, mut pin) = (options(), None);
            options.batching = batching;
            let mut scene = Scene::new(options, |m| {
                let host = record(m, [Value::Null]);
                pin = Some(Pinned::new(host));
                Global::new(host)
            });
            scene.m.start_marking();
            scene.root().set(0, parcel(&scene.m));
            scene.m.verify().unwrap();
            scene.finish();
            assert_parcel(scene.root().get(0));
            scene
        });
    }
}
