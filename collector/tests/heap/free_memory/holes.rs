//! What large objects leave behind, when they die or shrink, can be used by any other.

use caroni::{Compaction, Pinned};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::*;
use crate::process::{alone, mapped_bytes};

/// Fills nine tenths of the heap, then drops every second buffer and refills with ones of twice the
/// size, and so on. Each buffer has a holder of its own, so that small pages lie among them.
fn double_the_buffers(m: &mut Mutator, limit: usize) {
    let (holder, mut kept) = (m.heap().shape(2, 8 * KIB).unwrap(), Vec::<Global>::new());
    let size_of = |holder: Gc<'_>| holder.get_ref(1).unwrap().raw_len() + 8 * KIB;
    for size in (0..).map(|doublings| PAGE << doublings).take_while(|&size| size <= limit / 2) {
        let mut live: usize = kept.iter().map(|it| size_of(it.get(m))).sum();
        while live + size <= limit / 10 * 9 {
            let number = live / KIB;
            let Some(buffer) = buffer(m, size, number) else {
                panic!("{size} bytes are refused with {live} alive")
            };
            kept.push(Global::new(m.alloc(&holder, (number as i64, &buffer)).unwrap()));
            live += size + 8 * KIB;
        }
        for holder in kept.iter().map(|it| it.get(m)) {
            assert_eq!(number_of(holder.get_ref(1).unwrap()) as i64, unbox(holder));
        }
        kept = kept.into_iter().step_by(2).collect();
    }
    m.verify().unwrap();
    assert!(m.heap().stats().peak_committed_bytes <= limit);
}

#[test]
fn ever_bigger_buffers_fit_the_room_that_smaller_ones_have_left() {
    for limit in [16 * MIB, 256 * MIB] {
        double_the_buffers(&mut limited(limit), limit);
    }
}

#[test]
fn they_fit_as_well_with_hardly_more_address_space_than_the_limit() {
    const LIMIT: usize = 256 * MIB;
    alone(&[("MALLOC_ARENA_MAX", "1")], || {
        let current = Some((mapped_bytes() + LIMIT + LIMIT / 2) as u64);
        setrlimit(Resource::As, Rlimit { current, ..getrlimit(Resource::As) }).unwrap();
        double_the_buffers(&mut limited(LIMIT), LIMIT);
    });
}

/// Fills the heap with large arrays that each hold a number and the array before, and drops every
/// second one. Tells how many are left.
fn perforate(m: &mut Mutator) -> (Global, usize) {
    let (head, len) = fill(m, &m.heap().shape(PAGE / 12, 0).unwrap());
    let kept = Vec::from_iter(nodes(head.get(m)).step_by(2));
    for (index, node) in kept.iter().enumerate() {
        node.set(0, (kept.len() - 1 - index) as i64);
        node.set(1, kept.get(index + 1).copied());
    }
    (head, len.div_ceil(2))
}

#[test]
fn everything_that_refers_to_a_large_object_follows_it_in_every_phase() {
    const LIMIT: usize = 8 * MIB;
    for enter_phase in PHASES {
        let mut m = mutator_with(|options| options.heap_limit = Some(LIMIT));
        let holder = m.pretenured(|m| boxed(m, 0));
        let code = Global::new(m.alloc_code(&[0; 16], &[(3, 0)]).unwrap());
        let (head, len) = perforate(&mut m);
        holder.get(&m).set(1, &head);
        m.patch(&code, 0, &head);
        let weak = Global::new(m.pretenured(|m| m.alloc_weak(&head).unwrap()));
        let before = location(head.get(&m));
        enter_phase(&mut m);
        m.scope(|m, scope| {
            let local = scope.root(head.get(m));
            m.alloc_bytes(LIMIT / 2 - 4 * PAGE, 1).unwrap();
            assert_eq!(local.get(m), head.get(m));
        });
        let head = head.get(&m);
        assert_ne!(location(head), before);
        assert_eq!([holder.get(&m).get_ref(1), weak.get(&m).weak_target()], [Some(head); 2]);
        assert_eq!(code.get(&m).embedded(0), head.into());
        assert_list(head, len);
    }
}

#[test]
fn pinned_large_objects_and_large_code_stay_while_the_others_move_round_them() {
    const LIMIT: usize = 16 * MIB;
    let mut m = mutator_with(|options| options.heap_limit = Some(LIMIT));
    let code = Global::new(m.alloc_code(&vec![0; PAGE], &[(3, 0)]).unwrap());
    let (head, len) = perforate(&mut m);
    let pin = Pinned::new(nodes(head.get(&m)).nth(len / 2).unwrap());
    let places = |m: &Mutator| [pin.get(m), code.get(m), head.get(m)].map(location);
    let before = places(&m);
    m.alloc_bytes(LIMIT / 2 - 6 * PAGE, 1).unwrap();
    assert!(places(&m)[..2] == before[..2] && places(&m)[2] != before[2]);
    assert_list(head.get(&m), len);
}

#[test]
fn no_large_object_moves_without_need_or_without_compaction() {
    for compaction in [Compaction::Sliding, Compaction::Off] {
        let mut m = mutator_with(|options| {
            (options.heap_limit, options.compaction) = (Some(8 * MIB), compaction);
        });
        let (head, _) = perforate(&mut m);
        let before = location(head.get(&m));
        m.collect();
        assert_eq!(location(head.get(&m)), before);
        assert_eq!(m.alloc_bytes(3 * MIB, 0).is_ok(), compaction != Compaction::Off);
        assert_eq!(location(head.get(&m)) == before, compaction == Compaction::Off);
    }
}

#[test]
fn a_shrunk_array_takes_little_more_than_what_is_left_of_it() {
    const LIMIT: usize = 4 * MIB;
    const COUNT: usize = 2000;
    for (len, is_old) in
        [PAGE / 32, PAGE / 8].into_iter().flat_map(|len| [(len, false), (len, true)])
    {
        let mut m = limited(LIMIT);
        let head = boxed(&mut m, 0);
        for number in 1..COUNT {
            let allocate = |m: &mut Mutator| Global::new(m.alloc_array(len).unwrap());
            let array = if is_old { m.pretenured(allocate) } else { allocate(&mut m) };
            array.get(&m).set(0, number as i64);
            array.get(&m).set(1, &head);
            m.shrink(&array, 2 + number % 100);
            head.set(array.get(&m));
        }
        m.verify().unwrap();
        m.alloc_bytes(LIMIT / 2 + PAGE, 0).unwrap();
        m.memory_pressure();
        assert!(m.heap().stats().committed_bytes <= 5 * PAGE, "{len} slots, old: {is_old}");
        assert_list(head.get(&m), COUNT);
        m.verify().unwrap();
    }
}

#[test]
fn mutators_with_buffers_of_all_sizes_run_on_in_a_heap_that_is_three_quarters_full() {
    const LIMIT: usize = 16 * MIB;
    const MUTATORS: usize = 3;
    let mut m = limited(LIMIT);
    on_threads(&mut m, MUTATORS, |m, index| {
        let (mut dice, mut kept, mut live) = (Dice(index as u64), Vec::<(Global, usize)>::new(), 0);
        for number in 0..1500 {
            let size = (KIB + dice.below(KIB) / 8 * 8) << dice.below(11);
            while live + size > LIMIT / 4 * 3 / MUTATORS {
                let (buffer, number) = kept.swap_remove(dice.below(kept.len()));
                assert_eq!(number_of(buffer.get(m)), number);
                live -= buffer.get(m).raw_len();
            }
            kept.push((buffer(m, size, number).expect("the data fits"), number));
            live += size;
        }
        m.verify().unwrap();
    });
}
