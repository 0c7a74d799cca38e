//! Loom's atomics, made to try a write before every load that it races with.
//!
//! Loom tries another schedule only where it sees a race, and it compares a write with just the
//! *last* access to that atomic. So a later load, such as the writer's own, hides an earlier one:
//!
//! ```text
//! thread A:  r = x.load()
//! thread B:  x.load(); x.store(1)      loom alone never gives r = 1
//! ```
//!
//! Here a thread touches a *witness* just before it loads: an object of loom's that stands for its
//! last load of that atomic, and orders no memory. A writer first touches the witnesses of the hidden
//! loads, and loom sees those races instead. Model: `loom-tests/tests/litmus.rs`.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use loom::sync::atomic::fence;
use loom::sync::{Condvar, atomic};

use super::thread::{self, ThreadId};
use crate::sync::{Acquire, Ordering, Relaxed};

/// Loom takes any two calls on a condition variable for a race, though nobody waits.
type Witness = Rc<Condvar>;

#[derive(Debug, Default)]
struct Watched<A> {
    atomic: A,
    /// The threads that have loaded it since the last write, in the order of their last loads.
    readers: RefCell<Vec<(ThreadId, Option<Witness>)>>,
    /// It stands for write-protected memory.
    is_sealed: Cell<bool>,
}

// SAFETY: all of a model's threads take turns on one of the system's, and they switch only within
// loom's calls, across which no cell here is borrowed.
unsafe impl<A: Sync> Sync for Watched<A> {}
// SAFETY: as above.
unsafe impl<A: Send> Send for Watched<A> {}

impl<A> Watched<A> {
    fn read<R>(&self, order: Ordering, load: impl FnOnce(&A) -> R) -> R {
        assert!(order == Relaxed || !self.is_sealed.get(), "{order:?} load of read-only memory");
        let is_alone = thread::is_alone();
        if is_alone && self.readers.borrow().is_empty() {
            return load(&self.atomic);
        }
        // A load that is alone may hide earlier ones, but no later write can race with it.
        let (me, witness) = (thread::current().id(), (!is_alone).then(Witness::default));
        witness.iter().for_each(|witness| witness.notify_one());
        let value = load(&self.atomic);
        let mut readers = self.readers.borrow_mut();
        readers.retain(|(reader, _)| *reader != me);
        readers.push((me, witness));
        value
    }

    fn write<R>(&self, write: impl FnOnce(&A) -> R) -> R {
        assert!(!self.is_sealed.get(), "write to read-only memory");
        let readers = self.readers.borrow().clone();
        if let [hidden @ .., _last] = &readers[..] {
            let others = hidden.iter().filter(|(reader, _)| *reader != thread::current().id());
            others.flat_map(|(_, witness)| witness).for_each(|witness| witness.notify_one());
        }
        let result = write(&self.atomic);
        self.readers.borrow_mut().clear();
        result
    }
}

macro_rules! writes {
    ($($method:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        pub fn $method(&self, $($argument: $type),*) -> $result {
            self.0.write(|atomic| atomic.$method($($argument),*))
        }
    )*};
}

macro_rules! watched {
    ($name:ident($value:ty) $(, $arithmetic:ident)*) => {
        /// Boxed, so that it is as wide as a word.
        #[derive(Debug, Default)]
        pub struct $name(Box<Watched<atomic::$name>>);

        impl $name {
            pub fn new(value: $value) -> Self {
                let (readers, is_sealed) = Default::default();
                $name(Box::new(Watched { atomic: atomic::$name::new(value), readers, is_sealed }))
            }

            pub fn into_inner(self) -> $value {
                self.0.atomic.into_inner()
            }

            pub fn load(&self, order: Ordering) -> $value {
                self.0.read(order, |atomic| atomic.load(order))
            }

            writes! {
                store(value: $value, order: Ordering) -> ();
                swap(value: $value, order: Ordering) -> $value;
                fetch_and(value: $value, order: Ordering) -> $value;
                fetch_or(value: $value, order: Ordering) -> $value;
                $($arithmetic(value: $value, order: Ordering) -> $value;)*
                compare_exchange(old: $value, new: $value, success: Ordering, failure: Ordering)
                    -> Result<$value, $value>;
            }

            pub fn fetch_update(
                &self,
                set: Ordering,
                get: Ordering,
                mut update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut old = self.load(get);
                loop {
                    match self.compare_exchange(old, update(old).ok_or(old)?, set, get) {
                        Ok(old) => return Ok(old),
                        Err(found) => old = found,
                    }
                }
            }
        }
    };
}

watched!(AtomicBool(bool));
watched!(AtomicU8(u8), fetch_add, fetch_sub);
watched!(AtomicU32(u32), fetch_add, fetch_sub);
watched!(AtomicU64(u64), fetch_add, fetch_sub);
watched!(AtomicUsize(usize), fetch_add, fetch_sub);

/// From here on any access but a relaxed load fails the model. Rust allows no other on memory that is
/// write-protected.
pub fn seal(word: &AtomicU64) {
    word.0.is_sealed.set(true);
}

/// What `sync/sealable.rs` amounts to.
pub fn acquire_sealable(word: &AtomicU64) -> u64 {
    word.load(if word.0.is_sealed.get() { Relaxed } else { Acquire })
}
