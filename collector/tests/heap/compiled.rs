//! The interface for compiled code, with Rust in that code's place. `caroni-wasm`'s tests run real code on it.

use std::cell::{Cell, RefCell};
use std::iter::successors;

use caroni::compiled::{self, Frames, Layout, REFERENCE_TAG};
use caroni::{Barrier, Compaction, Gc, HeapError, Mutator, PlanKind};

use crate::fixture::{make_garbage, mutator, mutator_with, planned, plans};

const LINK: Layout = Layout::Record { slots: 1, raw_words: 1 };

/// A stack, whose first words settle.
#[derive(Default)]
struct Stack {
    words: RefCell<Vec<u64>>,
    settled: Cell<usize>,
    /// It lets words settle that must not.
    is_careless: bool,
    changed_visits: Cell<usize>,
}

// SAFETY: the tests push only current words, and no two threads use it at once.
unsafe impl Frames for Stack {
    fn visit_all(&self, update: &mut dyn FnMut(&mut u64)) {
        self.words.borrow_mut().iter_mut().for_each(update);
    }

    fn visit_changed(&self, update: &mut dyn FnMut(&mut u64) -> bool) {
        for (index, word) in self.words.borrow_mut().iter_mut().enumerate().skip(self.settled.get())
        {
            self.changed_visits.update(|count| count + 1);
            if (update(word) || self.is_careless) && index == self.settled.get() {
                self.settled.set(index + 1);
            }
        }
    }

    fn visit_settled(&self, update: &mut dyn FnMut(&mut u64)) {
        self.words.borrow_mut()[..self.settled.get()].iter_mut().for_each(update);
    }
}

impl Stack {
    /// Pushes a list that counts down from `length`, with no barrier at all.
    fn push_list(&self, m: &mut Mutator, length: u64) {
        let shape = compiled::define_shapes(m.heap(), &[LINK]).unwrap();
        self.words.borrow_mut().push(0);
        for number in 1..=length {
            // SAFETY: that is its shape.
            let new = unsafe { compiled::allocate(m, shape, LINK) }.unwrap();
            let next = std::mem::replace(self.words.borrow_mut().last_mut().unwrap(), new);
            // SAFETY: it is fresh, and has these two words.
            unsafe { ((new - REFERENCE_TAG + 8) as *mut [u64; 2]).write([next, number]) };
        }
    }

    fn object<'m>(&self, m: &'m Mutator, index: usize) -> Gc<'m> {
        // SAFETY: the collector keeps it current.
        unsafe { compiled::value(m, self.words.borrow()[index]) }.as_gc().unwrap()
    }

    #[track_caller]
    fn assert_lists(&self, m: &Mutator, length: u64) {
        for index in 0..self.words.borrow().len() {
            let links = successors(Some(self.object(m, index)), |link| link.get_ref(0));
            assert!(links.map(|link| link.raw(0)).eq((1..=length).rev()));
        }
    }
}

#[test]
fn frames_keep_their_objects_and_follow_them_under_every_plan() {
    for plan in plans() {
        let stack = Stack::default();
        compiled::with_frames(&mut planned(plan), &stack, |m| {
            for collect in [Mutator::scavenge, Mutator::collect, Mutator::memory_pressure] {
                stack.push_list(m, 1000);
                make_garbage(m, 1 << 20);
                collect(m);
                m.verify().unwrap();
                stack.assert_lists(m, 1000);
            }
        });
    }
}

#[test]
fn a_marking_finds_the_settled_frames_that_scavenges_pass_over() {
    for barrier in [Barrier::Dijkstra, Barrier::Steele, Barrier::Yuasa] {
        let mut m = mutator_with(|it| (it.barrier, it.compaction) = (barrier, Compaction::Always));
        let stack = Stack::default();
        compiled::with_frames(&mut m, &stack, |m| {
            (0..100).for_each(|_| stack.push_list(m, 10));
            m.collect();
            stack.changed_visits.set(0);
            m.scavenge();
            m.start_marking();
            m.finish_marking();
            assert_eq!(stack.changed_visits.get(), 0);
            m.verify().unwrap();
            stack.assert_lists(m, 10);
        });
    }
}

#[test]
fn a_fresh_object_that_is_born_old_needs_no_barrier() {
    for plan in [PlanKind::Generational, PlanKind::StickyImmix] {
        let stack = Stack::default();
        compiled::with_frames(&mut planned(plan), &stack, |m| {
            stack.push_list(m, 10);
            // SAFETY: an array needs no shape.
            let old =
                m.pretenured(|m| unsafe { compiled::allocate(m, 0, Layout::Array { slots: 1 }) });
            let old = old.unwrap();
            let young = std::mem::replace(&mut stack.words.borrow_mut()[0], old);
            // SAFETY: it is fresh, and has this slot.
            unsafe { ((old - REFERENCE_TAG + 8) as *mut u64).write(young) };
            m.verify().unwrap();
            m.scavenge();
            assert_eq!(stack.object(m, 0).get_ref(0).unwrap().raw(0), 10);
        });
    }
}

#[test]
fn the_verifier_reports_a_young_object_in_a_settled_frame() {
    let (stack, mut m) =
        (Stack { is_careless: true, ..Stack::default() }, mutator_with(|it| it.verify = false));
    compiled::with_frames(&mut m, &stack, |m| {
        stack.push_list(m, 1);
        m.scavenge();
        let error = m.verify().unwrap_err().to_string();
        assert!(error.contains("settled"), "{error}");
    });
}

#[test]
fn shapes_are_consecutive_in_spite_of_freed_ones_and_are_defined_once() {
    let mut m = mutator();
    let mut shapes = Vec::from_iter((0..6).map(|_| m.heap().shape(1, 0).ok()));
    (shapes[1], shapes[3], shapes[4]) = (None, None, None);
    m.collect();
    let layouts = [LINK, Layout::Array { slots: 0 }, Layout::Bytes { raw_words: 0 }];
    let first = compiled::define_shapes(m.heap(), &layouts).unwrap();
    assert_eq!((first, compiled::define_shapes(m.heap(), &layouts).unwrap()), (7, 7));

    let stack = Stack::default();
    compiled::with_frames(&mut m, &stack, |m| {
        let sized = [LINK, Layout::Array { slots: 100_000 }, Layout::Bytes { raw_words: 5 }];
        for (shape, layout) in (first..).zip(sized) {
            // SAFETY: that is its shape.
            let word = unsafe { compiled::allocate(m, shape, layout) }.unwrap();
            stack.words.borrow_mut().push(word);
        }
        m.collect();
        m.verify().unwrap();
        assert_eq!((stack.object(m, 1).len(), stack.object(m, 2).raw_len()), (100_000, 40));
    });
    let too_many = compiled::define_shapes(m.heap(), &vec![LINK; 1 << 20]);
    assert!(matches!(too_many, Err(HeapError::TooManyShapes)));
    m.heap().shape(1, 0).expect("the refusal has taken no numbers");
}
