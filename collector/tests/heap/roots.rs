//! A pause pays for the roots that have changed, however many there are or have been.

use std::sync::Arc;
use std::thread;

use caroni::{
    Barrier, Compaction, Global, Local, Marking, Mutator, Pinned, Scope, Trace, Traced, Tracer,
};

use crate::fixture::*;
use crate::process::{alone, resident_bytes};

const MANY: usize = 100_000;

/// Enough frames for their roots to settle.
const DEEP: usize = 1000;

fn root_visits(m: &Mutator) -> u64 {
    total(m, |worker| worker.root_visits)
}

fn visits_in(m: &mut Mutator, action: impl FnOnce(&mut Mutator)) -> u64 {
    let before = root_visits(m);
    action(m);
    root_visits(m) - before
}

fn on_a_big_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(1024 * MIB).spawn(test).unwrap().join().unwrap();
}

fn rooted<'s>(m: &mut Mutator, scope: Scope<'s>, n: usize) -> Local<'s> {
    let object = m.alloc_array(1).unwrap();
    object.set(0, n as i64);
    scope.root(object)
}

/// Runs `bottom` under so many scopes, which each root an object and make `garbage`.
fn descend(m: &mut Mutator, depth: usize, garbage: usize, bottom: &mut dyn FnMut(&mut Mutator)) {
    if depth == 0 {
        return bottom(m);
    }
    m.scope(|m, scope| {
        let own = rooted(m, scope, depth);
        make_garbage(m, garbage);
        descend(m, depth - 1, garbage, bottom);
        assert_eq!(unbox(own.get(m)), depth as i64);
    });
}

/// A marking that an idle mutator does in steps.
fn mark_beside(m: &mut Mutator) {
    m.start_marking();
    idle(m);
    assert!(!m.is_marking());
}

#[test]
fn a_frame_is_visited_a_few_times_however_deep_the_recursion() {
    on_a_big_stack(|| {
        for depth in [25_000, 400_000] {
            let mut m =
                mutator_with(|options| (options.verify, options.nursery) = (false, Some(MIB)));
            let visits = visits_in(&mut m, |m| descend(m, depth, KIB, &mut |_| {}));
            assert!(m.heap().stats().minor_collections >= depth as u64 / 2000);
            assert!(visits <= 3 * depth as u64, "{visits} visits of {depth} frames");
        }
    });
}

#[test]
fn no_pause_walks_an_unchanged_stack_or_an_unchanged_wide_scope() {
    fn check(m: &mut Mutator) {
        m.collect();
        assert_eq!(visits_in(m, Mutator::scavenge), 0);
        let visits = visits_in(m, mark_beside);
        assert!(visits < MANY as u64 / 20, "{visits}");
        assert_eq!(population(m), MANY);
    }
    on_a_big_stack(|| {
        let mut m = incremental_with(|options| options.compaction = Compaction::Off);
        descend(&mut m, MANY, 0, &mut check);
        m.scope(|m, scope| {
            (0..MANY).for_each(|n| _ = rooted(m, scope, n));
            check(m);
        });
    });
}

#[test]
fn a_write_to_one_of_many_handles_costs_a_scavenge_only_its_neighbours() {
    let mut m = mutator();
    m.scope(|m, scope| {
        let locals = Vec::from_iter((0..MANY).map(|n| rooted(m, scope, n)));
        let globals = Vec::from_iter(locals.iter().map(|local| Global::new(local.get(m))));
        m.collect();
        let written = || (0..MANY).step_by(1001);
        for index in written() {
            let [first, second] = [1, 2].map(|n| boxed(m, -n));
            locals[index].set(first.get(m));
            globals[index].set(second.get(m));
        }
        let visits = visits_in(m, Mutator::scavenge);
        assert!(visits <= 17 * written().count() as u64, "{visits}");
        m.scavenge();
        assert_eq!(visits_in(m, Mutator::scavenge), 0);
        for index in written() {
            assert_eq!([locals[index].get(m), globals[index].get(m)].map(unbox), [-1, -2]);
        }
    });
}

#[test]
fn an_outer_scope_can_be_written_and_added_to_from_far_below_in_every_phase() {
    for barrier in [Barrier::Dijkstra, Barrier::Steele, Barrier::Yuasa] {
        for enter_phase in PHASES {
            let mut m = compacting_with(Compaction::Always, |options| options.barrier = barrier);
            let old = boxed(&mut m, 1);
            m.scope(|m, scope| {
                let mut locals = vec![rooted(m, scope, 0), rooted(m, scope, 0)];
                descend(m, DEEP, 0, &mut |m| {
                    m.collect();
                    enter_phase(m);
                    locals[1].set(old.get(m));
                    // Past the frame's own roots, and past its first spill.
                    for n in 2..30 {
                        locals.push(rooted(m, scope, n));
                        m.scavenge();
                    }
                    locals[0].set(boxed(m, 7).get(m));
                    m.finish_marking();
                    m.collect();
                });
                assert_eq!((unbox(locals[0].get(m)), locals[1].get(m)), (7, old.get(m)));
                assert!(locals[2..].iter().map(|it| unbox(it.get(m))).eq(2..30));
            });
        }
    }
}

#[test]
fn a_white_object_that_moves_to_a_root_that_markers_have_passed_is_kept() {
    let mut m = compacting(Compaction::Always);
    m.scope(|m, scope| {
        let (local, global) = (rooted(m, scope, 0), boxed(m, 0));
        descend(m, DEEP, 0, &mut |m| {
            let lists = [(); 3].map(|()| list(m, 3));
            let hidden = lists.each_ref().map(|it| Global::new(m.alloc_weak(it).unwrap()));
            m.collect();
            drop(lists);
            start_and_step(m);
            local.set(reveal(m, &hidden[0]));
            global.set(reveal(m, &hidden[1]));
            let pushed = scope.root(reveal(m, &hidden[2]));
            m.finish_marking();
            [local.get(m), global.get(m), pushed.get(m)]
                .into_iter()
                .for_each(|it| assert_list(it, 3));
        });
    });
}

#[test]
fn scopes_close_and_open_while_markers_read_them() {
    on_a_big_stack(|| {
        let mut m = compacting_with(Compaction::Always, |it| it.marking = Marking::Concurrent);
        descend(&mut m, 20 * DEEP, 0, &mut |m| {
            for _ in 0..10 {
                descend(m, 20 * DEEP, 0, &mut |m| (m.collect(), m.start_marking()).1);
                descend(m, DEEP, 0, &mut Mutator::finish_marking);
            }
        });
        assert_eq!(survivors(&mut m), 0);
    });
}

struct Counted(Counter, Option<Traced>);

impl Trace for Counted {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.0.add();
        self.1.iter().for_each(|handle| tracer.visit(handle));
    }
}

/// Makes many objects that an array keeps alive, and returns it with what `tie` makes of each.
fn with_many<T>(
    m: &mut Mutator,
    mut tie: impl FnMut(&mut Mutator, &Global) -> T,
) -> (Global, Vec<T>) {
    let array = Global::new(m.alloc_array(MANY).unwrap());
    let ties = (0..MANY).map(|index| {
        let object = Global::new(m.alloc_array(1).unwrap());
        let tie = tie(m, &object);
        array.get(m).set(index, &object);
        tie
    });
    let ties = ties.collect();
    (array, ties)
}

#[test]
fn tables_of_every_kind_are_scanned_outside_the_pauses() {
    type Tie = fn(&mut Mutator, &Global, &Counter) -> Box<dyn Send>;
    let ties: [Tie; 5] = [
        |m, object, _| Box::new(Global::new(object.get(m))),
        |m, object, _| Box::new(Pinned::new(object.get(m))),
        |m, object, _| Box::new(Traced::new(object.get(m))),
        |m, object, calls| {
            object.get(m).on_death(calls.adder());
            Box::new(())
        },
        |m, object, calls| {
            let value = Counted(calls.clone(), Some(Traced::new(object.get(m))));
            let foreign = m.alloc_foreign(Arc::new(value)).unwrap();
            object.get(foreign.mutator()).set(0, foreign);
            Box::new(())
        },
    ];
    for (tie, marking) in ties.into_iter().flat_map(|tie| BESIDE_MUTATORS.map(|it| (tie, it))) {
        let (mut m, calls) =
            (compacting_with(Compaction::Off, |it| it.marking = marking), Counter::default());
        let _all = with_many(&mut m, |m, object| tie(m, object, &calls));
        m.collect();
        let (calls_before, objects) = (calls.get(), population(&mut m));
        assert_eq!(visits_in(&mut m, Mutator::scavenge), 0);
        let visits = visits_in(&mut m, mark_beside);
        assert!(visits < MANY as u64 / 20, "{marking}: {visits}");
        m.finish_finalizers();
        assert_eq!((calls.get(), population(&mut m)), (calls_before, objects));
    }
}

#[test]
fn many_values_are_each_asked_once_if_a_handle_depends_on_them() {
    let (mut m, traces) = (compacting(Compaction::Always), Counter::default());
    let _all = with_many(&mut m, |m, object| {
        let value = Counted(traces.clone(), Some(Traced::new(object.get(m))));
        object.set(m.alloc_foreign(Arc::new(value)).unwrap());
    });
    m.collect();
    let before = traces.get();
    m.start_marking();
    m.finish_marking();
    assert_eq!((traces.get() - before, population(&mut m)), (MANY, 1 + 2 * MANY));
}

#[test]
fn a_table_that_has_shrunk_costs_a_full_collection_what_is_left() {
    let mut m = mutator();
    let (array, globals) = with_many(&mut m, |m, object| Global::new(object.get(m)));
    m.collect();
    drop(array);
    let _left = Vec::from_iter(globals.into_iter().step_by(1000));
    assert!(visits_in(&mut m, Mutator::collect) <= MANY as u64 / 1000);
    assert_eq!(population(&mut m), MANY / 1000);
}

#[test]
fn memory_pressure_gives_back_the_tables_of_a_peak() {
    const PEAK: usize = 500_000;
    alone(&[], || {
        let (mut m, traces) = (mutator_with(|options| options.verify = false), Counter::default());
        let before = resident_bytes();
        let handles = Vec::from_iter((0..PEAK).map(|_| {
            let foreign = m.alloc_foreign(Arc::new(Counted(traces.clone(), None))).unwrap();
            foreign.on_death(traces.adder());
            (Pinned::new(foreign), Traced::new(foreign))
        }));
        assert!(resident_bytes() > before + 64 * MIB);
        drop(handles);
        m.memory_pressure();
        let kept = resident_bytes().saturating_sub(before);
        assert!(kept < 16 * MIB, "{} MiB", kept / MIB);
    });
}
