//! A set of counters from `perf_event_open`. They count in user mode, which needs no privilege.

use std::sync::Mutex;

use perf_event::events::{Event, Hardware, Software};
use perf_event::{Builder, Counter};

use super::Counts;
use crate::error::NO_PANIC;
use crate::request::Counted;

pub struct Events(Vec<(&'static str, Mutex<Counter>)>);

impl Events {
    /// Those that the kernel offers, for this thread, and if `inherited` for those that it starts.
    pub fn open(counted: Counted, inherited: bool) -> Self {
        let events: &[(_, Event)] = match counted {
            Counted::Hardware => &[
                ("cycles", Hardware::CPU_CYCLES.into()),
                ("instructions", Hardware::INSTRUCTIONS.into()),
                ("cache_misses", Hardware::CACHE_MISSES.into()),
            ],
            Counted::Software => &[
                ("task_clock_ns", Software::TASK_CLOCK.into()),
                ("page_faults", Software::PAGE_FAULTS.into()),
            ],
            Counted::Off => &[],
        };
        let open = |(name, event): &(_, Event)| {
            let mut builder = Builder::new().kind(event.clone());
            builder.inherit(inherited);
            let mut counter = builder.build().ok()?;
            counter.enable().ok().map(|()| (*name, Mutex::new(counter)))
        };
        Events(events.iter().filter_map(open).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A counter that had to share the hardware is scaled up to the whole time.
    pub fn read(&self) -> Counts {
        let read = |(name, counter): &(_, Mutex<Counter>)| {
            let read = counter.lock().expect(NO_PANIC).read_count_and_time().ok()?;
            let scaled = u128::from(read.count) * u128::from(read.time_enabled);
            Some((*name, scaled.checked_div(read.time_running.into())? as u64))
        };
        self.0.iter().filter_map(read).collect()
    }
}
