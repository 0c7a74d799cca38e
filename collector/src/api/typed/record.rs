//! Records: their fields, and their allocation.

use std::fmt;
use std::marker::PhantomData;

use super::field::Place;
use super::list::{FieldList, Laid, Select, Selected, Values};
use super::reference::{Described, key_of};
use super::{Exactly, FieldType, Loaded, Ref, Typed};

use crate::error::OutOfMemory;
use crate::memory::WORD_BYTES;
use crate::object::{Contents, Form, Kind, Layout, MAX_PAGED_WORDS, Member, Object, Target, Type};
use crate::runtime::allocation;

/// A struct that describes objects in the heap. Derive it.
///
/// No value of the struct is ever made. For `struct Point { x: f64, y: f64 }` the derive adds:
///
/// | Item | For |
/// |---|---|
/// | `NewPoint { x, y }`, a [`New`] | [`Typed::alloc`] |
/// | `Point::x` and `Point::y`, each a [`Field`] | [`Ref::get`] and [`Ref::set`] |
///
/// Each is as visible as what it is named after. Every field has a [`FieldType`], which must be at least
/// as visible as the struct. The struct may be generic, with `FieldType` or [`HeapType`](super::HeapType)
/// as the bound.
///
/// An object takes a word for its header and the bytes of its fields, rounded up to a whole word.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a record",
    note = "a record is a struct with `#[derive(Record)]`"
)]
pub trait Record: Sized + 'static {
    #[doc(hidden)]
    type Fields: FieldList;

    #[doc(hidden)]
    const NAMES: &'static [&'static str];
}

/// The fields of a new record, each in its [`Rooted`](super::Rooted) form. The derive makes one for each
/// [`Record`](trait@Record), and calls it `New` and the record's name.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not give the fields of a new record",
    note = "for a record `Point`, write `NewPoint {{ .. }}`; for an untyped one, see `Typed::untyped`"
)]
pub trait New<'s, 'h> {
    /// What it makes.
    type Record: Record;

    #[doc(hidden)]
    fn into_list(self) -> Values<'s, 'h, Self::Record>;
}

/// Selects a field of type `F` in the record `R`. It is a value, so a program can choose among fields.
pub struct Field<R, F> {
    offset: usize,
    of: Exactly<(R, F)>,
}

impl<R: Record, F: FieldType> Field<R, F> {
    pub(super) const fn at<I>() -> Self
    where
        R::Fields: Select<I, Field = F>,
    {
        let offset = R::Fields::PARTS.offset(F::CONTENT, <R::Fields as Selected<I>>::ONWARDS);
        Field { offset, of: PhantomData }
    }
}

impl<R: Record> Described for R {
    type Extent = ();

    const KEY: Target = key_of::<R>(|| {
        let (mut members, mut names) = (Vec::new(), R::NAMES.iter());
        R::Fields::describe(R::Fields::PARTS, &mut |content, offset| {
            members.push(Member { name: names.next().unwrap_or(&""), content, offset });
        });
        Type::of::<R>(Form::Record(members))
    });

    #[inline(always)]
    fn extent(_: Object) {}
}

impl<'m, 'h, R: Record> Ref<'m, 'h, R> {
    /// Loads a field.
    #[inline(always)]
    pub fn get<F: FieldType>(self, field: Field<R, F>) -> Loaded<'m, 'h, F> {
        self.place(field).load()
    }

    /// Stores into a field.
    #[inline(always)]
    #[track_caller]
    pub fn set<'v, F: FieldType>(self, field: Field<R, F>, value: Loaded<'v, 'h, F>)
    where
        'h: 'v,
    {
        self.place(field).store(value);
    }

    /// Stores `new` into a field if it has the bits of `current`, in one atomic step. It acquires either
    /// way, and releases if it stores.
    ///
    /// # Errors
    /// What the field held instead.
    #[inline]
    #[track_caller]
    pub fn compare_exchange<'v, F: FieldType>(
        self,
        field: Field<R, F>,
        current: Loaded<'v, 'h, F>,
        new: Loaded<'v, 'h, F>,
    ) -> Result<(), Loaded<'m, 'h, F>>
    where
        'h: 'v,
    {
        self.place(field).compare_exchange(current, new)
    }

    #[inline(always)]
    fn place<F: FieldType>(self, field: Field<R, F>) -> Place<'m, 'h, F> {
        // SAFETY: `Field::at` has found an `F` there.
        unsafe { Place::new(self.object, field.offset, self.mutator()) }
    }
}

impl<'h> Typed<'h> {
    /// Allocates a record: `m.alloc(NewPoint { x: 1.0, y: 2.0 })`. Its references must be rooted, since
    /// this may collect.
    #[inline(always)]
    #[track_caller]
    pub fn alloc<'s, N: New<'s, 'h>>(
        &mut self,
        new: N,
    ) -> Result<Ref<'_, 'h, N::Record>, OutOfMemory> {
        let values = new.into_list();
        match self.bump_record::<N::Record>(values) {
            // SAFETY: it has that type's header, and every field has been written.
            Some(object) => Ok(unsafe { Ref::new(object, self) }),
            // The tuple is a copy, so that the fast path can keep the values in registers.
            None => self.thinned().allocate_record_slowly((values,)),
        }
    }

    #[inline(always)]
    #[track_caller]
    fn bump_record<R: Record>(&self, values: Values<'_, 'h, R>) -> Option<Object> {
        let (header, bytes) = (self.header_at_hand::<R>()?, const { R::Fields::PARTS.bytes() });
        let words = const {
            let words = 1 + R::Fields::PARTS.bytes().div_ceil(WORD_BYTES);
            assert!(words <= MAX_PAGED_WORDS, "the record has too many fields");
            words
        };
        self.state().bump(
            words,
            #[inline(always)]
            |at| {
                let object = Object::at(at);
                object.set_header(header);
                if bytes % WORD_BYTES != 0 {
                    at.plus(words - 1).fill(1, 0);
                }
                // SAFETY: it is a new `R`.
                unsafe { R::Fields::initialise::<R::Fields>(object, values, self) };
                object
            },
        )
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn allocate_record_slowly<R: Record>(
        &mut self,
        (values,): (Values<'_, 'h, R>,),
    ) -> Result<Ref<'_, 'h, R>, OutOfMemory> {
        // A later panic would leave an object with references that the barrier has not seen.
        R::Fields::check(values, self);
        let (slots, bytes) = (R::Fields::PARTS.slots(), R::Fields::PARTS.bytes());
        let layout = Layout::new(Kind::Record, slots, bytes - slots * WORD_BYTES);
        let object =
            self.allocate_slowly::<R>(layout.expect("it is small"), Contents::Filled(0))?;
        // SAFETY: it is a new `R`.
        unsafe { R::Fields::initialise::<R::Fields>(object, values, self) };
        allocation::record_first_slots(self.collector(), &self.state, object, slots);
        // SAFETY: as in `alloc`.
        Ok(unsafe { Ref::new(object, self) })
    }
}

impl<R, F> Clone for Field<R, F> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<R, F> Copy for Field<R, F> {}

impl<R, F> PartialEq for Field<R, F> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.offset == other.offset
    }
}

impl<R, F> Eq for Field<R, F> {}

impl<R, F> fmt::Debug for Field<R, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Field(at byte {})", self.offset)
    }
}
