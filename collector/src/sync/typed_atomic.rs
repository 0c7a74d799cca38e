//! Stands in for the `atomic` crate's typed atomic, for one-byte states.

use std::marker::PhantomData;

use super::{AtomicU8, Ordering};

#[repr(transparent)]
pub struct Atomic<T>(AtomicU8, PhantomData<T>);

impl<T: bytemuck::NoUninit + bytemuck::CheckedBitPattern> Atomic<T> {
    pub fn new(value: T) -> Self {
        Atomic(AtomicU8::new(bytemuck::cast(value)), PhantomData)
    }

    #[track_caller]
    pub fn load(&self, order: Ordering) -> T {
        bytemuck::checked::cast(self.0.load(order))
    }

    #[track_caller]
    pub fn store(&self, value: T, order: Ordering) {
        self.0.store(bytemuck::cast(value), order);
    }
}

impl<T: bytemuck::NoUninit + bytemuck::CheckedBitPattern + Default> Default for Atomic<T> {
    fn default() -> Self {
        Atomic::new(T::default())
    }
}
