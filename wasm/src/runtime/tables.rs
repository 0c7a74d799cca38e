//! Tables. Each is an array among the roots, which may have room beyond its length.

use super::addresses::Table;
use super::objects::{Object, new_array, new_array_of};
use super::value::to_word;
use super::{Handle, Store, Value};
use crate::abi::{BODY, Trap, WORD, length_word};
use crate::error::{Error, Result};
use crate::types::{Heap, Type};

/// That of a root which has an array.
pub const ARRAY: Type = Type::non_null(Heap::Any);

/// As in browsers.
const MOST_ELEMENTS: u64 = 10_000_000;

pub fn array_at(store: &Store<'_>, root: u32) -> Handle {
    let Value::Object(array) = store.get(ARRAY, root) else {
        panic!("root {root} has not been set")
    };
    array
}

pub fn length(store: &Store<'_>, table: Table) -> u32 {
    store.object(array_at(store, table.root)).length()
}

pub fn initialise(store: &mut Store<'_>, table: Table, length: u64, value: Value) -> Result<()> {
    if length > MOST_ELEMENTS {
        return Err(Error::Unsupported(format!("a table of over {MOST_ELEMENTS} elements")));
    }
    let array = new_array_of(store, None, Type::Ref(table.element), length as u32, |_| value)?;
    store.set(ARRAY, table.root, Value::Object(array))
}

/// Copies an active segment's values in.
pub fn write(store: &Store<'_>, table: Table, start: u32, values: &[Value]) -> Result<()> {
    let (array, ty) = (store.object(array_at(store, table.root)), Type::Ref(table.element));
    if start as usize + values.len() > array.length() as usize {
        return Err(Trap::Table.into());
    }
    for (&value, index) in values.iter().zip(start..) {
        // SAFETY: the table has such elements.
        unsafe { array.set_element(ty, index, to_word(store, value, ty)?) };
    }
    Ok(())
}

/// Gives the length that it had, or `None` if it cannot grow so far.
pub fn grow(store: &mut Store<'_>, table: Table, more: u32, value: Value) -> Option<u32> {
    let (mut array, ty, before) =
        (array_at(store, table.root), Type::Ref(table.element), length(store, table));
    let most = table.maximum.unwrap_or(u64::MAX).min(MOST_ELEMENTS) as u32;
    let after = before.checked_add(more).filter(|&it| it <= most)?;
    // SAFETY: the table has such elements, and room for as many as its object's size says.
    unsafe {
        if after as usize > store.object(array).gc().size() / WORD - 2 {
            let longer = new_array(store, None, ty, after.max(2 * before).min(most)).ok()?.hold();
            store.object(longer).copy_from(0, ty, store.object(array), before);
            array = longer;
        }
        let (object, word): (Object<'_>, _) =
            (store.object(array), to_word(store, value, ty).ok()?);
        object.write(ty, BODY as isize, length_word(after));
        (before..after).for_each(|index| object.set_element(ty, index, word));
    }
    store.set(ARRAY, table.root, Value::Object(array)).ok().map(|()| before)
}
