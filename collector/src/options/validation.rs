//! Refusing options that are out of range, or that would have no effect.

use std::time::Duration;

use super::{Fit, Marking, Options, Sizing, Tenuring, Young};
use crate::error::HeapError;
use crate::memory::WORD_BYTES;
use crate::object::Header;
use crate::sync::RayonPool;
use crate::work::Design;

impl Options {
    /// Checks the options as [`Heap::new`](crate::Heap::new) does, without making a heap.
    ///
    /// # Errors
    /// If one is out of range, or differs from its default where the others leave it no effect.
    pub fn validate(&self) -> Result<(), HeapError> {
        self.check_ranges()?;
        self.check_effects()
    }

    fn check_ranges(&self) -> Result<(), HeapError> {
        let require = |holds: bool, option, expected| {
            holds.then_some(()).ok_or(HeapError::InvalidOption { option, expected })
        };
        let pauses = Duration::from_micros(1)..=Duration::from_secs(3600);
        require((1..=1024).contains(&self.gc_threads), "gc_threads", "from 1 to 1024")?;
        require(self.nursery.is_none_or(|n| n >= WORD_BYTES), "nursery", "at least 8 bytes")?;
        require(
            self.sizing != Sizing::Fixed || self.heap_limit.is_some(),
            "sizing",
            "other than fixed, unless there is a heap limit",
        )?;
        require(
            pauses.contains(&self.pause_target),
            "pause_target",
            "from a microsecond to an hour",
        )?;
        require((1..=1024).contains(&self.survivor_ratio), "survivor_ratio", "from 1 to 1024")?;
        require(self.tenuring_threshold <= Header::MAX_AGE, "tenuring_threshold", "from 0 to 15")?;
        require(
            self.copy_buffer.is_none_or(|bytes| bytes <= 256 << 10),
            "copy_buffer",
            "at most a page, which is 256 KiB",
        )?;
        require((1..=1 << 20).contains(&self.segment), "segment", "from 1 to 1048576")?;
        require(self.prefetch <= Options::MAX_PREFETCH, "prefetch", "from 0 to 64")
    }

    fn check_effects(&self) -> Result<(), HeapError> {
        let default = Options::default();
        macro_rules! refuse {
            ($($option:ident),+ if $condition:expr, $reason:literal) => {$(
                if $condition && self.$option != default.$option {
                    return Err(HeapError::Conflict { option: stringify!($option), reason: $reason });
                }
            )+};
        }
        refuse!(
            nursery, tenuring, remembered, forwarding, copy_buffer if self.young == Young::None,
            "there is no young generation"
        );
        refuse!(
            forwarding, copy_buffer if self.young == Young::Cheney,
            "Cheney's scan has one thread, which races with nobody"
        );
        refuse!(
            survivor_ratio, tenuring_threshold if self.tenuring != Tenuring::Eden,
            "only tenuring=eden has survivor spaces and ages"
        );
        refuse!(
            survivor_ratio if self.tenuring_threshold == 0,
            "with a tenuring threshold of 0 the survivor spaces stay empty"
        );
        refuse!(
            copy_buffer if self.tenuring_threshold == 0 && self.fit != Fit::SizeClasses,
            "every survivor is promoted, and this fit finds a hole for each"
        );
        refuse!(
            barrier if self.marking == Marking::StopTheWorld,
            "no mutator runs during stop-the-world marking"
        );
        refuse!(scheduler if !RayonPool::IS_AVAILABLE, "a checker cannot schedule rayon's threads");
        let design = self.worklist_design();
        let Err(reason) = design.store() else { return Ok(()) };
        let resized = Design { segment: default.segment, ..design };
        let option = if resized.store().is_ok() { "segment" } else { "order" };
        Err(HeapError::Conflict { option, reason })
    }
}
