//! What each marking barrier keeps, and what it lets go.

use caroni::{Barrier, Compaction, Global, Mutator, Value};

use crate::fixture::*;

const BARRIERS: [Barrier; 3] = [Barrier::Dijkstra, Barrier::Steele, Barrier::Yuasa];

/// A marking that has just begun, and will move every small object at its end.
struct Scene {
    m: Mutator,
    /// A white object, which alone refers strongly to a white victim.
    holder: Global,
    /// A weak reference to the victim.
    weak: Global,
    black: Global,
}

type Hold = fn(&mut Mutator, &Global) -> Global;

fn in_record(m: &mut Mutator, victim: &Global) -> Global {
    Global::new(m.alloc(&cons(m), (0, victim)).unwrap())
}

/// The barriers under which the victim outlasts a marking in which `act` happens.
fn kept_by(hold: Hold, act: impl Fn(&mut Scene)) -> Vec<Barrier> {
    let keeps = |&barrier: &Barrier| {
        let mut m = compacting_with(Compaction::Always, |options| options.barrier = barrier);
        let victim = list(&mut m, 3);
        let (holder, weak) = (hold(&mut m, &victim), Global::new(m.alloc_weak(&victim).unwrap()));
        // At the end of a chain, so that it is no root.
        let chain = list(&mut m, 3);
        nodes(chain.get(&m)).last().unwrap().set(0, &holder);
        m.collect();
        drop((victim, holder));
        // The first makes a step due and the second takes it, so that none falls within the marking.
        m.pretenured(|m| _ = m.alloc_bytes(100 * KIB, 0).unwrap());
        m.alloc_bytes(0, 0).unwrap();

        let before = marked(&m);
        m.start_marking();
        let holder = Global::new(nodes(chain.get(&m)).last().unwrap().get_ref(0).unwrap());
        let black = m.pretenured(|m| boxed(m, 0));
        let mut scene = Scene { m, holder, weak, black };
        act(&mut scene);
        assert_eq!(marked(&scene.m), before, "no marker has run");
        scene.m.finish_marking();
        scene.weak.get(&scene.m).weak_target().inspect(|&head| assert_list(head, 3)).is_some()
    };
    BARRIERS.into_iter().filter(keeps).collect()
}

fn unlink(Scene { m, holder, .. }: &mut Scene) {
    holder.get(m).set(1, Value::Null);
}

fn move_to_black(scene: &mut Scene) {
    scene.black.get(&scene.m).set(1, scene.holder.get(&scene.m).get(1));
    unlink(scene);
}

#[test]
fn every_barrier_keeps_what_moves_behind_the_marker() {
    assert_eq!(kept_by(in_record, move_to_black), BARRIERS);
}

#[test]
fn what_is_unlinked_floats_only_under_yuasas_barrier() {
    assert_eq!(kept_by(in_record, unlink), [Barrier::Yuasa]);
}

#[test]
fn what_passes_through_a_black_host_at_once_floats_only_under_yuasas_barrier() {
    let kept = kept_by(in_record, |scene| {
        move_to_black(scene);
        scene.black.get(&scene.m).set(1, Value::Null);
    });
    assert_eq!(kept, [Barrier::Yuasa]);
}

#[test]
fn what_stays_in_a_black_host_until_the_log_is_read_floats_under_all_but_steeles_barrier() {
    let kept = kept_by(in_record, |scene| {
        move_to_black(scene);
        let black = scene.black.get(&scene.m);
        (0..1000).for_each(|_| black.set(0, black));
        black.set(1, Value::Null);
    });
    assert_eq!(kept, [Barrier::Dijkstra, Barrier::Yuasa]);
}

#[test]
fn only_yuasas_barrier_keeps_what_is_merely_read_from_a_weak_reference() {
    let by_nothing: Hold = |m, _| boxed(m, 0);
    assert_eq!(kept_by(by_nothing, |_| {}), []);
    assert_eq!(kept_by(by_nothing, |scene| _ = reveal(&scene.m, &scene.weak)), [Barrier::Yuasa]);
}

#[test]
fn yuasas_barrier_sees_bulk_writes_and_changes_of_layout() {
    fn in_array<const LEN: usize>(m: &mut Mutator, victim: &Global) -> Global {
        let array = m.alloc_array(LEN).unwrap();
        array.set(LEN - 1, victim);
        Global::new(array)
    }
    let in_changeable: Hold = |m, victim| {
        let shape = m.heap().changeable_shape(2, 0).unwrap();
        Global::new(m.alloc(&shape, (0, victim)).unwrap())
    };
    let in_code: Hold = |m, victim| Global::new(m.alloc_code(&[0; 16], &[(3, victim)]).unwrap());
    let kept = [
        kept_by(in_record, |Scene { m, holder, .. }| holder.get(m).fill(0..2, 7)),
        kept_by(in_record, |Scene { m, holder, black, .. }| {
            holder.get(m).copy_from(0, black.get(m), 0..2);
        }),
        kept_by(in_record, |Scene { m, holder, .. }| {
            holder.get(m).compare_exchange(1, holder.get(m).get(1), 7).unwrap();
        }),
        kept_by(in_array::<8>, |Scene { m, holder, .. }| m.shrink(&*holder, 1)),
        kept_by(in_array::<100_000>, |Scene { m, holder, .. }| m.shrink(&*holder, 1)),
        kept_by(in_changeable, |Scene { m, holder, .. }| {
            let shape = m.heap().changeable_shape(1, 8).unwrap();
            m.reshape(&*holder, &shape);
        }),
        kept_by(in_code, |Scene { m, holder, .. }| m.patch(&*holder, 0, 7)),
        kept_by(in_code, |Scene { m, holder, .. }| m.invalidate(&*holder)),
    ];
    assert_eq!(kept, [[Barrier::Yuasa]; 8]);
}

#[test]
fn a_host_that_steeles_barrier_makes_grey_again_is_counted_once() {
    for slots in [8, 100_000] {
        let mut m = compacting_with(Compaction::Off, |options| options.barrier = Barrier::Steele);
        let host = Global::new(m.alloc_array(slots).unwrap());
        let heads = [(); 3].map(|()| list(&mut m, 10));
        let hidden = heads.each_ref().map(|head| Global::new(m.alloc_weak(head).unwrap()));
        m.collect();
        let (live_bytes, before) = (m.heap().stats().live_bytes, marked(&m));
        drop(heads);

        start_and_step(&mut m);
        for (weak, slot) in hidden.iter().zip([0, slots / 2, slots - 1]) {
            host.get(&m).set(slot, reveal(&m, weak));
        }
        m.finish_marking();
        hidden.iter().for_each(|weak| assert_list(reveal(&m, weak), 10));
        assert_eq!((m.heap().stats().live_bytes, marked(&m) - before), (live_bytes, 1 + 3 * 11));
    }
}
