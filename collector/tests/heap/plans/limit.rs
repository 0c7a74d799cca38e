//! The limit is honest under every plan.

use caroni::{Heap, HeapError, Options, PlanKind};

use super::*;

const LIMIT: usize = 64 * PAGE;

/// The share of the limit that live data must be able to take.
fn usable_percent(plan: PlanKind) -> usize {
    if plan == PlanKind::Semispace { 45 } else { 90 }
}

fn limited(plan: PlanKind) -> Mutator {
    planned_with(plan, |options| (options.heap_limit, options.verify) = (Some(LIMIT), false))
}

/// Links records of these sizes in turn until one does not fit, and tells their bytes.
fn fill_with(m: &mut Mutator, sizes: &[usize]) -> (Global, usize) {
    let shapes = Vec::from_iter(sizes.iter().map(|size| m.heap().shape(1, size - 16).unwrap()));
    let (head, mut bytes) = (Global::new(m.alloc_array(0).unwrap()), 0);
    for (shape, size) in shapes.iter().zip(sizes).cycle() {
        let Ok(node) = m.alloc(shape, (&head,)) else { break };
        head.set(node);
        bytes += size;
    }
    (head, bytes)
}

const SIZES: [usize; 12] =
    [16, 40, 136, 264, 1000, 4104, 9000, 20_000, 50_000, 100_000, PAGE + 8, 3 * PAGE + 4000];

#[test]
fn objects_of_any_size_fill_the_limit_and_the_refusal_comes_soon() {
    for plan in plans() {
        let mut faults = Vec::new();
        for sizes in SIZES.chunks(1).chain([&SIZES[..], &SIZES[..7]]) {
            let mut m = limited(plan);
            let (_head, bytes) = fill_with(&mut m, sizes);
            let (percent, majors) = (bytes * 100 / LIMIT, majors(&m));
            if percent < usable_percent(plan) || majors > 16 {
                faults.push(format!("{sizes:?} fill {percent}%, after {majors} major collections"));
            }
            assert!(m.heap().stats().peak_committed_bytes <= LIMIT);
            m.verify().unwrap();
        }
        assert!(faults.is_empty(), "{faults:#?}");
    }
}

#[test]
fn a_full_heap_refuses_cheaply_and_is_whole_again_once_its_data_is_dropped() {
    for plan in plans() {
        let mut m = limited(plan);
        for size in [136, PAGE + 8, 1000] {
            let (_head, bytes) = fill_with(&mut m, &[size]);
            assert!(bytes * 100 / LIMIT >= usable_percent(plan), "{bytes} bytes of {size}");
            let before = majors(&m);
            assert!((0..3).all(|_| m.alloc_bytes(2 * PAGE, 0).is_err()));
            assert!(majors(&m) <= before + 3 * 2, "{} collections", majors(&m) - before);
        }
        m.verify().unwrap();
    }
}

#[test]
fn a_few_survivors_on_every_page_leave_room_for_a_large_object() {
    for plan in moving_plans() {
        let mut m = limited(plan);
        let table = table(&mut m, LIMIT / 100 * (usable_percent(plan) - 5) / KIB, KIB);
        thin(&m, &table, 16);
        assert!(m.alloc_bytes(LIMIT / 4 * 3, 0).is_ok());
        places(&m, &table);
        m.verify().unwrap();
    }
}

#[test]
fn a_heap_of_one_page_works_or_is_refused_for_its_limit() {
    for plan in plans() {
        let mut options = Options::default();
        (options.plan, options.verify, options.heap_limit) = (plan, true, Some(PAGE));
        let heap = Heap::new(options.clone()).unwrap_or_else(|error| {
            assert!(matches!(error, HeapError::InvalidOption { option: "heap_limit", .. }));
            assert!(usable_percent(plan) < 50, "only a copy reserve takes a second page");
            options.heap_limit = Some(2 * PAGE);
            Heap::new(options).unwrap()
        });
        let mut m = heap.attach().unwrap();
        let head = list(&mut m, 1000);
        make_garbage(&mut m, 8 * PAGE);
        assert_list(head.get(&m), 1000);
    }
}
