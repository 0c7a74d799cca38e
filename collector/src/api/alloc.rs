//! Allocation: a bump and a compare, then the header and the contents.

use super::shape::fit;
use super::value::Sealed;
use super::{Fields, Gc, Mutator, Pinned, Shape, Storable, Value, refuse_foreign};
use crate::error::OutOfMemory;
use crate::object::{Contents, Kind, Layout, Object, Word};
use crate::runtime::{Attached, allocation};
use crate::sync::Arc;

/// All of these but [`try_alloc`](Self::try_alloc) may collect, and fail with [`OutOfMemory`] if the
/// object does not fit after a full collection. They panic if given a reference, handle or shape
/// of another heap, an integer of more than 62 bits, or more fields than the shape has slots.
impl Mutator {
    /// Allocates a record. `fields` are its first slots; the others start null, and its raw bytes
    /// zero. The borrow checker admits handles here, but no [`Gc`].
    #[inline(always)]
    #[track_caller]
    pub fn alloc(&mut self, shape: &Shape, fields: impl Fields) -> Result<Gc<'_>, OutOfMemory> {
        let words = fields.words(self);
        self.allocate_record(shape, words)
    }

    /// Allocates a record from unrooted fields, without collecting. `None` means that it would have
    /// to, that another thread is waiting to, that the pacer's step is due (about every 64 KiB), or
    /// that the record is larger than 128 KiB. Then call [`alloc`](Self::alloc).
    #[inline(always)]
    #[track_caller]
    pub fn try_alloc(&self, shape: &Shape, fields: impl Fields) -> Option<Gc<'_>> {
        let words = fields.words(self);
        let object = self.bump_record(shape, words.as_ref());
        Some(Gc::new(object.or_else(|| self.try_allocate_slowly(&shape.layout, words))?, self))
    }

    /// Both forms in one: `fields` gives unrooted values, which are rooted only if the allocation
    /// has to collect.
    ///
    /// ```
    /// # let heap = caroni::Heap::new(Default::default())?;
    /// # let (pair, mut m) = (heap.shape(2, 0)?, heap.attach()?);
    /// let first = caroni::Global::new(m.alloc(&pair, (1, 2))?);
    /// let swapped = m.alloc_with(&pair, |m| [first.get(m).get(1), first.get(m).get(0)])?;
    /// assert_eq!(swapped.get(0).as_int(), Some(2));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline(always)]
    #[track_caller]
    pub fn alloc_with<const N: usize>(
        &mut self,
        shape: &Shape,
        fields: impl for<'a> FnOnce(&'a Mutator) -> [Value<'a>; N],
    ) -> Result<Gc<'_>, OutOfMemory> {
        let words = super::value::Words::words(fields(self), self);
        self.allocate_record(shape, words)
    }

    /// Allocates an array of `len` null slots.
    #[inline]
    pub fn alloc_array(&mut self, len: usize) -> Result<Gc<'_>, OutOfMemory> {
        let layout = move || Layout::new(Kind::Array, len, 0);
        Ok(Gc::new(self.allocate_sized(layout, || Contents::Filled(0))?, self))
    }

    /// Allocates `len` raw bytes, each of them `fill`.
    #[inline]
    pub fn alloc_bytes(&mut self, len: usize, fill: u8) -> Result<Gc<'_>, OutOfMemory> {
        self.allocate_bytes(len, move || Contents::repeating(fill))
    }

    /// Allocates a copy of `bytes`.
    #[inline]
    pub fn alloc_bytes_from(&mut self, bytes: &[u8]) -> Result<Gc<'_>, OutOfMemory> {
        self.allocate_bytes(bytes.len(), move || Contents::Bytes(bytes))
    }

    /// Allocates `len` raw bytes, each of them `fill`, and pins them from the start.
    ///
    /// Such objects are born old, side by side, so they cost little more than their size however much
    /// else is allocated between them. Only a major collection frees them.
    ///
    /// ```
    /// # let heap = caroni::Heap::new(Default::default())?;
    /// # let mut m = heap.attach()?;
    /// let buffer = m.alloc_pinned_bytes(4096, 0)?;
    /// let bytes = buffer.raw_bytes(&m);
    /// m.collect();
    /// assert_eq!(buffer.raw_bytes(&m), bytes);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn alloc_pinned_bytes(&mut self, len: usize, fill: u8) -> Result<Pinned, OutOfMemory> {
        let layout = Layout::new(Kind::Bytes, 0, len).ok_or(OutOfMemory)?;
        self.allocate_pinned(&layout, Contents::repeating(fill))
    }

    /// Allocates a record as [`alloc`](Self::alloc) does, and pins it as
    /// [`alloc_pinned_bytes`](Self::alloc_pinned_bytes) does.
    #[track_caller]
    pub fn alloc_pinned(
        &mut self,
        shape: &Shape,
        fields: impl Fields,
    ) -> Result<Pinned, OutOfMemory> {
        let words = fields.words(self);
        self.allocate_pinned(
            self.layout_for(shape, words.as_ref()),
            Contents::Slots(words.as_ref()),
        )
    }

    /// Runs `body` with all that this mutator allocates born in the old generation. That spares
    /// long-lived data being copied.
    pub fn pretenured<'m, R>(&'m mut self, body: impl FnOnce(&'m mut Mutator) -> R) -> R {
        Arc::clone(&self.registration.state).pretenuring(|| body(self))
    }

    /// Allocates a weak reference, which is cleared once nothing else keeps `target` alive: by a major
    /// collection, or while the target is young by any scavenge that the program did not ask for.
    /// See [`Gc::weak_target`].
    ///
    /// # Panics
    /// If `target` is not a reference.
    #[track_caller]
    pub fn alloc_weak(&mut self, target: impl Storable) -> Result<Gc<'_>, OutOfMemory> {
        self.allocate_weak(&Layout::WEAK, [referent(target.word(self))])
    }

    /// Allocates an ephemeron, which keeps `value` alive only as long as something else keeps `key`
    /// alive. Both are cleared when the key dies, as a [weak reference](Self::alloc_weak) is.
    /// See [`Gc::ephemeron`].
    ///
    /// # Panics
    /// If `key` is not a reference.
    #[track_caller]
    pub fn alloc_ephemeron(
        &mut self,
        key: impl Storable,
        value: impl Storable,
    ) -> Result<Gc<'_>, OutOfMemory> {
        self.allocate_weak(
            &Layout::EPHEMERON,
            [referent(key.word(self)), Sealed::word(value, self)],
        )
    }
}

impl Mutator {
    #[inline(always)]
    #[track_caller]
    pub(super) fn layout_for<'s>(&self, shape: &'s Shape, fields: &[Word]) -> &'s Layout {
        if !Arc::ptr_eq(&shape.owner, &self.heap.shapes) {
            refuse_foreign::<Shape>();
        }
        if fields.len() > shape.slots() {
            too_many_fields(fields.len(), shape);
        }
        &shape.layout
    }

    pub(super) fn allocate_weak(
        &mut self,
        layout: &Layout,
        words: impl AsRef<[Word]>,
    ) -> Result<Gc<'_>, OutOfMemory> {
        let fast = bump(&self.state, layout, Contents::Slots(words.as_ref()));
        match fast {
            Some(object) => Ok(Gc::new(object, self)),
            None => self.allocate_slowly(layout, words),
        }
        .inspect(remember_weak)
    }

    fn allocate_pinned(
        &mut self,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Result<Pinned, OutOfMemory> {
        let object = allocation::allocate_to_pin(self.collector(), &self.state, layout, contents)?;
        Ok(Pinned::new(Gc::new(object, self)))
    }

    /// A shape's size is known only at run time. But if the `fields` fill the object it is a constant
    /// here, and nothing is left to clear, so that case is compiled apart.
    #[inline(always)]
    #[track_caller]
    fn bump_record(&self, shape: &Shape, fields: &[Word]) -> Option<Object> {
        if !fields.is_empty() && fit(&self.heap.shapes, fields.len()) == Some(shape.filled_by) {
            bump(&self.state, &shape.layout.with_only(fields.len()), Contents::Slots(fields))
        } else {
            bump(&self.state, self.layout_for(shape, fields), Contents::Slots(fields))
        }
    }

    #[inline(always)]
    #[track_caller]
    fn allocate_record(
        &mut self,
        shape: &Shape,
        words: impl AsRef<[Word]>,
    ) -> Result<Gc<'_>, OutOfMemory> {
        match self.bump_record(shape, words.as_ref()) {
            Some(object) => Ok(Gc::new(object, self)),
            None => self.allocate_slowly(&shape.layout, words),
        }
    }

    #[inline(always)]
    fn allocate_bytes<'a>(
        &mut self,
        len: usize,
        contents: impl Fn() -> Contents<'a>,
    ) -> Result<Gc<'_>, OutOfMemory> {
        let layout = move || Layout::new(Kind::Bytes, 0, len);
        Ok(Gc::new(self.allocate_sized(layout, contents)?, self))
    }

    /// The contents hold no reference.
    #[inline(always)]
    fn allocate_sized<'a>(
        &mut self,
        layout: impl Fn() -> Option<Layout>,
        contents: impl Fn() -> Contents<'a>,
    ) -> Result<Object, OutOfMemory> {
        match layout().and_then(|layout| bump(&self.state, &layout, contents())) {
            Some(object) => Ok(object),
            None => self.allocate_sized_slowly(layout, contents),
        }
    }

    /// It builds its arguments again, so that the fast path need not store them.
    #[cold]
    #[inline(never)]
    fn allocate_sized_slowly<'a>(
        &mut self,
        layout: impl Fn() -> Option<Layout>,
        contents: impl Fn() -> Contents<'a>,
    ) -> Result<Object, OutOfMemory> {
        self.allocate_out_of_line(&layout().ok_or(OutOfMemory)?, contents())
    }

    #[inline]
    pub(super) fn allocate_out_of_line(
        &mut self,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Result<Object, OutOfMemory> {
        let slowly = || allocation::allocate(self.collector(), &self.state, layout, contents);
        bump_out_of_line(&self.state, layout, contents).map_or_else(slowly, Ok)
    }

    /// The words come by value, so that the fast path can keep them in registers.
    #[cold]
    #[inline(never)]
    fn allocate_slowly(
        &mut self,
        layout: &Layout,
        words: impl AsRef<[Word]>,
    ) -> Result<Gc<'_>, OutOfMemory> {
        let contents = Contents::Slots(words.as_ref());
        Ok(Gc::new(self.allocate_out_of_line(layout, contents)?, self))
    }

    #[cold]
    #[inline(never)]
    fn try_allocate_slowly(&self, layout: &Layout, words: impl AsRef<[Word]>) -> Option<Object> {
        let contents = Contents::Slots(words.as_ref());
        let slowly = || allocation::try_allocate(self.collector(), &self.state, layout, contents);
        bump_out_of_line(&self.state, layout, contents).or_else(slowly)
    }
}

/// The fast path never has room for a large object, so it needs no test of its own here.
#[inline(always)]
pub(super) fn bump(mutator: &Attached, layout: &Layout, contents: Contents<'_>) -> Option<Object> {
    let copy = *layout;
    if !contents.is_quick_for(&copy) {
        return None;
    }
    mutator.bump(
        copy.words(),
        #[inline(always)]
        |at| contents.place_small(at, &copy),
    )
}

/// For an object that [`bump`] has not placed, though there may be room for it.
#[inline(never)]
fn bump_out_of_line(mutator: &Attached, layout: &Layout, contents: Contents<'_>) -> Option<Object> {
    mutator.bump(layout.words(), |at| {
        let object = layout.place_small(at);
        contents.write(object, layout, false);
        object
    })
}

/// Lists a new weak object for the next scavenge, if it is older than its referent.
fn remember_weak(weak: &Gc<'_>) {
    let is_young = |referent| Gc::new(referent, weak.mutator()).is_in_nursery();
    if !weak.is_in_nursery() && weak.object.slot(0).get().as_object().is_some_and(is_young) {
        weak.mutator().collector().spaces.remembered.weak.insert(weak.object);
    }
}

#[track_caller]
fn referent(word: Word) -> Word {
    assert!(word.as_object().is_some(), "only an object can be referred to weakly");
    word
}

#[cold]
#[track_caller]
fn too_many_fields(count: usize, shape: &Shape) -> ! {
    panic!("{count} fields are too many for {shape:?}")
}
