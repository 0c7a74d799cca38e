//! Stands in for `prefetch.rs`.

use caroni_machine::{Access, access};

#[inline(always)]
pub fn to_write<const BYTES: usize>(at: usize) {
    access(at.wrapping_add(BYTES), Access::PrefetchToWrite);
}

#[inline(always)]
pub fn to_read(at: usize) {
    access(at, Access::Prefetch);
}
