//! The sizers that learn nothing.

use super::NurserySizer;
use crate::plan::generational::policy::tuning::nursery::TICK_BYTES;

/// A nursery of so many bytes.
pub struct Fixed(pub usize);

impl NurserySizer for Fixed {
    fn wanted(&self) -> usize {
        self.0
    }
}

/// No nursery, in a heap with this limit.
pub struct Absent {
    pub limit: usize,
}

impl NurserySizer for Absent {
    fn wanted(&self) -> usize {
        TICK_BYTES.min(self.limit)
    }

    fn is_absent(&self) -> bool {
        true
    }
}
