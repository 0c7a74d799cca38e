//! An identity hash lasts for its object's life, and tells objects apart.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use caroni::{
    Compaction, Forwarding, Gc, Global, Kind, Mutator, OldLayout, Pinned, PlanKind, Remembered,
    Trace, Tracer, Young,
};

use crate::fixture::*;

/// The longest arrays that a scavenge copies, and that have a small header.
const PAGED_SLOTS: usize = 32 * KIB / 8 - 1;
const SMALL_SLOTS: usize = 128 * KIB / 8 - 1;

/// All that a program can see of an object, but for its references.
#[derive(PartialEq)]
struct Portrait {
    hash: u64,
    kind: Kind,
    size: usize,
    numbers: Vec<Option<i64>>,
    bytes: Vec<u8>,
}

impl Portrait {
    fn of(gc: Gc<'_>) -> Portrait {
        let numbers = (0..gc.len()).map(|slot| gc.get(slot).as_int()).collect();
        let (kind, size, mut bytes) = (gc.kind(), gc.size(), vec![0; gc.raw_len()]);
        gc.read_bytes(0, &mut bytes);
        Portrait { hash: gc.identity_hash(), kind, size, numbers, bytes }
    }
}

/// Hashed objects, and how each looked then.
#[derive(Default)]
struct Hashed(Vec<(Global, Portrait)>);

impl Hashed {
    fn of(m: &Mutator, objects: impl IntoIterator<Item = Global>) -> Hashed {
        let with_portrait = |object: Global| {
            let portrait = Portrait::of(object.get(m));
            (object, portrait)
        };
        Hashed(objects.into_iter().map(with_portrait).collect())
    }

    fn places(&self, m: &Mutator) -> Vec<usize> {
        self.0.iter().map(|(object, _)| location(object.get(m))).collect()
    }

    /// Checks that `action` changes no object, and tells how many it moved.
    #[track_caller]
    fn survive(&self, m: &mut Mutator, action: impl FnOnce(&mut Mutator)) -> usize {
        let before = self.places(m);
        action(m);
        m.verify().unwrap();
        for (index, (object, portrait)) in self.0.iter().enumerate() {
            let object = object.get(m);
            assert_eq!(object.identity_hash(), portrait.hash, "object {index}, {object:?}");
            assert!(Portrait::of(object) == *portrait, "object {index}, {object:?}, has changed");
        }
        before.into_iter().zip(self.places(m)).filter(|(before, after)| before != after).count()
    }

    #[track_caller]
    fn survive_everything(&self, m: &mut Mutator) -> usize {
        let collections = [Mutator::scavenge; 3].into_iter().map(|it| it as fn(&mut Mutator));
        let collections = collections.chain(MAJORS).chain([Mutator::memory_pressure as _]);
        collections.map(|collect| self.survive(m, collect)).sum()
    }
}

struct Leaf;

impl Trace for Leaf {
    fn trace(&self, _: &mut Tracer<'_>) {}
}

fn numbered_array(m: &mut Mutator, len: usize) -> Global {
    let array = m.alloc_array(len).unwrap();
    (0..len).for_each(|slot| array.set(slot, slot as i64));
    Global::new(array)
}

/// One of each kind, and arrays on both sides of each boundary between sizes.
fn menagerie(m: &mut Mutator) -> Vec<Global> {
    let key = boxed(m, 7);
    let (record, changeable) = (m.heap().shape(1, 13), m.heap().changeable_shape(1, 8));
    let mut objects = vec![
        Global::new(m.alloc(&record.unwrap(), (1,)).unwrap()),
        Global::new(m.alloc(&changeable.unwrap(), (2,)).unwrap()),
        Global::new(m.alloc_weak(&key).unwrap()),
        Global::new(m.alloc_ephemeron(&key, 3).unwrap()),
        Global::new(m.alloc_foreign(Arc::new(Leaf)).unwrap()),
        Global::new(m.alloc_code(&[4; 21], &[(3, 5)]).unwrap()),
        key,
    ];
    for len in [0, 1, 8, 61, 200 * KIB + 3] {
        objects.push(Global::new(m.alloc_bytes(len, 0xa5).unwrap()));
    }
    for len in [1, PAGED_SLOTS, SMALL_SLOTS].into_iter().flat_map(|len| len - 1..=len + 1) {
        objects.push(numbered_array(m, len));
    }
    objects
}

#[test]
fn every_kind_of_object_keeps_its_hash_whether_hashed_young_or_old() {
    for plan in plans() {
        for is_old in [false, true] {
            let mut m = moving(plan);
            let objects = menagerie(&mut m);
            is_old.then(|| m.collect());
            let hashed = Hashed::of(&m, objects);
            let moves = hashed.survive_everything(&mut m);
            assert!(moves > 0 || moving_plans().all(|other| other != plan));
            let [weak, ephemeron, key] = [2, 3, 6].map(|index| hashed.0[index].0.get(&m));
            assert_eq!(weak.weak_target(), Some(key));
            assert_eq!(ephemeron.ephemeron(), Some((key, 3.into())));
        }
    }
}

#[test]
fn every_scavenger_adds_the_hash_word_to_survivors_and_to_what_it_promotes() {
    let scavengers = [
        (Young::Parallel, Forwarding::CopyFirst),
        (Young::Parallel, Forwarding::ClaimFirst),
        (Young::Cheney, Forwarding::CopyFirst),
    ];
    for (young, forwarding) in scavengers {
        for scavenges_before in 0..2 {
            let mut m = mutator_with(|options| {
                (options.young, options.forwarding) = (young, forwarding);
                options.nursery = Some(16 * MIB);
                if scavenges_before == 1 {
                    (options.remembered, options.old_layout) =
                        (Remembered::Cards, OldLayout::Separate);
                }
            });
            let mut objects = menagerie(&mut m);
            objects.extend((0..5000).map(|n| boxed(&mut m, n)));
            (0..scavenges_before).for_each(|_| m.scavenge());
            assert!(Hashed::of(&m, objects).survive_everything(&mut m) > 0);
        }
    }
}

#[test]
fn only_a_hashed_object_that_has_moved_takes_a_word_more_and_only_once() {
    for plan in moving_plans() {
        let mut m = moving(plan);
        let head = list(&mut m, 1000);
        m.collect();
        let unhashed = m.heap().stats().live_bytes;
        assert_eq!(unhashed, 1000 * CONS_BYTES);
        let hashed = Hashed::of(&m, nodes(head.get(&m)).step_by(4).map(Global::new));
        for _ in 0..3 {
            assert_eq!(hashed.survive(&mut m, Mutator::collect), 250);
            assert_eq!(m.heap().stats().live_bytes, unhashed + 250 * 8);
        }
    }
}

#[test]
fn a_pinned_object_keeps_its_hash_while_new_ones_come_and_go_around_it() {
    for plan in plans() {
        let mut m = moving(plan);
        let mut pins = vec![m.alloc_pinned_bytes(100, 1).unwrap()];
        let mut hashed = Hashed::of(&m, [Global::new(pins[0].get(&m))]);
        for round in 0..20 {
            let objects = Vec::from_iter((0..500).map(|n| boxed(&mut m, n)));
            pins.push(Pinned::new(objects[round * 20].get(&m)));
            hashed.0.extend(Hashed::of(&m, objects).0);
            hashed.survive(&mut m, Mutator::scavenge);
        }
        let distinct = HashSet::<u64>::from_iter(hashed.0.iter().map(|(_, it)| it.hash)).len();
        assert_eq!(distinct, hashed.0.len());
        hashed.survive_everything(&mut m);
        drop(pins);
        hashed.survive_everything(&mut m);
    }
}

#[test]
fn a_read_only_object_has_a_hash() {
    for plan in plans() {
        let mut m = moving(plan);
        let head = list(&mut m, 100);
        let image = head.get(&m).save_image().unwrap();
        let sealed = Global::new(m.load_read_only(&image, &[]).unwrap());
        let hashed = Hashed::of(&m, nodes(sealed.get(&m)).map(Global::new));
        assert_eq!(hashed.survive_everything(&mut m), 0);

        let image = sealed.get(&m).save_image().unwrap();
        let hash = sealed.get(&m).identity_hash();
        assert_eq!(m.load_image(&image, &[]).unwrap().identity_hash(), hash);
    }
}

/// With one dead word before them, the first hashed object that slides takes up all the slack.
#[test]
fn sliding_grows_only_what_it_moves_however_little_room_there_is() {
    for dead_every in [7, 100, usize::MAX] {
        let mut m = compacting(Compaction::Sliding);
        let objects = m.pretenured(|m| {
            let one = |n: usize| {
                n.is_multiple_of(dead_every).then(|| m.alloc_array(0).map(drop).unwrap());
                numbered_array(m, n % 4)
            };
            Vec::from_iter((0..40_000).map(one))
        });
        let (chosen, _others): (Vec<_>, Vec<_>) =
            objects.into_iter().enumerate().partition(|(n, _)| n % 3 != 0 && n / 500 % 2 == 0);
        let mut hashed = Hashed::of(&m, chosen.into_iter().map(|(_, object)| object));
        let moved = hashed.survive(&mut m, Mutator::collect);
        assert!(0 < moved && moved < hashed.0.len(), "{moved} have moved");
        hashed.0.drain(..5000);
        assert_eq!(hashed.survive(&mut m, Mutator::collect), hashed.0.len());
    }
}

#[test]
fn a_collection_that_runs_out_of_room_for_its_copies_loses_no_hash() {
    for plan in moving_plans() {
        let mut m = planned_with(plan, |options| {
            options.heap_limit = Some(16 * PAGE);
            if plan != PlanKind::Semispace {
                options.compaction = Compaction::Always;
            }
        });
        let shape = m.heap().shape(2, 40).unwrap();
        let (head, len) = fill(&mut m, &shape);
        head.set(nodes(head.get(&m)).nth(len / 8).unwrap());
        m.collect();
        let hashed = Hashed::of(&m, nodes(head.get(&m)).step_by(3).map(Global::new));
        let abandoned = m.heap().stats().abandoned_evacuations;
        assert!(hashed.survive_everything(&mut m) > 0);
        assert!(
            plan != PlanKind::Generational || m.heap().stats().abandoned_evacuations > abandoned
        );
    }
}

#[test]
fn blocks_and_the_pages_in_their_way_keep_their_hashes_when_the_large_space_is_packed() {
    let mut m = compacting_with(Compaction::Sliding, |it| it.heap_limit = Some(32 * MIB));
    // Some of these fill their blocks to the last word.
    let lens =
        (0..8).flat_map(|extra| [PAGED_SLOTS + 1, SMALL_SLOTS - 7, 50_000].map(|it| it + extra));
    let (mut spacers, mut blocks, mut small) = (Vec::new(), Vec::new(), Vec::new());
    m.pretenured(|m| {
        for len in lens {
            spacers.push(Global::new(m.alloc_bytes(PAGE + 40 * KIB, 0).unwrap()));
            blocks.push(numbered_array(m, len));
            small.extend((0..64).map(|_| numbered_array(m, 127)));
        }
    });
    m.collect();
    let (blocks, small) = (Hashed::of(&m, blocks), Hashed::of(&m, small));
    drop(spacers);
    let mut moved_small = 0;
    let moved = blocks.survive(&mut m, |m| {
        moved_small = small.survive(m, Mutator::memory_pressure);
    });
    assert!(moved > 20 && moved_small > 0, "{moved} blocks and {moved_small} others have moved");

    let live = m.heap().stats().live_bytes;
    blocks.survive(&mut m, Mutator::collect);
    assert_eq!(m.heap().stats().live_bytes, live);
    for (array, portrait) in &blocks.0 {
        for less in [0, 1, 7, 3000] {
            let len = array.get(&m).len() - less;
            m.shrink(array, len);
            assert_eq!(array.get(&m).identity_hash(), portrait.hash);
        }
    }
    let shrunk = Hashed::of(&m, blocks.0.into_iter().map(|(array, _)| array));
    shrunk.survive_everything(&mut m);
    small.survive_everything(&mut m);
}

#[test]
fn a_hash_survives_changes_of_layout_before_and_after_a_move_and_in_every_phase() {
    for plan in plans() {
        for (has_moved, enter_phase) in
            [false, true].into_iter().flat_map(|it| PHASES.map(|phase| (it, phase)))
        {
            let mut m = moving(plan);
            let shapes = [(3, 0), (1, 13)]
                .map(|(slots, bytes)| m.heap().changeable_shape(slots, bytes).unwrap());
            let mut objects = vec![
                Global::new(m.alloc(&shapes[0], (1, 2, 3)).unwrap()),
                Global::new(m.alloc_code(&[0; 16], &[(0, 1)]).unwrap()),
            ];
            objects.extend(
                [3, 9, PAGED_SLOTS, SMALL_SLOTS, 50_000].map(|len| numbered_array(&mut m, len)),
            );
            let hashes =
                |m: &Mutator| Vec::from_iter(objects.iter().map(|it| it.get(m).identity_hash()));
            let before = hashes(&m);
            has_moved.then(|| m.collect());
            enter_phase(&mut m);

            m.reshape(&objects[0], &shapes[1]);
            objects[0].get(&m).write_bytes(0, &[0xff; 13]);
            m.patch(&objects[1], 0, &objects[0]);
            m.patch(&objects[1], 0, 2);
            for len in [3, 2, 0] {
                objects[2..].iter().for_each(|array| m.shrink(array, len));
                assert_eq!(hashes(&m), before);
                assert!(objects[2..].iter().all(|array| array.get(&m).size() == 8 + 8 * len));
            }
            assert_eq!(objects[0].get(&m).raw_len(), 13);
            Hashed::of(&m, objects).survive_everything(&mut m);
        }
    }
}

#[test]
fn threads_agree_on_hashes_while_they_collect() {
    const COUNT: usize = 20_000;
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.verify = false);
        let (head, seen) = (list(&mut m, COUNT), Mutex::new(HashSet::new()));
        on_threads(&mut m, 3, |m, _| {
            let (node, mut hashes) = (Global::new(head.get(m)), Vec::new());
            for step in 0..COUNT {
                hashes.push(node.get(m).identity_hash());
                node.get(m).get_ref(1).inspect(|&next| node.set(next));
                match step % 5000 {
                    1000 => m.scavenge(),
                    2000 => m.start_marking(),
                    _ => make_garbage(m, KIB),
                }
            }
            seen.lock().unwrap().insert(hashes);
        });
        m.memory_pressure();
        m.verify().unwrap();
        let hashes = Vec::from_iter(nodes(head.get(&m)).map(Gc::identity_hash));
        assert!(seen.into_inner().unwrap() == HashSet::from([hashes]));
    }
}

#[test]
fn a_million_objects_born_at_the_same_few_addresses_have_distinct_and_even_hashes() {
    const COUNT: usize = 1 << 20;
    const BUCKETS: usize = 1 << 8;
    for plan in plans() {
        let mut m = planned_with(plan, |it| (it.heap_limit, it.verify) = (Some(2 * MIB), false));
        let mut hashes =
            Vec::from_iter((0..COUNT).map(|_| m.alloc_array(2).unwrap().identity_hash()));
        for byte in 0..8 {
            let mut buckets = [0.0_f64; BUCKETS];
            hashes.iter().for_each(|hash| buckets[usize::from(hash.to_le_bytes()[byte])] += 1.0);
            let mean = (COUNT / BUCKETS) as f64;
            let chi_square: f64 = buckets.iter().map(|count| (count - mean).powi(2) / mean).sum();
            // Random bytes give 255 on average, and pass these bounds less than once in 10¹⁴ tries.
            assert!((100.0..500.0).contains(&chi_square), "byte {byte} has χ² = {chi_square}");
        }
        hashes.sort_unstable();
        hashes.dedup();
        assert_eq!(hashes.len(), COUNT);
    }
}
