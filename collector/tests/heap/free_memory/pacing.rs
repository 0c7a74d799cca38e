//! A heap of three times its live data takes no last resort, at any size of object.

use std::ops::RangeInclusive;

use caroni::{Heap, Options, Preset};

use super::*;

/// Keeps a third of the limit in buffers of these sizes, and replaces them at random until it has
/// allocated six times the limit.
fn assert_no_last_resort(preset: Preset, sizes: RangeInclusive<usize>, mut dice: Dice) {
    let mut options = Options::from(preset);
    (options.heap_limit, options.gc_threads) = (Some(LIMIT), 2);
    let mut m = Heap::new(options).unwrap().attach().unwrap();
    let mean = sizes.start().midpoint(*sizes.end());
    let count = LIMIT / 3 / mean;
    let table = Global::new(m.alloc_array(count).unwrap());
    for turn in 0..6 * LIMIT / mean {
        let size = sizes.start() + dice.below(sizes.end() - sizes.start() + 1);
        let buffer = m.alloc_bytes(size, 0).unwrap();
        table
            .get(buffer.mutator())
            .set(if turn < count { turn } else { dice.below(count) }, buffer);
    }
    let stats = m.heap().stats();
    let (majors, last_resorts) = (stats.major_collections, stats.last_resort_collections);
    assert_eq!(last_resorts, 0, "{preset}: of {majors} collections with buffers of {sizes:?}");
    // Nine would do if all the room were used and nothing floated.
    assert!(majors <= 24, "{preset}: {majors} collections with buffers of {sizes:?}");
}

const LIMIT: usize = 96 * MIB;
const PRESETS: [Preset; 3] = [Preset::Default, Preset::Latency, Preset::Throughput];

#[test]
fn buffers_of_one_size_need_no_last_resort() {
    let small = [KIB, 20 * KIB, PAGE / 9, PAGE / 8];
    let large = [PAGE / 4, PAGE / 3, PAGE / 2, PAGE, 4 * PAGE, LIMIT / 24, LIMIT / 8, LIMIT / 3];
    for preset in PRESETS {
        for size in small.into_iter().chain(large) {
            assert_no_last_resort(preset, size..=size, Dice(1));
        }
    }
}

#[test]
fn buffers_of_mixed_sizes_need_no_last_resort() {
    for preset in PRESETS {
        for sizes in
            [KIB..=8 * KIB, KIB..=32 * KIB, KIB..=PAGE / 2, KIB..=4 * PAGE, PAGE..=LIMIT / 16]
        {
            assert_no_last_resort(preset, sizes, Dice(1));
        }
    }
}

/// About one in twenty of these runs out of holes just before the pacer would collect.
#[test]
fn a_stopping_collector_that_reaches_the_limit_collects_as_usual() {
    for seed in 0..100 {
        assert_no_last_resort(Preset::Throughput, KIB..=32 * KIB, Dice(seed));
    }
}
