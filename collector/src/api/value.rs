//! What slots hold, and what may be stored in them.

use super::{Gc, Mutator};
use crate::object::Word;

/// The contents of a slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Value<'m> {
    /// No object. Slots start like this.
    #[default]
    Null,
    /// An integer from [`MIN_INT`](Self::MIN_INT) to [`MAX_INT`](Self::MAX_INT). Storing any other
    /// panics.
    Int(i64),
    /// A reference.
    Ref(Gc<'m>),
}

impl<'m> Value<'m> {
    /// The least integer that a slot holds, −2⁶¹.
    pub const MIN_INT: i64 = -(1 << (Word::INT_BITS - 1));
    /// The greatest, 2⁶¹ − 1.
    pub const MAX_INT: i64 = !Self::MIN_INT;

    #[inline]
    pub(super) fn new(word: Word, mutator: &'m Mutator) -> Value<'m> {
        match word.as_object() {
            Some(object) => Value::Ref(Gc::new(object, mutator)),
            None => word.as_int().map_or(Value::Null, Value::Int),
        }
    }

    /// What a slot would hold after a store of `value`. A reference then lasts as long as this borrow of
    /// the mutator, however short its own was.
    ///
    /// # Panics
    /// If it is another heap's, or an integer of more than 62 bits.
    #[inline]
    #[track_caller]
    pub fn of(value: impl Storable, mutator: &'m Mutator) -> Value<'m> {
        Value::new(value.word(mutator), mutator)
    }

    /// The integer, if it is one.
    #[inline]
    pub fn as_int(self) -> Option<i64> {
        if let Value::Int(int) = self { Some(int) } else { None }
    }

    /// The reference, if it is one.
    #[inline]
    pub fn as_gc(self) -> Option<Gc<'m>> {
        if let Value::Ref(gc) = self { Some(gc) } else { None }
    }
}

impl From<i64> for Value<'_> {
    #[inline]
    fn from(int: i64) -> Self {
        Value::Int(int)
    }
}

impl<'m> From<Gc<'m>> for Value<'m> {
    #[inline]
    fn from(gc: Gc<'m>) -> Self {
        Value::Ref(gc)
    }
}

impl<'m> From<Option<Gc<'m>>> for Value<'m> {
    #[inline]
    fn from(gc: Option<Gc<'m>>) -> Self {
        gc.map_or(Value::Null, Value::Ref)
    }
}

/// What can go into a slot: a [`Value`], an `i64`, a [`Gc`], a [`Local`](crate::Local), a
/// [`Held`](crate::Held), a [`&Global`](crate::Global), a [`&Pinned`](crate::Pinned), or an
/// `Option` of any, with `None` for null.
#[expect(private_bounds, reason = "a bound on this trait must not give access to words")]
pub trait Storable: Sealed {}

impl<T: Sealed> Storable for T {}

/// The first slots of a new record: `()`, a tuple of up to six [`Storable`]s, or an array of them.
#[expect(private_bounds, reason = "as for `Storable`")]
pub trait Fields: Words {}

impl<T: Words> Fields for T {}

/// Users can neither implement nor call this, so none of their code runs between reading a
/// reference and storing it, and none sees a word.
pub(super) trait Sealed {
    /// Panics unless the word is valid in `mutator`'s heap until its next safepoint.
    fn word(self, mutator: &Mutator) -> Word;
}

pub(super) trait Words {
    type Array: AsRef<[Word]> + 'static;

    fn words(self, mutator: &Mutator) -> Self::Array;
}

impl Sealed for i64 {
    #[inline(always)]
    #[track_caller]
    fn word(self, _: &Mutator) -> Word {
        int_word(self)
    }
}

#[inline(always)]
#[track_caller]
pub(super) fn int_word(int: i64) -> Word {
    match Word::from_int(int) {
        Some(word) => word,
        None => int_too_wide(int),
    }
}

#[cold]
#[track_caller]
fn int_too_wide(int: i64) -> ! {
    panic!("{int} does not fit a slot's 62 bits")
}

impl Sealed for Value<'_> {
    #[inline(always)]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        match self {
            Value::Null => Word::NULL,
            Value::Int(int) => int.word(mutator),
            Value::Ref(gc) => gc.word(mutator),
        }
    }
}

impl<T: Sealed> Sealed for Option<T> {
    #[inline(always)]
    #[track_caller]
    fn word(self, mutator: &Mutator) -> Word {
        match self {
            Some(value) => value.word(mutator),
            None => Word::NULL,
        }
    }
}

impl<T: Sealed, const N: usize> Words for [T; N] {
    type Array = [Word; N];

    #[inline(always)]
    fn words(self, mutator: &Mutator) -> [Word; N] {
        self.map(|field| field.word(mutator))
    }
}

macro_rules! tuple_fields {
    ($count:literal: $($type:ident $index:tt),*) => {
        impl<$($type: Sealed),*> Words for ($($type,)*) {
            type Array = [Word; $count];

            #[inline(always)]
            #[track_caller]
            fn words(self, _mutator: &Mutator) -> [Word; $count] {
                [$(self.$index.word(_mutator)),*]
            }
        }
    };
}

tuple_fields!(0:);
tuple_fields!(1: A 0);
tuple_fields!(2: A 0, B 1);
tuple_fields!(3: A 0, B 1, C 2);
tuple_fields!(4: A 0, B 1, C 2, D 3);
tuple_fields!(5: A 0, B 1, C 2, D 3, E 4);
tuple_fields!(6: A 0, B 1, C 2, D 3, E 4, F 5);
