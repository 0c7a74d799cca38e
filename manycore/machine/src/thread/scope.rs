//! Threads that may borrow from the one that starts them.

use std::io;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use super::{Builder, JoinHandle};
use crate::sync::Permit;

/// Starts threads that end before it does.
pub struct Scope<'scope, 'env: 'scope> {
    count: Arc<Count>,
    borrows: PhantomData<(&'scope mut &'scope (), &'env mut &'env ())>,
}

#[derive(Default)]
struct Count {
    running: AtomicUsize,
    has_panicked: AtomicBool,
    one_ended: Permit,
}

/// Returns once every thread of the scope has ended.
///
/// # Panics
/// If any of them has.
pub fn scope<'env, R>(body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R) -> R {
    let scope = Scope { count: Arc::default(), borrows: PhantomData };
    let result = catch_unwind(AssertUnwindSafe(|| body(&scope)));
    while scope.count.running.load(SeqCst) > 0 {
        scope.count.one_ended.take(None);
    }
    let result = result.unwrap_or_else(|panic| resume_unwind(panic));
    assert!(!scope.count.has_panicked.load(SeqCst), "a scoped thread panicked");
    result
}

impl<'scope> Scope<'scope, '_> {
    /// Starts a thread with no name.
    pub fn spawn<T: Send + 'scope>(
        &'scope self,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> JoinHandle<T> {
        Builder::new().spawn_scoped(self, body).expect("the host has room for a stack")
    }
}

impl Builder {
    /// # Errors
    /// If the host has no room for its stack.
    pub fn spawn_scoped<'scope, T: Send + 'scope>(
        self,
        scope: &'scope Scope<'scope, '_>,
        body: impl FnOnce() -> T + Send + 'scope,
    ) -> io::Result<JoinHandle<T>> {
        let (count, own) = (&*scope.count, Arc::clone(&scope.count));
        let watched = move || {
            catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
                count.has_panicked.store(true, SeqCst);
                resume_unwind(panic)
            })
        };
        let last = move || {
            own.running.fetch_sub(1, SeqCst);
            own.one_ended.give();
        };
        // SAFETY: the scope waits for `last`. The thread cannot run before it is counted below, since no
        // switch lies between.
        unsafe { self.spawn_unchecked(watched, last) }
            .inspect(|_| _ = count.running.fetch_add(1, SeqCst))
    }
}
