//! Locks and condition variables, which ignore poisoning and keep a [`ledger`] of their waits.
//!
//! User code that runs under a lock, as a sizing rule or a foreign value's `trace` does, leaves
//! nothing half done. The collector's own panics either abort or mark the heap as broken.

use std::marker::PhantomData;
use std::sync::{LockResult, PoisonError, TryLockError, TryLockResult};
use std::time::Duration;

use super::backend::{self, GLANCES_ARE_FREE, primitives};
use super::lock::{Name, Unnamed};
use super::{Instant, MODELLED, MutexGuard, RwLockReadGuard, RwLockWriteGuard, ledger};
use crate::profile::Usage;

/// These come to about 50 µs, which is what sleeping would cost.
const ATTEMPTS: u32 = 13;
const FIRST_PAUSE: Duration = Duration::from_nanos(100);
const DOUBLINGS: u32 = 6;

#[inline]
fn unpoisoned<G>(result: LockResult<G>) -> G {
    result.unwrap_or_else(PoisonError::into_inner)
}

#[inline]
fn if_free<G>(result: TryLockResult<G>) -> Option<G> {
    match result {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

/// Takes a lock for a thread that keeps a ledger. A real clock costs more to read than a free lock does
/// to take, so it is read only for a wait.
macro_rules! accounted {
    ($name:ty, $attempt:expr, $wait:expr) => {{
        let usage = <$name>::usage();
        if !GLANCES_ARE_FREE && let Some(guard) = if_free($attempt) {
            ledger::count(usage);
            return guard;
        }
        let _waiting = ledger::usage(usage);
        unpoisoned($wait)
    }};
}

#[derive(Debug, Default)]
pub struct Mutex<T, N = Unnamed>(primitives::Mutex<T>, PhantomData<N>);

impl<T> Mutex<T> {
    #[allow(dead_code, reason = "for tests, and for trying out a lock")]
    pub fn new(value: T) -> Self {
        Mutex::named(value)
    }
}

impl<T, N: Name> Mutex<T, N> {
    pub fn named(value: T) -> Self {
        Mutex(primitives::Mutex::new(value), PhantomData)
    }

    #[inline]
    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        if MODELLED {
            unpoisoned(self.0.lock())
        } else if ledger::is_followed() {
            self.lock_followed()
        } else {
            unpoisoned(self.take())
        }
    }

    #[inline]
    #[track_caller]
    fn take(&self) -> LockResult<MutexGuard<'_, T>> {
        match if_free(self.0.try_lock()) {
            Some(guard) => Ok(guard),
            None => self.wait(),
        }
    }

    /// Once one thread sleeps on `std`'s lock, those after it do too, and each turn then costs a wake-up.
    /// So this keeps trying for a while first, ever more seldom.
    #[cold]
    #[track_caller]
    fn wait(&self) -> LockResult<MutexGuard<'_, T>> {
        for attempt in 0..ATTEMPTS {
            backend::pause(FIRST_PAUSE * (1 << attempt.min(DOUBLINGS)));
            if let Some(guard) = if_free(self.0.try_lock()) {
                return Ok(guard);
            }
        }
        self.0.lock()
    }

    #[cold]
    #[track_caller]
    fn lock_followed(&self) -> MutexGuard<'_, T> {
        accounted!(N, self.0.try_lock(), self.take())
    }

    #[inline]
    #[track_caller]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        let guard = if_free(self.0.try_lock())?;
        if ledger::is_followed() {
            ledger::count(N::usage());
        }
        Some(guard)
    }
}

#[derive(Debug, Default)]
pub struct RwLock<T, N = Unnamed>(primitives::RwLock<T>, PhantomData<N>);

impl<T, N: Name> RwLock<T, N> {
    pub fn named(value: T) -> Self {
        RwLock(primitives::RwLock::new(value), PhantomData)
    }

    #[track_caller]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        if !ledger::is_followed() {
            return unpoisoned(self.0.read());
        }
        accounted!(N, self.0.try_read(), self.0.read())
    }

    #[track_caller]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        self.0.try_write().ok()
    }

    #[track_caller]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        if !ledger::is_followed() {
            return unpoisoned(self.0.write());
        }
        accounted!(N, self.0.try_write(), self.0.write())
    }
}

/// A condition variable whose only wait rechecks its condition, so spurious wake-ups do no harm.
#[derive(Debug, Default)]
pub struct Condvar {
    inner: primitives::Condvar,
    /// When a thread that keeps a ledger last notified it.
    notified: std::sync::Mutex<Option<Instant>>,
}

impl Condvar {
    #[track_caller]
    pub fn wait_until<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        mut ready: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        while !ready(&mut guard) {
            let _asleep = ledger::usage(Usage::Sleeping);
            guard = unpoisoned(self.inner.wait(guard));
            self.note_waking();
        }
        guard
    }

    /// As [`wait_until`](Self::wait_until), but it gives up once nothing has woken it for `time`.
    #[track_caller]
    pub fn wait_a_while<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        time: Duration,
        mut ready: impl FnMut(&mut T) -> bool,
    ) -> MutexGuard<'a, T> {
        while !ready(&mut guard) {
            let (_asleep, waited) =
                (ledger::usage(Usage::Sleeping), self.inner.wait_timeout(guard, time));
            let (woken, outcome) = unpoisoned(waited);
            guard = woken;
            if outcome.timed_out() {
                break;
            }
            self.note_waking();
        }
        guard
    }

    #[track_caller]
    pub fn notify_one(&self) {
        let _waking = self.note_call();
        self.inner.notify_one();
    }

    #[track_caller]
    pub fn notify_all(&self) {
        let _waking = self.note_call();
        self.inner.notify_all();
    }

    fn note_call(&self) -> ledger::Stretch {
        if let Some(now) = ledger::stamp() {
            *unpoisoned(self.notified.lock()) = Some(now);
        }
        ledger::usage(Usage::Waking)
    }

    fn note_waking(&self) {
        if ledger::is_followed() {
            let notified = *unpoisoned(self.notified.lock());
            notified.into_iter().for_each(ledger::was_called);
        }
    }
}
