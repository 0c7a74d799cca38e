//! Arrays. A reference to one carries its length, so a loop's bounds checks load nothing.

use std::ops::Range;

use super::field::Place;
use super::reference::{Described, key_of};
use super::{FieldType, Loaded, Ref, Rooted, Typed};
use crate::error::OutOfMemory;
use crate::object::{Contents, Form, Kind, Layout, Object, Target, Type};

impl<F: FieldType> Described for [F] {
    type Extent = usize;

    const KEY: Target = key_of::<[F]>(|| Type::of::<[F]>(Form::Array(F::CONTENT)));

    #[inline(always)]
    fn extent(array: Object) -> usize {
        if Place::<F>::IS_SLOT { array.array_len() } else { array.data_len() / Place::<F>::BYTES }
    }
}

/// These panic on an index or a range that is out of bounds.
impl<'m, 'h, F: FieldType> Ref<'m, 'h, [F]> {
    /// The number of elements.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.extent
    }

    /// Whether it has no elements.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Loads an element.
    #[inline(always)]
    #[track_caller]
    pub fn get(self, index: usize) -> Loaded<'m, 'h, F> {
        self.place(index).load()
    }

    /// Stores into an element.
    #[inline(always)]
    #[track_caller]
    pub fn set<'v>(self, index: usize, value: Loaded<'v, 'h, F>)
    where
        'h: 'v,
    {
        self.place(index).store(value);
    }

    /// Stores `new` into an element if it has the bits of `current`, as for a record's field.
    ///
    /// # Errors
    /// What the element held instead.
    #[inline]
    #[track_caller]
    pub fn compare_exchange<'v>(
        self,
        index: usize,
        current: Loaded<'v, 'h, F>,
        new: Loaded<'v, 'h, F>,
    ) -> Result<(), Loaded<'m, 'h, F>>
    where
        'h: 'v,
    {
        self.place(index).compare_exchange(current, new)
    }

    /// The elements, each loaded when its turn comes.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Loaded<'m, 'h, F>> + ExactSizeIterator {
        (0..self.len()).map(move |index| self.get(index))
    }

    /// Stores `value` into each element of a range.
    #[inline]
    #[track_caller]
    pub fn fill<'v>(self, range: Range<usize>, value: Loaded<'v, 'h, F>)
    where
        'h: 'v,
    {
        self.checked(range).for_each(|index| self.set(index, value));
    }

    /// Copies a range of `source`'s elements to this array's, from index `start` on. The two may overlap.
    /// Each element is copied atomically, but not the range as a whole.
    #[inline]
    #[track_caller]
    pub fn copy_from(self, start: usize, source: Ref<'_, 'h, [F]>, range: Range<usize>) {
        let from = source.checked(range);
        let is_downwards = start <= from.start;
        let pairs = self.checked(start..start.saturating_add(from.len())).zip(from);
        let copy = |(to, from)| self.set(to, source.get(from));
        if is_downwards { pairs.for_each(copy) } else { pairs.rev().for_each(copy) }
    }

    #[inline(always)]
    #[track_caller]
    fn place(self, index: usize) -> Place<'m, 'h, F> {
        if index >= self.len() {
            out_of_bounds(index, self.len());
        }
        // SAFETY: the index is in bounds, and a typed array never shrinks.
        unsafe { Place::new(self.object, index * Place::<F>::BYTES, self.mutator()) }
    }

    #[inline]
    #[track_caller]
    fn checked(self, range: Range<usize>) -> Range<usize> {
        let len = self.len();
        assert!(
            range.start <= range.end && range.end <= len,
            "elements {range:?} are out of bounds for an array of {len}"
        );
        range
    }
}

#[cold]
#[track_caller]
pub(super) fn out_of_bounds(index: usize, len: usize) -> ! {
    panic!("index {index} is out of bounds for a length of {len}")
}

impl<'h> Typed<'h> {
    /// Allocates an array whose elements are all `value`: `m.alloc_array::<f64>(100, 0.0)`, or
    /// `m.alloc_array::<Option<Link<Node>>>(100, None)`.
    #[inline(always)]
    #[track_caller]
    pub fn alloc_array<F: FieldType>(
        &mut self,
        len: usize,
        value: Rooted<'_, 'h, F>,
    ) -> Result<Ref<'_, 'h, [F]>, OutOfMemory> {
        let bits = F::encode(F::get(value, self), self);
        // A reference may move meanwhile, and needs the barrier.
        let is_stored_later = Place::<F>::IS_SLOT && bits != 0;
        let word = bits * const { u64::MAX / (u64::MAX >> (64 - 8 * Place::<F>::BYTES)) };
        let array = self.allocate_array(len, move || {
            Contents::Filled(if is_stored_later { 0 } else { word })
        })?;
        if is_stored_later {
            array.fill(0..len, F::get(value, array.mutator()));
        }
        Ok(array)
    }

    /// Allocates an array of these elements: `m.alloc_array_from::<i32>(&[1, 2, 3])`.
    #[inline]
    #[track_caller]
    pub fn alloc_array_from<F: FieldType>(
        &mut self,
        values: &[Rooted<'_, 'h, F>],
    ) -> Result<Ref<'_, 'h, [F]>, OutOfMemory> {
        if let Some(bytes) = F::as_bytes(values) {
            return self.allocate_array(values.len(), move || Contents::Bytes(bytes));
        }
        let array = self.allocate_array::<F>(values.len(), || Contents::Filled(0))?;
        for (index, &value) in values.iter().enumerate() {
            array.set(index, F::get(value, array.mutator()));
        }
        Ok(array)
    }

    /// If the elements are links, the caller must store them all before it reads one, and before any other
    /// code sees the array.
    #[inline(always)]
    fn allocate_array<'a, F: FieldType>(
        &mut self,
        len: usize,
        contents: impl Fn() -> Contents<'a>,
    ) -> Result<Ref<'_, 'h, [F]>, OutOfMemory> {
        let layout = move || match Place::<F>::IS_SLOT {
            true => Layout::new(Kind::Array, len, 0),
            false => Layout::new(Kind::Bytes, 0, len.checked_mul(Place::<F>::BYTES)?),
        };
        let object = self.allocate_sized::<[F]>(layout, contents)?;
        // SAFETY: it has that type's header, and that length.
        Ok(unsafe { Ref::with_extent(object, len, self) })
    }
}
