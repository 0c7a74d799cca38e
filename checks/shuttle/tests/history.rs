//! What a place may hold, while threads race on it with no lock.
//!
//! A load may give the value of any store that overlaps it, or that no later store has replaced
//! before it began. Shuttle's threads take turns on one system thread and switch only inside the
//! collector, so a history's own lock is never contended, and orders nothing.

use std::fmt::Debug;
use std::sync::{Mutex, MutexGuard};

pub struct History<T>(Mutex<State<T>>);

struct State<T> {
    /// In the order in which their stores began.
    values: Vec<T>,
    /// The values before this one have been replaced.
    oldest: usize,
    /// The stores under way, and the first value since there were last none.
    storing: usize,
    burst: usize,
}

impl<T: Copy + Debug + PartialEq> History<T> {
    pub fn new(value: T) -> Self {
        History(Mutex::new(State { values: vec![value], oldest: 0, storing: 0, burst: 0 }))
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.0.try_lock().expect("no thread switches while it holds a history")
    }

    /// Runs `store`, which puts `value` in the place.
    pub fn store(&self, value: T, store: impl FnOnce()) {
        self.try_store(value, || {
            store();
            true
        });
    }

    /// Runs `store`, which tells whether it has put `value` in the place.
    pub fn try_store(&self, value: T, store: impl FnOnce() -> bool) {
        let mut state = self.state();
        if state.storing == 0 {
            state.burst = state.values.len();
        }
        state.values.push(value);
        state.storing += 1;
        drop(state);

        let stored = store();
        let mut state = self.state();
        state.storing -= 1;
        if stored {
            state.oldest = state.burst;
        }
    }

    /// Runs `load`, which gives a result and the value that it found, and checks that value.
    #[track_caller]
    pub fn load<R>(&self, load: impl FnOnce() -> (R, T)) -> R {
        let oldest = self.state().oldest;
        let (result, found) = load();
        let allowed = &self.state().values[oldest..];
        assert!(allowed.contains(&found), "found {found:?}, but the model has one of {allowed:?}");
        result
    }
}

#[test]
#[should_panic(expected = "found 1, but the model has one of [2]")]
fn a_replaced_value_is_refused() {
    let history = History::new(1);
    history.store(2, || history.load(|| ((), 1)));
    history.load(|| ((), 1));
}

#[test]
fn either_of_two_overlapping_stores_may_win() {
    let history = History::new(1);
    history.store(2, || history.store(3, || ()));
    history.load(|| ((), 2));
    history.load(|| ((), 3));
    assert_eq!(history.state().oldest, 1);
}
