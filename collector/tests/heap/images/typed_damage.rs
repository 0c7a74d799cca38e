//! Forged images of version 2, none of which puts the wrong thing in a typed field.

use caroni::typed::{Any, Ephemeron, Global, Link, Record, Schema, Weak};
use caroni::{Compaction, Space};

use super::damage::{body, forge_as, variations};
use super::typed::{Sample, VERSION_2, load_as, refusal, schema};
use crate::fixture::*;

#[derive(Record)]
struct Host {
    text: Link<str>,
    other: Option<Link<Host>>,
    any: Link<Any>,
    flag: bool,
}

/// The first words of objects of the [`types`].
const HOST: u64 = 64;
const TEXT: u64 = 1 << 8 | 64 | 2;
const TEXTS: u64 = 2 << 8 | 64 | 1;
const NUMBERS: u64 = 3 << 8 | 64 | 2;
const WEAK: u64 = 4 << 8 | 64 | 3;
const PAIR: u64 = 5 << 8 | 64 | 4;

const INT: u64 = 6;
/// References to the first three objects of every [`image`].
const A_HOST: u64 = 1;
const A_TEXT: u64 = 5;
const UNTYPED: u64 = 9;

fn name(text: &str) -> Vec<u64> {
    let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
    [text.len() as u64].into_iter().chain(text.as_bytes().chunks(8).map(word)).collect()
}

/// `head` is its form, its slots and its raw bytes.
fn saved_type(head: [u64; 3], own: &str, members: &[[&str; 2]]) -> Vec<u64> {
    let names = members.as_flattened().iter().flat_map(|text| name(text));
    [head.into(), name(own), vec![members.len() as u64], names.collect()].concat()
}

fn types() -> Vec<Vec<u64>> {
    let (text, host) = ("Option<Link<str>>", "Option<Link<Host>>");
    let fields = [["text", "Link<str>"], ["other", host], ["any", "Link<Any>"], ["flag", "bool"]];
    vec![
        saved_type([0, 3, 1], "Host", &fields),
        saved_type([2, 0, 0], "str", &[]),
        saved_type([1, 0, 0], "[Link<str>]", &[["element", "Link<str>"]]),
        saved_type([1, 0, 0], "[u32]", &[["element", "u32"]]),
        saved_type([3, 1, 0], "Weak<str>", &[["target", text]]),
        saved_type([4, 2, 0], "Ephemeron<Host, str>", &[["key", host], ["value", text]]),
    ]
}

fn known() -> Schema {
    let arrays = Schema::new().with_type::<[Link<str>]>().with_type::<[u32]>();
    arrays.with_type::<Weak<str>>().with_type::<Ephemeron<Host, str>>()
}

/// A host that refers to the `last` object, a string, an untyped array, and that object.
fn image(types: &[Vec<u64>], last: &[u64]) -> Vec<u8> {
    let objects = [HOST, A_TEXT, 0, 13, 1, TEXT, 0, 1, b'a'.into(), 1, 0, 0];
    forge_as(2, &[&[0, 4, types.len() as u64], &types.concat()[..], &objects, last].concat())
}

#[test]
fn an_image_that_is_written_from_the_manual_loads() {
    let objects: [&[u64]; 8] = [
        &[HOST, A_TEXT, A_HOST, UNTYPED, 0],
        &[TEXTS, 2, 0, A_TEXT, A_TEXT],
        &[NUMBERS, 0, 4, 7],
        &[WEAK, A_TEXT],
        &[WEAK, 0],
        &[PAIR, A_HOST, A_TEXT],
        &[PAIR, 0, 0],
        &[TEXT | 128, INT, 0, 0],
    ];
    mutator().typed(|m| {
        for object in objects {
            let root =
                Global::new(m.load_image::<Host>(&image(&types(), object), &known()).unwrap());
            m.collect();
            assert_eq!(root.get(m).get(Host::text).as_str(), "a");
        }
    });
}

#[test]
fn each_fault_in_a_typed_object_is_named() {
    let forgeries: [(&[u64], &str); 27] = [
        (&[HOST, 0, 0, A_TEXT, 0], "not optional is null"),
        (&[HOST, A_TEXT, 0, 0, 0], "not optional is null"),
        (&[TEXTS, 2, 0, A_TEXT, 0], "not optional is null"),
        (&[HOST, A_TEXT, INT, A_TEXT, 0], "holds an integer"),
        (&[HOST, A_TEXT, 0, INT, 0], "holds an integer"),
        (&[PAIR, A_HOST, INT], "holds an integer"),
        (&[HOST, A_HOST, 0, A_TEXT, 0], "of another type"),
        (&[HOST, A_TEXT, UNTYPED, A_TEXT, 0], "of another type"),
        (&[TEXTS, 2, 0, A_TEXT, A_HOST], "of another type"),
        (&[WEAK, A_HOST], "of another type"),
        (&[PAIR, A_TEXT, A_TEXT], "of another type"),
        (&[PAIR, A_HOST, A_HOST], "of another type"),
        (&[PAIR, A_HOST, 0], "half cleared"),
        (&[PAIR, 0, A_TEXT], "neither cleared nor"),
        (&[WEAK, INT], "neither cleared nor"),
        (&[HOST, A_TEXT, 0, A_TEXT, 2], "neither 0 nor 1"),
        (&[TEXT, 0, 1, 0xc3], "a string is not UTF-8"),
        (&[NUMBERS, 0, 6, 0], "does not fit its type"),
        (&[NUMBERS - 1, 1, 0, 0], "does not fit its type"),
        (&[TEXTS + 1, 0, 8, A_TEXT], "does not fit its type"),
        (&[TEXT - 2], "does not fit its type"),
        (&[TEXT + 3, 0, 0], "does not fit its type"),
        (&[HOST + 1, 3, 0, A_TEXT, 0, A_TEXT], "does not fit its type"),
        (&[PAIR - 1, A_HOST], "does not fit its type"),
        (&[6 << 8 | HOST], "type is out of range"),
        (&[TEXT | 128, A_TEXT, 0, 0], "identity is no integer"),
        (&[TEXT | 128, 0, 0, 0], "identity is no integer"),
    ];
    for (object, phrase) in forgeries {
        let message = refusal::<Host>(&image(&types(), object), &known());
        assert!(message.contains(phrase), "{object:?}: {message}");
    }
}

#[test]
fn each_fault_in_a_type_is_named() {
    let refusal = |types: &[Vec<u64>]| refusal::<Host>(&image(types, &[1, 0, 0]), &known());
    // Which word of the host's type gets which value.
    for (word, value, phrase) in [
        (0, 5, "a type is impossible"),
        (1, u64::MAX, "a type is impossible"),
        (0, 1, "has an array where the program has a record"),
        (2, 2, "does not fit its type"),
        (4, 0xff, "a name is not UTF-8"),
        (3, u64::MAX, "cut short"),
    ] {
        let mut types = types();
        types[0][word] = value;
        assert!(refusal(&types).contains(phrase), "{}", refusal(&types));
    }
    let twice = [types(), vec![types().remove(1)]].concat();
    assert!(refusal(&twice).contains("two types are named `str`"));
}

#[test]
fn version_1_has_neither_types_nor_identities() {
    for body in [&[0, 1, 64 | 2, 0, 0][..], &[0, 1, 128 | 2, INT, 0, 0]] {
        assert!(refusal::<Any>(&forge_as(1, body), &known()).contains("no valid kind"));
    }
}

#[test]
fn damage_to_the_sample_is_refused_or_loads_a_graph_that_verifies() {
    let (damaged, mut loaded) = (variations(&body(VERSION_2)), 0);
    for batch in damaged.chunks(64) {
        mutator_with(|options| options.compaction = Compaction::Always).typed(|m| {
            let load = |(index, body): (usize, &Vec<u64>)| {
                let space = if index % 3 == 0 { Space::ReadOnly } else { Space::Old };
                load_as::<Sample>(m, &forge_as(2, body), &schema(), space).ok().map(Global::new)
            };
            let roots = Vec::from_iter(batch.iter().enumerate().filter_map(load));
            m.collect();
            loaded += roots.len();
        });
    }
    assert!((1..damaged.len()).contains(&loaded), "both outcomes occur");
}
