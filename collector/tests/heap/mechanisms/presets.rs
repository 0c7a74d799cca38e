//! The classic collectors that the presets stand for.

use std::time::Duration;

use caroni::{
    Barrier, Compaction, Forwarding, Global, Heap, Marking, Mutator, OldLayout, Options, Preset,
    Remembered, Sizing, Sweeping, Tenuring, WorklistKind, Young,
};
use strum::VariantNames;

use crate::fixture::*;

fn mutator_of(preset: Preset) -> Mutator {
    let mut options = Options::from(preset);
    options.verify = true;
    Heap::new(options).unwrap().attach().unwrap()
}

#[test]
fn orinoco_has_v8s_published_protocols_and_constants() {
    let it = Options::from(Preset::Orinoco);
    assert_eq!((it.young, it.forwarding), (Young::Parallel, Forwarding::CopyFirst));
    assert_eq!((it.nursery, it.tenuring), (Some(16 * MIB), Tenuring::SecondSurvival));
    assert_eq!((it.worklist, it.segment, it.prefetch), (WorklistKind::Segmented, 64, 0));
    assert!(!it.batching);
    assert_eq!((it.remembered, it.barrier), (Remembered::Bitmaps, Barrier::Dijkstra));
    assert_eq!((it.marking, it.sweeping), (Marking::Concurrent, Sweeping::Concurrent));
    assert_eq!((it.compaction, it.sizing), (Compaction::Selective, Sizing::GrowthFactor));
    assert_eq!(it.pause_target / 2, Duration::from_millis(5), "the longest marking step");
}

#[test]
fn v8_in_2011_is_serial_and_incremental() {
    let it = Options::from(Preset::V8In2011);
    assert_eq!((it.gc_threads, it.young), (1, Young::Cheney));
    assert_eq!((it.nursery, it.tenuring), (Some(16 * MIB), Tenuring::QuarterFull));
    assert_eq!((it.remembered, it.old_layout), (Remembered::StoreBuffer, OldLayout::Separate));
    assert_eq!((it.marking, it.sweeping), (Marking::Incremental, Sweeping::Lazy));
}

#[test]
fn the_textbook_presets_stop_the_world_and_have_their_classic_generations_and_threads() {
    let [cheney, eden, sweep, compact] =
        [Preset::Cheney, Preset::Eden, Preset::MarkSweep, Preset::MarkCompact].map(Options::from);
    assert!(
        [&cheney, &eden, &sweep, &compact].iter().all(|it| it.marking == Marking::StopTheWorld)
    );
    assert_eq!((cheney.young, cheney.tenuring), (Young::Cheney, Tenuring::SecondSurvival));
    assert_eq!((eden.tenuring, eden.survivor_ratio), (Tenuring::Eden, 8));
    assert_eq!(eden.tenuring_threshold, 15);
    assert_eq!([cheney.gc_threads, sweep.gc_threads, compact.gc_threads], [1; 3]);
    assert_eq!([sweep.young, compact.young], [Young::None; 2]);
}

#[test]
fn mark_sweep_moves_nothing_and_mark_compact_closes_every_gap_in_order() {
    const LEN: usize = 1000;
    let places = |m: &Mutator, head: &Global| Vec::from_iter(nodes(head.get(m)).map(location));
    for preset in [Preset::MarkSweep, Preset::MarkCompact] {
        let mut m = mutator_of(preset);
        let (cons, head) = (cons(&m), boxed(&mut m, 0));
        for n in 1..LEN {
            m.alloc_bytes(n % 100, 0).unwrap();
            head.set(m.alloc(&cons, (n as i64, &head)).unwrap());
        }
        let mut expected = places(&m, &head);
        if preset == Preset::MarkCompact {
            expected = (0..LEN).rev().map(|n| expected[LEN - 1] + n * CONS_BYTES).collect();
        }
        m.collect();
        assert_eq!(places(&m, &head), expected, "{preset}");
    }
}

#[test]
fn every_preset_is_valid_and_differs_from_the_others() {
    let all = Preset::VARIANTS.iter().map(|name| Options::from(name.parse::<Preset>().unwrap()));
    let all = Vec::from_iter(all);
    for (index, options) in all.iter().enumerate() {
        options.validate().unwrap();
        assert!(!all[..index].contains(options), "{}", Preset::VARIANTS[index]);
    }
}
