//! Saving a graph as an image, and loading it.

mod damage;
mod sample;
mod typed;
mod typed_damage;

use std::sync::Arc;

use caroni::{Compaction, Global, ImageError, Mutator, Space, Trace, Tracer, Value};

use self::sample::{SAMPLE, VERSION_1, describe, sample};
use crate::fixture::*;

const SPACES: [Space; 2] = [Space::Old, Space::ReadOnly];

fn save(m: &Mutator, root: &Global) -> Vec<u8> {
    root.get(m).save_image().unwrap()
}

fn try_load(m: &mut Mutator, image: &[u8], space: Space) -> Result<Global, ImageError> {
    match space {
        Space::ReadOnly => m.load_read_only(image, &[]).map(Global::new),
        _ => m.load_image(image, &[]).map(Global::new),
    }
}

#[track_caller]
fn load(m: &mut Mutator, image: &[u8], space: Space) -> Global {
    try_load(m, image, space).unwrap()
}

/// In each space of another heap, and after collections there that move all they can.
#[track_caller]
fn assert_loads_as(image: &[u8], expected: &[impl AsRef<str>]) {
    let expected: Vec<_> = expected.iter().map(AsRef::as_ref).collect();
    for space in SPACES {
        let mut m = mutator_with(|options| options.compaction = Compaction::Always);
        let root = load(&mut m, image, space);
        assert!(!root.get(&m).is_young());
        assert_eq!(root.get(&m).is_read_only(), space == Space::ReadOnly);
        assert_eq!(describe(root.get(&m)), expected);
        assert_eq!(survivors(&mut m), expected.len());
        m.memory_pressure();
        assert_eq!(describe(root.get(&m)), expected);
    }
}

#[test]
fn an_image_of_format_version_1_loads() {
    assert_loads_as(VERSION_1, &SAMPLE);
}

#[test]
fn equal_graphs_give_equal_images() {
    let mut m = mutator();
    let (first, second) = (sample(&mut m), sample(&mut m));
    assert_eq!(describe(first.get(&m)), SAMPLE);
    let read_only = load(&mut m, VERSION_1, Space::ReadOnly);
    for root in [first, second, read_only] {
        assert_eq!(save(&m, &root), VERSION_1);
    }
}

#[test]
fn objects_of_every_size_keep_their_contents() {
    let mut m = mutator();
    // Around the largest small object, and around one that just fills a page.
    let sizes = [PAGE / 2 - 16, PAGE / 2 - 8, PAGE / 2 - 7, PAGE - 24, PAGE - 23, 2 * PAGE + 1];
    let root = Global::new(m.alloc_array(4 * sizes.len()).unwrap());
    for (row, size) in sizes.into_iter().enumerate() {
        let text: Vec<u8> = (b'a'..=b'w').cycle().take(size).collect();
        let shape = m.heap().shape(1, size - 8).unwrap();
        let objects = [
            Global::new(m.alloc_bytes_from(&text).unwrap()),
            Global::new(m.alloc_array(size / 8).unwrap()),
            Global::new(m.alloc(&shape, (&root,)).unwrap()),
            Global::new(m.alloc_code(&text[8..], &[(size - 16, &root)]).unwrap()),
        ];
        objects[1].get(&m).set(size / 8 - 1, &objects[0]);
        objects[2].get(&m).write_bytes(0, &text[8..]);
        (4 * row..).zip(&objects).for_each(|(slot, object)| root.get(&m).set(slot, object));
    }
    assert_loads_as(&save(&m, &root), &describe(root.get(&m)));
}

#[test]
fn a_large_array_that_has_shrunk_is_saved_at_its_new_length() {
    let mut m = mutator();
    let array = Global::new(m.alloc_array(PAGE).unwrap());
    array.get(&m).fill(0..PAGE, &array);
    m.shrink(&array, 2);
    assert_loads_as(&save(&m, &array), &["Array [#0, #0] "]);
}

#[test]
fn a_list_of_a_million_nodes_needs_no_recursion() {
    const LEN: usize = 1_000_000;
    let mut m = mutator_with(|options| options.verify = false);
    let head = list(&mut m, LEN);
    let image = save(&m, &head);
    for space in SPACES {
        assert_list(load(&mut m, &image, space).get(&m), LEN);
    }
}

#[test]
fn what_the_root_does_not_keep_alive_is_saved_as_dead() {
    let mut m = mutator();
    let (outside, value) = (boxed(&mut m, 1), boxed(&mut m, 2));
    value.get(&m).set(1, &outside);
    let weak = Global::new(m.alloc_weak(&outside).unwrap());
    let ephemeron = Global::new(m.alloc_ephemeron(&outside, &value).unwrap());
    let root = Global::new(m.alloc(&cons(&m), (&weak, &ephemeron)).unwrap());
    let expected = ["Record [#1, #2] ", "Weak [null] ", "Ephemeron [null, null] "];
    assert_loads_as(&save(&m, &root), &expected);
    assert_eq!(unbox(reveal(&m, &weak)), 1);
}

#[test]
fn a_chain_of_ephemerons_is_saved_whole_and_dies_from_where_it_is_cut() {
    const LINKS: usize = 100;
    let mut m = mutator();
    // Each link comes before the one that keeps its key alive, and the first key comes last.
    let (table, key) = (Global::new(m.alloc_array(LINKS + 1).unwrap()), boxed(&mut m, 0));
    table.get(&m).set(LINKS, &key);
    for link in (0..LINKS).rev() {
        let value = boxed(&mut m, link as i64);
        let ephemeron = m.alloc_ephemeron(&key, &value).unwrap();
        table.get(ephemeron.mutator()).set(link, ephemeron);
        key.set(value.get(&m));
    }
    let image = save(&m, &table);
    assert_loads_as(&image, &describe(table.get(&m)));

    let copy = load(&mut m, &image, Space::Old);
    copy.get(&m).set(40, Value::Null);
    m.collect();
    let is_whole = |link| copy.get(&m).get_ref(link).and_then(|gc| gc.ephemeron()).is_some();
    assert!((0..LINKS).filter(|&link| is_whole(link)).eq(41..LINKS));
}

#[test]
fn a_named_shape_is_the_one_given_and_any_other_is_new() {
    let mut m = mutator();
    let point = m.heap().shape(2, 11).unwrap().named("Point");
    let (unnamed, unused) = (m.heap().shape(1, 0).unwrap(), cons(&m).named("Unused"));
    let root = m.load_image(VERSION_1, &[&unused, &unnamed, &point]).unwrap();
    assert_eq!(root.get_ref(0).unwrap().shape(), Some(point.id()));
    let (_, value) = root.get_ref(5).unwrap().ephemeron().unwrap();
    assert_ne!(value.as_gc().unwrap().shape(), Some(unnamed.id()));
}

#[test]
fn a_named_shape_with_another_layout_is_refused() {
    let mut m = mutator();
    let heap = m.heap().clone();
    for (name, shape) in [
        ("Point", heap.shape(3, 11)),
        ("Point", heap.shape(2, 12)),
        ("Point", heap.changeable_shape(2, 11)),
        ("Cell", heap.shape(1, 8)),
    ] {
        let error = m.load_image(VERSION_1, &[&shape.unwrap().named(name)]).unwrap_err();
        assert!(matches!(&error, ImageError::ShapeMismatch(found) if found == name), "{error}");
    }
    assert_eq!(survivors(&mut m), 0);
    let stranger = cons(&mutator());
    assert_panics("another heap", || m.load_image(VERSION_1, &[&stranger]).is_ok());
}

#[test]
fn loaded_objects_can_be_stored_to_reshaped_and_patched() {
    let mut m = mutator();
    let root = load(&mut m, VERSION_1, Space::Old);
    let [code, cell] = [7, 9].map(|slot| Global::new(root.get(&m).get_ref(slot).unwrap()));
    m.reshape(&cell, &m.heap().changeable_shape(2, 0).unwrap());
    let (stored, embedded) = (boxed(&mut m, 1), boxed(&mut m, 2));
    cell.get(&m).set(1, &stored);
    m.patch(&code, 1, &embedded);
    drop((stored, embedded));
    m.scavenge();
    assert_eq!(unbox(cell.get(&m).get_ref(1).unwrap()), 1);
    assert_eq!(unbox(code.get(&m).embedded(1).as_gc().unwrap()), 2);
}

#[test]
fn an_image_and_its_shapes_die_unless_it_is_read_only() {
    for (space, objects) in [(Space::Old, 0), (Space::ReadOnly, SAMPLE.len())] {
        let mut m = mutator();
        drop(load(&mut m, VERSION_1, space));
        assert_eq!(survivors(&mut m), objects);
        assert_eq!(m.heap().spaces()[&Space::Shape].used_bytes > 0, objects > 0);
    }
}

#[test]
fn a_read_only_key_keeps_its_value_alive_though_nothing_refers_to_it() {
    let mut m = mutator();
    let (key, value) = (load(&mut m, VERSION_1, Space::ReadOnly), boxed(&mut m, 7));
    let ephemeron = Global::new(m.alloc_ephemeron(&key, &value).unwrap());
    drop((key, value));
    m.collect();
    assert_eq!(unbox(ephemeron.get(&m).ephemeron().unwrap().1.as_gc().unwrap()), 7);
}

#[test]
fn a_foreign_object_is_refused_if_the_root_keeps_it_alive() {
    struct Opaque;
    impl Trace for Opaque {
        fn trace(&self, _: &mut Tracer<'_>) {}
    }
    let mut m = mutator();
    let foreign = Global::new(m.alloc_foreign(Arc::new(Opaque)).unwrap());
    let holder = m.alloc(&cons(&m), (&foreign,)).unwrap();
    assert!(matches!(holder.save_image(), Err(ImageError::Foreign)));
    assert_loads_as(&m.alloc_weak(&foreign).unwrap().save_image().unwrap(), &["Weak [null] "]);
}

#[test]
fn an_image_loaded_behind_the_marker_survives() {
    for space in SPACES {
        let mut m = incremental_with(|options| options.compaction = Compaction::Always);
        let holder = boxed(&mut m, 0);
        m.collect();
        start_and_step(&mut m);
        let root = load(&mut m, VERSION_1, space);
        holder.get(&m).set(1, &root);
        drop(root);
        assert!(m.is_marking());
        m.finish_marking();
        make_garbage(&mut m, MIB);
        assert_eq!(describe(holder.get(&m).get_ref(1).unwrap()), SAMPLE);
    }
}

#[test]
fn mutators_save_and_load_while_others_collect() {
    let mut m = mutator_with(|options| options.compaction = Compaction::Always);
    on_threads(&mut m, 3, |m, thread| {
        let mut root = sample(m);
        for round in 0..12 {
            m.start_marking();
            root = load(m, &save(m, &root), SPACES[usize::from(round % 4 == thread)]);
            m.finish_marking();
            assert_eq!(describe(root.get(m)), SAMPLE);
        }
    });
}

#[test]
fn an_image_that_does_not_fit_is_refused_until_there_is_room() {
    let image_of = |bytes| mutator().alloc_bytes(bytes, 1).unwrap().save_image().unwrap();
    let (too_big, big) = (image_of(9 * MIB), image_of(4 * MIB));
    for space in SPACES {
        let mut m = mutator_with(|options| options.heap_limit = Some(8 * MIB));
        let ballast = Global::new(m.alloc_bytes(5 * MIB, 2).unwrap());
        for image in [&too_big, &big] {
            assert!(matches!(try_load(&mut m, image, space), Err(ImageError::OutOfMemory(_))));
        }
        drop(ballast);
        assert_eq!(load(&mut m, &big, space).get(&m).raw_len(), 4 * MIB);
        m.verify().unwrap();
    }
}

/// Code never moves, so a page for the code of each image would stay nearly empty for good.
#[test]
fn the_code_of_many_images_shares_a_page() {
    let mut m = mutator();
    let constant = boxed(&mut m, 7);
    let image = m.alloc_code(&[0; 40], &[(3, &constant)]).unwrap().save_image().unwrap();
    let loaded = [(); 20].map(|()| Global::new(m.load_image(&image, &[]).unwrap()));
    m.collect();
    assert_eq!(m.heap().spaces()[&Space::Code].committed_bytes, PAGE);
    assert!(loaded.iter().all(|code| code.get(&m).embedded(0).as_gc().map(unbox) == Some(7)));
}

#[test]
fn objects_of_every_kind_and_size_keep_their_hashes() {
    let mut m = mutator();
    let root = sample(&mut m);
    let mut objects = vec![root];
    // With its hash word, each is just within or beyond a size class.
    for limit in [PAGE / 8, PAGE / 2, PAGE - 16] {
        for size in [limit - 16, limit - 8, limit] {
            objects.push(Global::new(m.alloc_bytes(size, 1).unwrap()));
            objects.push(Global::new(m.alloc_array(size / 8).unwrap()));
            let code = m.alloc_code(&vec![1; size - 8], &[(size - 16, &objects[0])]).unwrap();
            objects.push(Global::new(code));
        }
    }
    let parts = (0..10).map(|slot| Global::new(objects[0].get(&m).get_ref(slot).unwrap()));
    objects.extend(Vec::from_iter(parts));
    let table = Global::new(m.alloc_array(objects.len()).unwrap());
    objects.iter().enumerate().for_each(|(slot, object)| table.get(&m).set(slot, object));
    let hashes = |m: &Mutator, table: &Global| {
        let hash = |slot| table.get(m).get_ref(slot).unwrap().identity_hash();
        Vec::from_iter((0..objects.len()).map(hash))
    };
    let (expected, image) = (hashes(&m, &table), save(&m, &table));
    m.collect();
    assert!(save(&m, &table) == image, "a hash is the same in place as in its word");
    assert_loads_as(&image, &describe(table.get(&m)));
    for (plan, space) in plans().flat_map(|plan| SPACES.map(|space| (plan, space))) {
        let mut m = moving(plan);
        let copy = load(&mut m, &image, space);
        m.memory_pressure();
        assert_eq!(hashes(&m, &copy), expected);
    }
}
