//! Only Linux has `perf_event_open`, and a simulated machine has nothing like it.

use super::Counts;
use crate::request::Counted;

pub struct Events;

impl Events {
    pub fn open(_: Counted, _inherited: bool) -> Self {
        Events
    }

    pub fn is_empty(&self) -> bool {
        true
    }

    pub fn read(&self) -> Counts {
        Counts::new()
    }
}
