//! What a field or an element can hold, and how it is loaded and stored.

use std::convert::Infallible;
use std::marker::PhantomData;

use super::{Exactly, HeapType, Local, Ref, Scope, Typed};
use crate::api::store::Host;
use crate::api::value::Sealed;
use crate::api::{Held, Value};
use crate::memory::{Address, WORD_BYTES};
use crate::object::{Content, Object, Slot, Word};

/// What a record's field or an array's element can be.
///
/// | Declared as | [`Loaded`], for `get` and `set` | [`Rooted`], for an allocation |
/// |---|---|---|
/// | An integer of up to 64 bits, a float or `bool` | Itself | Itself |
/// | [`Link<T>`] | [`Ref<T>`] | [`Local<T>`] |
/// | `Option<Link<T>>` | `Option<Ref<T>>` | `Option<Local<T>>` |
/// | [`Tagged`] | [`Value`] | [`Held`] |
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a field or an element in the heap",
    label = "the collector cannot store this",
    note = "use a number, `bool`, `Link<T>`, `Option<Link<T>>` or `Tagged`",
    note = "text is a `Link<str>`, and a list a `Link<[T]>` or a `Link<Vector<T>>`"
)]
#[expect(private_bounds, reason = "a bound on this trait must not give access to words")]
pub trait FieldType: Encoded + Sized + 'static {
    /// See [`Loaded`].
    type Loaded<'m, 'h: 'm>: Copy;

    /// See [`Rooted`].
    type Rooted<'s, 'h>: Copy;

    /// Keeps a value until the scope ends, for code that is generic over fields.
    fn root<'m, 's, 'h: 'm>(
        scope: Scope<'s, 'h>,
        value: Loaded<'m, 'h, Self>,
    ) -> Rooted<'s, 'h, Self>;

    /// The value again, with its object where it is now.
    fn get<'m, 'h>(rooted: Rooted<'_, 'h, Self>, m: &'m Typed<'h>) -> Loaded<'m, 'h, Self>;
}

/// What reading a field of type `F` gives, and writing it takes.
pub type Loaded<'m, 'h, F> = <F as FieldType>::Loaded<'m, 'h>;

/// The same, in a form that lasts through a collection.
pub type Rooted<'s, 'h, F> = <F as FieldType>::Rooted<'s, 'h>;

/// Declares a field that refers to a `T`. There is no value of this type: the field is read as a [`Ref`].
pub struct Link<T: ?Sized>(Infallible, Exactly<T>);

/// Declares a field that holds whatever an untyped slot can: null, a 62-bit integer or any reference.
/// It is read as a [`Value`], and a store checks its value as an untyped one does.
pub enum Tagged {}

#[diagnostic::on_unimplemented(
    message = "`FieldType` cannot be implemented by hand",
    label = "the collector cannot store this",
    note = "store `{Self}` as a number, or derive `Record` for it and use a `Link<{Self}>`"
)]
pub(super) trait Encoded {
    /// What a collection stores this as, since its spare room must hold something.
    type Stored: Vacant;

    const CONTENT: Content;

    fn to_stored<'m, 'h: 'm>(value: Loaded<'m, 'h, Self>) -> Loaded<'m, 'h, Self::Stored>
    where
        Self: FieldType;

    /// `None` if it is vacant, and this type has no such value.
    fn from_stored<'m, 'h: 'm>(
        stored: Loaded<'m, 'h, Self::Stored>,
    ) -> Option<Loaded<'m, 'h, Self>>
    where
        Self: FieldType;

    fn encode<'m, 'h: 'm>(value: Loaded<'m, 'h, Self>, m: &Typed<'h>) -> u64
    where
        Self: FieldType;

    /// The body of an array of these values, if they are numbers.
    #[inline(always)]
    fn as_bytes<'a>(_values: &'a [Rooted<'_, '_, Self>]) -> Option<&'a [u8]>
    where
        Self: FieldType,
    {
        None
    }

    /// # Safety
    /// The bits are those of such a field in the mutator's heap, read since its last safepoint.
    unsafe fn decode<'m, 'h>(bits: u64, m: &'m Typed<'h>) -> Loaded<'m, 'h, Self>
    where
        Self: FieldType;
}

/// A type with a value that keeps nothing alive.
pub(super) trait Vacant: FieldType {
    fn vacant<'m, 'h: 'm>() -> Loaded<'m, 'h, Self>;
}

/// The items of [`Encoded`] for a type that is [`Vacant`] itself.
macro_rules! stored_as_itself {
    () => {
        type Stored = Self;

        #[inline(always)]
        fn to_stored<'m, 'h: 'm>(value: Loaded<'m, 'h, Self>) -> Loaded<'m, 'h, Self::Stored> {
            value
        }

        #[inline(always)]
        fn from_stored<'m, 'h: 'm>(
            stored: Loaded<'m, 'h, Self::Stored>,
        ) -> Option<Loaded<'m, 'h, Self>> {
            Some(stored)
        }
    };
}

/// A field or an element of a live object.
pub(super) struct Place<'m, 'h, F> {
    host: Object,
    at: Address,
    mutator: &'m Typed<'h>,
    content: Exactly<F>,
}

impl<'m, 'h, F: FieldType> Place<'m, 'h, F> {
    pub const IS_SLOT: bool = F::CONTENT.is_slot();
    pub const BYTES: usize = F::CONTENT.bytes();

    /// # Safety
    /// `host` is in the mutator's heap, and its type has an `F` so many bytes after the header.
    #[inline(always)]
    pub unsafe fn new(host: Object, offset: usize, mutator: &'m Typed<'h>) -> Self {
        let at = Address::from_bits(host.address().bits() + WORD_BYTES + offset);
        Place { host, at, mutator, content: PhantomData }
    }

    #[inline(always)]
    pub fn load(self) -> Loaded<'m, 'h, F> {
        let bits =
            if Self::IS_SLOT { Slot(self.at).acquire().0 } else { self.at.load(Self::BYTES) };
        // SAFETY: the place holds an `F`.
        unsafe { F::decode(bits, self.mutator) }
    }

    #[inline(always)]
    #[track_caller]
    pub fn store<'v>(self, value: Loaded<'v, 'h, F>)
    where
        'h: 'v,
    {
        let (bits, host) = (
            F::encode(value, self.mutator),
            Host { object: self.host, mutator: self.mutator.state() },
        );
        if Self::IS_SLOT {
            host.store(Slot(self.at), Word(bits));
        } else {
            host.check_unsealed();
            self.at.store(Self::BYTES, bits);
        }
    }

    /// For an object that is not yet published, and whose barrier is seen to.
    #[inline(always)]
    #[track_caller]
    pub fn initialise(self, value: Rooted<'_, 'h, F>) {
        self.at.store(Self::BYTES, F::encode(F::get(value, self.mutator), self.mutator));
    }

    #[inline]
    #[track_caller]
    pub fn compare_exchange<'v>(
        self,
        current: Loaded<'v, 'h, F>,
        new: Loaded<'v, 'h, F>,
    ) -> Result<(), Loaded<'m, 'h, F>>
    where
        'h: 'v,
    {
        let (current, new) = (F::encode(current, self.mutator), F::encode(new, self.mutator));
        let host = Host { object: self.host, mutator: self.mutator.state() };
        let outcome = if Self::IS_SLOT {
            host.compare_exchange(Slot(self.at), Word(current), Word(new)).map_err(|found| found.0)
        } else {
            host.check_unsealed();
            self.at.compare_exchange(Self::BYTES, current, new)
        };
        // SAFETY: the place holds an `F`.
        outcome.map_err(|found| unsafe { F::decode(found, self.mutator) })
    }
}

impl<T: HeapType + ?Sized> FieldType for Link<T> {
    type Loaded<'m, 'h: 'm> = Ref<'m, 'h, T>;
    type Rooted<'s, 'h> = Local<'s, 'h, T>;

    #[inline(always)]
    fn root<'m, 's, 'h: 'm>(scope: Scope<'s, 'h>, value: Ref<'m, 'h, T>) -> Local<'s, 'h, T> {
        scope.root(value)
    }

    #[inline(always)]
    fn get<'m, 'h>(rooted: Rooted<'_, 'h, Self>, m: &'m Typed<'h>) -> Ref<'m, 'h, T> {
        rooted.get(m)
    }
}

impl<T: HeapType + ?Sized> Encoded for Link<T> {
    type Stored = Option<Link<T>>;

    const CONTENT: Content = Content::Link { target: T::KEY, is_optional: false };

    #[inline(always)]
    fn to_stored<'m, 'h: 'm>(value: Loaded<'m, 'h, Self>) -> Loaded<'m, 'h, Self::Stored> {
        Some(value)
    }

    #[inline(always)]
    fn from_stored<'m, 'h: 'm>(
        stored: Loaded<'m, 'h, Self::Stored>,
    ) -> Option<Loaded<'m, 'h, Self>> {
        stored
    }

    #[inline(always)]
    fn encode<'m, 'h: 'm>(value: Loaded<'m, 'h, Self>, _: &Typed<'h>) -> u64 {
        value.object.word().0
    }

    #[inline(always)]
    unsafe fn decode<'m, 'h>(bits: u64, m: &'m Typed<'h>) -> Loaded<'m, 'h, Self> {
        // SAFETY: such a field always refers to a `T`.
        unsafe { Ref::new(Word(bits).assume_object(), m) }
    }
}

impl<T: HeapType + ?Sized> FieldType for Option<Link<T>> {
    type Loaded<'m, 'h: 'm> = Option<Ref<'m, 'h, T>>;
    type Rooted<'s, 'h> = Option<Local<'s, 'h, T>>;

    #[inline(always)]
    fn root<'m, 's, 'h: 'm>(
        scope: Scope<'s, 'h>,
        value: Loaded<'m, 'h, Self>,
    ) -> Rooted<'s, 'h, Self> {
        Some(scope.root(value?))
    }

    #[inline(always)]
    fn get<'m, 'h>(rooted: Rooted<'_, 'h, Self>, m: &'m Typed<'h>) -> Loaded<'m, 'h, Self> {
        Some(rooted?.get(m))
    }
}

impl<T: HeapType + ?Sized> Vacant for Option<Link<T>> {
    #[inline(always)]
    fn vacant<'m, 'h: 'm>() -> Loaded<'m, 'h, Self> {
        None
    }
}

impl<T: HeapType + ?Sized> Encoded for Option<Link<T>> {
    stored_as_itself!();

    const CONTENT: Content = Content::Link { target: T::KEY, is_optional: true };

    #[inline(always)]
    fn encode<'m, 'h: 'm>(value: Loaded<'m, 'h, Self>, _: &Typed<'h>) -> u64 {
        value.map_or(Word::NULL, |value| value.object.word()).0
    }

    #[inline(always)]
    unsafe fn decode<'m, 'h>(bits: u64, m: &'m Typed<'h>) -> Loaded<'m, 'h, Self> {
        // SAFETY: unless it is null, the field is a link.
        (Word(bits) != Word::NULL).then(|| unsafe { Link::<T>::decode(bits, m) })
    }
}

impl FieldType for Tagged {
    type Loaded<'m, 'h: 'm> = Value<'m>;
    type Rooted<'s, 'h> = Held<'s>;

    #[inline(always)]
    #[track_caller]
    fn root<'m, 's, 'h: 'm>(scope: Scope<'s, 'h>, value: Value<'m>) -> Held<'s> {
        scope.hold(value)
    }

    #[inline(always)]
    #[track_caller]
    fn get<'m, 'h>(rooted: Rooted<'_, 'h, Self>, m: &'m Typed<'h>) -> Value<'m> {
        rooted.get(m)
    }
}

impl Vacant for Tagged {
    #[inline(always)]
    fn vacant<'m, 'h: 'm>() -> Loaded<'m, 'h, Self> {
        Value::Null
    }
}

impl Encoded for Tagged {
    stored_as_itself!();

    const CONTENT: Content = Content::Tagged;

    #[inline(always)]
    #[track_caller]
    fn encode<'m, 'h: 'm>(value: Loaded<'m, 'h, Self>, m: &Typed<'h>) -> u64 {
        value.word(m).0
    }

    #[inline(always)]
    unsafe fn decode<'m, 'h>(bits: u64, m: &'m Typed<'h>) -> Loaded<'m, 'h, Self> {
        Value::new(Word(bits), m)
    }
}

/// Each with the ways from a `$value` to the unsigned integer of its width, and from those `$bits` back.
macro_rules! scalars {
    ($value:ident, $bits:ident: $($type:ty => $encode:expr, $decode:expr;)*) => {$(
        impl FieldType for $type {
            type Loaded<'m, 'h: 'm> = $type;
            type Rooted<'s, 'h> = $type;

            #[inline(always)]
            fn root<'m, 's, 'h: 'm>(_: Scope<'s, 'h>, value: $type) -> $type {
                value
            }

            #[inline(always)]
            fn get<'m, 'h>(rooted: Rooted<'_, 'h, Self>, _: &'m Typed<'h>) -> Loaded<'m, 'h, Self> {
                rooted
            }
        }

        impl Vacant for $type {
            #[inline(always)]
            fn vacant<'m, 'h: 'm>() -> Loaded<'m, 'h, Self> {
                <$type>::default()
            }
        }

        impl Encoded for $type {
            stored_as_itself!();

            const CONTENT: Content =
                Content::Scalar { name: stringify!($type), bytes: size_of::<$type>() };

            #[inline(always)]
            fn encode<'m, 'h: 'm>($value: Loaded<'m, 'h, Self>, _: &Typed<'h>) -> u64 {
                u64::from($encode)
            }

            #[inline(always)]
            fn as_bytes<'a>(values: &'a [Rooted<'_, '_, Self>]) -> Option<&'a [u8]> {
                Some(bytemuck::cast_slice(values))
            }

            #[inline(always)]
            unsafe fn decode<'m, 'h>($bits: u64, _: &'m Typed<'h>) -> Loaded<'m, 'h, Self> {
                $decode
            }
        }
    )*};
}

scalars! { value, bits:
    bool => value, bits != 0;
    u8 => value, bits as u8;
    i8 => value as u8, bits as i8;
    u16 => value, bits as u16;
    i16 => value as u16, bits as i16;
    u32 => value, bits as u32;
    i32 => value as u32, bits as i32;
    u64 => value, bits;
    i64 => value as u64, bits as i64;
    usize => value as u64, bits as usize;
    isize => value as u64, bits as isize;
    f32 => value.to_bits(), f32::from_bits(bits as u32);
    f64 => value.to_bits(), f64::from_bits(bits);
}
