//! Sizes that no machine has, and a system that refuses, give errors.

use caroni::{External, Global, Heap, HeapError, Mutator, Options};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::fixture::*;
use crate::process::{alone, mapped_bytes};

const GIB: usize = 1 << 30;
const HUGE: [usize; 7] =
    [1 << 44, 1 << 48, usize::MAX / 8, usize::MAX / 8 + 1, 1 << 63, usize::MAX - 7, usize::MAX];

#[test]
fn a_huge_object_of_any_kind_is_an_error_in_every_phase() {
    let refuse = |m: &mut Mutator, size| {
        assert!(m.alloc_bytes(size, 0).is_err() && m.alloc_array(size).is_err());
        for (slots, raw_bytes) in [(size, 0), (0, size), (size, size)] {
            match m.heap().shape(slots, raw_bytes) {
                Ok(shape) => {
                    assert!(m.try_alloc(&shape, ()).is_none() && m.alloc(&shape, ()).is_err());
                }
                Err(error) => assert!(matches!(error, HeapError::ShapeTooLarge)),
            }
            let changeable = m.heap().changeable_shape(slots, raw_bytes);
            assert!(matches!(changeable, Err(HeapError::ShapeTooLarge)));
        }
    };
    for enter_phase in PHASES {
        let mut m = mutator();
        let head = list(&mut m, 10);
        enter_phase(&mut m);
        for size in HUGE {
            refuse(&mut m, size);
            m.pretenured(|m| refuse(m, size));
        }
        assert_eq!(survivors(&mut m), 10);
        assert_list(head.get(&m), 10);
    }
}

#[test]
fn a_huge_offset_or_index_is_refused() {
    let mut m = mutator();
    let code = Global::new(m.alloc_code(&[0; 16], &[(0, 1)]).unwrap());
    let array = Global::new(m.alloc_array(2).unwrap());
    for size in HUGE {
        assert_panics("within the bytes", || m.alloc_code(&[0; 16], &[(size, 1)]).is_ok());
        assert_panics("out of bounds", || m.patch(&code, size, 2));
        assert_panics("out of bounds", || m.patch_bytes(&code, size, &[1; 8]));
        assert_panics("out of bounds", || code.get(&m).embedded(size));
        assert_panics("cannot shrink", || m.shrink(&array, size));
    }
    assert_eq!((code.get(&m).embedded(0).as_int(), array.get(&m).len()), (Some(1), 2));
}

#[test]
fn huge_external_memory_neither_overflows_nor_collects_for_ever() {
    for enter_phase in PHASES {
        let mut m = mutator();
        enter_phase(&mut m);
        let mut accounts = HUGE.map(|size| External::new(&mut m, size));
        assert!(m.heap().stats().external_bytes >= HUGE.len() << 44);
        accounts[0].resize(&mut m, usize::MAX);
        m.collect();
        let before = majors(&m);
        make_garbage(&mut m, 4 * MIB);
        assert_eq!(majors(&m), before);
        drop(accounts);
        assert_eq!(m.heap().stats().external_bytes, 0);
    }
}

/// Runs `action` when the process can map only so many more bytes.
fn with_address_space<R>(bytes: usize, action: impl FnOnce() -> R) -> R {
    let usual = getrlimit(Resource::As);
    let current = Some((mapped_bytes() + bytes) as u64);
    setrlimit(Resource::As, Rlimit { current, ..usual }).unwrap();
    let result = action();
    setrlimit(Resource::As, usual).unwrap();
    result
}

fn heap(limit: Option<usize>, gc_threads: usize) -> Result<Heap, HeapError> {
    let mut options = Options::default();
    (options.heap_limit, options.gc_threads) = (limit, gc_threads);
    Heap::new(options)
}

fn assert_works(heap: Result<Heap, HeapError>) {
    let mut m = heap.unwrap().attach().unwrap();
    let _head = list(&mut m, 100);
    assert_eq!(survivors(&mut m), 100);
}

#[test]
fn a_mapping_that_the_system_refuses_is_an_error_and_leaves_no_other_behind() {
    alone(&[], || {
        // The heap takes at least 1 GiB, and then each of three bitmaps 16 MiB.
        for room in [GIB / 2, GIB + 12 * MIB, GIB + 36 * MIB, GIB + 60 * MIB] {
            let before = mapped_bytes();
            let refused = with_address_space(room, || heap(Some(GIB), 1));
            assert!(matches!(refused, Err(HeapError::Reservation { limit: GIB, .. })), "{room}");
            assert!(mapped_bytes() < before + MIB);
        }
        with_address_space(2 * GIB, || assert_works(heap(None, 1)));
    });
}

#[test]
fn a_thread_that_the_system_refuses_is_an_error_and_leaves_no_other_behind() {
    // Stacks so large that the room for them is all that decides how many threads start.
    alone(&[("RUST_MIN_STACK", &GIB.to_string())], || {
        // A gang of three has two threads, and finalisers have one.
        for scheduler in SCHEDULERS {
            let mut options = Options::default();
            (options.heap_limit, options.gc_threads, options.scheduler) = (Some(MIB), 3, scheduler);
            let heap = || Heap::new(options.clone());
            for threads in 0..3 {
                let before = mapped_bytes();
                let refused = with_address_space(threads * GIB + GIB / 2, heap);
                assert!(matches!(refused, Err(HeapError::Threads(_))), "{threads}: {refused:?}");
                assert!(mapped_bytes() < before + GIB / 2);
            }
            with_address_space(3 * GIB + GIB / 2, || assert_works(heap()));
        }
    });
}
