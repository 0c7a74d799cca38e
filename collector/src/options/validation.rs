//! Refusing options that are out of range, or that would have no effect.

use std::time::Duration;

use super::{Options, Sizing};
use crate::error::HeapError;
use crate::memory::WORD_BYTES;
use crate::object::Header;
use crate::sync::{RayonPool, processors};
use crate::work::{Affinity, Design, SEGMENT_ITEMS, Scheduler};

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
        self.plan.check(self)?;
        if self.scheduler == Scheduler::Rayon && !RayonPool::IS_AVAILABLE {
            let reason = "neither a simulated machine nor a checker can schedule rayon's threads";
            return Err(HeapError::Conflict { option: "scheduler", reason });
        }
        if self.affinity != Affinity::None
            && (self.scheduler == Scheduler::Rayon || !processors::CAN_CONFINE)
        {
            let reason = match self.scheduler {
                Scheduler::Rayon => "rayon chooses the thread that runs a worker",
                Scheduler::Gang => "only Linux lets a thread choose its processor",
            };
            return Err(HeapError::Conflict { option: "affinity", reason });
        }
        let design = self.worklist_design();
        let Err(reason) = design.store() else { return Ok(()) };
        let resized = Design { segment: SEGMENT_ITEMS, ..design };
        let option = if resized.store().is_ok() { "segment" } else { "order" };
        Err(HeapError::Conflict { option, reason })
    }
}

impl Options {
    /// For a plan that has a use for only some of the options that concern plans. It refuses each of
    /// the others that is neither its default nor what the plan does anyway.
    pub(crate) fn refuse_all_but(&self, used: &[&str]) -> Result<(), HeapError> {
        let default = Options { plan: self.plan, ..Options::default() };
        let forced = default.in_effect();
        macro_rules! refuse {
            ($($option:ident),*) => {$(
                let option = stringify!($option);
                if ![default.$option, forced.$option].contains(&self.$option) && !used.contains(&option) {
                    return Err(HeapError::Conflict { option, reason: self.plan.refusal() });
                }
            )*};
        }
        refuse!(young, nursery, tenuring, survivor_ratio, tenuring_threshold, pretenuring);
        refuse!(forwarding, copy_buffer, remembered, marking, barrier, compaction);
        refuse!(old_layout, old_buffers, fit, coalescing, approximate_sweep);
        Ok(())
    }
}
