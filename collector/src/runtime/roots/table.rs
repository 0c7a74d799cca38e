//! Roots that belong to no mutator.
//!
//! They lie in [`Chunk`]s. New roots go to the oldest chunk with room, and a chunk is freed with its
//! last root, so a table shrinks after a peak. It lists the chunks with changed roots and those with
//! noted ones, so that a pause looks at no others.
//!
//! Any thread may drop a root at any time. But a pause *freezes* the table, so that all its phases
//! see the same roots, and what is dropped meanwhile goes when it ends.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::ops::Range;

use super::by_chunk::ByChunk;
use super::chunk::{ALL, CHUNK_ROOTS, Chunk, Strength};
use super::stays_young;
use crate::object::{Object, Word};
use crate::runtime::threads::{AT_WORK, Owner};
use crate::space::Spaces;
use crate::sync::{Arc, Mutex, MutexGuard, Relaxed, lock, scaled};
use crate::trace::mark::SettledRoots;

/// Chunks that a marker or a worker takes at once.
pub const BATCH: usize = scaled(64, 2);

/// Some roots of one chunk.
#[derive(Clone)]
pub struct Group {
    pub chunk: Arc<Chunk>,
    pub roots: u64,
}

pub struct Table {
    strength: Strength,
    state: Mutex<State, lock::Handles>,
    /// That of the heap, if handles lead to the table.
    owner: Option<Arc<Owner>>,
}

#[derive(Default)]
struct State {
    /// The roots in use.
    used: ByChunk<Group>,
    with_room: BTreeSet<usize>,
    next_id: usize,
    changed: BTreeSet<usize>,
    noted: BTreeMap<usize, u64>,
    /// The chunks that the running marking has yet to see.
    unmarked: Range<usize>,
    /// While the table is frozen, the roots that have been dropped.
    dropped: Option<Vec<(usize, u64)>>,
}

/// Only a running mutator of its heap may write it or use its object. Any thread may clone it, drop
/// it, or see whether it is cleared, at any time. A clone is the same root.
pub struct GlobalRoot {
    table: Arc<Table>,
    chunk: Arc<Chunk>,
    index: usize,
}

impl GlobalRoot {
    pub fn new(table: &Arc<Table>, spaces: &Spaces, object: Object) -> GlobalRoot {
        let root = |chunk: &Arc<Chunk>, index| (Arc::clone(chunk), index);
        let (chunk, index) = table.insert(spaces, object, root);
        GlobalRoot { table: Arc::clone(table), chunk, index }
    }

    #[inline]
    pub fn is_in(&self, table: &Arc<Table>) -> bool {
        Arc::ptr_eq(&self.table, table)
    }

    /// `None` for a weak root that has been cleared.
    #[inline]
    pub fn get(&self) -> Option<Object> {
        self.chunk.get(self.index)
    }

    #[inline]
    pub fn set(&self, spaces: &Spaces, object: Object) {
        if self.chunk.set(spaces, self.index, object) {
            self.list_chunk();
        }
    }

    #[cold]
    #[inline(never)]
    fn list_chunk(&self) {
        self.table.state().changed.insert(self.chunk.id);
    }
}

impl Clone for GlobalRoot {
    fn clone(&self) -> GlobalRoot {
        let GlobalRoot { table, chunk, index } = self;
        chunk.add_handle(*index);
        GlobalRoot { table: Arc::clone(table), chunk: Arc::clone(chunk), index: *index }
    }
}

impl Drop for GlobalRoot {
    fn drop(&mut self) {
        if self.chunk.remove_handle(self.index) {
            self.table.release(self.chunk.id, 1 << self.index);
        }
    }
}

impl Table {
    pub fn new(strength: Strength) -> Arc<Table> {
        Arc::new(Table { strength, state: Mutex::default(), owner: None })
    }

    pub(super) fn for_handles(strength: Strength, owner: &Arc<Owner>) -> Arc<Table> {
        Arc::new(Table { strength, state: Mutex::default(), owner: Some(Arc::clone(owner)) })
    }

    /// `None` in the child of a `fork` that left the table locked.
    #[inline]
    fn try_state(&self) -> Option<MutexGuard<'_, State>> {
        self.owner.as_ref().map_or_else(|| Some(self.state.lock()), |owner| owner.lock(&self.state))
    }

    #[inline]
    fn state(&self) -> MutexGuard<'_, State> {
        self.try_state().unwrap_or_else(|| panic!("{AT_WORK}"))
    }

    /// For a running mutator. `found` is told the new root's chunk and index.
    pub(super) fn insert<R>(
        &self,
        spaces: &Spaces,
        object: Object,
        found: impl FnOnce(&Arc<Chunk>, usize) -> R,
    ) -> R {
        let state = &mut *self.state();
        let id = state.with_room.first().copied().unwrap_or_else(|| state.add_chunk());
        let Group { chunk, roots: used } = state.used.get_mut(id).expect("it has room");
        let index = used.trailing_ones() as usize;
        *used |= 1 << index;
        if *used == ALL {
            state.with_room.pop_first();
        }
        if chunk.set(spaces, index, object) {
            state.changed.insert(id);
        }
        found(chunk, index)
    }

    /// Gives up some roots of a chunk.
    pub(super) fn release(&self, id: usize, roots: u64) {
        let Some(mut state) = self.try_state() else { return };
        match &mut state.dropped {
            Some(dropped) => dropped.push((id, roots)),
            None => state.release(id, roots),
        }
    }

    /// Lets go of what has been dropped, and from then on is frozen or not.
    pub fn set_frozen(&self, is_frozen: bool) {
        let mut state = self.state.lock();
        let dropped = mem::replace(&mut state.dropped, is_frozen.then(Vec::new));
        dropped.into_iter().flatten().for_each(|(id, roots)| state.release(id, roots));
    }
}

/// For a pause.
impl Table {
    pub fn all(&self) -> Vec<Group> {
        self.state.lock().used.range(..).cloned().collect()
    }

    pub fn objects(&self) -> Vec<Object> {
        let state = self.state.lock();
        let objects = state.used.range(..).flat_map(|group| group.chunk.objects(group.roots));
        objects.map(|(_, object)| object).collect()
    }

    pub fn settled(&self) -> Vec<Group> {
        let mut groups = self.all();
        groups.iter_mut().for_each(|group| group.roots &= !group.chunk.changed.load(Relaxed));
        groups
    }

    pub fn noted(&self) -> Vec<Group> {
        let state = self.state.lock();
        state.noted.iter().filter_map(|(id, &roots)| state.group(*id, roots)).collect()
    }

    pub fn any_noted(&self, test: impl Fn(Object) -> bool) -> bool {
        self.noted().iter().any(|group| group.chunk.select(group.roots, &test) != 0)
    }

    /// Counting the unused roots of chunks that are in use.
    pub fn has_more_than(&self, roots: usize) -> bool {
        self.state.lock().used.count() * CHUNK_ROOTS > roots
    }

    /// For a scavenge, which owes them all a [`scavenge`](Self::scavenge).
    pub fn take_changed(&self) -> Vec<Group> {
        let mut state = self.state.lock();
        if state.changed.is_empty() {
            return Vec::new();
        }
        let ids = mem::take(&mut state.changed);
        let changed = |id| {
            let chunk = Arc::clone(&state.used.get(id).expect("a listed chunk is in use").chunk);
            Group { roots: chunk.changed.load(Relaxed), chunk }
        };
        ids.into_iter().map(changed).collect()
    }

    /// Points changed roots at what `survivor` makes of their objects, and settles those that it
    /// can. Tells which it has cleared, since their objects are dead.
    pub fn scavenge(
        &self,
        spaces: &Spaces,
        groups: &[Group],
        survivor: &mut dyn FnMut(Object) -> Option<Object>,
    ) -> Vec<(usize, u64)> {
        let (mut changed, mut noted, mut cleared) = (Vec::new(), Vec::new(), Vec::new());
        let is_marking = spaces.marking.is_on();
        for Group { chunk, roots } in groups {
            let (mut young, mut to_note, mut dead) = (0, 0, 0);
            for (index, object) in chunk.objects(*roots) {
                // What the scavenge promotes is black, and on no candidate.
                to_note |=
                    u64::from(is_marking && self.strength.must_note(spaces, object)) << index;
                let survivor = survivor(object);
                chunk.write(index, survivor.map_or(Word::NULL, Object::word));
                young |= u64::from(survivor.is_some_and(|it| stays_young(spaces, it))) << index;
                dead |= u64::from(survivor.is_none()) << index;
            }
            chunk.changed.store(young, Relaxed);
            changed.extend((young != 0).then_some(chunk.id));
            noted.extend((to_note != 0).then_some((chunk.id, to_note)));
            cleared.extend((dead != 0).then_some((chunk.id, dead)));
        }
        if !changed.is_empty() || !noted.is_empty() {
            let mut state = self.state.lock();
            state.changed.extend(changed);
            state.note(noted);
        }
        cleared
    }

    /// Tells whether markers have anything to do here.
    pub fn begin_marking(&self) -> bool {
        let mut state = self.state.lock();
        state.noted.clear();
        state.unmarked = 0..state.next_id;
        state.used.range(..).any(|group| group.roots != 0)
    }
}

impl SettledRoots for Table {
    fn mark_batch(&self, spaces: &Spaces, visit: &mut dyn FnMut(Object)) -> bool {
        let (batch, any_left) = self.state.lock().next_unmarked();
        let mut noted = Vec::new();
        for Group { chunk, roots } in batch {
            let to_note = chunk.select(roots, |object| {
                visit(object);
                self.strength.must_note(spaces, object)
            });
            noted.extend((to_note != 0).then_some((chunk.id, to_note)));
        }
        if !noted.is_empty() {
            self.state.lock().note(noted);
        }
        any_left
    }
}

impl State {
    #[cold]
    fn add_chunk(&mut self) -> usize {
        let id = self.next_id;
        self.next_id += 1;
        assert!(self.next_id < (1 << (Word::INT_BITS - 1)) / CHUNK_ROOTS, "roots can be numbered");
        self.used.get_or_add(id, || Group { chunk: Arc::new(Chunk::new(id)), roots: 0 });
        self.with_room.insert(id);
        id
    }

    /// An empty chunk stays if no other has room, so that one root does not make and free it again
    /// and again.
    fn release(&mut self, id: usize, roots: u64) {
        let Group { chunk, roots: used } = self.used.get_mut(id).expect("a root is in use");
        chunk.clear(roots);
        if *used == ALL {
            self.with_room.insert(id);
        }
        *used &= !roots;
        if *used == 0 && self.with_room.len() > 1 {
            self.used.remove(id);
            self.with_room.remove(&id);
            self.changed.remove(&id);
            self.noted.remove(&id);
        }
    }

    fn group(&self, id: usize, roots: u64) -> Option<Group> {
        Some(Group { chunk: Arc::clone(&self.used.get(id)?.chunk), roots })
    }

    fn note(&mut self, noted: Vec<(usize, u64)>) {
        noted.into_iter().for_each(|(id, roots)| *self.noted.entry(id).or_default() |= roots);
    }

    /// Also tells whether there are more.
    fn next_unmarked(&mut self) -> (Vec<Group>, bool) {
        let mut unmarked = self.used.range(self.unmarked.clone());
        let batch = unmarked.by_ref().take(BATCH).cloned().collect();
        self.unmarked.start = unmarked.next().map_or(self.unmarked.end, |next| next.chunk.id);
        (batch, !self.unmarked.is_empty())
    }
}
