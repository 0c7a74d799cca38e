//! What Linux holds for an arena, on platforms that this one may only be posing as.

use std::fs;
use std::ops::Range;

use super::{Address, Arena, PAGE_BYTES, PAGE_WORDS};
use crate::platform::{Limits, Platform};
use crate::sync::Relaxed;

const MIB: usize = 1 << 20;

fn platform(huge_page_bytes: usize, is_metered: bool) -> Platform {
    Platform {
        huge_page_bytes: Some(huge_page_bytes),
        limits: Limits { commit: is_metered.then_some(usize::MAX), ..Limits::NONE },
        ..Platform::plain(rustix::param::page_size())
    }
}

fn bytes_of(arena: &Arena, pages: Range<usize>) -> Range<usize> {
    arena.page(pages.start).start().bits()..arena.page(pages.end).start().bits()
}

/// For each mapping that overlaps a range, whether the kernel may put huge pages there.
fn mappings(range: Range<usize>) -> Vec<bool> {
    let (mut overlaps, mut found) = (false, Vec::new());
    for line in fs::read_to_string("/proc/self/smaps").unwrap().lines() {
        let (first, rest) = line.split_once(' ').unwrap();
        if let Some((start, end)) = first.split_once('-') {
            let [start, end] = [start, end].map(|hex| usize::from_str_radix(hex, 16).unwrap());
            overlaps = start < range.end && range.start < end;
        } else if first == "VmFlags:" && overlaps {
            found.push(rest.contains("wr") && rest.contains("hg"));
        }
    }
    found
}

fn resident_bytes(range: Range<usize>) -> usize {
    let page = rustix::param::page_size();
    let mut resident = vec![0; range.len().div_ceil(page)];
    // SAFETY: the vector has a byte for each system page.
    assert_eq!(unsafe { libc::mincore(range.start as _, range.len(), resident.as_mut_ptr()) }, 0);
    resident.iter().filter(|&&flags| flags & 1 != 0).count() * page
}

fn has_huge_pages() -> bool {
    fs::exists("/sys/kernel/mm/transparent_hugepage").unwrap()
}

fn give_back(arena: &Arena, pages: impl Iterator<Item = usize>) {
    arena.release(pages.map(|index| (arena.page(index), 1)));
    while arena.give_back(0) {}
}

fn full(platform: &Platform, pages: usize) -> Arena {
    let arena = Arena::on(platform, pages, true).unwrap();
    (0..pages).for_each(|_| assert!(arena.take(1).is_some()));
    arena
}

#[test]
fn part_of_a_huge_page_stays_given_back_until_it_is_used_again() {
    /// Does at once what `khugepaged` would get round to. Since Linux 6.1.
    const MADV_COLLAPSE: i32 = 25;
    for is_metered in [false, true] {
        let arena = full(&platform(2 * MIB, is_metered), 32);
        arena.page(0).start().poison(32 * PAGE_WORDS);
        give_back(&arena, (0..32).filter(|index| index % 8 != 0));
        for first in (0..32).step_by(8) {
            let huge = bytes_of(&arena, first..first + 8);
            // SAFETY: the advice changes no contents.
            unsafe { libc::madvise(huge.start as _, huge.len(), MADV_COLLAPSE) };
            assert_eq!(resident_bytes(huge), PAGE_BYTES);
            assert_eq!(mappings(bytes_of(&arena, first + 1..first + 8)), [false]);
        }
        while arena.take(1).is_some() {}
        assert_eq!(mappings(bytes_of(&arena, 0..32)), [has_huge_pages()]);
    }
}

#[test]
fn a_huge_page_that_went_back_whole_comes_back_whole() {
    for is_metered in [false, true] {
        let arena = full(&platform(2 * MIB, is_metered), 16);
        give_back(&arena, 0..16);
        arena.take(1).unwrap();
        assert_eq!(mappings(bytes_of(&arena, 0..8)), [has_huge_pages()]);
    }
}

#[test]
fn scattered_holes_make_a_bounded_number_of_mappings() {
    const PAGES: usize = 8000;
    for is_metered in [false, true] {
        let arena = full(&platform(2 * MIB, is_metered), PAGES);
        give_back(&arena, (0..PAGES).step_by(2));
        assert!(mappings(bytes_of(&arena, 0..PAGES)).len() <= 4 * 1024 + 1);
        for hole in [0, PAGES / 2, PAGES - 2] {
            assert_eq!(mappings(bytes_of(&arena, hole..hole + 1)), [false]);
        }
        while arena.take(1).is_some() {}
        assert_eq!(mappings(bytes_of(&arena, 0..PAGES)), [has_huge_pages()]);
    }
}

#[test]
fn giant_huge_pages_are_aligned_and_used_only_by_a_heap_of_several() {
    for bytes in [32 * MIB, 512 * MIB] {
        let (platform, each) = (platform(bytes, false), bytes / PAGE_BYTES);
        let small = Arena::on(&platform, 4 * each, true).unwrap();
        assert_eq!(mappings(bytes_of(&small, 0..4 * each)), [false]);
        let large = Arena::on(&platform, 6 * each + 1, true).unwrap();
        assert!(large.page(0).start().bits().is_multiple_of(bytes));
        let parts = [0..4 * each, 4 * each..6 * each, 6 * each..7 * each];
        let found = parts.map(|pages| mappings(bytes_of(&large, pages)));
        assert_eq!(found, [[false], [has_huge_pages()], [false]]);
    }
}

#[test]
fn a_large_system_page_of_a_bitmap_goes_back_with_the_last_page_that_it_serves() {
    let arena = full(&Platform::plain(64 << 10), 32);
    let marks = arena.marks();
    let cell = |at: Address| std::ptr::from_ref(marks.cell(at)).addr();
    let bits = |pages: Range<usize>| {
        cell(arena.page(pages.start).start())..cell(arena.page(pages.end).start())
    };
    (0..32).for_each(|index| marks.cell(arena.page(index).start()).store(0, Relaxed));
    marks.set(arena.page(31).start());
    give_back(&arena, 0..31);
    assert_eq!((resident_bytes(bits(0..16)), resident_bytes(bits(16..32))), (0, 64 << 10));
    assert!(marks.get(arena.page(31).start()));
}
