//! HotSpot's layout: objects are born in Eden, and then go to and fro between two small survivor
//! spaces, a year older each time. They are promoted at the threshold, or when the space overflows.
//!
//! Like the semispaces, all three are sets of pages.

use super::{Survivors, TenuringRule};

pub struct Eden {
    /// How many survivor spaces would fit in Eden.
    pub ratio: usize,
    pub threshold: usize,
}

impl TenuringRule for Eden {
    fn survivors(&self, nursery: usize) -> Survivors {
        Survivors { age: self.threshold, bytes: nursery / self.ratio, apart: true }
    }
}
