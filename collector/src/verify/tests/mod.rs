//! Planted faults, each of which the verifier must name.

mod blocks;
mod identities;
mod log;
mod marks;
mod references;
mod spaces;
mod types;
mod variants;

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Marks;
use crate::error::VerifyError;
use crate::memory::{Arena, Page};
use crate::object::Object;
use crate::sync::Relaxed;
use crate::{Global, Heap, Mutator, Options, Sweeping};

fn mutator(verify: bool) -> Mutator {
    let options =
        Options { verify, sweeping: Sweeping::Eager, gc_threads: 1, ..Options::default() };
    Heap::new(options).unwrap().attach().unwrap()
}

fn arena(m: &Mutator) -> &Arena {
    &m.heap().collector.spaces.arena
}

fn array(m: &mut Mutator) -> Global {
    Global::new(m.alloc_array(8).unwrap())
}

/// Old arrays in a heap that verifies, and where they lie.
fn old_arrays<const N: usize>(m: &mut Mutator) -> [(Global, Object); N] {
    let arrays = [(); N].map(|()| array(m));
    m.collect();
    m.verify().unwrap();
    arrays.map(|array| {
        let object = array.get(m).object;
        (array, object)
    })
}

/// Marks an object as a marker would, with its page's account.
fn mark(m: &Mutator, object: Object) {
    arena(m).marks().set(object.address());
    let page = arena(m).info(Page::of(object.address()));
    page.live_words.fetch_add(object.header().words() as u32, Relaxed);
}

fn verify_marking(m: &Mutator) -> Result<(), VerifyError> {
    let collector = &m.heap().collector;
    collector.inspect(|world| super::heap(collector, world, Marks::Exact, &[]))
}

fn failure(action: impl FnOnce()) -> String {
    *catch_unwind(AssertUnwindSafe(action)).unwrap_err().downcast().unwrap()
}

#[track_caller]
fn assert_names(outcome: Result<(), VerifyError>, fault: &str) {
    let message = outcome.expect_err("the fault goes unnoticed").to_string();
    assert!(message.contains(fault), "`{message}` does not say `{fault}`");
}
