//! Free pages go back to the system.

use caroni::{Cause, Global, Marking, Mutator, Options, Prefault};

use crate::fixture::*;
use crate::process::{alone, resident_bytes};

const SPIKE: usize = 64 * MIB;
const RECORD: usize = KIB;

fn unstocked(adjust: impl FnOnce(&mut Options)) -> Mutator {
    mutator_with(|options| {
        (options.prefault, options.verify) = (Prefault::Off, false);
        adjust(options);
    })
}

/// An array of old records, of which one in 32 is left: some on every page.
fn spike(m: &mut Mutator) -> Global {
    let (count, record) = (SPIKE / RECORD, m.heap().shape(1, RECORD - 16).unwrap());
    let array = Global::new(m.alloc_array(count).unwrap());
    populate(m, &array, &record, 0..count);
    m.collect();
    assert!(m.heap().stats().committed_bytes > SPIKE);
    erase(array.get(m), (0..count).filter(|slot| slot % 32 != 0));
    array
}

fn assert_reduced(m: &Mutator, array: &Global) {
    let committed = m.heap().stats().committed_bytes;
    assert!(committed < SPIKE / 8, "{committed} bytes are committed");
    for slot in (0..SPIKE / RECORD).step_by(32) {
        assert_eq!(unbox(array.get(m).get_ref(slot).unwrap()), slot as i64);
    }
}

#[test]
fn idling_after_a_spike_collects_compacts_and_gives_back_every_spare_page() {
    let limited = Some(4 * SPIKE);
    for (marking, limit) in [(Marking::Incremental, limited), (Marking::StopTheWorld, None)] {
        let mut m = unstocked(|options| (options.marking, options.heap_limit) = (marking, limit));
        let array = spike(&mut m);
        idle(&mut m);
        eventually("no page is spare", || m.heap().stats().spare_bytes == 0);
        assert_reduced(&m, &array);
        let before = majors(&m);
        idle(&mut m);
        assert_eq!(majors(&m), before, "{marking}: nothing has changed");
    }
}

#[test]
fn memory_pressure_leaves_no_spare_page_in_any_phase() {
    for enter_phase in PHASES {
        let mut m = unstocked(|options| options.heap_limit = Some(4 * SPIKE));
        let array = spike(&mut m);
        enter_phase(&mut m);
        let log = Log::of(&m);
        m.memory_pressure();
        assert_eq!(m.heap().stats().spare_bytes, 0);
        assert_eq!(log.events()[0].cause, Cause::MemoryPressure);
        assert_reduced(&m, &array);
    }
}

#[test]
fn resident_memory_falls_after_a_spike() {
    alone(&[], || {
        for reduce in [idle, Mutator::memory_pressure] {
            let (before, mut m) = (resident_bytes(), mutator_with(|it| it.verify = false));
            let array = spike(&mut m);
            assert!(resident_bytes() > before + SPIKE);
            reduce(&mut m);
            eventually("the memory has gone back", || resident_bytes() < before + SPIKE / 3);
            assert_reduced(&m, &array);
        }
    });
}

#[test]
fn a_busy_heap_keeps_its_free_pages_only_if_it_was_given_a_size() {
    for limit in [Some(8 * SPIKE), None] {
        let mut m = unstocked(|options| (options.heap_limit, options.nursery) = (limit, Some(MIB)));
        // Pages that are never touched cost no time, and count all the same.
        let large = Global::new(m.alloc_array(4 * SPIKE / 8).unwrap());
        m.collect();
        drop(large);
        assert_eq!(survivors(&mut m), 0);
        make_garbage(&mut m, 128 * KIB);
        let spare = || m.heap().stats().spare_bytes;
        match limit {
            Some(_) => assert!(spare() > 4 * SPIKE - MIB),
            None => eventually("most has gone back", || spare() < SPIKE),
        }
    }
}

#[test]
fn memory_that_was_given_back_is_blank_when_it_is_used_again() {
    for plan in plans() {
        let mut m = planned(plan);
        m.alloc_bytes(4 * MIB, 0xff).unwrap();
        m.memory_pressure();
        let bytes = m.alloc_bytes(4 * MIB, 0).unwrap();
        assert!((0..4 * MIB / 8).all(|word| bytes.raw(word) == 0));
    }
}
