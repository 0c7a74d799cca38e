//! The kernel's performance counters, split between the mutators and the collector.
//!
//! One set of counters follows the whole process, and each mutator has a set of its own. A mutator
//! that begins a pause works for the collector until it ends, so it reads its set at both ends.

#[cfg_attr(any(not(target_os = "linux"), manycore), path = "absent.rs")]
mod events;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Mutex;

use caroni::Heap;

use self::events::Events;
use crate::error::NO_PANIC;
use crate::record::Split;
use crate::request::Counted;

/// By event. One that could not be counted is absent.
type Counts = BTreeMap<&'static str, u64>;

pub struct Counters {
    counted: Counted,
    process: Events,
    start: Mutex<Counts>,
    /// What each mutator counted for itself.
    mutators: Mutex<Vec<Counts>>,
}

/// A mutator's own set.
struct Account {
    events: Events,
    /// What it showed when the thread last turned from the collector's work to its own.
    resumed: Counts,
    own: Counts,
}

thread_local! {
    static ACCOUNT: RefCell<Option<Account>> = const { RefCell::new(None) };
}

impl Counters {
    /// Follows the threads that start from now on, so it must come before the heap.
    pub fn open(counted: Counted) -> Self {
        let process = Events::open(counted, true);
        Counters { counted, process, start: Mutex::default(), mutators: Mutex::default() }
    }

    /// Forgets what has been counted so far.
    pub fn start(&self, heap: &Heap) {
        if !self.process.is_empty() {
            heap.before_collection(|_| with_account(Account::pause));
            heap.observe(|_| with_account(|account| account.resumed = account.events.read()));
        }
        self.mutators.lock().expect(NO_PANIC).clear();
        *self.start.lock().expect(NO_PANIC) = self.process.read();
    }

    /// Does a mutator's `work` on this thread.
    pub fn on_mutator<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.process.is_empty() {
            return work();
        }
        let events = Events::open(self.counted, false);
        ACCOUNT.set(Some(Account { events, resumed: Counts::new(), own: Counts::new() }));
        let result = work();
        with_account(Account::pause);
        self.mutators.lock().expect(NO_PANIC).extend(ACCOUNT.take().map(|account| account.own));
        result
    }

    pub fn read(&self) -> BTreeMap<String, Split> {
        let mutators = self.mutators.lock().expect(NO_PANIC);
        let split = |(event, total): (&str, u64)| {
            let own: Option<u64> = mutators.iter().map(|counts| counts.get(event)).sum();
            let mutators = own?.min(total);
            Some((event.into(), Split { total, mutators, collector: total - mutators }))
        };
        let totals = since(&self.start.lock().expect(NO_PANIC), self.process.read());
        totals.into_iter().filter_map(split).collect()
    }
}

impl Account {
    fn pause(&mut self) {
        let now = self.events.read();
        for (event, count) in since(&self.resumed, now.clone()) {
            *self.own.entry(event).or_default() += count;
        }
        self.resumed = now;
    }
}

fn with_account(change: impl FnOnce(&mut Account)) {
    ACCOUNT.with_borrow_mut(|account| account.as_mut().map(change));
}

fn since(earlier: &Counts, mut now: Counts) -> Counts {
    for (event, count) in &mut now {
        *count = count.saturating_sub(earlier.get(event).copied().unwrap_or(0));
    }
    now
}
