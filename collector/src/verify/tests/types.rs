//! Faults in typed objects.

use super::*;
use crate::memory::WORD_BYTES;
use crate::object::{Header, Kind, Layout, Word};
use crate::typed::{Any, Link, Record, Tagged};

#[derive(Record)]
struct Host {
    text: Link<str>,
    other: Option<Link<Host>>,
    any: Link<Any>,
    tagged: Tagged,
    number: u32,
}

/// Old objects in a heap that verifies.
struct Scene {
    m: Mutator,
    _roots: [Global; 7],
    host: Object,
    text: Object,
    texts: Object,
    numbers: Object,
    weak: Object,
    ephemeron: Object,
    untyped: Object,
}

fn scene() -> Scene {
    let mut m = mutator(false);
    let untyped = array(&mut m);
    let roots = m.typed(|m| {
        m.scope(|m, scope| {
            let text = scope.root(m.alloc_str("text").unwrap());
            let (any, tagged) = (scope.root(text.get(m).erase()), scope.hold(7.into()));
            let new = NewHost { text, other: None, any, tagged, number: 1 };
            let host = scope.root(m.alloc(new).unwrap());
            [
                Global::new(host.get(m).gc()),
                Global::new(text.get(m).gc()),
                Global::new(m.alloc_array::<Link<str>>(3, text).unwrap().gc()),
                Global::new(m.alloc_array::<u32>(2, 0).unwrap().gc()),
                Global::new(m.alloc_weak(text).unwrap().gc()),
                Global::new(m.alloc_ephemeron(host, text).unwrap().gc()),
                untyped,
            ]
        })
    });
    m.collect();
    m.verify().unwrap();
    let [host, text, texts, numbers, weak, ephemeron, untyped] =
        roots.each_ref().map(|root| root.get(&m).object);
    Scene { m, _roots: roots, host, text, texts, numbers, weak, ephemeron, untyped }
}

impl Scene {
    #[track_caller]
    fn assert_catches(&mut self, object: Object, word: usize, planted: u64, fault: &str) {
        let word = object.address().plus(word).word();
        let intact = word.swap(planted, Relaxed);
        assert_names(self.m.verify(), fault);
        word.store(intact, Relaxed);
        self.m.verify().unwrap();
    }
}

#[test]
fn a_link_to_anything_but_its_target_is_caught() {
    let mut scene = scene();
    let Scene { host, text, texts, weak, ephemeron, untyped, .. } = scene;
    let (null, int) = (Word::NULL, Word::from_int(3).unwrap());
    for (object, slot, name, wrong) in [
        (host, 0, "text", &[null, int, host.word(), untyped.word()][..]),
        (host, 1, "other", &[int, text.word(), untyped.word()]),
        (host, 2, "any", &[null, int]),
        (texts, 2, "element", &[null, int, host.word()]),
        (weak, 0, "target", &[int, host.word()]),
        (ephemeron, 0, "key", &[int, text.word()]),
        (ephemeron, 1, "value", &[int, host.word()]),
    ] {
        for word in wrong {
            scene.assert_catches(object, 1 + slot, word.0, &format!("wrong type: `{name}`"));
        }
    }
}

#[test]
fn a_typed_ephemeron_with_one_null_slot_is_caught() {
    let mut scene = scene();
    (1..=2).for_each(|word| scene.assert_catches(scene.ephemeron, word, 0, "half cleared"));
}

#[test]
fn a_string_that_is_not_utf_8_is_caught() {
    let mut scene = scene();
    scene.assert_catches(scene.text, 1, 0xff, "not UTF-8");
}

#[test]
fn a_header_that_does_not_fit_its_type_is_caught() {
    let mut scene = scene();
    let Scene { host, text, texts, numbers, .. } = scene;
    let layout = |kind, slots, bytes| Layout::new(kind, slots, bytes).unwrap();
    for (object, layout) in [
        (host, layout(Kind::Record, 3, WORD_BYTES + 4)),
        (host, layout(Kind::Record, 4, 5)),
        (host, layout(Kind::Record, 4, 4).changeable().unwrap()),
        (texts, layout(Kind::Record, 3, 0)),
        (texts, layout(Kind::Array, 2, WORD_BYTES)),
        (numbers, layout(Kind::Bytes, 0, 7)),
        (text, layout(Kind::Record, 0, 4)),
    ] {
        let header = layout.of_type(object.header()).header();
        scene.assert_catches(object, 0, header.0, "has not the layout");
    }
}

#[test]
fn a_typed_object_without_a_type_is_caught() {
    let mut scene = scene();
    let shape = scene.m.heap().shape(8, 0).unwrap();
    let untyped_id = scene.m.alloc(&shape, ()).unwrap().object.header().shape();
    for id in [0, untyped_id, 1000] {
        let header = scene.untyped.header().of_type(id);
        scene.assert_catches(scene.untyped, 0, header.0, "no declared type");
    }
}

#[test]
fn an_untyped_object_with_the_shape_of_a_type_is_caught() {
    let mut scene = scene();
    let header = scene.numbers.header().0 & !Header(0).of_type(0).0;
    scene.assert_catches(scene.numbers, 0, header, "has the shape of a type");
}
