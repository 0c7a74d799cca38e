//! What a panic does to the process.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::cell::Cell;
use std::io::{self, Write};
use std::panic::AssertUnwindSafe;
use std::{panic, process};

#[cfg(manycore)]
use caroni_machine::thread_local;

use super::{ERROR_PREFIX, Error};

/// Why no lock is poisoned and no thread is lost: see [`exit_on_panic`].
pub const NO_PANIC: &str = "a panic ends the process";

thread_local! {
    /// What a panic says that this thread is about to catch.
    static EXPECTED: Cell<Option<&'static str>> = const { Cell::new(None) };
}

/// Whether `action` panics with this phrase. Such a panic alone does not end the process.
pub fn is_refused(phrase: &'static str, action: impl FnOnce()) -> bool {
    EXPECTED.with(|it| it.set(Some(phrase)));
    let outcome = panic::catch_unwind(AssertUnwindSafe(action));
    EXPECTED.with(|it| it.set(None));
    outcome.is_err_and(|payload| {
        let owned = payload.downcast_ref::<String>().map(String::as_str);
        owned.or(payload.downcast_ref().copied()).is_some_and(|message| message.contains(phrase))
    })
}

/// Makes a panic on any thread end the process with a short message and status 1.
///
/// A panic is how the collector reports a failed verification. Leaving before it unwinds keeps the
/// first message the only one, and leaves no thread waiting for the one that failed.
pub fn exit_on_panic() {
    panic::set_hook(Box::new(|panic| {
        let message = panic.payload_as_str().unwrap_or("internal failure");
        if EXPECTED
            .try_with(Cell::get)
            .ok()
            .flatten()
            .is_some_and(|phrase| message.contains(phrase))
        {
            return;
        }
        // Held until the process ends, so that no other thread adds to the message.
        let mut stderr = io::stderr().lock();
        let place = panic.location().map(|place| format!(" at {place}")).unwrap_or_default();
        let _ = writeln!(stderr, "{ERROR_PREFIX}{message} (a bug in Caroni, detected{place})");
        let backtrace = Backtrace::capture();
        if backtrace.status() == BacktraceStatus::Captured {
            let _ = writeln!(stderr, "{backtrace}");
        }
        process::exit(Error::WRONG_STATUS.into());
    }));
}
