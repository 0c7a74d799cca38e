//! Scoped handles.

use std::{fmt, ptr};

use super::value::{Sealed, int_word};
use super::{Gc, Global, Mutator, Owned, Value, refuse_foreign};
use crate::object::{Object, Word};
use crate::runtime::{Attached, OpenFrame, Root, RootedWord, Stack};

/// Keeps objects alive, and tracks their moves, until a call of [`Mutator::scope`] returns.
#[derive(Clone, Copy)]
pub struct Scope<'s> {
    pub(super) frame: OpenFrame<'s>,
}

/// A rooted reference, valid until its [`Scope`] ends. A copy is the same handle, not a second one.
#[derive(Clone, Copy)]
pub struct Local<'s> {
    root: Root<'s>,
    owner: *const Stack,
}

/// Any [`Value`], rooted if it is a reference, and valid until its [`Scope`] ends.
#[derive(Clone, Copy)]
pub struct Held<'s> {
    word: RootedWord<'s>,
    /// Null if it is of no scope.
    owner: *const Stack,
}

impl Mutator {
    /// Runs `body` with a scope to root objects in. A scope costs a few instructions, and `body`
    /// may return a [`Gc`].
    ///
    /// ```
    /// use caroni::{Gc, Mutator, OutOfMemory, Shape};
    ///
    /// fn tree<'m>(m: &'m mut Mutator, node: &Shape, depth: u32) -> Result<Gc<'m>, OutOfMemory> {
    ///     if depth == 0 {
    ///         return m.alloc(node, ());
    ///     }
    ///     m.scope(|m, scope| {
    ///         let left = scope.root(tree(m, node, depth - 1)?);
    ///         let right = scope.root(tree(m, node, depth - 1)?);
    ///         m.alloc(node, (left, right))
    ///     })
    /// }
    /// # let heap = caroni::Heap::new(Default::default())?;
    /// # let (node, mut m) = (heap.shape(2, 0)?, heap.attach()?);
    /// assert!(tree(&mut m, &node, 10)?.get_ref(0).is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline(always)]
    pub fn scope<'m, R>(
        &'m mut self,
        body: impl for<'s> FnOnce(&'m mut Mutator, Scope<'s>) -> R,
    ) -> R {
        let owner: *const Stack = &self.state.stack;
        // SAFETY: the state outlives this call, even if `body` swaps the mutator out and drops it:
        // a mutator with an open frame leaks its state.
        unsafe { &*owner }.with_frame(|frame| body(self, Scope { frame }))
    }
}

#[inline(always)]
#[track_caller]
fn check_owner<What: Owned>(owner: *const Stack, mutator: &Mutator) {
    if !ptr::eq(owner, &mutator.state.stack) {
        refuse_foreign::<What>();
    }
}

impl<'s> Scope<'s> {
    /// Roots an object until the scope ends. In a loop, open a scope for each turn, or
    /// [`set`](Local::set) one handle again and again.
    ///
    /// # Panics
    /// If the object is in another heap.
    #[inline(always)]
    #[track_caller]
    pub fn root(self, gc: Gc<'_>) -> Local<'s> {
        check_owner::<Gc>(self.frame.stack, gc.mutator());
        Local { root: self.frame.push(gc.object), owner: self.frame.stack }
    }

    /// As [`root`](Self::root), for a value that need not be a reference.
    ///
    /// # Panics
    /// If it is an object in another heap, or an integer of more than 62 bits.
    #[inline]
    #[track_caller]
    pub fn hold(self, value: Value<'_>) -> Held<'s> {
        let word = match value {
            Value::Null => Word::NULL,
            Value::Int(int) => int_word(int),
            Value::Ref(gc) => {
                check_owner::<Gc>(self.frame.stack, gc.mutator());
                gc.object.word()
            }
        };
        Held { word: self.frame.hold(word), owner: self.frame.stack }
    }
}

impl Held<'_> {
    /// Null, which needs no scope.
    pub const NULL: Self = Held { word: RootedWord::unrooted(Word::NULL), owner: ptr::null() };

    /// An integer, which needs no scope.
    ///
    /// # Panics
    /// If it has more than 62 bits.
    #[inline]
    #[track_caller]
    pub fn int(int: i64) -> Self {
        Held { word: RootedWord::unrooted(int_word(int)), ..Held::NULL }
    }

    /// The value, with its object where it is now.
    ///
    /// # Panics
    /// If the handle is another heap's.
    #[inline]
    #[track_caller]
    pub fn get(self, mutator: &Mutator) -> Value<'_> {
        Value::new(self.word(mutator), mutator)
    }
}

impl Sealed for Held<'_> {
    #[inline]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        if !self.owner.is_null() {
            check_owner::<Global>(self.owner, mutator);
        }
        self.word.get()
    }
}

impl Local<'_> {
    /// The object, where it is now.
    ///
    /// # Panics
    /// If the handle is another heap's.
    #[inline(always)]
    #[track_caller]
    pub fn get(self, mutator: &Mutator) -> Gc<'_> {
        check_owner::<Global>(self.owner, mutator);
        Gc::new(self.root.get(), mutator)
    }

    /// Makes the handle root another object instead.
    ///
    /// # Panics
    /// If the object is in another heap.
    #[inline(always)]
    #[track_caller]
    pub fn set(self, gc: Gc<'_>) {
        check_owner::<Gc>(self.owner, gc.mutator());
        write_root(&gc.mutator().state, self.root, gc.object);
    }
}

/// The root and the object must be the mutator's.
#[inline(always)]
pub(super) fn write_root(mutator: &Attached, root: Root<'_>, object: Object) {
    mutator.stack.set(root, object, || &mutator.barrier.heap().spaces);
}

impl Sealed for Local<'_> {
    #[inline(always)]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        self.get(mutator).object.word()
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").finish_non_exhaustive()
    }
}

/// Shows no address, which a collection may be changing while the mutator is parked.
impl fmt::Debug for Local<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Local").finish_non_exhaustive()
    }
}

impl fmt::Debug for Held<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Held").finish_non_exhaustive()
    }
}
