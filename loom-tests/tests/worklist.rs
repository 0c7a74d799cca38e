//! Every worklist design: publishing, stealing and termination, on a tree of numbered items.

use caroni_loom::layers::memory::Address;
use caroni_loom::layers::object::Object;
use caroni_loom::layers::work::{Gang, Item, Pool, Tasks, Worklist};

use crate::checker::{Latch, Plain, check, outcomes, race};
use crate::variant::{Variant, worklists};

/// The children of each item. Item 0 is the root.
type Tree = &'static [&'static [usize]];

/// Enough children to overflow both private segments.
const FAN: Tree = &[&[1, 2, 3, 4, 5], &[], &[], &[], &[], &[]];
const CHAIN: Tree = &[&[1], &[2], &[]];
/// Never fills a segment.
const BINARY: Tree = &[&[1, 2], &[], &[3, 4], &[], &[]];

/// With each item in a segment of its own, half of them are more than one.
const WIDE: Tree = &[&[1, 2, 3, 4], &[], &[], &[], &[]];

/// A worklist never looks behind an item, so any address will do.
fn item(number: usize) -> Item {
    Item::object(Object::at(Address::NONE.plus(1 + number)))
}

struct Trace {
    tree: Tree,
    pool: Pool,
    root: Tasks,
    /// Written by whoever pushes the item, as a scavenger writes a copy, and read by its visitor.
    prepared: Vec<Plain<bool>>,
    visits: Vec<Plain<usize>>,
}

impl Trace {
    fn new(variant: Variant, tree: Tree) -> Trace {
        let prepared = tree.iter().map(|_| Plain::new(false)).collect();
        let visits = tree.iter().map(|_| Plain::new(0)).collect();
        Trace { tree, pool: Pool::new(variant.design()), root: Tasks::new(1), prepared, visits }
    }

    /// One worker's part, with a chance to share after each visit. Tells whether it stole, or
    /// `None` if it was turned away.
    fn work(&self, worker: usize, share: impl Fn(&mut Worklist<'_>)) -> Option<bool> {
        if !self.pool.join() {
            self.assert_complete();
            return None;
        }
        let mut worklist = Worklist::new(&self.pool);
        if self.root.claim().is_some() {
            self.push(&mut worklist, 0);
        }
        Some(self.finish(worker, worklist, share))
    }

    fn finish(
        &self,
        worker: usize,
        mut worklist: Worklist<'_>,
        share: impl Fn(&mut Worklist<'_>),
    ) -> bool {
        loop {
            while let Some(next) = worklist.pop() {
                self.visit(&mut worklist, next);
                share(&mut worklist);
            }
            if !worklist.refill(worker) {
                self.assert_complete();
                return worklist.steals() > 0;
            }
        }
    }

    fn assert_complete(&self) {
        let visits: Vec<_> = self.visits.iter().map(Plain::get).collect();
        assert_eq!(visits, vec![1; self.tree.len()], "visits when a worker is told it is over");
    }

    fn push(&self, worklist: &mut Worklist<'_>, number: usize) {
        self.prepared[number].set(true);
        worklist.push(item(number));
    }

    fn visit(&self, worklist: &mut Worklist<'_>, next: Item) {
        let number = (0..self.tree.len()).find(|&number| item(number) == next).unwrap();
        assert!(self.prepared[number].get());
        self.visits[number].increment();
        self.tree[number].iter().for_each(|&child| self.push(worklist, child));
    }
}

#[test]
fn every_item_is_visited_once_whether_a_worker_steals_idles_or_comes_too_late() {
    for variant in worklists() {
        let second_worker = outcomes(variant.bound(3), move || {
            let trace = Trace::new(variant, FAN);
            let work = |worker| trace.work(worker, |_| ());
            race(|| work(0), || work(1)).1
        });
        assert_eq!(second_worker, [None, Some(false), Some(true)]);
    }
}

#[test]
fn work_published_as_the_others_go_idle_is_not_left_behind() {
    for variant in worklists() {
        let thieves = outcomes(variant.bound(2), move || {
            let trace = Trace::new(variant, CHAIN);
            let work = |worker| trace.work(worker, |worklist| worklist.publish_all());
            let (first, (second, third)) = race(|| work(0), || race(|| work(1), || work(2)));
            [first, second, third].into_iter().filter(|&stole| stole == Some(true)).count()
        });
        assert!(thieves.starts_with(&[0, 1, 2][..=variant.bound(2)]), "{thieves:?}");
    }
}

#[test]
fn a_helper_is_called_and_fed_from_a_segment_that_never_fills() {
    for variant in worklists() {
        let helper = outcomes(variant.bound(3), move || {
            let (trace, helper) = (Trace::new(variant, BINARY), Plain::new(None));
            Gang::new(2).unwrap().run(None, &|crew| {
                let stole = trace.work(crew.worker(), |worklist| worklist.share(crew));
                if crew.worker() == 1 {
                    helper.set(stole);
                }
            });
            helper.get()
        });
        assert_eq!(helper, [None, Some(false), Some(true)]);
    }
}

/// A publisher that ran dry would take its own segment back and hide a lost wake-up, so this one
/// stays busy until the segment is stolen.
#[test]
fn publishing_wakes_a_sleeping_worker() {
    for variant in worklists() {
        check(3, move || {
            let (pool, stolen) = (Pool::new(variant.design()), Latch::default());
            assert!(pool.join() && pool.join());
            let publisher = || {
                let mut worklist = Worklist::new(&pool);
                worklist.push(item(0));
                worklist.publish_all();
                stolen.wait();
                assert!(!worklist.refill(0));
            };
            let thief = || {
                let mut worklist = Worklist::new(&pool);
                assert!(worklist.refill(1));
                assert_eq!(worklist.pop(), Some(item(0)));
                stolen.open();
                assert!(!worklist.refill(1));
            };
            race(publisher, thief);
        });
    }
}

/// As concurrent markers do, with no termination: each offers an item, and takes what it finds.
#[test]
fn items_that_two_threads_offer_and_take_at_once_are_each_visited_once() {
    const LEAVES: Tree = &[&[], &[]];
    for variant in worklists() {
        check(3, move || {
            let trace = Trace::new(variant, LEAVES);
            let visit_some = |worklist: &mut Worklist<'_>| {
                let found = worklist.try_refill();
                while let Some(next) = worklist.pop() {
                    trace.visit(worklist, next);
                }
                found
            };
            let help = |number: usize| {
                let mut worklist = Worklist::new(&trace.pool);
                trace.prepared[number].set(true);
                trace.pool.publish(vec![item(number)]);
                visit_some(&mut worklist);
            };
            race(|| help(0), || help(1));
            while visit_some(&mut Worklist::new(&trace.pool)) {}
            assert!(trace.visits.iter().all(|visits| visits.get() == 1));
        });
    }
}

#[test]
fn a_thief_that_finds_four_segments_loses_none() {
    for variant in worklists() {
        let thief = outcomes(2, move || {
            let trace = Trace::new(variant, WIDE);
            assert!(trace.root.claim().is_some() && trace.pool.join());
            let mut victim = Worklist::new(&trace.pool);
            trace.visits[0].increment();
            for &child in WIDE[0] {
                trace.push(&mut victim, child);
                victim.publish_all();
            }
            race(|| trace.finish(0, victim, |_| ()), || trace.work(1, |_| ())).1
        });
        assert_eq!(thief, [None, Some(false), Some(true)]);
    }
}

/// Termination rests on `stock`. Two threads each make `steps` on a store that has `stocked`
/// segments of the first's, and then it is emptied one take at a time.
fn check_stock(stocked: usize, steps: [&'static [Step]; 2]) {
    for variant in worklists() {
        check(2, move || {
            let store = variant.design().store().unwrap();
            let run = |steps: &[Step], first: usize| {
                let (mut end, mut put, mut taken) = (store.open(), Vec::new(), Vec::new());
                for (&step, item) in steps.iter().zip((first..).map(item)) {
                    match step {
                        Step::Put => {
                            put.push(item);
                            end.put(vec![item]);
                        }
                        Step::Take => taken.extend(end.take().into_iter().flatten()),
                    }
                }
                end.flush();
                (put, taken)
            };
            let before = run(&vec![Step::Put; stocked], 0);
            let (ours, theirs) = race(|| run(steps[0], 10), || run(steps[1], 20));
            let (put, mut taken) =
                ([before.0, ours.0, theirs.0].concat(), [ours.1, theirs.1].concat());
            loop {
                let (stock, next) = (store.stock(), run(&[Step::Take], 0).1);
                assert_eq!(
                    stock > 0,
                    !next.is_empty(),
                    "the stock is {stock}, and a take gives {next:?}"
                );
                if next.is_empty() {
                    break;
                }
                taken.extend(next);
            }
            assert!(taken.len() == put.len() && put.iter().all(|item| taken.contains(item)));
        });
    }
}

#[derive(Clone, Copy)]
enum Step {
    Put,
    Take,
}

#[test]
fn the_stock_is_zero_exactly_when_nothing_is_left_after_racing_puts() {
    check_stock(0, [&[Step::Put], &[Step::Put]]);
}

#[test]
fn the_stock_is_zero_exactly_when_nothing_is_left_after_racing_takes() {
    check_stock(4, [&[Step::Take], &[Step::Take]]);
}

#[test]
fn the_stock_is_zero_exactly_when_nothing_is_left_after_puts_that_race_with_takes() {
    check_stock(0, [&[Step::Put], &[Step::Take]]);
    check_stock(4, [&[Step::Put, Step::Take], &[Step::Take, Step::Put]]);
}

/// Both may find that they are the last, and the one that came first may be the one to say so.
#[test]
fn whoever_hears_that_a_trace_is_over_sees_what_a_latecomer_has_done() {
    for variant in worklists() {
        let seen = outcomes(3, move || {
            let (pool, done) = (Pool::new(variant.design()), Plain::new(false));
            assert!(pool.join());
            let first = || assert!(!Worklist::new(&pool).refill(0));
            let latecomer = || {
                if pool.join() {
                    done.set(true);
                    assert!(!Worklist::new(&pool).refill(1));
                }
            };
            race(|| race(first, latecomer), || pool.is_finished().then(|| done.get())).1
        });
        assert_eq!(seen, [None, Some(false), Some(true)]);
    }
}
