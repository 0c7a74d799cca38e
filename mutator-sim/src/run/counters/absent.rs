//! Only Linux has `perf_event_open`.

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
