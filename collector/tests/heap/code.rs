//! Code objects: bytes with references embedded in them.

use std::sync::{Barrier, Mutex};

use caroni::{Compaction, Gc, Global, Kind, Mutator, PauseKind, Space, Value};

use crate::fixture::*;

const LEN: usize = 10;
const SIZES: [usize; 2] = [40, PAGE + 40];

fn bytes_of(code: Gc<'_>) -> Vec<u8> {
    let mut bytes = vec![0; code.raw_len()];
    code.read_bytes(0, &mut bytes);
    bytes
}

/// Code with one embedded integer, which straddles the last two words.
fn blank(m: &mut Mutator, size: usize) -> Global {
    Global::new(m.alloc_code(&vec![0x90; size], &[(size - 11, 0)]).unwrap())
}

#[test]
fn references_at_any_alignment_follow_their_objects_and_leave_the_other_bytes_alone() {
    for plan in plans() {
        for size in [100, PAGE + 100] {
            let mut m = moving(plan);
            let original = Vec::from_iter((0..size).map(|at| at as u8));
            let offsets = (0..8).map(|index| 9 * index).chain([size - 16, size - 8]);
            let targets =
                Vec::from_iter(offsets.map(|offset| (offset, boxed(&mut m, offset as i64))));
            let embedded = Vec::from_iter(targets.iter().map(|(offset, target)| (*offset, target)));
            let code = Global::new(m.alloc_code(&original, &embedded).unwrap());
            let offsets = Vec::from_iter(targets.into_iter().map(|(offset, _)| offset));
            let place = location(code.get(&m));
            for collect in [Mutator::scavenge, Mutator::scavenge, MAJORS[0], MAJORS[1]] {
                collect(&mut m);
                let (code, mut found) = (code.get(&m), bytes_of(code.get(&m)));
                assert_eq!(
                    (code.kind(), code.is_young(), location(code)),
                    (Kind::Code, false, place)
                );
                for (index, &offset) in offsets.iter().enumerate() {
                    assert_eq!(code.get(index), Value::Int(offset as i64));
                    assert_eq!(unbox(code.embedded(index).as_gc().unwrap()), offset as i64);
                    found[offset..][..8].copy_from_slice(&original[offset..][..8]);
                }
                assert!(found == original);
            }
            drop(code);
            assert_eq!((survivors(&mut m), m.heap().stats().committed_bytes), (0, 0));
        }
    }
}

#[test]
fn offsets_that_overlap_descend_or_overrun_are_refused() {
    let mut m = mutator();
    for offsets in [[0, 7], [4, 4], [8, 0], [0, 17]] {
        let embedded = offsets.map(|offset| (offset, 1));
        assert_panics("must ascend", || m.alloc_code(&[0; 24], &embedded).is_ok());
    }
    assert_eq!(m.alloc_code(&[], &[(0, 1); 0]).unwrap().raw_len(), 0);
}

#[test]
fn code_changes_only_by_patching_and_only_code_is_patched() {
    let mut m = mutator();
    let (code, record) = (blank(&mut m, 40), boxed(&mut m, 0));
    let (gc, before) = (code.get(&m), bytes_of(code.get(&m)));
    let setters: [&dyn Fn(); 6] = [
        &|| gc.set(0, 1),
        &|| gc.fill(0..1, 1),
        &|| _ = gc.compare_exchange(0, 29, 1),
        &|| gc.copy_from(0, record.get(&m), 0..1),
        &|| gc.set_raw(0, 1),
        &|| gc.write_bytes(0, &[1]),
    ];
    setters.into_iter().for_each(|set| assert_panics("only by patching", set));
    assert_panics("only an array", || m.shrink(&code, 0));
    let shape = m.heap().changeable_shape(6, 0).unwrap();
    assert_panics("must be changeable", || m.reshape(&code, &shape));
    assert_panics("only code", || m.patch(&record, 0, 1));
    assert_panics("only code", || m.patch_bytes(&record, 0, &[]));
    assert_panics("only code", || m.invalidate(&record));
    assert_panics("only code", || record.get(&m).embedded(0));
    assert_eq!(bytes_of(code.get(&m)), before);
}

#[test]
fn bytes_may_be_patched_up_to_an_embedded_value_but_not_into_it() {
    let mut m = mutator();
    let code = blank(&mut m, 40);
    for offset in [28, 32, 36] {
        assert_panics("overlap an embedded value", || m.patch_bytes(&code, offset, &[1; 2]));
    }
    assert_panics("out of bounds", || m.patch_bytes(&code, 39, &[1; 2]));
    [27, 37].into_iter().for_each(|offset| m.patch_bytes(&code, offset, &[1; 2]));
    let bytes = bytes_of(code.get(&m));
    assert_eq!((&bytes[26..29], &bytes[37..]), (&[0x90, 1, 1][..], &[1, 1, 0x90][..]));
    assert_eq!(code.get(&m).embedded(0), Value::Int(0));
}

#[test]
fn a_patch_keeps_its_young_value_and_lets_go_of_the_last_in_every_phase() {
    for plan in plans() {
        for (size, enter_phase) in SIZES.into_iter().flat_map(|it| PHASES.map(|phase| (it, phase)))
        {
            let mut m = moving(plan);
            let (code, first) = (blank(&mut m, size), list(&mut m, 3));
            m.patch(&code, 0, &first);
            enter_phase(&mut m);
            let second = list(&mut m, LEN);
            m.patch(&code, 0, &second);
            drop((first, second));
            (0..2).for_each(|_| m.scavenge());
            m.finish_marking();
            assert_eq!(survivors(&mut m), 1 + LEN);
            assert_list(code.get(&m).embedded(0).as_gc().unwrap(), LEN);
        }
    }
}

#[test]
fn a_white_object_patched_into_black_code_or_embedded_in_new_code_survives_and_is_followed() {
    for (size, is_new) in SIZES.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut m = compacting(Compaction::Always);
        let (code, weak) = (blank(&mut m, size), hidden_list(&mut m, LEN));
        start_and_step(&mut m);
        let white = Global::new(reveal(&m, &weak));
        match is_new {
            true => code.set(m.alloc_code(&vec![0; size], &[(3, &white)]).unwrap()),
            false => m.patch(&code, 0, &white),
        }
        drop(white);
        m.finish_marking();
        assert_eq!(code.get(&m).embedded(0).as_gc(), Some(reveal(&m, &weak)));
        assert_list(reveal(&m, &weak), LEN);
    }
}

#[test]
fn invalidated_code_holds_nothing_and_its_bytes_are_no_references_in_any_phase() {
    for plan in plans() {
        for (size, enter_phase) in SIZES.into_iter().flat_map(|it| PHASES.map(|phase| (it, phase)))
        {
            let mut m = moving(plan);
            let (old, young) = (m.pretenured(|m| list(m, LEN)), list(&mut m, LEN));
            let code =
                Global::new(m.alloc_code(&vec![0; size], &[(1, &old), (9, &young)]).unwrap());
            enter_phase(&mut m);
            let mut bytes = bytes_of(code.get(&m));
            m.invalidate(&code);
            m.patch(&code, 0, &young);
            assert!(bytes_of(code.get(&m)).iter().all(|&byte| byte == 0));
            assert_eq!([code.get(&m).get(1), code.get(&m).embedded(0)], [Value::Null; 2]);
            bytes.truncate(17);
            m.patch_bytes(&code, 0, &bytes);
            drop((old, young));
            m.finish_marking();
            assert_eq!(survivors(&mut m), 1);
            assert_eq!(bytes_of(code.get(&m))[..17], bytes);
        }
    }
}

#[test]
fn mutators_patch_and_read_one_code_object_throughout_concurrent_markings() {
    let mut m = mutator_with(|options| {
        (options.compaction, options.verify) = (Compaction::Always, false);
    });
    let (_ballast, first) = (list(&mut m, 20_000), list(&mut m, LEN));
    let code = Global::new(m.alloc_code(&[0; 24], &[(3, &first), (13, &first)]).unwrap());
    let together = Barrier::new(2);
    on_threads(&mut m, 2, |m, index| {
        m.park(|| together.wait());
        for turn in 0..200 {
            let head = list(m, LEN);
            m.patch(&code, index, &head);
            assert_list(code.get(m).embedded(1 - index).as_gc().unwrap(), LEN);
            match turn % 20 {
                0 => m.start_marking(),
                19 => m.finish_marking(),
                _ => {}
            }
        }
        m.park(|| together.wait());
    });
    assert!(pauses(&m, PauseKind::Handshake) >= 400);
    m.verify().unwrap();
}

#[test]
fn a_little_code_takes_one_page_however_many_mutators_and_sweeps_add_to_it() {
    for sweeping in SWEEPING_MODES {
        let mut m = sweeping_only(sweeping);
        // These pages come before the code's, in the order of addresses.
        let _ballast = list(&mut m, 30 * PAGE / CONS_BYTES);
        m.collect();
        let kept = Mutex::new(vec![blank(&mut m, 40)]);
        for _ in 0..5 {
            m.collect();
            let together = Barrier::new(4);
            on_threads(&mut m, 4, |m, _| {
                let code = blank(m, 40);
                kept.lock().unwrap().push(code);
                m.park(|| together.wait());
            });
        }
        assert_eq!(space(&m, Space::Code).committed_bytes, PAGE, "{sweeping}");
        m.verify().unwrap();
    }
}
