//! The bulk accesses of `real.rs`, with the same contracts. Each costs one access for each cache line.

use std::slice::from_raw_parts_mut;

use caroni_machine::{Access, access_all};

use crate::sync::{AtomicU8, AtomicU64, Relaxed};

#[track_caller]
fn charge<T>(items: &[T], access: Access) {
    let range = items.as_ptr_range();
    access_all(range.start.addr()..range.end.addr(), access);
}

/// Charges for writing the words, and gives them as plain ones.
#[track_caller]
unsafe fn written<'a>(words: &[AtomicU64]) -> &'a mut [u64] {
    charge(words, Access::Store);
    // SAFETY: the caller has the words to itself, and atomics allow writes through `&`.
    unsafe { from_raw_parts_mut(words.as_ptr().cast_mut().cast(), words.len()) }
}

#[track_caller]
pub unsafe fn are_zero(bytes: &[AtomicU8]) -> bool {
    charge(bytes, Access::Load);
    // SAFETY: no other thread writes them meanwhile.
    bytes.iter().all(|byte| unsafe { *byte.as_ptr() } == 0)
}

#[track_caller]
pub fn peek<const OFFSET: isize>(word: &AtomicU64) -> u64 {
    word.load(Relaxed)
}

#[track_caller]
pub fn peek_upper<const OFFSET: isize>(word: &AtomicU64) -> u64 {
    word.load(Relaxed) >> u32::BITS
}

#[track_caller]
pub unsafe fn fill(to: &[AtomicU64], value: u64) {
    // SAFETY: the caller's promise.
    unsafe { written(to) }.fill(value);
}

pub use fill as fill_pair;

#[track_caller]
pub unsafe fn fill_bytes(to: &[AtomicU64], byte: u8) {
    // SAFETY: the caller's promise.
    unsafe { fill(to, u64::from_le_bytes([byte; 8])) }
}

#[track_caller]
pub unsafe fn write(from: &[[u8; 8]], to: &[AtomicU64]) {
    // SAFETY: the caller's promise.
    unsafe { written(to) }
        .iter_mut()
        .zip(from)
        .for_each(|(to, from)| *to = u64::from_le_bytes(*from));
}

#[track_caller]
pub unsafe fn copy(from: &[AtomicU64], to: &[AtomicU64]) {
    charge(from, Access::Load);
    // SAFETY: the caller's promise is this function's contract.
    unsafe { written(to).as_mut_ptr().copy_from_nonoverlapping(from.as_ptr().cast(), to.len()) }
}
