//! Records that each wait beside a weak root for its object to die.
//!
//! A pause only clears the root, and lists it among the [`Deaths`] by its chunk and a mask. Whoever
//! takes that entry later owns the records, and gives the roots back.

use std::mem;

use super::by_chunk::ByChunk;
use super::chunk::{CHUNK_ROOTS, Strength};
use super::table::Table;
use crate::memory::set_bits;
use crate::object::Object;
use crate::space::Spaces;
use crate::sync::{Arc, Mutex, lock};

/// Cleared roots, by their chunk's id.
pub type Deaths = Vec<(usize, u64)>;

pub struct Watched<T> {
    pub roots: Arc<Table>,
    /// By their roots' chunk, and then by index.
    records: Mutex<ByChunk<Box<[Option<T>; CHUNK_ROOTS]>>, lock::Handles>,
}

impl<T> Default for Watched<T> {
    fn default() -> Self {
        Watched { roots: Table::new(Strength::Weak), records: Mutex::default() }
    }
}

impl<T> Watched<T> {
    /// What the two tables take for each record.
    pub const RECORD_BYTES: usize = size_of::<Object>() + size_of::<Option<T>>();

    /// For a running mutator. Tells the record's number.
    pub fn add(&self, spaces: &Spaces, object: Object, record: T) -> usize {
        let (id, index) = self.roots.insert(spaces, object, |chunk, index| (chunk.id, index));
        let empty = || Box::new([const { None }; CHUNK_ROOTS]);
        self.records.lock().get_or_add(id, empty)[index] = Some(record);
        id * CHUNK_ROOTS + index
    }

    /// Looks at the record of an object that is alive.
    pub fn with<R>(&self, number: usize, look: impl FnOnce(&T) -> R) -> R {
        let records = self.records.lock();
        let record =
            records.get(number / CHUNK_ROOTS).and_then(|it| it[number % CHUNK_ROOTS].as_ref());
        look(record.expect("a live object has its record"))
    }

    /// In a pause, shows `visit` each record whose root is not cleared.
    pub fn for_each(&self, mut visit: impl FnMut(Object, &T)) {
        for group in self.roots.all() {
            let records = self.records.lock();
            let Some(records) = records.get(group.chunk.id) else { continue };
            for (index, object) in group.chunk.objects(group.roots) {
                records[index].iter().for_each(|record| visit(object, record));
            }
        }
    }

    /// The records of one entry of the [`Deaths`].
    pub fn take(&self, (id, roots): (usize, u64)) -> Vec<T> {
        let mut all = self.records.lock();
        let records = all.get_mut(id).expect("the dead have records");
        let taken = set_bits(roots).filter_map(|index| records[index].take()).collect();
        if records.iter().all(Option::is_none) {
            all.remove(id);
        }
        drop(all);
        self.roots.release(id, roots);
        taken
    }

    /// For a heap that is going away.
    pub fn take_all(&self) -> impl Iterator<Item = T> + use<T> {
        let all = mem::take(&mut *self.records.lock());
        all.into_values().flat_map(|records| *records).flatten()
    }
}
