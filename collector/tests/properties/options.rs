//! The options that are drawn.

use std::fmt::Debug;
use std::num::NonZeroU64;
use std::str::FromStr;

use caroni::{Options, Prefault};
use proptest::prelude::*;
use proptest::sample::select;
use strum::VariantNames;

fn variant<T: VariantNames + FromStr<Err: Debug> + Debug>() -> impl Strategy<Value = T> {
    select(T::VARIANTS).prop_map(|name| name.parse().unwrap())
}

/// Draws each of these fields in turn, and keeps its default where the earlier ones rule it out.
macro_rules! draw {
    ($options:expr, $($field:ident in $values:expr,)*) => {{
        let options = Just($options).boxed();
        $(let options = (options, $values).prop_map(|(before, value)| {
            let mut after = before.clone();
            after.$field = value;
            if after.validate().is_ok() { after } else { before }
        }).boxed();)*
        options
    }};
}

pub fn options() -> impl Strategy<Value = Options> {
    let mut options = Options::default();
    // Faulting in memory that a short program never uses would take most of the time.
    (options.verify, options.huge_pages, options.prefault) = (true, false, Prefault::Off);
    draw!(
        options,
        // The default has by far the most options to combine.
        plan in prop_oneof![1 => Just(Options::default().plan), 2 => variant()],
        gc_threads in 1..=3_usize,
        heap_limit in select(&[Some(256 << 20), None]),
        stress in select(&[0, 0, 7, 50]).prop_map(NonZeroU64::new),
        marking in variant(),
        sweeping in variant(),
        compaction in variant(),
        young in variant(),
        nursery in select(&[None, Some(256 << 10), Some(1 << 20)]),
        tenuring in variant(),
        tenuring_threshold in select(&[15, 0, 1, 3]),
        survivor_ratio in select(&[8, 1, 1024]),
        forwarding in variant(),
        copy_buffer in select(&[None, Some(0), Some(64), Some(256 << 10)]),
        remembered in variant(),
        scheduler in variant(),
        worklist in variant(),
        segment in select(&[256, 1, 3]),
        order in variant(),
        prefetch in select(&[32, 0, 1, 64]),
        batching in any::<bool>(),
        barrier in variant(),
        old_layout in variant(),
        fit in variant(),
        coalescing in any::<bool>(),
        approximate_sweep in variant(),
        pretenuring in variant(),
        old_buffers in variant(),
    )
}
