//! The checker itself: tiny programs, whose outcomes can be listed without it.

use std::collections::BTreeSet;

use caroni_loom::layers::sync::{AtomicUsize, Relaxed};

use crate::checker::{outcomes, race};

/// One thread loads, and the other loads and then stores. Gives what the first can see.
macro_rules! load_beside_load_and_store {
    ($atomic:ty) => {
        outcomes(3, || {
            let x = <$atomic>::new(0);
            race(|| x.load(Relaxed), || x.store(x.load(Relaxed) + 1, Relaxed)).0
        })
    };
}

#[test]
fn a_store_after_its_threads_own_load_can_come_before_anothers_load() {
    assert_eq!(load_beside_load_and_store!(AtomicUsize), [0, 1]);
}

/// Once this fails, loom has been mended, and the backend can do without its witnesses.
#[test]
fn looms_own_atomics_miss_that_schedule() {
    assert_eq!(load_beside_load_and_store!(loom::sync::atomic::AtomicUsize), [0]);
}

#[derive(Clone, Copy, Debug)]
enum Access {
    Load(usize),
    /// Adds the thread's own digit, so that a value tells which additions have come before.
    Add(usize),
}

/// What each thread's accesses have read.
type Outcome = Vec<Vec<usize>>;

fn digit(thread: usize) -> usize {
    10_usize.pow(thread as u32)
}

/// Adds the outcome of every interleaving that goes on from `read`.
fn interleave(
    program: &[Vec<Access>],
    memory: [usize; 2],
    read: &mut Outcome,
    all: &mut BTreeSet<Outcome>,
) {
    if read.iter().map(Vec::len).eq(program.iter().map(Vec::len)) {
        all.insert(read.clone());
    }
    for (thread, accesses) in program.iter().enumerate() {
        let Some(&access) = accesses.get(read[thread].len()) else { continue };
        let (Access::Load(at) | Access::Add(at), mut after) = (access, memory);
        after[at] += if let Access::Add(_) = access { digit(thread) } else { 0 };
        read[thread].push(memory[at]);
        interleave(program, after, read, all);
        read[thread].pop();
    }
}

fn explore(program: Vec<Vec<Access>>) -> Vec<Outcome> {
    outcomes(program.iter().map(Vec::len).sum(), move || {
        let memory = [0, 0].map(AtomicUsize::new);
        let run = |thread: usize| {
            Vec::from_iter(program[thread].iter().map(|&access| match access {
                Access::Load(at) => memory[at].load(Relaxed),
                Access::Add(at) => memory[at].fetch_add(digit(thread), Relaxed),
            }))
        };
        let others = || match program.len() {
            2 => vec![run(1)],
            _ => <[_; 2]>::from(race(|| run(1), || run(2))).into(),
        };
        let (first, others) = race(|| run(0), others);
        [vec![first], others].concat()
    })
}

/// Every list that has one thing from each of `choices`.
fn product<T: Clone>(choices: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    choices.fold(vec![Vec::new()], |lists, choice| {
        let pairs = lists.iter().flat_map(|list| choice.iter().map(move |next| (list, next)));
        pairs.map(|(list, next)| [list, std::slice::from_ref(next)].concat()).collect()
    })
}

/// For every program whose threads make so many of these `accesses` each.
fn assert_no_interleaving_is_missed(lens: &[usize], accesses: &[Access]) {
    let programs = product(lens.iter().map(|&len| product((0..len).map(|_| accesses.to_vec()))));
    let missed = Vec::from_iter(programs.iter().filter_map(|program| {
        let mut expected = BTreeSet::new();
        interleave(program, [0, 0], &mut vec![Vec::new(); lens.len()], &mut expected);
        let found = explore(program.clone());
        Some((program, expected.into_iter().find(|outcome| !found.contains(outcome))?))
    }));
    assert!(missed.is_empty(), "{} of {}, such as {:?}", missed.len(), programs.len(), missed[0]);
}

#[test]
fn every_interleaving_of_two_threads_is_found() {
    let accesses = [Access::Load(0), Access::Add(0), Access::Load(1), Access::Add(1)];
    assert_no_interleaving_is_missed(&[2, 2], &accesses);
    assert_no_interleaving_is_missed(&[3, 3], &accesses[..3]);
}

#[test]
fn every_interleaving_of_three_threads_is_found() {
    for lens in [[1, 1, 1], [2, 1, 1], [1, 1, 2]] {
        assert_no_interleaving_is_missed(&lens, &[Access::Load(0), Access::Add(0)]);
    }
}
