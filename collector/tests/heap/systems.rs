//! Systems that count untouched memory, are short of address space, or lack Linux's advice.

use std::process::Command;
use std::{env, thread};

use caroni::{Global, Heap, HeapError, Options, Prefault};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use seccompiler::{
    BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
    SeccompRule,
};

use crate::fixture::*;
use crate::process::{alone, mapped_bytes, resident_bytes, writable_bytes};

const GIB: usize = 1 << 30;

/// As `ulimit` does.
fn limit(resource: Resource, bytes: usize) {
    setrlimit(resource, Rlimit { current: Some(bytes as u64), ..getrlimit(resource) }).unwrap();
}

#[test]
fn under_a_data_limit_default_heaps_commit_only_what_they_use() {
    alone(&[], || {
        limit(Resource::Data, GIB);
        let mut mutators = [(); 4].map(|()| mutator());
        for m in &mut mutators {
            let _head = list(m, 10_000);
            assert_eq!(survivors(m), 10_000);
            assert!(m.heap().stats().limit_bytes <= GIB / 4 * 3);
        }
        assert!(writable_bytes() < GIB / 4);
    });
}

#[test]
fn memory_that_the_system_refuses_is_an_error_from_which_heap_and_process_recover() {
    const ROOM: usize = 128 * MIB;
    alone(&[], || {
        limit(Resource::Data, writable_bytes() + ROOM);
        let mut m = mutator_with(|it| (it.heap_limit, it.verify) = (Some(4 * GIB), false));
        for raw_bytes in [8, 4 * KIB, MIB - KIB] {
            let shape = m.heap().shape(2, raw_bytes).unwrap();
            let (head, count) = fill(&mut m, &shape);
            let filled = count * (CONS_BYTES + raw_bytes);
            assert!((ROOM / 2..ROOM).contains(&filled), "{filled} bytes in {raw_bytes}s");
            assert_eq!(nodes(head.get(&m)).count(), count);
        }
        assert!(m.heap().stats().refused_commits > 0);
        assert!(m.alloc_bytes(GIB, 0).is_err());
        m.memory_pressure();
        Vec::<u8>::new().try_reserve(ROOM / 2).expect("what goes back is no longer counted");
    });
}

#[test]
fn free_pages_make_way_for_a_large_object_that_the_system_would_refuse() {
    const ROOM: usize = 192 * MIB;
    alone(&[], || {
        limit(Resource::Data, writable_bytes() + ROOM);
        let mut m = mutator_with(|it| (it.heap_limit, it.verify) = (Some(4 * GIB), false));
        let mut buffer = |bytes| Global::new(m.alloc_bytes(bytes, 1).unwrap());
        let (wide, _kept): (Vec<_>, Vec<_>) =
            (0..24).map(|_| (buffer(4 * MIB), buffer(200 * KIB))).unzip();
        drop(wide);
        buffer(ROOM / 2);
    });
}

#[test]
fn sparse_pages_are_compacted_for_a_large_object_that_the_system_would_refuse() {
    const ROOM: usize = 128 * MIB;
    const COUNT: usize = 80 * MIB / KIB;
    alone(&[], || {
        limit(Resource::Data, writable_bytes() + ROOM);
        let mut m = mutator_with(|it| (it.heap_limit, it.verify) = (Some(4 * GIB), false));
        let record = m.heap().shape(1, KIB - 16).unwrap();
        let array = Global::new(m.alloc_array(COUNT).unwrap());
        populate(&mut m, &array, &record, 0..COUNT);
        m.collect();
        erase(array.get(&m), (0..COUNT).filter(|slot| slot % 8 != 0));
        m.alloc_bytes(ROOM / 2, 1).unwrap();
        assert!(m.heap().stats().refused_commits > 0);
    });
}

#[test]
fn a_heap_that_cannot_be_faulted_in_up_front_is_refused() {
    alone(&[], || {
        limit(Resource::Data, writable_bytes() + 64 * MIB);
        let mut options = Options::default();
        (options.heap_limit, options.prefault) = (Some(GIB), Prefault::Upfront);
        assert!(matches!(Heap::new(options), Err(HeapError::Prefault { limit: GIB })));
    });
}

#[test]
fn a_heap_may_have_most_of_a_limited_address_space() {
    alone(&[], || {
        limit(Resource::Data, 4 * GIB);
        limit(Resource::As, mapped_bytes() + 4 * GIB);
        let mut m = mutator_with(|it| (it.heap_limit, it.verify) = (Some(3 * GIB), false));
        m.alloc_array(5 * GIB / 2 / 8).unwrap();
        // And there is room for another.
        assert!(mutator().heap().stats().limit_bytes > 16 * MIB);
    });
}

/// Has the kernel skip `madvise` and answer `error`, for this thread and all that it starts. That
/// goes for one kind of advice, or for all.
fn answer_advice_with(error: i32, advice: Option<i32>) {
    let rule = |advice: i32| {
        let is_it =
            SeccompCondition::new(2, SeccompCmpArgLen::Dword, SeccompCmpOp::Eq, advice as u64);
        SeccompRule::new(vec![is_it.unwrap()]).unwrap()
    };
    let rules = [(libc::SYS_madvise, Vec::from_iter(advice.map(rule)))].into();
    let (answer, cpu) = (SeccompAction::Errno(error as u32), env::consts::ARCH.try_into().unwrap());
    let filter = SeccompFilter::new(rules, SeccompAction::Allow, answer, cpu).unwrap();
    seccompiler::apply_filter(&BpfProgram::try_from(filter).unwrap()).unwrap();
}

#[test]
fn a_kernel_that_cannot_populate_has_its_pages_faulted_in_all_the_same() {
    const SIZE: usize = 64 * MIB;
    alone(&[], || {
        answer_advice_with(libc::EINVAL, Some(libc::MADV_POPULATE_WRITE));
        for huge_pages in [false, true] {
            let before = resident_bytes();
            let mut m = mutator_with(|options| {
                (options.heap_limit, options.prefault) = (Some(SIZE), Prefault::Upfront);
                options.huge_pages = huge_pages;
            });
            assert!(resident_bytes() >= before + SIZE);
            let _head = list(&mut m, 100_000);
            assert_eq!(survivors(&mut m), 100_000);
        }
    });
}

/// Runs some of these tests where `madvise` succeeds and does nothing, as it may on macOS. That goes
/// for one kind of advice, or for all.
fn pass_without_advice(advice: Option<i32>, filters: &[&str]) {
    let run = || {
        answer_advice_with(0, advice);
        let mut tests = Command::new(env::current_exe().unwrap());
        tests.args(filters).args(["--skip", "on_the_portable_layer"]).output().unwrap()
    };
    let output = thread::scope(|threads| threads.spawn(run).join().unwrap());
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && !report.contains(" 0 passed"), "{report}");
}

#[test]
fn memory_goes_back_and_comes_back_blank_on_the_portable_layer() {
    pass_without_advice(
        None,
        &["returning::", "read_only::", "fork::a_prepared", "cannot_populate"],
    );
}

#[test]
fn a_fork_is_noticed_where_the_advice_to_wipe_a_page_is_accepted_and_ignored() {
    pass_without_advice(
        Some(libc::MADV_WIPEONFORK),
        &["fork::a_child_refuses_a_heap_that_another"],
    );
}

#[test]
#[ignore = "runs every other test again"]
fn every_test_passes_on_the_portable_layer() {
    // The tables are glibc's to give back, which it does with the `madvise` that is ignored here.
    pass_without_advice(None, &["--skip", "gives_back_the_tables_of_a_peak"]);
}
