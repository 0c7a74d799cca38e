//! A record's field types as a list, `(A, (B, ()))`, from which the compiler works out its layout.
//!
//! It is public only for the derive macro.

use std::marker::PhantomData;

use super::field::Place;
use super::{Field, FieldType, Record, Rooted, Typed};
use crate::memory::WORD_BYTES;
use crate::object::{Content, Object};

#[expect(private_bounds, reason = "the layout is this crate's to decide")]
pub trait FieldList: Laid + 'static {
    type Values<'s, 'h>: Copy;
}

/// A new record's fields.
pub type Values<'s, 'h, R> = <<R as Record>::Fields as FieldList>::Values<'s, 'h>;

/// Gives `L` back, once the compiler has checked the length of the array.
pub trait Checked<L> {
    type List;
}

impl<L> Checked<L> for [(); 0] {
    type List = L;
}

/// The field at the index `I`.
pub const fn field<R: Record, I>() -> Field<R, <R::Fields as Select<I>>::Field>
where
    R::Fields: Select<I>,
{
    Field::at::<I>()
}

pub struct First;
pub struct Next<I>(PhantomData<I>);

/// A list that has a field at the index `I`.
#[expect(private_bounds, reason = "as for `FieldList`")]
pub trait Select<I>: Selected<I> {
    type Field: FieldType;
}

/// The bytes that some fields take in each part of a record: the slots, and the scalars of 8, 4, 2 and 1.
#[derive(Clone, Copy)]
pub(super) struct Parts([usize; 5]);

impl Parts {
    const fn of(content: Content) -> usize {
        if content.is_slot() { 0 } else { 1 + (WORD_BYTES / content.bytes()).ilog2() as usize }
    }

    const fn with(mut self, content: Content) -> Parts {
        self.0[Parts::of(content)] += content.bytes();
        self
    }

    /// Where a part ends.
    const fn through(self, part: usize) -> usize {
        self.0[part] + if part == 0 { 0 } else { self.through(part - 1) }
    }

    pub const fn slots(self) -> usize {
        self.0[0] / WORD_BYTES
    }

    pub const fn bytes(self) -> usize {
        self.through(self.0.len() - 1)
    }

    /// Where one of these fields lies, if `onwards` counts it and those declared after it.
    pub const fn offset(self, content: Content, onwards: Parts) -> usize {
        self.through(Parts::of(content)) - onwards.0[Parts::of(content)]
    }
}

pub(super) trait Laid {
    const PARTS: Parts;

    /// Each field's content and offset, in a record that ends with this list and has `all`.
    fn describe(all: Parts, visit: &mut dyn FnMut(Content, usize));

    /// Panics if [`initialise`](Self::initialise) would.
    fn check<'h>(values: Self::Values<'_, 'h>, m: &Typed<'h>)
    where
        Self: FieldList;

    /// # Safety
    /// `record` is new, in the mutator's heap, and has the fields `All`, which end with this list.
    unsafe fn initialise<'h, All: Laid>(
        record: Object,
        values: Self::Values<'_, 'h>,
        m: &Typed<'h>,
    ) where
        Self: FieldList;
}

pub(super) trait Selected<I> {
    /// Those of the field at the index, and all after it.
    const ONWARDS: Parts;
}

impl FieldList for () {
    type Values<'s, 'h> = ();
}

impl Laid for () {
    const PARTS: Parts = Parts([0; _]);

    fn describe(_: Parts, _: &mut dyn FnMut(Content, usize)) {}

    fn check<'h>(_: <() as FieldList>::Values<'_, 'h>, _: &Typed<'h>) {}

    #[inline(always)]
    unsafe fn initialise<'h, All: Laid>(
        _: Object,
        _: <() as FieldList>::Values<'_, 'h>,
        _: &Typed<'h>,
    ) {
    }
}

impl<F: FieldType, Rest: FieldList> FieldList for (F, Rest) {
    type Values<'s, 'h> = (Rooted<'s, 'h, F>, Rest::Values<'s, 'h>);
}

impl<F: FieldType, Rest: FieldList> Laid for (F, Rest) {
    const PARTS: Parts = Rest::PARTS.with(F::CONTENT);

    fn describe(all: Parts, visit: &mut dyn FnMut(Content, usize)) {
        visit(F::CONTENT, all.offset(F::CONTENT, Self::PARTS));
        Rest::describe(all, visit);
    }

    #[inline]
    #[track_caller]
    fn check<'h>((first, rest): <Self as FieldList>::Values<'_, 'h>, m: &Typed<'h>) {
        F::get(first, m);
        Rest::check(rest, m);
    }

    #[inline(always)]
    #[track_caller]
    unsafe fn initialise<'h, All: Laid>(
        record: Object,
        (first, rest): <Self as FieldList>::Values<'_, 'h>,
        m: &Typed<'h>,
    ) {
        let offset = const { All::PARTS.offset(F::CONTENT, Self::PARTS) };
        // SAFETY: that is where the field lies.
        unsafe { Place::<F>::new(record, offset, m) }.initialise(first);
        // SAFETY: the record ends with the rest too.
        unsafe { Rest::initialise::<All>(record, rest, m) }
    }
}

impl<F: FieldType, Rest: FieldList> Select<First> for (F, Rest) {
    type Field = F;
}

impl<F: FieldType, Rest: FieldList> Selected<First> for (F, Rest) {
    const ONWARDS: Parts = Self::PARTS;
}

impl<F, I, Rest: Select<I>> Select<Next<I>> for (F, Rest) {
    type Field = Rest::Field;
}

impl<F, I, Rest: Select<I>> Selected<Next<I>> for (F, Rest) {
    const ONWARDS: Parts = Rest::ONWARDS;
}
