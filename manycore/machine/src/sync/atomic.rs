//! Atomics that are charged for their cache lines. They have the layout of their integers.

#![allow(missing_docs, clippy::missing_errors_doc, reason = "they are as in `std`")]

use std::sync::atomic as host;
pub use std::sync::atomic::Ordering;

use crate::{Access, access, nanoseconds, world};

/// Only a full fence costs anything.
#[inline]
pub fn fence(order: Ordering) {
    if order == Ordering::SeqCst {
        world::spend(|machine| nanoseconds(machine.work.update_ns));
    }
    host::fence(order);
}

macro_rules! updates {
    ($value:ty: $($method:ident),*) => {$(
        #[inline]
        #[track_caller]
        pub fn $method(&self, value: $value, order: Ordering) -> $value {
            self.charged(Access::Update).$method(value, order)
        }
    )*};
}

macro_rules! simulated {
    ($name:ident($value:ty) $(, $arithmetic:ident)*) => {
        #[derive(Debug, Default)]
        #[repr(transparent)]
        pub struct $name(host::$name);

        impl $name {
            pub const fn new(value: $value) -> Self {
                $name(host::$name::new(value))
            }

            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            pub fn as_ptr(&self) -> *mut $value {
                self.0.as_ptr()
            }

            #[inline(always)]
            #[track_caller]
            fn charged(&self, kind: Access) -> &host::$name {
                access(self.as_ptr().addr(), kind);
                &self.0
            }

            #[inline]
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                self.charged(Access::Load).load(order)
            }

            #[inline]
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                let kind = if order == Ordering::SeqCst { Access::Update } else { Access::Store };
                self.charged(kind).store(value, order);
            }

            #[inline]
            #[track_caller]
            pub fn compare_exchange(&self, old: $value, new: $value, success: Ordering, failure: Ordering) -> Result<$value, $value> {
                self.charged(Access::Update).compare_exchange(old, new, success, failure)
            }

            #[track_caller]
            pub fn fetch_update(&self, set: Ordering, get: Ordering, mut change: impl FnMut($value) -> Option<$value>) -> Result<$value, $value> {
                let mut old = self.load(get);
                loop {
                    match self.compare_exchange(old, change(old).ok_or(old)?, set, get) {
                        Ok(_) => return Ok(old),
                        Err(found) => old = found,
                    }
                }
            }

            updates!($value: swap, fetch_and, fetch_or $(, $arithmetic)*);
        }
    };
}

simulated!(AtomicBool(bool));
simulated!(AtomicU8(u8), fetch_add, fetch_sub, fetch_max);
simulated!(AtomicU16(u16), fetch_add, fetch_sub, fetch_max);
simulated!(AtomicU32(u32), fetch_add, fetch_sub, fetch_max);
simulated!(AtomicU64(u64), fetch_add, fetch_sub, fetch_max);
simulated!(AtomicUsize(usize), fetch_add, fetch_sub, fetch_max);
