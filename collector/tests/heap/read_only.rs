//! The read-only space: sealed, and no work for the collector.

use caroni::{Compaction, Gc, Global, Mutator, Pinned, Space, Traced};

use crate::fixture::*;
use crate::process::permissions;

/// The slots of the sealed array.
const RECORD: usize = 0;
const EPHEMERON: usize = 1;
const CODE: usize = 2;
const LARGE: usize = 3;

/// A read-only array of those, from a heap that is gone.
fn sealed(m: &mut Mutator) -> Global {
    let mut from = mutator();
    let shape = from.heap().changeable_shape(2, 8).unwrap().named("sealed");
    let record = Global::new(from.alloc(&shape, (7,)).unwrap());
    let ephemeron = Global::new(from.alloc_ephemeron(&record, 1).unwrap());
    let code = Global::new(from.alloc_code(&[0; 16], &[(1, &record)]).unwrap());
    let large = Global::new(from.alloc_array(PAGE / 8).unwrap());
    let root = from.alloc_array(4).unwrap();
    [record, ephemeron, code, large].iter().enumerate().for_each(|(at, it)| root.set(at, it));
    Global::new(m.load_read_only(&root.save_image().unwrap(), &[]).unwrap())
}

fn part<'m>(m: &'m Mutator, root: &Global, slot: usize) -> Gc<'m> {
    root.get(m).get_ref(slot).unwrap()
}

#[test]
fn every_setter_panics_in_every_phase_and_changes_nothing() {
    for plan in plans() {
        for enter_phase in PHASES {
            let mut m = planned(plan);
            let (root, young) = (sealed(&mut m), boxed(&mut m, 0));
            let [record, ephemeron, code, large] =
                [RECORD, EPHEMERON, CODE, LARGE].map(|slot| Global::new(part(&m, &root, slot)));
            let shape = m.heap().changeable_shape(3, 0).unwrap();
            let before = root.get(&m).save_image().unwrap();
            enter_phase(&mut m);
            let setters: [&dyn Fn(&mut Mutator); 16] = [
                &|m| record.get(m).set(0, 1),
                &|m| record.get(m).set(1, &young),
                &|m| _ = record.get(m).compare_exchange(0, 7, 1),
                &|m| _ = record.get(m).compare_exchange(0, 8, 1),
                &|m| record.get(m).fill(0..2, 1),
                &|m| record.get(m).copy_from(0, young.get(m), 0..2),
                &|m| record.get(m).set_raw(0, 1),
                &|m| record.get(m).write_bytes(3, &[1]),
                &|m| m.reshape(&record, &shape),
                &|m| ephemeron.get(m).set_ephemeron_value(2),
                &|m| m.patch(&code, 0, 1),
                &|m| m.patch_bytes(&code, 0, &[1]),
                &|m| m.invalidate(&code),
                &|m| large.get(m).set(PAGE / 8 - 1, 1),
                &|m| m.shrink(&large, 1),
                &|m| m.shrink(&root, 1),
            ];
            setters.into_iter().for_each(|set| assert_panics("read-only", || set(&mut m)));
            m.collect();
            assert!(root.get(&m).save_image().unwrap() == before);
        }
    }
}

#[test]
fn the_system_protects_its_pages_and_no_others() {
    for plan in plans() {
        let mut m = planned(plan);
        let (root, other) = (sealed(&mut m), boxed(&mut m, 0));
        m.memory_pressure();
        for object in (0..4).map(|slot| part(&m, &root, slot)).chain([root.get(&m)]) {
            assert!(object.is_read_only() && !object.is_young());
            for address in [location(object), location(object) + object.size() - 32] {
                assert_eq!(permissions(address.max(location(object))), "r--p", "{object:?}");
            }
        }
        assert!(!other.get(&m).is_read_only());
        assert_eq!(permissions(location(other.get(&m))), "rw-p");
    }
}

#[test]
fn its_objects_are_never_marked_or_moved() {
    for compaction in [Compaction::Always, Compaction::Sliding] {
        let mut m = compacting(compaction);
        let (root, host) = (sealed(&mut m), m.pretenured(|m| boxed(m, 0)));
        let before = location(part(&m, &root, RECORD));
        drop(Pinned::new(root.get(&m)));
        start_and_step(&mut m);
        host.get(&m).set(1, part(&m, &root, RECORD));
        m.finish_marking();
        m.collect();
        assert_eq!(marked(&m), 2, "the host, twice");
        assert_eq!(location(host.get(&m).get_ref(1).unwrap()), before);
        assert_eq!(part(&m, &root, CODE).embedded(0), host.get(&m).get(1));
    }
}

#[test]
fn its_objects_and_their_shapes_live_on_with_nothing_to_keep_them() {
    for plan in plans() {
        let (mut m, finalized) = (planned(plan), Counter::default());
        let (root, value) = (sealed(&mut m), list(&mut m, 3));
        let (record, before) = (Global::new(part(&m, &root, RECORD)), space(&m, Space::ReadOnly));
        let weak = Global::new(m.alloc_weak(&record).unwrap());
        let entry = Global::new(m.alloc_ephemeron(&record, &value).unwrap());
        let traced = Traced::new(record.get(&m));
        record.get(&m).on_death(finalized.adder());
        drop((root, record, value));
        MAJORS.into_iter().for_each(|major| major(&mut m));
        m.finish_finalizers();
        assert_eq!((finalized.get(), space(&m, Space::ReadOnly)), (0, before));
        assert_eq!(traced.get(&m), Some(reveal(&m, &weak)));
        assert_eq!(reveal(&m, &weak).shape_handle().unwrap().name(), "sealed");
        assert_list(entry.get(&m).ephemeron().unwrap().1.as_gc().unwrap(), 3);
    }
}

#[test]
fn its_pages_count_against_the_limit() {
    let mut m = mutator_with(|options| options.heap_limit = Some(8 * PAGE));
    let (_root, record) = (sealed(&mut m), m.heap().shape(2, 104).unwrap());
    let room = 8 * PAGE - space(&m, Space::ReadOnly).committed_bytes;
    let (_head, len) = fill(&mut m, &record);
    assert!(room < 6 * PAGE && (room / 100 * 95..=room).contains(&(len * 128)), "{len} fit");
}
