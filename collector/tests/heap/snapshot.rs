//! What exporting a snapshot does to the heap. The simulator's tests read the graph back.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use caroni::{Global, Mutator, Trace, Tracer};
use serde_json::Value;

use crate::fixture::*;

/// The nodes of an export, less the two synthetic roots.
fn exported(m: &mut Mutator) -> u64 {
    let mut text = Vec::new();
    m.write_snapshot(&mut text).unwrap();
    let json: Value = serde_json::from_slice(&text).unwrap();
    json["snapshot"]["node_count"].as_u64().unwrap() - 2
}

#[test]
fn a_snapshot_taken_in_mid_marking_has_only_what_is_alive() {
    let mut m = incremental();
    let (kept, dropped) = (list(&mut m, 100), list(&mut m, 50));
    m.collect();
    start_and_step(&mut m);
    drop(dropped);
    assert_eq!(exported(&mut m), 100);
    assert_list(kept.get(&m), 100);
}

#[test]
fn a_failed_write_is_reported() {
    let error = mutator().write_snapshot(&mut [0; 100][..]).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::WriteZero);
}

#[test]
fn other_mutators_can_collect_while_the_file_is_written() {
    struct Collecting(caroni::Heap);
    impl Write for Collecting {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            thread::scope(|threads| _ = threads.spawn(|| self.0.attach().unwrap().scavenge()));
            Ok(bytes.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut m = mutator();
    m.write_snapshot(Collecting(m.heap().clone())).unwrap();
    assert!(m.heap().stats().minor_collections > 0);
}

#[test]
fn mutators_may_export_at_the_same_time() {
    for plan in plans() {
        on_threads(&mut planned(plan), 3, |m, _| {
            for _ in 0..5 {
                let own = list(m, 100);
                assert!((100..=300).contains(&exported(m)));
                assert_list(own.get(m), 100);
            }
        });
    }
}

#[test]
fn a_value_that_panics_when_traced_leaves_the_heap_usable() {
    struct Fragile(AtomicBool);
    impl Trace for Fragile {
        fn trace(&self, _: &mut Tracer<'_>) {
            assert!(!self.0.load(Ordering::Relaxed), "cannot trace");
        }
    }
    let (mut m, value) = (mutator(), Arc::new(Fragile(AtomicBool::new(true))));
    let _foreign = Global::new(m.alloc_foreign(Arc::clone(&value)).unwrap());
    assert_panics("cannot trace", || exported(&mut m));
    value.0.store(false, Ordering::Relaxed);
    assert_eq!(exported(&mut m), 2);
}
