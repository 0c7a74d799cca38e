//! The collector's own panics, after which no mutator may touch the heap.

use std::os::unix::process::ExitStatusExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, thread};

use rustix::process::Signal;

use crate::object::Word;
use crate::{Cause, Global, Heap, Marking, Mutator, Options};

const IS_CHILD: &str = "CARONI_TEST_ALONE";

/// Runs the calling test again in a child process, where `fail` must abort and give `message`.
fn assert_aborts(message: &str, fail: impl FnOnce(&mut Mutator, &Global)) {
    if env::var_os(IS_CHILD).is_some() {
        let options = Options { marking: Marking::Incremental, ..Options::default() };
        let mut m = Heap::new(options).unwrap().attach().unwrap();
        let array = Global::new(m.alloc_array(8).unwrap());
        return drop(catch_unwind(AssertUnwindSafe(|| fail(&mut m, &array))));
    }
    let output = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().expect("a test's thread has its name")])
        .env(IS_CHILD, "1")
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.signal(), Some(Signal::ABORT.as_raw()), "the mutator went on");
    assert!(errors.contains("half collected") && errors.contains(message), "{errors}");
}

#[test]
fn a_panic_between_the_parallel_parts_of_a_pause_aborts() {
    assert_aborts("planned", |m, _| {
        m.heap().collector.pause(Cause::Requested, |pause| {
            pause.full();
            panic!("planned");
        });
    });
}

#[test]
fn a_panic_in_a_layout_change_aborts() {
    assert_aborts("planned", |m, array| {
        let collector = &m.heap().collector;
        let mutator = collector.threads.mutators.all()[0].clone();
        collector.exclusively(&mutator, array.get(m).object, |_| panic!("planned"));
    });
}

#[test]
fn a_panic_as_a_stop_takes_over_the_mutators_buffers_aborts() {
    assert_aborts("borrowed", |m, _| {
        let mutator = m.heap().collector.threads.mutators.all()[0].clone();
        let _held = mutator.allocators();
        m.census(|_| ());
    });
}

#[test]
#[cfg(debug_assertions)]
fn a_panic_in_a_mutators_marking_step_aborts() {
    assert_aborts("is no reference", |m, array| {
        m.collect();
        m.start_marking();
        let object = array.get(m).object;
        object.slot(0).set(Word(object.word().0 + 4));
        m.idle(Instant::now() + Duration::from_secs(60));
    });
}
