//! Which page, and which hole, an old object gets.

use std::collections::BTreeSet;

use caroni::{Compaction, Fit, Global, Kind, Mutator, OldLayout};

use super::{page, serial_with};
use crate::fixture::*;

/// An old object of this size, with its header.
fn block(m: &mut Mutator, size: usize) -> Global {
    m.pretenured(|m| Global::new(m.alloc_bytes(size - 8, 0).unwrap()))
}

/// Fills one page, and frees runs of neighbours with these sizes. Tells where each run began, and
/// returns what keeps the rest of the page full.
fn punch(m: &mut Mutator, runs: &[&[usize]]) -> (Vec<usize>, Vec<Global>) {
    const WALL: usize = 64;
    let (mut starts, mut walls) = (Vec::new(), Vec::new());
    for run in runs {
        let dead = Vec::from_iter(run.iter().map(|&size| block(m, size)));
        starts.push(location(dead[0].get(m)));
        walls.push(block(m, WALL));
    }
    let rest = PAGE - runs.concat().iter().sum::<usize>() - WALL * runs.len();
    let sizes = (0..rest).step_by(PAGE / 8).map(|filled| (rest - filled).min(PAGE / 8));
    walls.extend(sizes.map(|size| block(m, size)));
    m.collect();
    assert_eq!(m.heap().stats().committed_bytes, PAGE);
    (starts, walls)
}

#[test]
fn each_fit_chooses_its_own_holes() {
    const HOLES: [usize; 4] = [640, 160, 480, 800];
    for (fit, expected) in [
        (Fit::First, [640, 640]),
        (Fit::Best, [480, 160]),
        (Fit::Worst, [800, 640]),
        // It starts as best fit does, but bumps on through its cell.
        (Fit::SizeClasses, [480, 480]),
    ] {
        let mut m = serial_with(|options| options.fit = fit);
        let (starts, _walls) = punch(&mut m, &HOLES.each_ref().map(std::slice::from_ref));
        let chosen = [304, 104].map(|size| {
            let place = location(block(&mut m, size).get(&m));
            let mut holes = starts.iter().zip(HOLES);
            holes.find(|&(&start, size)| (start..start + size).contains(&place)).unwrap().1
        });
        assert_eq!(chosen, expected, "{fit}");
    }
}

#[test]
fn dead_neighbours_take_a_larger_object_only_if_they_coalesce() {
    for fit in [Fit::SizeClasses, Fit::First, Fit::Best, Fit::Worst] {
        for (coalescing, size, fits) in
            [(true, 4096, true), (false, 4096, false), (false, 2048, true)]
        {
            let mut m =
                serial_with(|options| (options.fit, options.coalescing) = (fit, coalescing));
            let (starts, _walls) = punch(&mut m, &[&[2048, 2048]]);
            // The second sweep meets free cells, where the first met dead objects.
            m.collect();
            assert_eq!(location(block(&mut m, size).get(&m)) == starts[0], fits, "{fit}, {size}");
        }
    }
}

#[test]
fn separate_pages_keep_data_from_references_through_promotion_reuse_and_compaction() {
    const COUNT: usize = 6000;
    let pages_mix = |old_layout, compaction| {
        let mut m = serial_with(|options| {
            (options.old_layout, options.compaction) = (old_layout, compaction);
        });
        let (record, table) = (m.heap().shape(1, 100).unwrap(), m.alloc_array(COUNT).unwrap());
        let table = Global::new(table);
        let add = |m: &mut Mutator, step: usize| {
            for slot in (0..COUNT).step_by(step) {
                let new = if slot % 2 == 0 { m.alloc_bytes(100, 1) } else { m.alloc(&record, ()) };
                let new = new.unwrap();
                table.get(new.mutator()).set(slot, new);
            }
        };
        add(&mut m, 1);
        m.collect();
        m.pretenured(|m| add(m, 3));
        m.collect();
        add(&mut m, 5);
        m.collect();
        assert_eq!(m.heap().stats().compacted_bytes > 0, compaction != Compaction::Off);
        let [data, references] = [Kind::Bytes, Kind::Record].map(|kind| {
            let objects = (0..COUNT).map(|slot| table.get(&m).get_ref(slot).unwrap());
            BTreeSet::from_iter(objects.filter(|object| object.kind() == kind).map(page))
        });
        !data.is_disjoint(&references)
    };
    for compaction in [Compaction::Off, Compaction::Always, Compaction::Sliding] {
        assert!(pages_mix(OldLayout::Unified, compaction), "{compaction}");
        assert!(!pages_mix(OldLayout::Separate, compaction), "{compaction}");
    }
}
