//! Pages that leave a heap while another thread may want them.
//!
//! With `--cfg crossbeam_loom` the epochs are crossbeam-epoch's own, and otherwise a stand-in.

use caroni_loom::Global;
use caroni_loom::layers::memory::{PAGE_BYTES, PAGE_WORDS, PageKind};
use caroni_loom::layers::object::{LARGE_PREFIX_WORDS, block_words};
use caroni_loom::layers::space::FreshBlock;
use caroni_loom::layers::sync::Relaxed;
use caroni_loom::layers::trace::mark::{LiveWords, Marking, Role};
use caroni_loom::layers::work::Item;

use crate::checker::{outcomes, race};
use crate::miniature::{arena, array_layout, spaces};
use crate::scene::{FORGED, Scene, options};

/// The slots of a large array that lie on its first page.
const ON_FIRST_PAGE: usize = PAGE_WORDS - LARGE_PREFIX_WORDS - 1;

/// The nursery takes the array's second page as soon as that is released, and puts raw bits where
/// the last slot was.
#[test]
#[cfg_attr(crossbeam_loom, ignore = "too many schedules with the real epochs")]
fn a_shrunk_arrays_page_is_reused_only_once_the_marker_has_left_it() {
    let released_at_once = outcomes(2, || {
        let mut scene = Scene::new(options(), |m| {
            m.pretenured(|m| Global::new(m.alloc_array(ON_FIRST_PAGE + 2).unwrap()))
        });
        let committed = |scene: &Scene| scene.m.heap().stats().committed_bytes / PAGE_BYTES;
        scene.m.start_marking();
        scene.m.shrink(&scene.root, ON_FIRST_PAGE);
        let released_at_once = committed(&scene) == 1;
        scene.m.alloc_bytes_from(&FORGED.to_le_bytes()).unwrap();
        scene.finish();
        assert_eq!((scene.root().len(), committed(&scene)), (ON_FIRST_PAGE, 1));
        released_at_once
    });
    assert_eq!(released_at_once, [false, true]);
}

/// The same with no heap around it and only the last slice to scan: small enough for the real epochs.
#[test]
fn a_retired_page_outlasts_a_slice_and_is_released_after_it() {
    let released_at_once = outcomes(if cfg!(crossbeam_loom) { 2 } else { 3 }, || {
        let (spaces, layout) = (&spaces(2), array_layout(ON_FIRST_PAGE + 1));
        let block = FreshBlock::take(spaces, block_words(layout.words())).unwrap();
        let array = layout.place_large(block.start);
        block.publish(PageKind::OldLarge);
        let marking = Marking::new(&options());
        marking.pool.publish(Item::slices(array).take(1).collect());
        let shrink = || {
            array.set_large_slots(ON_FIRST_PAGE);
            spaces.retired.retire(array, array.slot(ON_FIRST_PAGE).0);
            // Releasing poisons the page, and a marker that follows poison fails.
            spaces.retired.release(spaces)
        };
        let mark = || marking.help(spaces, &mut LiveWords::default(), Role::Background, |_| true);

        let released_at_once = race(shrink, mark).0;

        assert!(spaces.retired.release(spaces));
        assert_eq!(spaces.arena.committed_pages(), 1);
        released_at_once
    });
    assert_eq!(released_at_once, [false, true]);
}

#[test]
fn a_page_that_goes_back_to_the_system_is_not_taken_meanwhile() {
    let taken = outcomes(3, || {
        let arena = arena(2);
        let spare = arena.take(1).unwrap().first;
        spare.start().poison(1);
        arena.release([(spare, 1)]);
        let take = || {
            let run = arena.take(1).unwrap();
            let word = run.first.start().word();
            assert_eq!(word.load(Relaxed) == 0, run.zeroed);
            word.store(7, Relaxed);
            run
        };
        let (gave_back, run) = race(|| arena.give_back(0), take);
        assert_eq!(run.first.start().word().load(Relaxed), 7);
        (gave_back, run.first == spare, run.zeroed)
    });
    // The spare is taken first; or another page meanwhile; or the spare afterwards.
    assert_eq!(taken, [(false, true, false), (true, false, true), (true, true, true)]);
}

#[test]
fn a_page_that_is_faulted_in_by_writing_is_not_taken_meanwhile() {
    let took_the_first = outcomes(3, || {
        let arena = arena(2);
        let take = || {
            let run = arena.take(1).unwrap();
            run.first.start().word().store(7, Relaxed);
            run.first
        };
        let (_, page) = race(|| arena.prefault(), take);
        assert_eq!(page.start().word().load(Relaxed), 7);
        assert_eq!((arena.committed_pages(), arena.free_pages().0 <= 1), (1, true));
        page == arena.page(0)
    });
    assert_eq!(took_the_first, [false, true]);
}
