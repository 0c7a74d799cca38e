//! Tracing through Rust values that foreign objects keep alive.

use std::sync::{Arc, Mutex};
use std::thread;

use caroni::{Compaction, Global, Kind, Mutator, Trace, Traced, Tracer};

use crate::fixture::*;

const LEN: usize = 10;

#[derive(Default)]
struct Node {
    handle: Mutex<Option<Traced>>,
    next: Mutex<Option<Arc<Node>>>,
    traces: Counter,
    /// It panics so many times, before it has shown anything.
    panics: usize,
}

impl Trace for Node {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        assert!(self.traces.add() >= self.panics, "planned");
        self.handle.lock().unwrap().iter().for_each(|handle| tracer.visit(handle));
        self.next.lock().unwrap().iter().for_each(|next| tracer.follow(next));
    }
}

impl Node {
    fn holding(m: &Mutator, object: &Global) -> Node {
        Node { handle: Mutex::new(Some(Traced::new(object.get(m)))), ..Node::default() }
    }

    fn holding_a_list(m: &mut Mutator) -> Node {
        let head = list(m, LEN);
        Node::holding(m, &head)
    }

    #[track_caller]
    fn assert_holds_a_list(&self, m: &Mutator) {
        let handle = self.handle.lock().unwrap();
        assert_list(handle.as_ref().unwrap().get(m).expect("the handle is not cleared"), LEN);
    }
}

fn wrap(m: &mut Mutator, node: &Arc<Node>) -> Global {
    Global::new(m.alloc_foreign(Arc::clone(node)).unwrap())
}

#[test]
fn a_value_and_what_it_traces_live_as_long_as_its_foreign_object() {
    for compaction in [Compaction::Always, Compaction::Sliding] {
        for (enter_phase, major) in PHASES.into_iter().zip(MAJORS.into_iter().cycle()) {
            let mut m = compacting(compaction);
            enter_phase(&mut m);
            let node = Arc::new(Node::holding_a_list(&mut m));
            let (foreign, watch) = (wrap(&mut m, &node), Arc::downgrade(&node));
            drop(node);
            for collect in [Mutator::scavenge, Mutator::finish_marking, major] {
                collect(&mut m);
                foreign.get(&m).foreign::<Node>().unwrap().assert_holds_a_list(&m);
            }
            drop(foreign);
            major(&mut m);
            m.finish_finalizers();
            assert_eq!((population(&mut m), watch.strong_count()), (0, 0));
        }
    }
}

#[test]
fn only_a_foreign_object_gives_a_value_and_only_of_its_own_type() {
    struct Other;
    impl Trace for Other {
        fn trace(&self, _: &mut Tracer<'_>) {}
    }
    let (mut m, node) = (mutator(), Arc::default());
    let (foreign, record) = (wrap(&mut m, &node), boxed(&mut m, 0));
    let foreign = foreign.get(&m);
    assert!(Arc::ptr_eq(&foreign.foreign().unwrap(), &node));
    assert!(foreign.foreign::<Other>().is_none() && record.get(&m).foreign::<Node>().is_none());
    assert_eq!((foreign.kind(), foreign.len()), (Kind::Foreign, 0));
    assert_panics("out of bounds", || foreign.set(0, 1));
}

#[test]
fn a_handle_that_no_live_value_shows_is_cleared_and_another_heaps_is_passed_over() {
    for plan in plans() {
        let (mut m, mut other) = (planned(plan), planned(plan));
        let (unshown, stray) = (Node::holding_a_list(&mut m), Node::holding_a_list(&mut other));
        let (unshown, stray) = (unshown.handle.into_inner().unwrap().unwrap(), Arc::new(stray));
        let foreign = wrap(&mut m, &stray);
        assert_eq!(survivors(&mut m), 1);
        assert!(unshown.get(&m).is_none());
        stray.assert_holds_a_list(&other);
        assert_panics("another heap", || unshown.get(&other));
        assert_panics("another heap", || unshown.set(other.alloc_array(1).unwrap()));
        unshown.set(foreign.get(&m));
        m.collect();
        assert_eq!(unshown.get(&m), Some(foreign.get(&m)));
    }
}

#[test]
fn a_cycle_through_both_heaps_dies_in_one_collection() {
    for plan in plans() {
        for major in MAJORS {
            let mut m = planned(plan);
            let record = boxed(&mut m, 0);
            let inner = Arc::new(Node::holding(&m, &record));
            let watch = Arc::downgrade(&inner);
            let foreign =
                wrap(&mut m, &Arc::new(Node { next: Some(inner).into(), ..Node::default() }));
            record.get(&m).set(1, &foreign);
            drop(foreign);
            assert_eq!(survivors(&mut m), 2);
            drop(record);
            major(&mut m);
            m.finish_finalizers();
            assert_eq!((population(&mut m), watch.strong_count()), (0, 0));
        }
    }
}

#[test]
fn an_ephemeron_sees_a_key_that_only_a_value_keeps_and_keeps_a_foreign_value() {
    for plan in plans() {
        for major in MAJORS {
            let mut m = planned(plan);
            let (key, last) = (boxed(&mut m, 0), Arc::new(Node::holding_a_list(&mut m)));
            let (first, value) = (Arc::new(Node::holding(&m, &key)), wrap(&mut m, &last));
            let _roots =
                (wrap(&mut m, &first), Global::new(m.alloc_ephemeron(&key, &value).unwrap()));
            drop((key, value));
            (0..2).for_each(|_| major(&mut m));
            last.assert_holds_a_list(&m);
        }
    }
}

fn on_a_small_stack(test: fn()) {
    thread::Builder::new().stack_size(256 * KIB).spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_long_ring_of_values_is_traced_once_each_with_no_recursion() {
    on_a_small_stack(|| {
        let mut m = mutator();
        let mut ring = Vec::from_iter((0..100_000).map(|_| Arc::new(Node::default())));
        ring.push(Arc::new(Node::holding_a_list(&mut m)));
        for (node, next) in ring.iter().zip(ring.iter().cycle().skip(1)) {
            *node.next.lock().unwrap() = Some(Arc::clone(next));
        }
        let _foreign = wrap(&mut m, &ring[0]);
        m.collect();
        ring.last().unwrap().assert_holds_a_list(&m);
        assert!(ring.iter().all(|node| node.traces.get() == 1));
        ring.iter().for_each(|node| *node.next.lock().unwrap() = None);
    });
}

#[test]
fn a_long_chain_that_crosses_between_the_heaps_at_every_link_is_traced_once() {
    const LINKS: usize = 10_000;
    on_a_small_stack(|| {
        let (mut m, traces) = (compacting(Compaction::Selective), Counter::default());
        let head = boxed(&mut m, 0);
        for _ in 0..LINKS {
            let node = Node { traces: traces.clone(), ..Node::holding(&m, &head) };
            head.set(m.alloc_foreign(Arc::new(node)).unwrap());
        }
        assert_eq!((survivors(&mut m), traces.get()), (LINKS + 1, LINKS));
        drop(head);
        assert_eq!((survivors(&mut m), traces.get()), (0, LINKS));
    });
}

#[test]
fn a_handle_moved_from_a_white_value_to_a_black_one_keeps_its_object() {
    let mut m = compacting(Compaction::Always);
    let (from, to) = (Arc::new(Node::holding_a_list(&mut m)), Arc::default());
    let (dying, _black) = (wrap(&mut m, &from), wrap(&mut m, &to));
    m.collect();
    drop(dying);
    start_and_step(&mut m);
    *to.handle.lock().unwrap() = from.handle.lock().unwrap().take();
    m.finish_marking();
    to.assert_holds_a_list(&m);
    assert_eq!(population(&mut m), 1 + LEN);
}

#[test]
fn a_value_is_traced_by_the_collection_that_makes_room_for_its_own_object() {
    let mut m = mutator_with(|options| {
        (options.stress, options.marking) = (1.try_into().ok(), caroni::Marking::StopTheWorld);
    });
    let traced_early = (0..24).filter(|round| {
        // Rounds of one length could all miss the full collections.
        make_garbage(&mut m, round % 5 * KIB);
        let head = list(&mut m, LEN);
        let node = Arc::new(Node::holding(&m, &head));
        drop(head);
        let _foreign = wrap(&mut m, &node);
        node.assert_holds_a_list(&m);
        node.traces.get() > 0
    });
    assert!(traced_early.count() > 0);
}

#[test]
fn a_panic_in_a_trace_reaches_the_mutator_and_that_collection_keeps_every_handles_object() {
    for plan in plans() {
        for major in MAJORS {
            let mut m = moving(plan);
            let nodes =
                [(); 2].map(|()| Arc::new(Node { panics: 1, ..Node::holding_a_list(&mut m) }));
            let _roots = nodes.each_ref().map(|node| wrap(&mut m, node));
            let unshown = Node::holding_a_list(&mut m);
            assert_panics("planned", || major(&mut m));
            assert_eq!((majors(&m), m.is_marking()), (1, false));
            unshown.assert_holds_a_list(&m);
            on_threads(&mut m, 1, |m, _| assert_eq!(survivors(m), 2 + 2 * LEN));
            nodes.iter().for_each(|node| node.assert_holds_a_list(&m));
        }
    }
}
