//! A mutual exclusion lock.

#![allow(clippy::missing_errors_doc, reason = "they are as in `std`")]

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::word::{Place, Word};
use crate::Access;

const FREE: u32 = 0;
const HELD: u32 = 1;
/// Held, and some thread may be asleep.
const AWAITED: u32 = 2;

/// As `std`'s.
#[derive(Default)]
#[repr(C)]
pub struct Mutex<T> {
    word: Word,
    data: UnsafeCell<T>,
}

// SAFETY: the word gives the data to one thread at a time.
unsafe impl<T: Send> Sync for Mutex<T> {}

/// As `std`'s.
pub struct MutexGuard<'a, T> {
    pub(super) mutex: &'a Mutex<T>,
    place: Place,
    data: PhantomData<&'a mut T>,
}

impl<T> Mutex<T> {
    /// A free one.
    pub const fn new(value: T) -> Self {
        Mutex { word: Word::new(), data: UnsafeCell::new(value) }
    }

    /// Waits for it.
    #[track_caller]
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        take(&self.word, Location::caller());
        Ok(self.guard(Location::caller()))
    }

    /// Takes it if it is free.
    #[track_caller]
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        let place = Location::caller();
        try_take(&self.word, place).then(|| self.guard(place)).ok_or(TryLockError::WouldBlock)
    }

    fn guard(&self, place: Place) -> MutexGuard<'_, T> {
        self.word.touch(self.data.get(), Access::Store, place);
        MutexGuard { mutex: self, place, data: PhantomData }
    }
}

fn try_take(word: &Word, place: Place) -> bool {
    word.update(place, |state| (state == FREE).then_some(HELD)).is_ok()
}

fn take(word: &Word, place: Place) {
    if try_take(word, place) {
        return;
    }
    let mut seen = word.spin_while(HELD, place);
    if seen == FREE && try_take(word, place) {
        return;
    }
    while seen == AWAITED || word.swap(AWAITED, place) != FREE {
        word.sleep_while(AWAITED, None);
        seen = word.spin_while(HELD, place);
    }
}

impl<T> fmt::Debug for Mutex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutex").finish_non_exhaustive()
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock.
        unsafe { &*self.mutex.data.get() }
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above.
        unsafe { &mut *self.mutex.data.get() }
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        if self.mutex.word.swap(FREE, self.place) == AWAITED {
            self.mutex.word.wake(1);
        }
    }
}
