//! A set of objects that never move, for a later pause to visit.

use std::mem;

use rustc_hash::FxHashSet;

use crate::object::Object;
use crate::sync::{Mutex, lock};

#[derive(Default)]
pub struct ObjectSet(Mutex<FxHashSet<Object>, lock::ObjectSet>);

impl ObjectSet {
    pub fn insert(&self, object: Object) {
        self.0.lock().insert(object);
    }

    pub fn contains(&self, object: Object) -> bool {
        self.0.lock().contains(&object)
    }

    pub fn objects(&self) -> Vec<Object> {
        self.0.lock().iter().copied().collect()
    }

    /// Empties the set, in address order.
    pub fn take(&self) -> Vec<Object> {
        let mut objects = Vec::from_iter(mem::take(&mut *self.0.lock()));
        objects.sort_unstable();
        objects
    }
}
