//! Work that must not be left half done.
//!
//! If a collection unwound, its thread could catch the panic, or run a destructor, and read an object
//! that is half moved. So could every mutator that the unwinding releases. No flag stops that, short
//! of a test on every load, so the process ends instead.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::process::abort;

use crate::sync::MODELLED;

/// Runs a part of a collection. If that panics, the process aborts.
pub fn abort_on_panic<R>(work: impl FnOnce() -> R) -> R {
    abort_on_panic_unless(|| false, work)
}

/// The same, but a panic goes on if `is_planned` says so afterwards.
pub fn abort_on_panic_unless<R>(is_planned: impl FnOnce() -> bool, work: impl FnOnce() -> R) -> R {
    // A model reports its failure by unwinding, and runs no other thread afterwards.
    if MODELLED {
        return work();
    }
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        if is_planned() {
            resume_unwind(panic);
        }
        // A test harness loses what it has captured, so the message is repeated.
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        complain(&format!("aborting, since a panic has left the heap half collected: {text}"));
        abort()
    })
}

/// Prints a line on standard error. It takes no lock, which a stopped mutator might be holding.
pub fn complain(message: &str) {
    _ = rustix::io::write(io::stderr(), format!("caroni: {message}\n").as_bytes());
}
