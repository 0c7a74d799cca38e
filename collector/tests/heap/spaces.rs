//! The size of each space.

use caroni::{Compaction, Global, Mutator, Space};

use crate::fixture::*;

/// Committed pages and used bytes.
fn sizes(m: &Mutator) -> [(usize, usize); 5] {
    [Space::Young, Space::Old, Space::Large, Space::Code, Space::ReadOnly]
        .map(|it| space(m, it))
        .map(|stats| (stats.committed_bytes / PAGE, stats.used_bytes))
}

#[test]
fn a_new_heap_has_six_empty_spaces() {
    let spaces = mutator().heap().spaces();
    assert_eq!(Vec::from_iter(spaces.into_values()), [Default::default(); 6]);
}

#[test]
fn each_object_counts_in_its_own_space_until_it_is_freed() {
    let mut m = compacting_with(Compaction::Selective, |options| options.gc_threads = 1);
    let (small, large) = (list(&mut m, 100), Global::new(m.alloc_bytes(PAGE, 0).unwrap()));
    // Stopping the world takes back the unused part of the nursery buffer.
    m.verify().unwrap();
    let list_bytes = 100 * CONS_BYTES;
    // Its three words of header, and the rest of that cache line.
    let block = PAGE + 64;
    assert_eq!(sizes(&m), [(3, list_bytes + block), (0, 0), (0, 0), (0, 0), (0, 0)]);

    let code = [80, PAGE].map(|len| Global::new(m.alloc_code(&vec![0; len], &[(0, 1)]).unwrap()));
    let image = small.get(&m).save_image().unwrap();
    m.load_read_only(&image, &[]).unwrap();
    survivors(&mut m);
    let (code_bytes, sealed) = (code[0].get(&m).size() + block, (1, list_bytes));
    assert_eq!(sizes(&m), [(0, 0), (1, list_bytes), (2, block), (3, code_bytes), sealed]);
    assert_eq!(m.heap().stats().committed_bytes, 7 * PAGE);

    drop((small, large, code));
    survivors(&mut m);
    assert_eq!(sizes(&m), [(0, 0), (0, 0), (0, 0), (0, 0), sealed]);
}

#[test]
fn evacuation_candidates_count_as_old() {
    let mut m = compacting(Compaction::Always);
    let _head = m.pretenured(|m| list(m, 100));
    m.start_marking();
    assert_eq!(sizes(&m)[1], (1, 100 * CONS_BYTES));
}

#[test]
fn the_shape_space_grows_with_each_shape_and_takes_no_page() {
    let m = mutator();
    let _first = cons(&m);
    let one = space(&m, Space::Shape).used_bytes;
    let _more = [(); 9].map(|()| cons(&m));
    assert!(one > 0);
    assert_eq!(space(&m, Space::Shape).used_bytes, 10 * one);
    assert_eq!(m.heap().stats().committed_bytes, 0);
}
