//! A dropped heap leaves nothing behind. This counts for the whole process, so it runs alone.

use std::time::{Duration, Instant};
use std::{fs, thread};

use caroni::{Global, Heap, Options, Prefault};

const GIB: usize = 1 << 30;

/// A number from the kernel's account of this process.
fn status(name: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

fn mapped_bytes() -> usize {
    status("VmSize:") * 1024
}

fn mappings() -> usize {
    fs::read_to_string("/proc/self/maps").unwrap().lines().count()
}

/// Makes a heap with a finaliser and drops it: now and then after a collection, or in mid-marking.
fn brief_heap(round: usize) {
    let mut options = Options::default();
    (options.gc_threads, options.heap_limit) = (2, Some(GIB / 16));
    (options.huge_pages, options.prefault) = (false, Prefault::Off);
    let mut m = Heap::new(options).unwrap().attach().unwrap();
    m.alloc_array(1).unwrap().on_death(|| ());
    match round % 8 {
        0 => m.collect(),
        1 => m.start_marking(),
        _ => {}
    }
}

#[test]
fn ten_thousand_dropped_heaps_leave_no_thread_and_no_mapping() {
    let (threads, mapped) = (status("Threads:"), mapped_bytes());
    let (resident_kib, mappings_before) = (status("VmRSS:"), mappings());
    (0..10_000).for_each(brief_heap);
    // A leak of one system page a heap would be more than either.
    assert!(status("VmRSS:") < resident_kib + 30_000 && mappings() < mappings_before + 100);

    let mut orphans = Vec::new();
    for round in 0..20 {
        let mut options = Options::default();
        (options.gc_threads, options.heap_limit) = (4, Some(4 * GIB));
        let heap = Heap::new(options).unwrap();
        let (cons, mut m) = (heap.shape(1, 0).unwrap(), heap.attach().unwrap());
        // The mutator alone keeps the heap going.
        drop(heap);
        let list = Global::new(m.alloc(&cons, ()).unwrap());
        (0..100_000).for_each(|_| list.set(m.alloc(&cons, (&list,)).unwrap()));
        assert!(status("Threads:") > threads && mapped_bytes() > mapped + 4 * GIB);
        // The sweep or the marking that this starts may still be running at the drop.
        m.collect();
        if round % 2 == 1 {
            m.start_marking();
        }
        orphans.push((cons, list));
    }

    // The system's allocator keeps an arena for each thread, but one leaked bitmap a heap is more.
    assert!(mapped_bytes() < mapped + 2 * GIB);
    // A joined thread stays in the kernel's count for a moment.
    let deadline = Instant::now() + Duration::from_secs(60);
    while status("Threads:") > threads {
        assert!(Instant::now() < deadline, "collector threads are left");
        thread::yield_now();
    }
}
