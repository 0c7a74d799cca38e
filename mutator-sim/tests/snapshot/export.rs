//! The collector's own snapshots, read back.

use std::path::Path;
use std::sync::Arc;

use caroni::typed::{Link, Record, Weak};
use caroni::{Global, Heap, Mutator, Options, Trace, Traced, Tracer};
use caroni_sim::heapsnapshot::{self, Reference, Snapshot};
use serde_json::Value;

use crate::command::census;
use crate::sample::file;

/// Shape names that could upset a writer or a reader.
pub const HOSTILE_NAMES: [&str; 6] = [
    "\"],\n\"nodes\":[\\",
    "\0\t\u{7f}\u{2028}",
    "näme 🦀",
    "__proto__",
    "value",
    "1 / part of key (key @5) -> value (value @7) pair in WeakMap (table @9)",
];

pub fn mutator() -> Mutator {
    let mut options = Options::default();
    (options.gc_threads, options.verify) = (2, true);
    Heap::new(options).unwrap().attach().unwrap()
}

/// A record of `8 + 8 * N` bytes.
pub fn record<const N: usize>(m: &mut Mutator, name: &str, fields: [&Global; N]) -> Global {
    let shape = m.heap().shape(N, 0).unwrap().named(name);
    Global::new(m.alloc(&shape, fields).unwrap())
}

pub fn export(m: &mut Mutator) -> Vec<u8> {
    let mut text = Vec::new();
    m.write_snapshot(&mut text).unwrap();
    text
}

struct Outer(Arc<Inner>);
struct Inner(Traced);

impl Trace for Outer {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.follow(&self.0);
    }
}

impl Trace for Inner {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(&self.0);
    }
}

/// A snapshot of one root that has every kind of reference, and of a read-only image.
pub fn varied() -> Vec<u8> {
    let m = &mut mutator();
    let _root = {
        let [key, secret, watched, dead, embedded, held] =
            ["Key", "Secret", "Watched", "Dead", "Embedded", "Held"].map(|n| record(m, n, []));
        let inner = Arc::new(Inner(Traced::new(held.get(m))));
        let text = Global::new(m.alloc_bytes(300_000, 0).unwrap());
        let image = record(m, "Constant", [&text]).get(m).save_image().unwrap();
        m.load_read_only(&image, &[]).unwrap();
        let owner = record(m, "Owner", [&key, &watched]);
        let array = Global::new(m.alloc_array(3).unwrap());
        array.get(m).set(0, 7);
        array.get(m).set(2, &owner);
        let fields = [
            array,
            Global::new(m.alloc_weak(&watched).unwrap()),
            Global::new(m.alloc_weak(&dead).unwrap()),
            Global::new(m.alloc_ephemeron(&key, &secret).unwrap()),
            Global::new(m.alloc_ephemeron(&dead, &secret).unwrap()),
            Global::new(m.alloc_code(&[0; 16], &[(3, &embedded)]).unwrap()),
            Global::new(m.alloc_foreign(Arc::new(Outer(inner))).unwrap()),
        ];
        record(m, "", fields.each_ref())
    };
    export(m)
}

/// With the nodes' names, which the reader does not keep.
fn read(text: &[u8]) -> (Snapshot, Vec<String>) {
    let json: Value = serde_json::from_slice(text).unwrap();
    let fields = json["snapshot"]["meta"]["node_fields"].as_array().unwrap();
    let column = fields.iter().position(|field| field == "name").unwrap();
    let name = |row: &[Value]| json["strings"][row[column].as_u64().unwrap() as usize].as_str();
    let rows = json["nodes"].as_array().unwrap().chunks(fields.len());
    let names = rows.map(|row| name(row).unwrap().to_owned()).collect();
    (heapsnapshot::read_from(text, Path::new("export")).unwrap(), names)
}

#[test]
fn the_reader_gives_back_the_graph_that_was_exported() {
    let (snapshot, names) = read(&varied());
    let describe = |node: usize| {
        let mut references: Vec<_> = (snapshot.references(node))
            .map(|reference| match reference {
                Reference::Strong(target) => names[target].clone(),
                Reference::Weak(target) => format!("weak {}", names[target]),
                Reference::Ephemeron { key, value } => {
                    format!("{} => {}", names[key], names[value])
                }
            })
            .collect();
        references.sort();
        format!("{} {} [{}]", names[node], snapshot.nodes()[node].size, references.join(", "))
    };
    let mut found: Vec<_> = (0..names.len()).map(describe).collect();
    found.sort();
    let expected = [
        " 0 [(GC roots), Record]",
        "(GC roots) 0 [Bytes, Constant, Record]",
        "(foreign value) 0 [(foreign value)]",
        "(foreign value) 0 [Held]",
        "Array 32 [Owner]",
        "Bytes 300008 []",
        "Code 32 [Embedded]",
        "Constant 16 [Bytes]",
        "Embedded 8 []",
        "Ephemeron 24 [Key => Secret, weak Key, weak Secret]",
        "Ephemeron 24 []",
        "Foreign 16 [(foreign value)]",
        "Held 8 []",
        "Key 8 []",
        "Owner 24 [Key, Watched]",
        "Record 64 [Array, Code, Ephemeron, Ephemeron, Foreign, Weak, Weak]",
        "Secret 8 []",
        "Watched 8 []",
        "Weak 16 []",
        "Weak 16 [weak Watched]",
    ];
    assert_eq!(found, expected);
}

#[test]
fn the_workload_rebuilds_an_export_and_finds_all_of_it_alive() {
    let found = census(file(varied()).path(), "--verify");
    assert_eq!((found.nodes, found.live_nodes), (20, 20));
}

#[test]
fn typed_objects_are_named_by_their_types_fields_and_text() {
    #[derive(Record)]
    struct Book {
        pages: u32,
        sequel: Option<Link<Book>>,
        title: Link<str>,
        lines: Link<[Link<str>]>,
        watched: Link<Weak<str>>,
    }
    let mut m = mutator();
    let _book = m.typed(|m| {
        m.scope(|m, scope| {
            let title = scope.root(m.alloc_str("\"Émile\"").unwrap());
            let line = scope.root(m.alloc_str(&"€".repeat(1000)).unwrap());
            let lines = scope.root(m.alloc_array::<Link<str>>(1, line).unwrap());
            let watched = scope.root(m.alloc_weak(title).unwrap());
            let new = NewBook { pages: 1, sequel: None, title, lines, watched };
            Global::new(m.alloc(new).unwrap().gc())
        })
    });
    let text = export(&mut m);
    let ((snapshot, names), json) = (read(&text), serde_json::from_slice::<Value>(&text).unwrap());
    let numbers = |list: &str| serde_json::from_value::<Vec<usize>>(json[list].clone()).unwrap();
    let type_name = |list: &str, number: usize| &json["snapshot"]["meta"][list][0][number];
    let (nodes, edges) = (numbers("nodes"), numbers("edges"));
    let width = nodes.len() / names.len();

    let is_string = |&node: &usize| type_name("node_types", nodes[node * width]) == "string";
    let mut strings = Vec::from_iter((0..names.len()).filter(is_string).map(|node| &names[node]));
    strings.sort();
    assert_eq!(strings, ["\"Émile\"", &"€".repeat(341)]);

    let properties = edges.chunks(3).filter(|edge| type_name("edge_types", edge[0]) == "property");
    let properties = properties
        .map(|edge| (json["strings"][edge[1]].as_str().unwrap(), &*names[edge[2] / width]));
    let expected = [("title", "\"Émile\""), ("lines", "[Link<str>]"), ("watched", "Weak<str>")];
    assert_eq!(Vec::from_iter(properties), expected);
    let book = names.iter().position(|name| name == "Book").unwrap();
    assert_eq!(snapshot.references(book).count(), 3);
}

#[test]
fn an_empty_heap_is_just_the_two_roots() {
    assert_eq!(read(&export(&mut mutator())).1, ["", "(GC roots)"]);
}

#[test]
fn any_shape_name_comes_back_and_changes_no_edge() {
    let mut m = mutator();
    let chain = record(&mut m, "End", []);
    for name in HOSTILE_NAMES {
        chain.set(record(&mut m, name, [&chain]).get(&m));
    }
    let (snapshot, names) = read(&export(&mut m));
    let mut node = 1;
    for name in HOSTILE_NAMES.into_iter().rev().chain(["End"]) {
        let references: Vec<_> = snapshot.references(node).collect();
        let [Reference::Strong(next)] = references[..] else { panic!("{references:?}") };
        assert_eq!(names[next], name);
        node = next;
    }
}

#[test]
fn an_object_with_many_handles_is_one_root() {
    let mut m = mutator();
    let first = record(&mut m, "Popular", []);
    let _others: Vec<_> = (0..10).map(|_| Global::new(first.get(&m))).collect();
    let (snapshot, _) = read(&export(&mut m));
    assert!(snapshot.references(0).eq([Reference::Strong(1), Reference::Strong(2)]));
}
