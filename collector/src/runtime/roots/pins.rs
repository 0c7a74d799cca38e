//! The objects that must not move.
//!
//! A scavenge leaves a pinned young object where it is, which makes its page old. A compaction
//! leaves the whole page of a pinned old one. Only a running mutator pins, so a pause that looks
//! once sees every pin that can matter. Any thread may unpin at any time.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::mem;

use rustc_hash::FxHashMap;

use crate::memory::Page;
use crate::object::Object;
use crate::sync::{Mutex, lock};
use crate::trace::compact::PinnedPages;

#[derive(Default)]
pub struct Pins(Mutex<Table, lock::Pins>);

#[derive(Default)]
struct Table {
    /// By page, so that a compaction pays for pages and not for pins, and the counts go with a page's
    /// last pin.
    counts: BTreeMap<Page, FxHashMap<Object, usize>>,
    /// The young objects pinned since the last scavenge, so that the next pays for no others.
    young: BTreeSet<Object>,
}

impl Pins {
    pub fn pin(&self, object: Object, is_young: bool) {
        let table = &mut *self.0.lock();
        *table.counts.entry(Page::of(object.address())).or_default().entry(object).or_default() +=
            1;
        if is_young {
            table.young.insert(object);
        }
    }

    pub fn unpin(&self, object: Object) {
        let (table, page) = (&mut *self.0.lock(), Page::of(object.address()));
        let Some(counts) = table.counts.get_mut(&page) else { return };
        let Entry::Occupied(mut count) = counts.entry(object) else { return };
        *count.get_mut() -= 1;
        if *count.get() > 0 {
            return;
        }
        count.remove();
        table.young.remove(&object);
        if counts.is_empty() {
            table.counts.remove(&page);
        } else if counts.capacity() > 8 * counts.len() {
            counts.shrink_to_fit();
        }
    }

    /// In address order.
    pub fn take_young(&self) -> Vec<Object> {
        Vec::from_iter(mem::take(&mut self.0.lock().young))
    }

    pub fn objects(&self) -> Vec<Object> {
        self.0.lock().counts.values().flat_map(FxHashMap::keys).copied().collect()
    }

    pub fn pages(&self) -> PinnedPages {
        self.0.lock().counts.keys().copied().collect()
    }
}
