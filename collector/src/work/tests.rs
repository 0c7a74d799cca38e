//! What sets the worklist designs apart, and each of them under a gang of real threads.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{iter, thread};

use strum::IntoEnumIterator;

use super::*;
use crate::memory::{Address, Arena, WORD_BYTES};
use crate::object::{Kind, Layout, Object};

/// A complete binary tree, in which node `n` has the children `2n` and `2n + 1`.
const NODES: usize = 63;

const WORKERS: usize = 4;

/// Never dereferenced.
fn item(node: usize) -> Item {
    Item::object(Object::at(Address::from_bits(node * WORD_BYTES)))
}

/// Every valid design, with a few sizes of segment.
fn designs() -> impl Iterator<Item = Design> {
    let orders =
        WorklistKind::iter().flat_map(|kind| Order::iter().map(move |order| (kind, order)));
    let designs = orders.flat_map(|(kind, order)| {
        [1, 3, SEGMENT_ITEMS].map(|segment| Design { kind, segment, order, workers: WORKERS })
    });
    designs.filter(|design| design.store().is_ok())
}

/// The items that a worker gets without waiting.
fn all_of(worklist: &mut Worklist<'_>) -> impl Iterator<Item = Item> {
    iter::from_fn(|| worklist.pop().or_else(|| worklist.try_refill().then(|| worklist.pop())?))
}

#[test]
fn a_lone_worker_gets_its_newest_item_depth_first_and_its_oldest_breadth_first() {
    for design in designs() {
        let pool = Pool::new(design);
        let (mut worklist, mut items) = (Worklist::new(&pool), Vec::from_iter((1..1000).map(item)));
        items.iter().for_each(|&item| worklist.push(item));
        if design.order == Order::DepthFirst {
            items.reverse();
        }
        assert!(all_of(&mut worklist).eq(items), "{design:?}");
    }
}

/// What another worker can take once the first has pushed so many items, and offered none.
fn within_reach(kind: WorklistKind, segment: usize, pushed: usize) -> Vec<Item> {
    let pool = Pool::new(Design { kind, segment, ..Design::default() });
    let (mut owner, mut thief) = (Worklist::new(&pool), Worklist::new(&pool));
    (1..=pushed).for_each(|node| owner.push(item(node)));
    all_of(&mut thief).collect()
}

#[test]
fn a_segmented_worklist_keeps_two_segments_private_and_gives_up_the_oldest_whole() {
    for kind in [WorklistKind::Segmented, WorklistKind::LockFree] {
        for segment in [1, 3, 64, 1000] {
            assert_eq!(within_reach(kind, segment, 2 * segment), []);
            let oldest = Vec::from_iter((1..=segment).rev().map(item));
            assert_eq!(within_reach(kind, segment, 2 * segment + 1), oldest);
        }
    }
}

#[test]
fn a_thief_takes_the_oldest_item_of_a_deque_and_the_newest_of_a_shared_stack() {
    assert_eq!(within_reach(WorklistKind::Deque, SEGMENT_ITEMS, 3), [1, 2, 3].map(item));
    assert_eq!(within_reach(WorklistKind::Shared, SEGMENT_ITEMS, 3), [3, 2, 1].map(item));
}

#[test]
fn a_thief_steals_the_segment_that_is_nearest_to_the_roots() {
    let pool = Pool::new(Design { workers: WORKERS, ..Design::default() });
    let [mut first, mut second, mut thief] = [(); 3].map(|()| pool.store.open());
    (1..=3).for_each(|node| first.put(vec![item(node)]));
    (4..=5).for_each(|node| second.put(vec![item(node)]));
    let stolen = Vec::from_iter(iter::from_fn(|| thief.take()).flatten());
    assert_eq!(stolen, [1, 4, 2, 5, 3].map(item));
}

#[test]
fn a_worker_keeps_a_few_items_until_the_oldest_has_waited_for_a_quantum() {
    let pool = Pool::default();
    let mut worklist = Worklist::new(&pool);
    (1..=4).for_each(|node| worklist.push(item(node)));
    let gifts = [(); 2].map(|()| {
        worklist.feed(true);
        Vec::from_iter(pool.drain().flatten())
    });
    assert_eq!(gifts, [vec![], vec![item(1), item(2)]]);
}

#[test]
fn only_the_changed_slice_of_a_huge_array_is_scanned_again() {
    let (arena, layout) = (Arena::new(4, false).unwrap(), Layout::new(Kind::Array, 100_000, 0));
    let array = layout.unwrap().place_large(arena.take(4).unwrap().first.start());
    for index in [0, SLICE_SLOTS - 1, SLICE_SLOTS, 99_999] {
        let Grey::Slice(slice) = Item::rescan(array, array.slot(index)).unpack() else {
            panic!("the whole array is grey again")
        };
        assert!(slice.slots().count <= SLICE_SLOTS);
        assert!(slice.slots().iter().any(|slot| slot == array.slot(index)));
    }
}

/// One worker's part of a trace. Returns the sum of the nodes that it visited.
fn trace(pool: &Pool, crew: &Crew<'_>, dawdle: bool) -> usize {
    let (mut worklist, mut sum) = (Worklist::new(pool), 0);
    if !pool.join() {
        return 0;
    }
    while worklist.refill(crew.worker()) {
        while let Some(Grey::Object(object)) = worklist.pop().map(Item::unpack) {
            let node = object.address().bits() / WORD_BYTES;
            sum += node;
            (2 * node..=NODES).take(2).for_each(|child| worklist.push(item(child)));
            worklist.share(crew);
            if dawdle && node == NODES {
                thread::sleep(Duration::from_millis(1));
            }
        }
    }
    sum
}

#[test]
fn spurious_wake_ups_neither_end_a_trace_early_nor_lose_work() {
    trace_while_woken(Design { workers: WORKERS, ..Design::default() }, 10_000);
    designs().for_each(|design| trace_while_woken(design, 300));
}

/// Traces so many times, and until a helper has taken part.
fn trace_while_woken(design: Design, rounds: usize) {
    let (gang, pool) = (Gang::new(WORKERS).unwrap(), Pool::new(design));
    let (done, helped) = (AtomicBool::new(false), AtomicBool::new(false));
    let sums = thread::scope(|threads| {
        threads.spawn(|| {
            while !done.load(Relaxed) {
                pool.wake_spuriously();
                thread::yield_now();
            }
        });
        let sums = Vec::from_iter(
            (0..).take_while(|&round| round < rounds || !helped.load(Relaxed)).map(|round| {
                let sum = AtomicUsize::new(0);
                pool.reopen();
                pool.publish(vec![item(1)]);
                // Now and then one worker holds the trace open until the others have fallen asleep.
                gang.run(None, &|crew| {
                    sum.fetch_add(trace(&pool, crew, round % 32 == 0), Relaxed);
                    helped.fetch_or(crew.worker() > 0, Relaxed);
                });
                sum.into_inner()
            }),
        );
        done.store(true, Relaxed);
        sums
    });
    assert!(sums.iter().all(|&sum| sum == (1..=NODES).sum::<usize>()), "{design:?}");
}
