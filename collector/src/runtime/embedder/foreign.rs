//! Tracing through Rust values that the embedder owns.
//!
//! A foreign object stands for such a value, which holds *traced* roots and other values. Rust moves
//! those about with no barrier, so only the final pause traces them: the values of all marked foreign
//! objects, then the heap that they lead to, then the values of the foreign objects found there, and
//! so on. Traced roots are weak, so one that this misses is cleared, and never dangles.
//!
//! All that the values can do is to keep the objects of traced roots. If none of those is white, they
//! have nothing to add.

use std::any::Any;
use std::{fmt, mem};

use rustc_hash::FxHashMap;
use slab::Slab;

use super::Charge;
use super::backlog;
use super::borrowed::Borrowed;
use super::external;
use super::finalizers::BOX_OVERHEAD;
use crate::error::OutOfMemory;
use crate::object::{Contents, Layout, Object, Word};
use crate::runtime::roots::{Table, Watched};
use crate::runtime::{Attached, Collector, GlobalRoot, Pause, Runtime, allocation};
use crate::sync::{Arc, Instant, Mutex, lock, scaled};
use crate::trace::mark::{is_white, shade};
use crate::work::Worklist;

/// With more values than this, a pause first looks whether it need ask them at all.
const FEW_VALUES: usize = scaled(4096, 1);

/// A Rust value that refers into a heap, and that a foreign object keeps alive.
/// See [`Mutator::alloc_foreign`](crate::Mutator::alloc_foreign).
pub trait Trace: Any + Send + Sync {
    /// Shows `tracer` each [`Traced`](crate::Traced) that the value holds, and each other value
    /// that may hold some. A major collection clears a handle that it is not shown, unless
    /// something else keeps its object alive.
    ///
    /// It runs in a pause. So it must not wait for a lock that a mutator holds while it allocates,
    /// polls or is parked. If it panics, that collection keeps the objects of all traced handles,
    /// and the panic goes on in the mutator that collected.
    fn trace(&self, tracer: &mut Tracer<'_>);
}

/// What one value holds.
pub struct Tracer<'a> {
    pub(crate) table: &'a Arc<Table>,
    pub(crate) objects: Vec<Object>,
    pub(crate) values: Vec<Arc<dyn Trace>>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(heap: &'a Runtime) -> Self {
        Tracer { table: &heap.handles.traced, objects: Vec::new(), values: Vec::new() }
    }

    /// Has another value traced too. That happens once and later, so values may form cycles, and
    /// chains of any length.
    pub fn follow(&mut self, value: &Arc<impl Trace>) {
        self.values.push(Arc::clone(value) as Arc<dyn Trace>);
    }

    pub(crate) fn visit_root(&mut self, root: &GlobalRoot) {
        if root.is_in(self.table) {
            self.objects.extend(root.get());
        }
    }
}

impl fmt::Debug for Tracer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracer").finish_non_exhaustive()
    }
}

#[derive(Default)]
pub struct ForeignValues {
    /// By the number that their foreign object holds.
    pub values: Watched<Owned>,
    /// Until its object has been allocated, a value is a root.
    unowned: Mutex<Slab<Arc<dyn Trace>>, lock::Foreign>,
}

pub struct Owned {
    value: Arc<dyn Trace>,
    _charge: Charge,
}

impl ForeignValues {
    /// With the counts of the value's `Arc`.
    pub const RECORD_BYTES: usize =
        Watched::<Owned>::RECORD_BYTES + 2 * size_of::<usize>() + BOX_OVERHEAD;

    pub fn of(&self, foreign: Object) -> Arc<dyn Trace> {
        self.with(foreign, Arc::clone)
    }

    pub fn unowned(&self) -> Vec<Arc<dyn Trace>> {
        self.unowned.lock().iter().map(|(_, value)| Arc::clone(value)).collect()
    }

    fn with<R>(&self, foreign: Object, look: impl FnOnce(&Arc<dyn Trace>) -> R) -> R {
        let number = foreign.slot(0).get().as_int().expect("a foreign object holds a number");
        self.values.with(number as usize, |owned| look(&owned.value))
    }
}

/// A value's place among the unowned. It is dropped with no lock held.
struct Unowned<'a>(&'a ForeignValues, usize);

impl Drop for Unowned<'_> {
    fn drop(&mut self) {
        let _value = { self.0.unowned.lock().remove(self.1) };
    }
}

pub fn allocate(
    heap: &Collector,
    mutator: &Attached,
    value: Arc<dyn Trace>,
) -> Result<Object, OutOfMemory> {
    let (foreign, bytes) = (&heap.embedder.records.foreign, size_of_val(&*value));
    let charge = heap.embedder.external.charge(bytes + ForeignValues::RECORD_BYTES);
    let _unowned = Unowned(foreign, foreign.unowned.lock().insert(Arc::clone(&value)));
    external::pace(heap, mutator, bytes);
    let object =
        allocation::allocate(heap, mutator, &Layout::FOREIGN, Contents::Slots(&[Word::NULL]))?;
    backlog::count_record(heap, mutator, object, ForeignValues::RECORD_BYTES);
    let number = foreign.values.add(&heap.spaces, object, Owned { value, _charge: charge });
    object.slot(0).set(Word::from_int(number as i64).expect("a table's numbers fit"));
    Ok(object)
}

/// The values met so far, numbered in that order. Holding them keeps their addresses distinct.
#[derive(Default)]
pub struct Met {
    numbers: FxHashMap<usize, usize>,
    pub values: Vec<Arc<dyn Trace>>,
}

impl Met {
    pub fn number(&mut self, value: Arc<dyn Trace>) -> usize {
        *self.numbers.entry(Arc::as_ptr(&value).addr()).or_insert_with(|| {
            self.values.push(value);
            self.values.len() - 1
        })
    }
}

impl Pause<'_> {
    /// With nothing young or grey left, marks what the live values lead to. `false` if the deadline
    /// came first.
    pub fn mark_through_foreign(&mut self, deadline: Option<Instant>) -> bool {
        let (heap, arena) = (self.heap, &self.heap.spaces.arena);
        let foreign = &heap.embedder.records.foreign;
        if foreign.values.roots.has_more_than(FEW_VALUES) {
            self.sift_weak_roots();
            if !heap.handles.traced.any_noted(|object| is_white(arena, object)) {
                // For the verifier, which must take them all to be held.
                self.foreign_roots =
                    if heap.options.verify { heap.handles.traced.objects() } else { Vec::new() };
                return true;
            }
        }
        heap.marking.list_foreign(true);
        let mut walk = ValueWalk::new(heap);
        foreign.unowned().into_iter().for_each(|value| _ = walk.met.number(value));
        foreign.values.for_each(|object, owned| {
            if !is_white(arena, object) {
                walk.meet(&mut self.borrowed, &owned.value);
            }
        });
        let finished = loop {
            if !walk.finish(&mut self.borrowed) {
                break true;
            }
            if !self.drain(deadline) {
                break false;
            }
            for object in heap.marking.list_foreign(true) {
                foreign.with(object, |value| walk.meet(&mut self.borrowed, value));
            }
        };
        heap.marking.list_foreign(false);
        self.borrowed.keep(walk.met);
        self.foreign_roots = walk.reached;
        finished
    }
}

/// Tracing each of some values once, and those that they follow.
struct ValueWalk<'a> {
    heap: &'a Runtime,
    /// Its objects are shaded later, so that marks stand still while marked objects' values are met.
    tracer: Tracer<'a>,
    met: Met,
    /// How many of those have been traced.
    traced: usize,
    /// All that were shown, for the verifier.
    reached: Vec<Object>,
    /// A value has panicked, so the objects of all traced roots count as shown.
    keeps_all: bool,
}

impl<'a> ValueWalk<'a> {
    fn new(heap: &'a Runtime) -> Self {
        let (met, reached) = Default::default();
        ValueWalk { heap, tracer: Tracer::new(heap), met, traced: 0, reached, keeps_all: false }
    }

    fn keep_all(&mut self) {
        if !mem::replace(&mut self.keeps_all, true) {
            self.tracer.objects.extend(self.tracer.table.objects());
        }
    }

    /// A value that only its object holds cannot be met again, so it need not be remembered.
    fn meet(&mut self, borrowed: &mut Borrowed, value: &Arc<dyn Trace>) {
        if Arc::strong_count(value) == 1 && Arc::weak_count(value) == 0 {
            if !borrowed.trace(&**value, &mut self.tracer) {
                self.keep_all();
            }
        } else {
            self.met.number(Arc::clone(value));
        }
    }

    /// Traces what has been met, and shades what was shown. Tells whether that made any object grey.
    fn finish(&mut self, borrowed: &mut Borrowed) -> bool {
        loop {
            self.tracer.values.drain(..).for_each(|value| _ = self.met.number(value));
            let Some(value) = self.met.values.get(self.traced) else { break };
            if !borrowed.trace(&**value, &mut self.tracer) {
                self.keep_all();
            }
            self.traced += 1;
        }
        let (mut grey, mut any) = (Worklist::new(&self.heap.marking.pool), false);
        for &object in &self.tracer.objects {
            any |= shade(&self.heap.spaces.arena, object, &mut grey);
        }
        grey.publish_all();
        if self.heap.options.verify {
            self.reached.append(&mut self.tracer.objects);
        }
        self.tracer.objects.clear();
        any
    }
}
