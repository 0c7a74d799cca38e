//! Global handles.

use std::fmt;

use super::value::Sealed;
use super::{Gc, Mutator, Owned, refuse_foreign};
use crate::object::Word;
use crate::runtime::GlobalRoot;

/// A rooted reference that lasts until it is dropped. Any mutator of the heap may use it, so this
/// is how an object passes between threads. Making or dropping one takes a lock.
///
/// A clone is the same handle, not a second one: [`set`](Self::set) changes what every clone roots,
/// and the root lasts until the last is dropped. Any thread may clone at any time, with no mutator and
/// no lock. For a handle that changes by itself, use `Global::new(global.get(m))`.
#[derive(Clone)]
pub struct Global(GlobalRoot);

impl Global {
    /// Roots an object.
    pub fn new(gc: Gc<'_>) -> Global {
        let heap = gc.mutator().collector();
        Global(GlobalRoot::new(&heap.handles.globals, &heap.spaces, gc.object))
    }

    /// The object, where it is now.
    ///
    /// # Panics
    /// If the handle is another heap's.
    #[inline]
    #[track_caller]
    pub fn get<'m>(&self, mutator: &'m Mutator) -> Gc<'m> {
        self.check_owner::<Global>(mutator);
        Gc::new(self.0.get().expect("a strong root is never cleared"), mutator)
    }

    /// Makes the handle and its clones root another object instead, atomically.
    ///
    /// # Panics
    /// If the object is in another heap.
    #[inline]
    #[track_caller]
    pub fn set(&self, gc: Gc<'_>) {
        self.check_owner::<Gc>(gc.mutator());
        self.0.set(&gc.mutator().collector().spaces, gc.object);
    }

    #[inline]
    #[track_caller]
    fn check_owner<What: Owned>(&self, mutator: &Mutator) {
        if !self.0.is_in(&mutator.collector().handles.globals) {
            refuse_foreign::<What>();
        }
    }
}

impl Sealed for &Global {
    #[inline]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        self.get(mutator).object.word()
    }
}

impl fmt::Debug for Global {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Global").finish_non_exhaustive()
    }
}
