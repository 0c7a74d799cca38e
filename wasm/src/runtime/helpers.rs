//! What compiled code leaves to the runtime.

use std::panic::{self, AssertUnwindSafe};
use std::{ptr, slice};

use caroni::compiled::{self, Layout};

use super::value::from_word;
use super::{Store, calls, objects, strings, tables};
use crate::abi::{Builtin, Event, Helper};
use crate::error::{Error, Result};
use crate::types::Type;

/// What `memory.grow` and `table.grow` give if they fail.
const REFUSED: u64 = u64::MAX;

pub fn address() -> u64 {
    dispatch as *const () as u64
}

/// # Safety
/// Only a stub calls it, with the arguments that its [`Helper`] lists.
unsafe extern "C" fn dispatch(
    store: *mut Store<'_>,
    helper: Helper,
    a: u64,
    b: u64,
    c: u64,
    d: u64,
) -> u64 {
    // SAFETY: the store is borrowed for the call into compiled code. The caller's promise has the rest. By the jump,
    // all that has to be dropped has been.
    unsafe {
        let store = &mut *store;
        let outcome =
            match panic::catch_unwind(AssertUnwindSafe(|| run(store, helper, [a, b, c, d]))) {
                Ok(Ok(word)) => return word,
                Ok(Err(error)) => Ok(error),
                Err(panic) => Err(panic),
            };
        calls::unwind(store, outcome).go(store.roots.context.as_ptr())
    }
}

/// # Safety
/// As for [`dispatch`].
#[inline(always)]
unsafe fn run(store: &mut Store<'_>, helper: Helper, [a, b, c, d]: [u64; 4]) -> Result<u64> {
    let address = |word: u64| ptr::with_exposed_provenance_mut::<u8>(word as usize);
    // SAFETY: compiled code has checked every range, and has only current words of the right types.
    unsafe {
        match helper {
            Helper::Poll => compiled::poll(store.m),
            Helper::NewRecord => {
                let layout = Layout::Record { slots: b as usize, raw_words: c as usize };
                return Ok(compiled::allocate(store.m, a as u32, layout)?);
            }
            Helper::NewArray => {
                return Ok(objects::allocate_array(store, a as u32, c as usize, b as u32)?.word());
            }
            Helper::Store => compiled::store(store.m, a, b, c),
            Helper::FillSlots => compiled::fill(store.m, a, b, c, d as usize),
            Helper::CopySlots => compiled::copy(store.m, a, b, c, d as usize),
            Helper::CopyBytes => address(a).copy_from(address(b), c as usize),
            Helper::FillBytes => match d {
                1 => fill(address(a), c, b as u8),
                2 => fill(address(a), c, b as u16),
                4 => fill(address(a), c, b as u32),
                _ => fill(address(a), c, b),
            },
            Helper::Throw => return Err(Error::Exception(store.hold(a))),
            Helper::CallHost => {
                store.scope(|store| calls::call_host(store, a as usize, address(b).cast()))?
            }
            Helper::Flatten => return store.scope(|store| strings::flat_word(store, a)),
            Helper::Builtin => {
                let builtin = Builtin::from_repr(a as usize).expect("it is one");
                return store.scope(|store| strings::builtin(store, builtin, [b, c, d]));
            }
            Helper::GrowTable => {
                let table = *store
                    .addresses
                    .tables
                    .iter()
                    .find(|it| it.root == a as u32)
                    .expect("it is one");
                return store.scope(|store| {
                    let value = from_word(store, b, Type::Ref(table.element));
                    Ok(tables::grow(store, table, c as u32, value).map_or(REFUSED, u64::from))
                });
            }
            Helper::GrowMemory => return Ok(grow_memory(store, a as u32, b).unwrap_or(REFUSED)),
            Helper::Count => store.tally.add(Event::from_repr(a as usize).expect("it is one"), b),
        }
    }
    Ok(0)
}

/// # Safety
/// There are so many such elements there.
unsafe fn fill<T: Copy>(first: *mut u8, count: u64, value: T) {
    // SAFETY: the caller's promise.
    unsafe { slice::from_raw_parts_mut(first.cast(), count as usize) }.fill(value);
}

fn grow_memory(store: &mut Store<'_>, extent: u32, more: u64) -> Option<u64> {
    let (memory, _) =
        store.addresses.memories.iter_mut().find(|(_, it)| *it == extent).expect("it is one");
    let before = memory.grow(more)?;
    store.addresses.scalars[extent as usize..][..2].copy_from_slice(&memory.extent());
    Some(before)
}
