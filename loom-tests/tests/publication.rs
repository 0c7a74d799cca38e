//! One mutator publishes a new object. However another comes by it, it finds it initialised.

use caroni_loom::{Gc, Global, Mutator, Remembered, Value, compiled};

use crate::checker::{outcomes, race};
use crate::scene::{Scene, assert_parcel, options, parcel, record};
use crate::variant::Variant;

type Publish = fn(&Global, Gc<'_>);
type Find = for<'m> fn(&Global, &'m Mutator) -> Option<Gc<'m>>;

/// `publish` makes a new parcel reachable from the root, while a second mutator looks for it.
fn hand_over(build: fn(&mut Mutator) -> Global, publish: Publish, find: Find) {
    hand_over_in(move || Scene::new(options(), build), publish, find);
}

fn hand_over_in(scene: impl Fn() -> Scene + Send + Sync + 'static, publish: Publish, find: Find) {
    let found = outcomes(3, move || {
        let Scene { m, root } = &scene();
        let heap = m.heap();
        let reader = || {
            let m = heap.attach().unwrap();
            find(root, &m).inspect(|&found| assert_parcel(Value::Ref(found))).is_some()
        };
        race(|| publish(root, parcel(m).as_gc().unwrap()), reader).1
    });
    assert_eq!(found, [false, true]);
}

fn pair(m: &mut Mutator) -> Global {
    Global::new(record(m, [Value::Null; 2]))
}

fn store(root: &Global, new: Gc<'_>) {
    root.get(new.mutator()).set(0, new);
}

fn load<'m>(root: &Global, m: &'m Mutator) -> Option<Gc<'m>> {
    root.get(m).get_ref(0)
}

#[test]
fn an_object_loaded_as_a_reference_is_initialised() {
    hand_over(pair, store, load);
}

fn with_young_root() -> Scene {
    let Scene { mut m, root } = Scene::new(options(), pair);
    root.set(pair(&mut m).get(&m));
    Scene { m, root }
}

#[test]
fn an_object_stored_in_a_young_one_is_initialised() {
    hand_over_in(with_young_root, store, load);
}

/// A pair and the addresses of its slots, as compiled code has them.
fn as_words(root: &Global, m: &Mutator) -> (u64, [u64; 2]) {
    let pair = compiled::word(m, root);
    (pair, [8, 16].map(|offset| pair - compiled::REFERENCE_TAG + offset))
}

#[test]
fn an_object_that_compiled_code_fills_a_young_one_with_is_initialised() {
    let fill = |root: &Global, new: Gc<'_>| {
        let m = new.mutator();
        let (pair, [first, _]) = as_words(root, m);
        // SAFETY: the words are current, and the slot is the pair's.
        unsafe { compiled::fill(m, pair, first, compiled::word(m, new), 1) };
    };
    hand_over_in(with_young_root, fill, load);
}

#[test]
fn an_object_that_compiled_code_copies_is_initialised() {
    hand_over_in(with_young_root, store, |root, m| {
        let (pair, [first, second]) = as_words(root, m);
        // SAFETY: the word is current, and the slots are its own.
        unsafe { compiled::copy(m, pair, second, first, 1) };
        root.get(m).get_ref(1)
    });
}

#[test]
fn an_object_stored_under_card_marking_is_initialised() {
    let cards = Variant::Remembered(Remembered::Cards);
    hand_over_in(move || Scene::new(cards.of(options()), pair), store, load);
}

#[test]
fn an_object_loaded_as_a_value_is_initialised() {
    hand_over(pair, store, |root, m| root.get(m).get(0).as_gc());
}

#[test]
fn an_object_stored_by_compare_exchange_is_initialised() {
    let exchange = |root: &Global, new: Gc<'_>| {
        root.get(new.mutator()).compare_exchange(0, Value::Null, new).unwrap();
    };
    hand_over(pair, exchange, load);
}

#[test]
fn an_object_that_fails_a_compare_exchange_is_initialised() {
    hand_over(pair, store, |root, m| root.get(m).compare_exchange(0, 1, 2).unwrap_err().as_gc());
}

#[test]
fn an_object_copied_from_another_slot_is_initialised() {
    hand_over(pair, store, |root, m| {
        let pair = root.get(m);
        pair.copy_from(1, pair, 0..1);
        pair.get_ref(1)
    });
}

#[test]
fn an_object_saved_in_an_image_is_initialised() {
    let found = outcomes(3, || {
        let Scene { mut m, root } = Scene::new(options(), pair);
        let heap = m.heap();
        let save = || root.get(&heap.attach().unwrap()).save_image().unwrap();
        let image = race(|| store(&root, parcel(&m).as_gc().unwrap()), save).1;
        let saved = m.load_image(&image, &[]).unwrap().get_ref(0);
        saved.inspect(|&saved| assert_parcel(Value::Ref(saved))).is_some()
    });
    assert_eq!(found, [false, true]);
}

#[test]
fn an_ephemerons_new_value_is_initialised() {
    hand_over(
        |m| {
            let key = pair(m);
            Global::new(m.alloc_ephemeron(&key, Value::Null).unwrap())
        },
        |root, new| root.get(new.mutator()).set_ephemeron_value(new),
        |root, m| root.get(m).ephemeron().unwrap().1.as_gc(),
    );
}

#[test]
fn a_global_roots_new_object_is_initialised() {
    hand_over(pair, Global::set, |root, m| Some(root.get(m)).filter(|found| found.len() != 2));
}
