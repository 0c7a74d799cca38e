//! The parallel phases of an evacuation and of a slide on two workers, with no heap around them.

use caroni_loom::Kind;
use caroni_loom::layers::memory::{PAGE_WORDS, Page, WORD_BYTES};
use caroni_loom::layers::object::{Layout, Object, Roots};
use caroni_loom::layers::space::Allocators;
use caroni_loom::layers::sync::Mutex;
use caroni_loom::layers::trace::compact::{Evacuation, PinnedPages, Slide};
use caroni_loom::layers::trace::mark::Round;
use caroni_loom::layers::trace::sweep::{Care, Sweeper};
use caroni_loom::layers::work::{Gang, Tasks};

use crate::bare::Bare;
use crate::checker::{check, outcomes, race};
use crate::miniature::{Handles, array_layout, contents, int};

/// Runs `task` once for each number below `count`, and tells it the worker and that number.
fn share_out(gang: &Gang, count: usize, task: &(dyn Fn(usize, usize) + Sync)) {
    let tasks = Tasks::new(count);
    gang.run(None, &|crew| {
        crew.call_for_help();
        while let Some(number) = tasks.claim() {
            task(crew.worker(), number);
        }
    });
}

/// Marks from `roots`, evacuates with `workers`, and sweeps, which poisons whatever is free. Tells
/// how many pages were abandoned, or `None` if every candidate was dismissed.
fn end_cycle(heap: &Bare, roots: &dyn Roots, workers: usize) -> Option<usize> {
    let spaces = &heap.spaces;
    heap.work(&Round { roots, parts: &Tasks::new(roots.parts()), deadline: None });

    let evacuation = Evacuation::begin(spaces, roots, &PinnedPages::default(), usize::MAX);
    let abandoned = evacuation.map(|evacuation| {
        let allocators: [Mutex<Allocators>; 2] = Default::default();
        let gang = Gang::new(workers).unwrap();
        share_out(&gang, evacuation.copy_tasks(), &|worker, task| {
            evacuation.copy(task, &mut allocators[worker].lock());
        });
        share_out(&gang, evacuation.update_tasks(), &|_, task| evacuation.update(task));
        evacuation.finish()
    });

    let (sweeper, live) = (Sweeper::new(0), spaces.marking.turn_off());
    sweeper.begin(spaces, live, Care::Thorough);
    sweeper.finish(spaces);
    abandoned
}

/// Evacuates a ring of three objects of `words` each, the last two of which share a page, into
/// `free` pages. Tells which of them moved, and how many pages were abandoned.
fn evacuate_ring(words: usize, free: usize) -> ([bool; 3], usize) {
    let layout = Layout::new(Kind::Record, 2, (words - 3) * WORD_BYTES).unwrap();
    let (heap, ring) = Bare::new(2 + free, |heap| {
        let first = heap.place(layout, &[int(0)]);
        heap.turn_page();
        let third = heap.place(layout, &[int(2), first.word()]);
        let second = heap.place(layout, &[int(1), third.word()]);
        first.slot(1).set(second.word());
        [first, second, third]
    });
    heap.spaces.candidates.nominate(
        &heap.spaces.arena,
        heap.spaces.arena.pages().collect(),
        u32::MAX,
    );
    let root = Handles::<1>::all_to(ring[0]);

    let abandoned = end_cycle(&heap, &root, 2).unwrap();

    let mut at = root.target();
    let moved = [0, 1, 2].map(|number| {
        assert_eq!((at.header(), at.slot(0).get()), (layout.header(), int(number as i64)));
        let next = at.slot(1).get().as_object().unwrap();
        std::mem::replace(&mut at, next) != ring[number]
    });
    assert_eq!(at, root.target(), "the ring leads to a second copy");
    assert_eq!(heap.spaces.old.used_words(), 3 * words);
    (moved, abandoned)
}

#[test]
fn two_workers_move_each_object_once_and_update_every_reference() {
    assert_eq!(outcomes(2, || evacuate_ring(3, 2)), [([true; 3], 0)]);
}

/// The one free page holds two of the objects, and goes to whichever worker is first.
#[test]
fn an_evacuation_that_runs_out_of_room_keeps_what_moved_and_what_stayed() {
    let ends = outcomes(2, || evacuate_ring(PAGE_WORDS / 3 + 1, 1));
    let moved = [[false, true, true], [true, false, false], [true, false, true]];
    assert_eq!(ends, moved.map(|moved| (moved, 1)));
}

/// A slot that both threads record may count twice, and so make the page popular before the last
/// slot is recorded.
#[test]
fn a_page_stays_if_it_became_popular_while_its_slots_were_recorded() {
    const SLOTS: usize = 3;
    let evacuated = outcomes(3, || {
        let (heap, [target, host]) = Bare::new(3, |heap| {
            let target = heap.place(array_layout(1), &[int(7)]);
            heap.turn_page();
            [target, heap.place(array_layout(SLOTS), &[target.word(); SLOTS])]
        });
        let spaces = &heap.spaces;
        spaces.candidates.nominate(&spaces.arena, vec![Page::of(target.address())], SLOTS as u32);
        // The host is black, so no marker records its slots again.
        spaces.marking.blacken(&spaces.arena, host.address(), host.slot(SLOTS).0);
        let record = |count| {
            host.first_slots(count)
                .iter()
                .for_each(|it| spaces.candidates.record(&spaces.arena, it, target))
        };
        race(|| record(SLOTS), || record(SLOTS - 1));

        let root = Handles::<1>::all_to(target);
        let evacuated = end_cycle(&heap, &root, 1).is_some();

        let target = root.target();
        assert_eq!(contents(host), [target.word(); SLOTS]);
        assert_eq!(contents(target), [int(7)]);
        evacuated
    });
    assert_eq!(evacuated, [false, true]);
}

/// A second update of one reference would move it down again.
#[test]
fn two_workers_update_each_reference_once_for_a_slide() {
    check(3, || {
        let (heap, first) = Bare::new(2, |heap| {
            let [_dead, first] = [(); 2].map(|()| heap.place(array_layout(2), &[int(0); 2]));
            heap.turn_page();
            first.slot(1).set(heap.place(array_layout(2), &[int(1), first.word()]).word());
            first
        });
        let (spaces, root) = (&heap.spaces, Handles::<1>::all_to(first));
        heap.work(&Round { roots: &root, parts: &Tasks::new(1), deadline: None });

        let slide = Slide::plan(spaces, &root, &PinnedPages::default());
        share_out(&Gang::new(2).unwrap(), slide.update_tasks(), &|_, task| slide.update(task));
        assert_eq!(slide.finish().objects, 2);

        let [first, second] = [0, 3].map(|at| Object::at(spaces.arena.page(0).start().plus(at)));
        assert_eq!(root.target(), first);
        assert_eq!(contents(first), [int(0), second.word()]);
        assert_eq!(contents(second), [int(1), first.word()]);
    });
}
