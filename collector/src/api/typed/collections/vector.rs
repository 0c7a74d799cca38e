//! A growable array.

use std::convert::Infallible;

use super::{alias, alloc_vacant, load, vacate};
use crate::api::typed::array::out_of_bounds;
use crate::api::typed::reference::Described;
use crate::api::typed::{Exactly, FieldType, Loaded, Local, Ref, Rooted, Typed};
use crate::error::OutOfMemory;
use crate::object::{Object, Target};

/// The least room that growing makes.
const MIN_CAPACITY: usize = 4;

/// A growable array in the heap, whose elements are of any [`FieldType`].
///
/// What may allocate is a method of [`Local`]: `push`, `insert` and `reserve`. If memory runs out, they
/// leave the vector as it was. The rest are methods of [`Ref`]. An element that is taken out is no longer
/// kept alive.
///
/// ```
/// use caroni::typed::Vector;
///
/// # let heap = caroni::Heap::new(Default::default())?;
/// heap.attach()?.typed(|m| {
///     m.scope(|m, scope| {
///         let squares = scope.root(Vector::<i64>::new(m)?);
///         for n in 1..=4 {
///             squares.push(m, n * n)?;
///         }
///         assert_eq!(squares.get(m).pop(), Some(16));
///         assert_eq!(squares.get(m).iter().sum::<i64>(), 14);
///         Ok::<(), caroni::OutOfMemory>(())
///     })
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Many mutators may read a vector at once, but changing it takes a lock of your own. Mutators that race,
/// or a forged image, may get wrong answers or panics, but never undefined behaviour or an endless loop.
pub struct Vector<F>(Infallible, Exactly<F>);

mod record {
    use crate::api::typed::{FieldType, Link, Record};

    #[derive(Record)]
    pub(super) struct Vector<F: FieldType> {
        pub len: usize,
        /// From `len` on, they refer to nothing.
        pub items: Link<[F::Stored]>,
    }
}

impl<F: FieldType> Described for Vector<F> {
    type Extent = ();

    const KEY: Target = record::Vector::<F>::KEY;

    #[inline(always)]
    fn extent(_: Object) {}
}

impl<F: FieldType> Vector<F> {
    /// Allocates an empty vector.
    #[inline]
    pub fn new<'m, 'h>(m: &'m mut Typed<'h>) -> Result<Ref<'m, 'h, Self>, OutOfMemory> {
        Self::with_capacity(m, 0)
    }

    /// Allocates an empty vector with room for so many elements.
    #[inline]
    pub fn with_capacity<'m, 'h>(
        m: &'m mut Typed<'h>,
        capacity: usize,
    ) -> Result<Ref<'m, 'h, Self>, OutOfMemory> {
        m.scope(|m, scope| {
            let items = scope.root(alloc_vacant::<F::Stored>(m, capacity)?);
            m.alloc(record::NewVector::<F> { len: 0, items }).map(alias)
        })
    }
}

/// These panic on an index that is out of bounds.
impl<'m, 'h, F: FieldType> Ref<'m, 'h, Vector<F>> {
    /// The number of elements.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.record().get(record::Vector::len)
    }

    /// Whether it has no elements.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// How many elements it can hold without allocating.
    #[inline]
    pub fn capacity(self) -> usize {
        self.items().len()
    }

    /// Loads an element.
    #[inline(always)]
    #[track_caller]
    pub fn get(self, index: usize) -> Loaded<'m, 'h, F> {
        load::<F>(self.items(), self.checked(index))
    }

    /// Stores into an element.
    #[inline(always)]
    #[track_caller]
    pub fn set<'v>(self, index: usize, value: Loaded<'v, 'h, F>)
    where
        'h: 'v,
    {
        self.items().set(self.checked(index), F::to_stored(value));
    }

    /// The elements, each loaded when its turn comes. It panics at one that has been taken out meanwhile.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Loaded<'m, 'h, F>> + ExactSizeIterator {
        let items = self.items();
        (0..self.len().min(items.len())).map(move |index| load::<F>(items, self.checked(index)))
    }

    /// Takes out the last element, if there is one.
    #[inline]
    #[track_caller]
    pub fn pop(self) -> Option<Loaded<'m, 'h, F>> {
        let (items, last) = (self.items(), self.len().checked_sub(1)?);
        let value = load::<F>(items, last);
        self.set_len(last);
        vacate(items, last);
        Some(value)
    }

    /// Takes out an element, and moves those after it down.
    #[track_caller]
    pub fn remove(self, index: usize) -> Loaded<'m, 'h, F> {
        let (value, items) = (self.get(index), self.items());
        items.copy_from(index, items, index + 1..self.len());
        self.pop();
        value
    }

    /// Takes out an element, and puts the last one in its place.
    #[inline]
    #[track_caller]
    pub fn swap_remove(self, index: usize) -> Loaded<'m, 'h, F> {
        let value = self.get(index);
        self.set(index, self.get(self.len() - 1));
        self.pop();
        value
    }

    /// Takes out all but the first `len` elements. The capacity stays.
    #[inline]
    #[track_caller]
    pub fn truncate(self, len: usize) {
        let (items, before) = (self.items(), self.len());
        self.set_len(len.min(before));
        (len..before.min(items.len())).for_each(|index| vacate(items, index));
    }

    /// Takes out every element. The capacity stays.
    #[inline]
    #[track_caller]
    pub fn clear(self) {
        self.truncate(0);
    }

    #[inline(always)]
    fn record(self) -> Ref<'m, 'h, record::Vector<F>> {
        alias(self)
    }

    #[inline(always)]
    fn items(self) -> Ref<'m, 'h, [F::Stored]> {
        self.record().get(record::Vector::items)
    }

    #[inline(always)]
    #[track_caller]
    fn set_len(self, len: usize) {
        self.record().set(record::Vector::len, len);
    }

    #[inline(always)]
    #[track_caller]
    fn checked(self, index: usize) -> usize {
        let len = self.len();
        if index < len { index } else { out_of_bounds(index, len) }
    }
}

impl<'h, F: FieldType> Local<'_, 'h, Vector<F>> {
    /// Adds an element at the end.
    #[inline(always)]
    #[track_caller]
    pub fn push(self, m: &mut Typed<'h>, value: Rooted<'_, 'h, F>) -> Result<(), OutOfMemory> {
        let mut vector = self.get(m);
        let (len, mut items) = (vector.len(), vector.items());
        if len >= items.len() {
            self.grow(m, 1)?;
            vector = self.get(m);
            items = vector.items();
        }
        items.set(len, F::to_stored(F::get(value, m)));
        vector.set_len(len + 1);
        Ok(())
    }

    /// Adds an element at `index`, and moves those from there on up.
    ///
    /// # Panics
    /// If `index` is greater than the length.
    #[track_caller]
    pub fn insert(
        self,
        m: &mut Typed<'h>,
        index: usize,
        value: Rooted<'_, 'h, F>,
    ) -> Result<(), OutOfMemory> {
        let len = self.get(m).len();
        if index > len {
            out_of_bounds(index, len);
        }
        self.push(m, value)?;
        let items = self.get(m).items();
        items.copy_from(index + 1, items, index..len);
        items.set(index, F::to_stored(F::get(value, m)));
        Ok(())
    }

    /// Makes room for at least so many more elements.
    #[inline]
    #[track_caller]
    pub fn reserve(self, m: &mut Typed<'h>, additional: usize) -> Result<(), OutOfMemory> {
        let vector = self.get(m);
        let spare = vector.capacity().saturating_sub(vector.len());
        if additional > spare { self.grow(m, additional) } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn grow(self, m: &mut Typed<'h>, additional: usize) -> Result<(), OutOfMemory> {
        let (len, capacity) = (self.get(m).len(), self.get(m).capacity());
        let capacity = len.saturating_add(additional).max(2 * capacity).max(MIN_CAPACITY);
        let items = alloc_vacant::<F::Stored>(m, capacity)?;
        let vector = self.get(items.mutator());
        items.copy_from(0, vector.items(), 0..len);
        vector.record().set(record::Vector::items, items);
        Ok(())
    }
}
