//! A reader-writer lock. Readers update its word too, so they fight over its line.

#![allow(clippy::missing_errors_doc, reason = "they are as in `std`")]

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::sync::{LockResult, TryLockError, TryLockResult};

use super::word::{Place, Word};
use crate::Access;

/// The other bits count the readers.
const WRITER: u32 = 1 << 30;
const AWAITED: u32 = 1 << 31;

/// As `std`'s.
#[derive(Default)]
#[repr(C)]
pub struct RwLock<T> {
    word: Word,
    data: UnsafeCell<T>,
}

// SAFETY: the word gives the data to one writer at a time, or to readers.
unsafe impl<T: Send + Sync> Sync for RwLock<T> {}

/// What a reader adds to the word is one, and a writer its bit.
pub struct Guard<'a, T, const SHARE: u32> {
    lock: &'a RwLock<T>,
    place: Place,
    data: PhantomData<&'a mut T>,
}

/// As `std`'s.
pub type RwLockReadGuard<'a, T> = Guard<'a, T, 1>;
/// As `std`'s.
pub type RwLockWriteGuard<'a, T> = Guard<'a, T, WRITER>;

impl<T> RwLock<T> {
    /// A free one.
    pub fn new(value: T) -> Self {
        RwLock { word: Word::default(), data: UnsafeCell::new(value) }
    }

    /// Waits until there is no writer.
    #[track_caller]
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        Ok(self.take(Location::caller()))
    }

    /// Waits until it is free.
    #[track_caller]
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        Ok(self.take(Location::caller()))
    }

    /// As [`read`](Self::read), without waiting.
    #[track_caller]
    pub fn try_read(&self) -> TryLockResult<RwLockReadGuard<'_, T>> {
        self.try_take(Location::caller()).map_err(|_| TryLockError::WouldBlock)
    }

    /// As [`write`](Self::write), without waiting.
    #[track_caller]
    pub fn try_write(&self) -> TryLockResult<RwLockWriteGuard<'_, T>> {
        self.try_take(Location::caller()).map_err(|_| TryLockError::WouldBlock)
    }

    /// The error is the word as it was found.
    fn try_take<const SHARE: u32>(&self, place: Place) -> Result<Guard<'_, T, SHARE>, u32> {
        let (obstacles, access) =
            if SHARE == WRITER { (!AWAITED, Access::Store) } else { (WRITER, Access::Load) };
        self.word.update(place, |state| (state & obstacles == 0).then(|| state + SHARE))?;
        self.word.touch(self.data.get(), access, place);
        Ok(Guard { lock: self, place, data: PhantomData })
    }

    fn take<const SHARE: u32>(&self, place: Place) -> Guard<'_, T, SHARE> {
        loop {
            let seen = match self.try_take(place) {
                Ok(guard) => return guard,
                Err(seen) => seen,
            };
            if self.word.spin_while(seen, place) == seen
                && self
                    .word
                    .update(place, |state| (state == seen).then_some(seen | AWAITED))
                    .is_ok()
            {
                self.word.sleep_while(seen | AWAITED, None);
            }
        }
    }
}

impl<T> fmt::Debug for RwLock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RwLock").finish_non_exhaustive()
    }
}

impl<T, const SHARE: u32> Deref for Guard<'_, T, SHARE> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard keeps other threads from writing.
        unsafe { &*self.lock.data.get() }
    }
}

impl<T> DerefMut for RwLockWriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard keeps all other threads out.
        unsafe { &mut *self.lock.data.get() }
    }
}

impl<T, const SHARE: u32> Drop for Guard<'_, T, SHARE> {
    fn drop(&mut self) {
        let leave = |state: u32| Some(if state - SHARE == AWAITED { 0 } else { state - SHARE });
        if self.lock.word.update(self.place, leave) == Ok(AWAITED + SHARE) {
            self.lock.word.wake(usize::MAX);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{Machine, thread};

    #[test]
    fn a_writer_may_come_while_another_sleeps_on_a_third() {
        let writes = Machine::shipped("flat-64").unwrap().run(|| {
            let lock = RwLock::new(0);
            let write = |delay_ms| {
                thread::sleep(Duration::from_millis(delay_ms));
                let mut writes = lock.write().unwrap();
                thread::sleep(Duration::from_millis(10));
                *writes += 1;
            };
            thread::scope(|scope| (0..3).for_each(|delay| _ = scope.spawn(move || write(delay))));
            *lock.read().unwrap()
        });
        assert_eq!(writes.unwrap(), 3);
    }
}
