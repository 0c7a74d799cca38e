//! That ThreadSanitizer, which the other tests run under in this build, would report a race.

use std::io::Read;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, Ordering};
use std::{ptr, thread};

use caroni::Pinned;

use crate::fixture::*;
use crate::process;

/// One thread allocates a buffer, which the collector fills with plain stores, and passes its address
/// to another, which reads it. Gives what the sanitizer says, or `None` in the child process.
fn report_on_handing_over(store: Ordering, load: Ordering) -> Option<String> {
    let mut child = process::spawn(|| {
        let (mut m, address) = (mutator(), AtomicPtr::<u8>::default());
        thread::scope(|threads| {
            let reader = threads.spawn(|| {
                eventually("the address is passed", || !address.load(Relaxed).is_null());
                // SAFETY: the buffer is pinned until this thread is joined. The race is the test.
                unsafe { ptr::read_volatile(address.load(load).add(KIB / 2)) }
            });
            let buffer = Pinned::new(m.alloc_bytes(KIB, 7).unwrap());
            address.store(buffer.raw_bytes(&m).cast(), store);
            reader.join().unwrap();
        });
    })?;
    let mut report = String::new();
    child.stderr.take().unwrap().read_to_string(&mut report).unwrap();
    assert_eq!(child.wait().unwrap().success(), report.is_empty(), "{report}");
    Some(report)
}

#[test]
fn a_race_with_the_collectors_plain_stores_is_reported() {
    let Some(report) = report_on_handing_over(Relaxed, Relaxed) else { return };
    assert!(report.contains("data race") && report.contains("Previous write"), "{report}");
}

#[test]
fn the_same_program_with_release_and_acquire_is_not() {
    let Some(report) = report_on_handing_over(Release, Acquire) else { return };
    assert_eq!(report, "");
}
