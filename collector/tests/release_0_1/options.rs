//! Options, their names, the presets, and a sizing rule of one's own.

use std::cell::Cell;
use std::fmt::{Debug, Display};
use std::num::NonZeroU64;
use std::str::FromStr;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use caroni::*;
use strum::{IntoEnumIterator, VariantNames};

use crate::{LIMIT, options};

/// A list survives every kind of collection under these options.
fn works(options: Options) {
    assert!(options.validate().is_ok(), "{options:?}");
    let heap = Heap::new(options.clone()).unwrap();
    assert_eq!(heap.options(), &options);
    let (pair, mut m) = (heap.shape(2, 0).unwrap(), heap.attach().unwrap());
    let list = Global::new(m.alloc(&pair, (0,)).unwrap());
    let steps: [fn(&mut Mutator); 4] =
        [Mutator::scavenge, Mutator::start_marking, Mutator::finish_marking, Mutator::collect];
    for (step, n) in steps.into_iter().zip(1..) {
        list.set(m.alloc(&pair, (n, &list)).unwrap());
        step(&mut m);
    }
    let cells = std::iter::successors(Some(list.get(&m)), |cell| cell.get_ref(1));
    assert!(cells.map(|cell| cell.get(0).as_int().unwrap()).eq((0..=4).rev()), "{options:?}");
}

/// Each choice has its name, and makes a heap that works.
fn choices<T>(named: &[(T, &str)], choose: fn(&mut Options, T))
where
    T: Copy + Debug + Display + Eq + VariantNames + Send + Sync + Unpin + 'static,
    T: FromStr<Err = strum::ParseError> + for<'a> TryFrom<&'a str>,
{
    assert!("no such choice".parse::<T>().is_err());
    for &(choice, name) in named {
        assert_eq!((choice.to_string(), name.parse()), (name.into(), Ok(choice)));
        assert!(T::VARIANTS.contains(&name));
        let mut options = options();
        choose(&mut options, choice);
        works(options);
    }
}

macro_rules! choices {
    ($($field:ident: $type:ident { $($choice:ident $name:literal),* })*) => {$(
        choices(&[$(($type::$choice, $name)),*], |options, choice| options.$field = choice);
    )*};
}

#[test]
fn every_choice_keeps_its_name_and_works() {
    choices! {
        marking: Marking {
            Concurrent "concurrent", Incremental "incremental", StopTheWorld "stop-the-world"
        }
        sweeping: Sweeping { Concurrent "concurrent", Lazy "lazy", Eager "eager" }
        compaction: Compaction {
            Selective "selective", Off "off", Always "always", Sliding "sliding"
        }
        sizing: Sizing {
            Auto "auto", Fixed "fixed", GrowthFactor "growth-factor", SquareRoot "square-root"
        }
        prefault: Prefault { Ahead "ahead", Upfront "upfront", Off "off" }
        young: Young { Parallel "parallel", Cheney "cheney", None "none" }
        tenuring: Tenuring {
            Adaptive "adaptive", SecondSurvival "second-survival", QuarterFull "quarter-full",
            Eden "eden"
        }
        forwarding: Forwarding { CopyFirst "copy-first", ClaimFirst "claim-first" }
        remembered: Remembered { Bitmaps "bitmaps", StoreBuffer "store-buffer" }
        worklist: WorklistKind {
            Segmented "segmented", LockFree "lock-free", Deque "deque", Shared "shared"
        }
        order: Order { DepthFirst "depth-first", BreadthFirst "breadth-first" }
        barrier: Barrier { Dijkstra "dijkstra", Steele "steele", Yuasa "yuasa" }
        old_layout: OldLayout { Unified "unified", Separate "separate" }
        fit: Fit { SizeClasses "size-classes", First "first", Best "best", Worst "worst" }
    }
    assert!(WorklistKind::iter().any(|kind| kind == WorklistKind::Deque));
    assert!(Order::iter().any(|order| order == Order::BreadthFirst));
}

#[test]
fn every_preset_keeps_its_name_and_its_character() {
    let presets = [
        (Preset::Default, "default"),
        (Preset::Throughput, "throughput"),
        (Preset::Latency, "latency"),
        (Preset::Orinoco, "orinoco"),
        (Preset::V8In2011, "v8-2011"),
        (Preset::Cheney, "cheney"),
        (Preset::Eden, "eden"),
        (Preset::MarkSweep, "mark-sweep"),
        (Preset::MarkCompact, "mark-compact"),
    ];
    choices(&presets, |options, preset| {
        *options = preset.into();
        (options.heap_limit, options.verify) = (Some(LIMIT), true);
    });
    let of = Options::from;
    assert_eq!(of(Preset::Default), Options::default());
    assert_eq!(of(Preset::Throughput).marking, Marking::StopTheWorld);
    assert!(of(Preset::Latency).pause_target < of(Preset::Default).pause_target);
    assert_eq!((of(Preset::Orinoco).nursery, of(Preset::Orinoco).segment), (Some(16 << 20), 64));
    assert_eq!(of(Preset::V8In2011).remembered, Remembered::StoreBuffer);
    assert_eq!((of(Preset::Cheney).young, of(Preset::Cheney).gc_threads), (Young::Cheney, 1));
    assert_eq!(of(Preset::Eden).tenuring, Tenuring::Eden);
    assert_eq!(of(Preset::MarkSweep).compaction, Compaction::Off);
    assert_eq!(of(Preset::MarkCompact).compaction, Compaction::Sliding);
}

#[test]
fn every_other_option_keeps_its_type() {
    let Options { heap_limit, nursery, stress, verify, marking, .. } = Options::default();
    assert_eq!((heap_limit, nursery, stress, verify), (None, None, None, false));
    assert_eq!(marking, Marking::Concurrent);

    let mut options = Options::default();
    options.gc_threads = 3usize;
    options.heap_limit = Some(LIMIT);
    options.nursery = Some(1usize << 20);
    options.pause_target = Duration::from_millis(5);
    options.huge_pages = false;
    options.stress = NonZeroU64::new(2);
    options.verify = true;
    options.tenuring = Tenuring::Eden;
    options.survivor_ratio = 4usize;
    options.tenuring_threshold = 15usize;
    options.copy_buffer = Some(0usize);
    options.segment = 16usize;
    options.prefetch = 64usize;
    options.batching = false;
    options.coalescing = false;
    works(options);
}

/// It is `Send`, and need not be `Sync`.
struct Doubling(Sender<Measurements>, Cell<()>);

impl SizingRule for Doubling {
    fn growth(&mut self, measured: &Measurements) -> usize {
        let _ = self.0.send(*measured);
        measured.live_bytes
    }
}

#[test]
fn a_sizing_rule_is_asked_at_the_start_and_after_each_major_collection() {
    let (sender, asked) = channel();
    let heap = Heap::with_sizing(options(), Doubling(sender.clone(), Cell::new(()))).unwrap();
    assert!(asked.try_iter().count() >= 1);
    let mut m = heap.attach().unwrap();
    let _kept = Global::new(m.alloc_bytes(1 << 20, 0).unwrap());
    m.collect();
    let Measurements { live_bytes, limit_bytes, .. } = asked.try_iter().last().unwrap();
    assert!(live_bytes >= 1 << 20 && limit_bytes == LIMIT);

    let mut boxed: Box<dyn SizingRule> = Box::new(Doubling(sender.clone(), Cell::new(())));
    let mut made_up = Measurements::default();
    (made_up.allocation_rate, made_up.promotion_rate, made_up.marking_speed) = (1f64, 2f64, 3f64);
    assert_eq!((boxed.growth(&made_up), asked.try_recv()), (0, Ok(made_up)));

    let mut options = options();
    options.sizing = Sizing::SquareRoot;
    let refusal = Heap::with_sizing(options, Doubling(sender, Cell::new(())));
    assert!(matches!(refusal, Err(HeapError::Conflict { option: "sizing", .. })));
}
