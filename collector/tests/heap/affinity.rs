//! Keeping threads on processors.

use std::{fs, thread};

use caroni::{Affinity, Heap, HeapError, Options, Scheduler};

use crate::fixture::{assert_list, list};

/// This thread's processors, as the kernel lists them.
fn allowed() -> String {
    let status = fs::read_to_string("/proc/thread-self/status").unwrap();
    status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap().trim().into()
}

fn options(affinity: Affinity) -> Options {
    let mut options = Options::default();
    (options.affinity, options.gc_threads) = (affinity, 3);
    options
}

#[test]
fn each_mutator_is_kept_on_a_processor_of_its_own_until_it_detaches() {
    for affinity in [Affinity::Compact, Affinity::Spread] {
        let (heap, before) = (Heap::new(options(affinity)).unwrap(), allowed());
        let mut m = heap.attach().unwrap();
        let own: usize = allowed().parse().expect("one processor");
        let other = m.park(|| {
            thread::scope(|threads| {
                threads.spawn(|| heap.attach().map(|_attached| allowed())).join()
            })
        });
        let other: usize = other.unwrap().unwrap().parse().expect("one processor");
        assert_eq!(other == own, before.parse::<usize>().is_ok());

        let head = list(&mut m, 100_000);
        m.collect();
        assert_list(head.get(&m), 100_000);
        drop(m);
        assert_eq!(allowed(), before);
    }
}

#[test]
fn a_thread_that_two_heaps_confine_is_free_once_it_has_left_both_in_any_order() {
    let (heaps, before) =
        ([(); 2].map(|()| Heap::new(options(Affinity::Compact)).unwrap()), allowed());
    let [first, second] = heaps.each_ref().map(|heap| heap.attach().unwrap());
    drop(first);
    assert!(allowed().parse::<usize>().is_ok());
    drop(second);
    assert_eq!(allowed(), before);
}

#[test]
fn rayon_cannot_be_confined() {
    let mut options = options(Affinity::Compact);
    options.scheduler = Scheduler::Rayon;
    assert!(matches!(options.validate(), Err(HeapError::Conflict { option: "affinity", .. })));
}
