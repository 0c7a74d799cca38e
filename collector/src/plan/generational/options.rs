//! How the plan's options bear on each other.

use crate::error::HeapError;
use crate::options::{Barrier, Fit, Marking, OldLayout, Options, Switch, Tenuring, Young};

/// Refuses an option that differs from its default where the others leave it no effect.
pub fn check(options: &Options) -> Result<(), HeapError> {
    let default = Options::default();
    macro_rules! refuse {
        ($($option:ident),+ if $condition:expr, $reason:literal) => {$(
            if $condition && options.$option != default.$option {
                return Err(HeapError::Conflict { option: stringify!($option), reason: $reason });
            }
        )+};
    }
    refuse!(
        nursery, tenuring, remembered, forwarding, copy_buffer if options.young == Young::None,
        "there is no young generation"
    );
    refuse!(
        pretenuring if options.young == Young::None && options.pretenuring == Switch::On,
        "there is no young generation"
    );
    refuse!(
        forwarding, copy_buffer if options.young == Young::Cheney,
        "Cheney's scan has one thread, which races with nobody"
    );
    refuse!(
        survivor_ratio, tenuring_threshold if options.tenuring != Tenuring::Eden,
        "only tenuring=eden has survivor spaces and ages"
    );
    refuse!(
        survivor_ratio if options.tenuring_threshold == 0,
        "with a tenuring threshold of 0 the survivor spaces stay empty"
    );
    refuse!(
        copy_buffer if options.tenuring_threshold == 0 && options.fit != Fit::SizeClasses,
        "every survivor is promoted, and this fit finds a hole for each"
    );
    refuse!(
        barrier if options.marking == Marking::StopTheWorld,
        "no mutator runs during stop-the-world marking"
    );
    refuse!(
        approximate_sweep if !options.coalescing && options.approximate_sweep == Switch::On,
        "a sweep that does not coalesce looks at every object"
    );
    Ok(())
}

/// Decides what is `auto`, and what another option forces.
pub fn resolve(options: &mut Options) {
    // A batch scans objects before it marks them, which would mislead a barrier that reads marks.
    options.batching &= options.barrier != Barrier::Steele;
    // A policy that chooses among holes should see them all.
    options.approximate_sweep.resolve(options.fit == Fit::SizeClasses && options.coalescing);
    let is_adaptive = options.nursery.is_none() && options.tenuring == Tenuring::Adaptive;
    options.pretenuring.resolve(is_adaptive && options.young != Young::None);
    // The fast path cannot tell data from the rest.
    options.old_buffers.resolve(options.old_layout == OldLayout::Unified);
}
