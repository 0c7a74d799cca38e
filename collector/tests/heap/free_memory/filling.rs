//! Buffers of any one size fill three quarters of the limit.

use super::*;

/// From 1 KiB to an eighth of the limit: on and around each fraction and multiple of a page, and a
/// geometric series between them.
fn awkward_sizes(limit: usize) -> Vec<usize> {
    let fractions = (1..=12).chain([16, 32, 64, 256]).map(|parts| PAGE / parts / 8 * 8);
    let halves = (1..=8).map(|halves| halves * PAGE / 2).chain([limit / 9 / 8 * 8, limit / 8]);
    let around = fractions.chain(halves).flat_map(|edge| [edge - 24, edge - 8, edge, edge + 8]);
    let series = std::iter::successors(Some(KIB), |size| Some(size / 32 * 40));
    let all = around.chain(series.take_while(|&size| size <= limit / 8));
    let mut sizes = Vec::from_iter(all.filter(|size| (KIB..=limit / 8).contains(size)));
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

/// The bytes that fit in buffers that a list in the heap holds.
fn fill_with(m: &mut Mutator, size: usize) -> usize {
    let (cons, head, mut count) = (cons(m), boxed(m, 0), 0);
    while let Some(buffer) = buffer(m, size, count)
        && let Ok(node) = m.alloc(&cons, (&buffer, &head))
    {
        head.set(node);
        count += 1;
    }
    let numbers = nodes(head.get(m)).filter_map(|node| node.get_ref(0)).map(number_of);
    assert!(numbers.eq((0..count).rev()));
    count * size
}

#[test]
fn buffers_of_any_one_size_fill_three_quarters_of_the_limit() {
    for limit in [3 * MIB + PAGE, 4 * MIB, 16 * MIB] {
        // One heap serves them all, so each size starts from what the last has left.
        let mut m = limited(limit);
        for size in awkward_sizes(limit) {
            let filled = fill_with(&mut m, size);
            assert!(filled >= limit / 4 * 3, "{filled} of {limit} in buffers of {size}");
        }
        m.verify().unwrap();
        assert!(m.heap().stats().peak_committed_bytes <= limit);
    }
}

#[test]
fn buffers_fill_three_quarters_of_a_heap_of_a_few_pages() {
    let sizes = |limit| awkward_sizes(limit).into_iter().map(move |size| (limit, size));
    for (limit, size) in [MIB, 2 * MIB].into_iter().flat_map(sizes) {
        let mut m = limited(limit);
        let kept = Vec::from_iter((0..).map_while(|number| buffer(&mut m, size, number)));
        assert!(kept.len() * size >= limit / 4 * 3, "{} buffers of {size}", kept.len());
    }
}

#[test]
fn buffers_that_a_header_tips_over_a_page_fill_nearly_all_of_a_big_heap() {
    const LIMIT: usize = 128 * MIB;
    for size in [PAGE / 4, PAGE / 2, PAGE] {
        let filled = fill_with(&mut limited(LIMIT), size);
        assert!(filled >= LIMIT / 100 * 98, "{filled} in buffers of {size}");
    }
}

#[test]
fn records_too_big_for_the_nursery_are_packed_alike_and_need_no_collection() {
    const LIMIT: usize = 8 * MIB;
    let mut m = limited(LIMIT);
    let shape = m.heap().changeable_shape(2, PAGE / 3).unwrap();
    assert!(m.try_alloc(&shape, ()).is_some_and(Gc::is_young));
    let (head, len) = fill(&mut m, &shape);
    assert!(len * (PAGE / 3) >= LIMIT / 100 * 95, "{len} records");
    assert_list(head.get(&m), len);
    m.verify().unwrap();
}
