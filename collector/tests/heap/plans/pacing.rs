//! Every plan collects when it should, and gives memory back.

use caroni::{Cause, External, Heap, Measurements, Options, Prefault};

use super::*;

const SPIKE: usize = 32 * MIB;

#[test]
fn memory_outside_the_heap_brings_on_the_collections_that_free_it() {
    for plan in plans() {
        let mut m = planned(plan);
        let log = Log::of(&m);
        for _ in 0..500 {
            let buffer = External::new(&mut m, 4 * MIB);
            m.alloc_array(1).unwrap().on_death(|| drop(buffer));
            m.finish_finalizers();
            assert!(m.heap().stats().external_bytes < 512 * MIB);
        }
        assert_eq!(log.events()[0].cause, Cause::External);
        assert!(majors(&m) <= 2000 / 64, "{} collections", majors(&m));
    }
}

#[test]
fn idling_and_memory_pressure_give_back_what_a_spike_took() {
    let settle: fn(&mut Mutator) = |m| {
        eventually("the heap has shrunk", || {
            idle(m);
            committed(m) < SPIKE / 8
        });
    };
    for plan in moving_plans() {
        for reduce in [settle, Mutator::memory_pressure] {
            let mut m = planned_with(plan, |it| (it.prefault, it.verify) = (Prefault::Off, false));
            let table = table(&mut m, SPIKE / KIB, KIB);
            m.collect();
            assert!(committed(&m) > SPIKE);
            thin(&m, &table, 32);
            reduce(&mut m);
            assert!(committed(&m) < SPIKE / 8, "{} bytes are committed", committed(&m));
            eventually("no page is spare", || m.heap().stats().spare_bytes == 0);
            assert_eq!(places(&m, &table).len(), SPIKE / KIB / 32);
        }
    }
}

#[test]
fn a_heap_without_a_limit_stays_in_proportion_to_its_live_data() {
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.verify = false);
        let (ring, record) = (table(&mut m, 2048, KIB), m.heap().shape(1, KIB - 16).unwrap());
        populate(&mut m, &ring, &record, (0..2048).cycle().take(512 * MIB / KIB));
        let peak = m.heap().stats().peak_committed_bytes;
        assert!(peak < 256 * MIB, "{peak} bytes");
    }
}

#[test]
fn a_sizing_rule_of_ones_own_hears_what_is_alive_and_sets_the_pace() {
    for plan in plans() {
        let [tight, roomy] = [4 * MIB, 32 * MIB].map(|growth| {
            let (mut options, (tell, told)) = (Options::default(), std::sync::mpsc::channel());
            (options.plan, options.gc_threads) = (plan, 2);
            let rule = Rule(move |measured: &Measurements| {
                tell.send(measured.live_bytes).unwrap();
                growth
            });
            let mut m = Heap::with_sizing(options, rule).unwrap().attach().unwrap();
            let _head = list(&mut m, 1000);
            m.collect();
            assert_eq!(Vec::from_iter(told.try_iter()), [0, 1000 * CONS_BYTES]);
            m.pretenured(|m| make_garbage(m, 96 * MIB));
            let majors = majors(&m);
            drop(m);
            majors
        });
        assert!(tight > 2 * roomy && roomy > 1, "{tight} and {roomy} collections");
    }
}
