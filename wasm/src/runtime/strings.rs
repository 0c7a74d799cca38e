//! Strings, and the builtins that compiled code leaves to the runtime.
//!
//! Joining two makes a rope, since programs build long strings by appending. The first read of a rope copies its
//! leaves into one array, which the rope then holds in place of them.

use std::cmp::Ordering;

use caroni::compiled::{self, Layout, REFERENCE_TAG};

use super::objects::{Object, new_array};
use super::{Handle, Store, Value};
use crate::abi::{BODY, Builtin, Event, ROPE_LEFT, ROPE_RIGHT, Trap, length_word};
use crate::error::Result;
use crate::types::{Heap, ROPE, STRING, STRINGS, Type};

const HALF: Type = Type::nullable(Heap::Extern);

/// A shorter string takes no more room than a rope would with its leaves.
const SHORTEST_ROPE: u32 = 25;
const LONGEST: u32 = 1 << 30;

impl<'s> Object<'s> {
    pub fn is_string(self) -> bool {
        STRINGS.contains(&self.id())
    }

    /// Those of a rope. The second is missing once it has been read.
    fn halves(self, store: &'s Store<'_>) -> Option<(Object<'s>, Option<Object<'s>>)> {
        // SAFETY: a rope has those two slots.
        let half = |at: i32| unsafe {
            Some(self.at::<u64>(at as isize).read())
                .filter(|&word| word != 0)
                .map(|word| Object::new(store, word))
        };
        (self.id() == ROPE)
            .then(|| (half(ROPE_LEFT).expect("a rope has a first half"), half(ROPE_RIGHT)))
    }

    /// The array with a string's units, if there is one yet.
    #[inline]
    fn flat(self, store: &'s Store<'_>) -> Option<Object<'s>> {
        self.halves(store).map_or(Some(self), |(left, right)| right.is_none().then_some(left))
    }
}

fn check(store: &Store<'_>, string: Handle) -> Result<u32> {
    Ok(Some(store.object(string)).filter(|it| it.is_string()).ok_or(Trap::Cast)?.length())
}

/// Makes a string's units available to [`units`].
#[inline]
pub fn flatten(store: &mut Store<'_>, string: Handle) -> Result<()> {
    let length = check(store, string)?;
    if store.object(string).flat(store).is_some() { Ok(()) } else { gather(store, string, length) }
}

fn gather(store: &mut Store<'_>, rope: Handle, length: u32) -> Result<()> {
    let whole = new_array(store, Some(STRING), Type::I16, length)?.word();
    // SAFETY: it is new, and an array of units. So is each leaf, and none of them is it.
    unsafe {
        let (mut rest, mut pending) =
            (Object::new(store, whole).elements::<u16>(), vec![store.object(rope)]);
        while let Some(string) = pending.pop() {
            match string.halves(store) {
                Some((left, right)) => pending.extend([left].into_iter().chain(right)),
                None => {
                    let tail = rest.split_off_mut(rest.len() - string.length() as usize..);
                    tail.expect("the lengths add up").copy_from_slice(string.units());
                }
            }
        }
        store.object(rope).write(HALF, ROPE_LEFT as isize, whole);
        store.object(rope).write(HALF, ROPE_RIGHT as isize, 0);
    }
    Ok(())
}

/// Those of a string that has been [flattened](flatten).
#[inline]
pub fn units<'s>(store: &'s Store<'_>, string: Handle) -> &'s [u16] {
    let flat = store.object(string).flat(store).filter(|it| it.id() == STRING);
    // SAFETY: it is an array of units, and nothing writes to a string.
    unsafe { flat.expect("it has been flattened").units() }
}

/// Flattens a value that has to be a string.
pub fn expect(store: &mut Store<'_>, value: Value) -> Result<Handle> {
    let Value::Object(string) = value else { return Err(Trap::Cast.into()) };
    flatten(store, string).map(|()| string)
}

/// With the replacement character for each surrogate that has no partner.
pub fn text(store: &mut Store<'_>, value: Value) -> Result<String> {
    expect(store, value).map(|string| String::from_utf16_lossy(units(store, string)))
}

pub fn from_text(store: &mut Store<'_>, text: &str) -> Result<Value> {
    from_units(store, &Vec::from_iter(text.encode_utf16()))
}

pub fn from_units(store: &mut Store<'_>, units: &[u16]) -> Result<Value> {
    build(store, units.len(), |_, into| into.copy_from_slice(units)).map(Value::Object)
}

#[inline]
fn build(
    store: &mut Store<'_>,
    length: usize,
    fill: impl FnOnce(&Store<'_>, &mut [u16]),
) -> Result<Handle> {
    let length =
        u32::try_from(length).ok().filter(|&it| it <= LONGEST).ok_or(Trap::StringLength)?;
    let string = new_array(store, Some(STRING), Type::I16, length)?.hold();
    // SAFETY: it is an array of units that nothing else has.
    fill(store, unsafe { store.object(string).elements() });
    Ok(string)
}

pub fn substring(
    store: &mut Store<'_>,
    string: Handle,
    start: usize,
    end: usize,
) -> Result<Handle> {
    flatten(store, string)?;
    let end = end.min(units(store, string).len());
    let range = start.min(end)..end;
    if range.len() == units(store, string).len() {
        return Ok(string);
    }
    build(store, range.len(), |store, into| into.copy_from_slice(&units(store, string)[range]))
}

fn concat(store: &mut Store<'_>, left: Handle, right: Handle) -> Result<Handle> {
    let (first, second) = (check(store, left)?, check(store, right)?);
    match first + second {
        _ if first == 0 || second == 0 => Ok(if first == 0 { right } else { left }),
        length @ ..SHORTEST_ROPE => build(store, length as usize, |store, into| {
            into[..first as usize].copy_from_slice(units(store, left));
            into[first as usize..].copy_from_slice(units(store, right));
        }),
        // SAFETY: that is a rope's shape, and these are its slots.
        length @ ..=LONGEST => unsafe {
            if store.program.counts {
                store.tally.add(Event::NewStruct, 32);
            }
            let rope = compiled::allocate(
                store.m,
                store.first_shape + ROPE,
                Layout::Record { slots: 3, raw_words: 0 },
            )?;
            let rope = Object::new(store, rope);
            rope.write(HALF, BODY as isize, length_word(length));
            rope.write(HALF, ROPE_LEFT as isize, store.object(left).word());
            rope.write(HALF, ROPE_RIGHT as isize, store.object(right).word());
            Ok(rope.hold())
        },
        _ => Err(Trap::StringLength.into()),
    }
}

fn compare(store: &mut Store<'_>, left: Handle, right: Handle) -> Result<Ordering> {
    flatten(store, left)?;
    flatten(store, right)?;
    Ok(units(store, left).cmp(units(store, right)))
}

pub fn are_equal(store: &mut Store<'_>, left: Handle, right: Handle) -> Result<bool> {
    Ok(check(store, left)? == check(store, right)? && compare(store, left, right)?.is_eq())
}

fn code_point_at(store: &mut Store<'_>, string: Handle, index: usize) -> Result<u32> {
    flatten(store, string)?;
    let rest = units(store, string).get(index..).unwrap_or_default();
    let first = char::decode_utf16(rest.iter().copied()).next().ok_or(Trap::String)?;
    Ok(first.map_or_else(|lone| lone.unpaired_surrogate().into(), u32::from))
}

fn from_code_point(store: &mut Store<'_>, point: u32) -> Result<Handle> {
    let mut buffer = [point as u16, 0];
    let length = match char::from_u32(point) {
        Some(char) => char.encode_utf16(&mut buffer).len(),
        None if point <= u16::MAX.into() => 1,
        None => return Err(Trap::CodePoint.into()),
    };
    build(store, length, |_, into| into.copy_from_slice(&buffer[..length]))
}

/// Gives the word of its result.
///
/// # Safety
/// The words are current, and of the types that its signature has.
#[inline]
pub(super) unsafe fn builtin(
    store: &mut Store<'_>,
    builtin: Builtin,
    [a, b, c]: [u64; 3],
) -> Result<u64> {
    let held = |store: &Store<'_>, word, trap| {
        // SAFETY: the caller's promise. Each is held before the first safepoint.
        (word & REFERENCE_TAG != 0).then(|| unsafe { store.hold(word) }).ok_or(trap)
    };
    let string = match builtin {
        Builtin::FromCharCode => from_code_point(store, u32::from(a as u16)),
        Builtin::FromCodePoint => from_code_point(store, a as u32),
        Builtin::Concat => concat(store, held(store, a, Trap::Cast)?, held(store, b, Trap::Cast)?),
        Builtin::Substring => substring(store, held(store, a, Trap::Cast)?, b as usize, c as usize),
        Builtin::FromCharCodeArray => {
            let (array, range) = (held(store, a, Trap::Null)?, b as usize..c as usize);
            // SAFETY: it is an array of units.
            let length =
                unsafe { store.object(array).units() }.get(range.clone()).ok_or(Trap::Array)?.len();
            build(store, length, |store, into| {
                // SAFETY: as above.
                into.copy_from_slice(&unsafe { store.object(array).units() }[range])
            })
        }
        Builtin::IntoCharCodeArray => {
            let (array, string) = (held(store, b, Trap::Null)?, held(store, a, Trap::Cast)?);
            flatten(store, string)?;
            // SAFETY: it is an array of units, and so no string.
            let (units, into) =
                (units(store, string), unsafe { store.object(array).elements::<u16>() });
            into.get_mut(c as usize..c as usize + units.len())
                .ok_or(Trap::Array)?
                .copy_from_slice(units);
            return Ok(units.len() as u64);
        }
        Builtin::CodePointAt => {
            return code_point_at(store, held(store, a, Trap::Cast)?, b as usize).map(u64::from);
        }
        Builtin::Compare => {
            return compare(store, held(store, a, Trap::Cast)?, held(store, b, Trap::Cast)?)
                .map(|it| it as u64);
        }
        Builtin::Equals if a == 0 || b == 0 => {
            (a != b).then(|| check(store, held(store, a | b, Trap::Cast)?)).transpose()?;
            return Ok((a == b).into());
        }
        Builtin::Equals => {
            return are_equal(store, held(store, a, Trap::Cast)?, held(store, b, Trap::Cast)?)
                .map(u64::from);
        }
        Builtin::Cast
        | Builtin::Test
        | Builtin::CharCodeAt
        | Builtin::Length
        | Builtin::LengthOrZero => {
            unreachable!("{builtin:?} is inlined")
        }
    };
    Ok(store.object(string?).word())
}

/// The slow path of reading a rope. Gives the array with its units.
///
/// # Safety
/// The word is a current reference.
pub(super) unsafe fn flat_word(store: &mut Store<'_>, rope: u64) -> Result<u64> {
    // SAFETY: the caller's promise.
    let rope = unsafe { store.hold(rope) };
    flatten(store, rope)?;
    Ok(store.object(rope).flat(store).expect("it has been flattened").word())
}
