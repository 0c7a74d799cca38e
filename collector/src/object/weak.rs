//! The lists in which a trace keeps the weak objects whose *referents* (the targets, or the keys) it
//! has not reached. Scavenges and markings both use them.

use std::iter;

use rustc_hash::FxHashMap;

use super::{Kind, Object};

#[derive(Default)]
pub struct SetAside {
    pub references: Vec<Object>,
    pub ephemerons: Vec<Object>,
}

impl SetAside {
    pub fn is_empty(&self) -> bool {
        self.references.is_empty() && self.ephemerons.is_empty()
    }

    pub fn push(&mut self, weak: Object) {
        match weak.header().kind() {
            Some(Kind::Ephemeron) => self.ephemerons.push(weak),
            _ => self.references.push(weak),
        }
    }

    pub fn append(&mut self, mut more: SetAside) {
        self.references.append(&mut more.references);
        self.ephemerons.append(&mut more.ephemerons);
    }
}

/// Ephemerons by their key.
#[derive(Default)]
pub struct ByKey {
    newest: FxHashMap<Object, usize>,
    /// Each ephemeron, with the index of the one filed before it under the same key.
    filed: Vec<(Object, Option<usize>)>,
}

impl ByKey {
    /// How many have ever been filed.
    pub fn count(&self) -> usize {
        self.filed.len()
    }

    pub fn file(&mut self, key: Object, ephemeron: Object) {
        let before = self.newest.insert(key, self.filed.len());
        self.filed.push((ephemeron, before));
    }

    pub fn on(&self, key: Object) -> impl Iterator<Item = Object> {
        self.chain(self.newest.get(&key).copied())
    }

    /// The same, but only once.
    pub fn take(&mut self, key: Object) -> impl Iterator<Item = Object> {
        let newest = self.newest.remove(&key);
        self.chain(newest)
    }

    /// All that have ever been filed.
    pub fn into_ephemerons(self) -> impl Iterator<Item = Object> {
        self.filed.into_iter().map(|(ephemeron, _)| ephemeron)
    }

    fn chain(&self, newest: Option<usize>) -> impl Iterator<Item = Object> {
        iter::successors(newest, |&index| self.filed[index].1).map(|index| self.filed[index].0)
    }
}
