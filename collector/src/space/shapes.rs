//! The shape space: a table in which a shape keeps its place, and so its id, for life.
//!
//! A shape lives while a handle holds it or a record has it. Only an *unheld* one can die, and no
//! new record can get that. So a marking *watches* the shapes that are unheld when it starts, and
//! markers look at records' shapes only if there are any. Whatever blackens a record, or makes a new
//! handle, marks the shape too. Model: `loom-tests/tests/shapes.rs`.
//!
//! A type of the typed API has a shape too, which is never freed and has no handles. So has one of compiled code.

use std::any::TypeId;
use std::mem;

use rustc_hash::FxHashMap;
use slab::Slab;

use crate::object::{Header, Layout, Type, TypeKey};
use crate::sync::{Arc, AtomicBool, AtomicU64, Hint, Mutex, Relaxed, lock, scaled};

/// Ids run from one to below this.
const IDS: usize = scaled(Header::MAX_SHAPE as usize + 1, 128);
const CELL_BITS: usize = u64::BITS as usize;

/// Handles share it, and may outlive their heap.
pub struct ShapeSpace {
    table: Mutex<Table, lock::Shapes>,
    /// That of its entries, stored under its lock.
    count: Hint,
    /// A bit for each id. Set by any thread; read and cleared in a pause.
    marks: Box<[AtomicU64]>,
    /// Changes only in a pause.
    watching: AtomicBool,
}

#[derive(Default)]
struct Table {
    /// By id, less one.
    entries: Slab<Entry>,
    unheld: Vec<u32>,
    watched: Vec<u32>,
    types: FxHashMap<TypeId, Header>,
    /// The runs of shapes that compiled code has, each with its first id.
    runs: Vec<(Vec<Layout>, u32)>,
}

struct Entry {
    descriptor: Descriptor,
    holders: usize,
    /// It is in `unheld` or `watched`, though it may have been held again since.
    listed: bool,
}

#[derive(Clone)]
pub struct Descriptor {
    pub layout: Layout,
    /// Empty if it has none.
    pub name: Arc<str>,
    /// What its objects hold, if they are typed.
    pub typed: Option<Arc<Type>>,
}

/// Keeps a shape alive. Any thread may drop it at any time.
pub struct Hold {
    pub space: Arc<ShapeSpace>,
    id: u32,
}

impl Default for ShapeSpace {
    fn default() -> Self {
        let marks = (0..IDS / CELL_BITS).map(|_| AtomicU64::default()).collect();
        ShapeSpace {
            table: Mutex::default(),
            count: Hint::default(),
            marks,
            watching: AtomicBool::default(),
        }
    }
}

impl Table {
    fn entry(&mut self, id: u32) -> &mut Entry {
        &mut self.entries[id as usize - 1]
    }

    fn vacant_id(&self) -> Option<u32> {
        Some(self.entries.vacant_key() + 1).filter(|&id| id < IDS).map(|id| id as u32)
    }
}

impl ShapeSpace {
    pub const ENTRY_BYTES: usize = size_of::<Entry>();

    /// At the vacant id, with one holder.
    fn add(&self, table: &mut Table, descriptor: Descriptor) {
        table.entries.insert(Entry { descriptor, holders: 1, listed: false });
        self.count.store(table.entries.len(), Relaxed);
    }

    /// Adds a shape, unless every id is taken.
    pub fn define(self: &Arc<Self>, layout: Layout) -> Option<(Layout, Hold)> {
        let mut table = self.table.lock();
        let id = table.vacant_id()?;
        let layout = layout.of_shape(id);
        self.add(&mut table, Descriptor { layout, name: Arc::default(), typed: None });
        Some((layout, Hold { space: Arc::clone(self), id }))
    }

    /// Adds shapes with consecutive ids, unless it has these already, and gives the first.
    pub fn define_run(&self, layouts: Vec<Layout>) -> Option<u32> {
        let table = &mut *self.table.lock();
        if let Some(&(_, first)) = table.runs.iter().find(|(known, _)| *known == layouts) {
            return Some(first);
        }
        // Freed ids come first, and have to be held until a run is found.
        let (mut taken, mut length) = (Vec::<u32>::new(), 0);
        while let Some(id) = table.vacant_id().filter(|_| length < layouts.len()) {
            length = if taken.last() == Some(&(id - 1)) { length } else { 0 };
            let layout = layouts[length].of_shape(id);
            self.add(table, Descriptor { layout, name: Arc::default(), typed: None });
            taken.push(id);
            length += 1;
        }
        let is_complete = length == layouts.len();
        let run = taken.split_off(taken.len() - if is_complete { length } else { 0 });
        taken.into_iter().for_each(|id| _ = table.entries.remove(id as usize - 1));
        self.count.store(table.entries.len(), Relaxed);
        let first = is_complete.then(|| run.first().map_or(1, |&id| id))?;
        table.runs.push((layouts, first));
        Some(first)
    }

    /// The header of a type's layout. A new type gets a shape, unless every id is taken.
    pub fn declare(&self, key: TypeKey) -> Option<Header> {
        let mut table = self.table.lock();
        if let Some(&header) = table.types.get(&key.id) {
            return Some(header);
        }
        let (id, typed) = (table.vacant_id()?, (key.describe)());
        let layout = typed.layout().of_type(Header(0).of_type(id));
        self.add(
            &mut table,
            Descriptor { layout, name: typed.name.as_str().into(), typed: Some(typed.into()) },
        );
        table.types.insert(key.id, layout.header());
        Some(layout.header())
    }

    /// For a running mutator that has a record of this shape.
    pub fn hold(self: &Arc<Self>, id: u32) -> (Layout, Hold) {
        self.mark(id);
        let mut table = self.table.lock();
        table.entry(id).holders += 1;
        (table.entry(id).descriptor.layout, Hold { space: Arc::clone(self), id })
    }

    pub fn describe(&self, id: u32) -> Option<Descriptor> {
        let table = self.table.lock();
        Some(table.entries.get((id as usize).checked_sub(1)?)?.descriptor.clone())
    }

    pub fn count(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// In the pause that starts a marking.
    pub fn watch(&self) {
        let table = &mut *self.table.lock();
        let mut watched = mem::take(&mut table.watched);
        watched.append(&mut table.unheld);
        watched.retain(|&id| {
            self.marks[id as usize / CELL_BITS].fetch_and(!mask(id), Relaxed);
            let entry = table.entry(id);
            entry.listed = entry.holders == 0;
            entry.listed
        });
        self.watching.store(!watched.is_empty(), Relaxed);
        table.watched = watched;
    }

    #[inline]
    pub fn is_watching(&self) -> bool {
        self.watching.load(Relaxed)
    }

    /// Marks the shape of a live object. Zero, for one that is no record, does no harm.
    #[inline]
    pub fn mark(&self, id: u32) {
        if !self.is_marked(id) {
            self.marks[id as usize / CELL_BITS].fetch_or(mask(id), Relaxed);
        }
    }

    #[inline]
    fn is_marked(&self, id: u32) -> bool {
        self.marks[id as usize / CELL_BITS].load(Relaxed) & mask(id) != 0
    }

    /// In the pause that ends a marking. Tells whether it freed any.
    pub fn reclaim(&self) -> bool {
        self.watching.store(false, Relaxed);
        let mut table = self.table.lock();
        let before = table.entries.len();
        for id in mem::take(&mut table.watched) {
            if self.is_marked(id) {
                table.unheld.push(id);
            } else {
                table.entries.remove(id as usize - 1);
            }
        }
        self.count.store(table.entries.len(), Relaxed);
        table.entries.len() < before
    }
}

#[inline]
fn mask(id: u32) -> u64 {
    1 << (id as usize % CELL_BITS)
}

impl Hold {
    pub fn set_name(&self, name: &str) {
        self.space.table.lock().entry(self.id).descriptor.name = name.into();
    }

    /// For a shape of read-only records, which no marker visits.
    pub fn make_immortal(&self) {
        self.space.table.lock().entry(self.id).holders += 1;
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut table = self.space.table.lock();
        let entry = table.entry(self.id);
        entry.holders -= 1;
        if entry.holders == 0 && !mem::replace(&mut entry.listed, true) {
            table.unheld.push(self.id);
        }
    }
}
