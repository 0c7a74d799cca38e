//! However a snapshot is written, the same graph is read.

use caroni_sim::heapsnapshot::Reference::{Ephemeron, Strong, Weak};
use caroni_sim::heapsnapshot::{self, Reference, Snapshot};
use serde_json::{Map, Value, json};

use crate::sample::{Sample, file, gzip};

#[track_caller]
fn read(content: impl AsRef<[u8]>) -> Snapshot {
    heapsnapshot::read(file(content).path()).unwrap()
}

#[track_caller]
fn reads_the_same(content: impl AsRef<[u8]>) {
    assert_eq!(read(content), read(Sample::varied().text()));
}

fn references(snapshot: &Snapshot) -> Vec<Vec<Reference>> {
    let nodes = 0..snapshot.nodes().len();
    nodes.map(|n| snapshot.references(n).collect()).collect()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// A `#` at the start of every edge name, of a `WeakMap` key's name, and in an unknown key.
fn marked_text() -> String {
    let text = Sample::varied().text().replacen('{', r##"{"#":"#","##, 1);
    text.replace("näme", "#").replace("(Key", "(#")
}

#[test]
fn each_kind_of_edge_gets_its_meaning() {
    let expected = [
        vec![Strong(1), Strong(2)],
        vec![Strong(3), Weak(5)],
        vec![Weak(3), Weak(4), Ephemeron { key: 3, value: 4 }],
        vec![Strong(0)],
        vec![],
        vec![],
    ];
    assert_eq!(references(&read(Sample::varied().text())), expected);
}

#[test]
fn nodes_keep_their_ids_and_sizes_but_native_ones_take_no_room() {
    let snapshot = read(Sample::varied().text());
    let nodes: Vec<_> = snapshot.nodes().iter().map(|n| (n.id, n.size)).collect();
    assert_eq!(nodes, [(1, 0), (3, 32), (5, 32), (7, 32), (9, 0), (11, 32)]);
}

#[test]
fn an_edge_that_only_resembles_a_weak_map_entry_is_strong() {
    let name = |key| format!("part of key (K @{key}) -> value (V @3) pair in WeakMap (table @1)");
    let sample = Sample::of(2)
        .named_edge(0, "property", &name("1"), 1)
        .named_edge(0, "internal", &name("%u"), 1)
        .named_edge(0, "internal", &name("999"), 1);
    assert_eq!(references(&read(sample.text()))[0], [Strong(1); 3]);
}

#[test]
fn a_snapshot_prints_as_its_size() {
    let printed = format!("{:?}", read(Sample::varied().text()));
    assert_eq!(printed, "Snapshot(6 nodes, 7 edges, 1 WeakMap entries)");
}

#[test]
fn a_byte_order_mark_is_skipped() {
    reads_the_same(format!("\u{feff}{}", Sample::varied().text()));
}

#[test]
fn utf16_is_read_in_both_orders_with_or_without_a_mark() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        for start in ["", "\u{feff}", "\r\n"] {
            let bytes = utf16(&format!("{start}{}", Sample::varied().text()), order);
            reads_the_same(gzip(&bytes));
            reads_the_same(bytes);
        }
    }
}

#[test]
fn pretty_printing_changes_nothing() {
    let pretty = format!("\n\t {:#}\n\n", Sample::varied().json());
    reads_the_same(pretty.replace('\n', "\r\n"));
    reads_the_same(pretty);
}

#[test]
fn gzip_is_known_by_its_content_and_may_have_several_members() {
    let text = Sample::varied().text();
    reads_the_same(gzip(&text));
    reads_the_same([gzip(&text[..2]), gzip(&text[2..])].concat());
}

#[test]
fn the_keys_may_come_in_any_order() {
    let json = Sample::varied().json();
    for order in 0..24 {
        let mut keys = vec!["snapshot", "nodes", "edges", "strings"];
        let keys = [order / 6, order / 2 % 3, order % 2, 0].map(|pick| keys.remove(pick));
        let object = Map::from_iter(keys.map(|key| (key.to_owned(), json[key].clone())));
        reads_the_same(Value::from(object).to_string());
    }
    let mut sorted = json;
    sorted.sort_all_objects();
    reads_the_same(sorted.to_string());
}

#[test]
fn unknown_keys_are_skipped_at_every_level() {
    let mut json = Sample::varied().json();
    let unknown = json!({"nodes": [null, 1e300, {"strings": "]"}]});
    json["later"] = unknown.clone();
    json["snapshot"]["later"] = unknown.clone();
    json["snapshot"]["meta"]["later"] = unknown;
    reads_the_same(json.to_string());
}

#[test]
fn an_allocation_trace_may_nest_to_any_depth() {
    let (open, close) = ("[".repeat(1_000_000), "]".repeat(1_000_000));
    let start = format!(r#"{{"trace_tree":{open}{close},"#);
    reads_the_same(Sample::varied().text().replacen('{', &start, 1));
}

#[test]
fn the_header_decides_the_columns() {
    let mut sample = Sample::varied();
    sample.node_fields = vec!["edge_count", "later", "self_size", "type", "id"];
    sample.edge_fields = vec!["to_node", "later", "name_or_index", "type"];
    reads_the_same(sample.text());
}

#[test]
fn another_producers_types_are_known_by_name() {
    let mut sample = Sample::varied();
    sample.node_types.reverse();
    sample.edge_types = vec!["internal", "weak", "binding", "property", "shortcut", "element"];
    reads_the_same(sample.text());
    let bound = read(sample.edge(5, "binding", 1).text());
    assert_eq!(references(&bound)[5], [Strong(1)]);
}

#[test]
fn ids_may_be_64_bit_addresses() {
    let mut json = Sample::of(1).json();
    json["nodes"][2] = json!(0xffff_8000_0000_0008_u64);
    assert_eq!(read(json.to_string()).nodes()[0].id, 0xffff_8000_0000_0008);
}

#[test]
fn the_header_need_not_give_counts() {
    let text = Sample::varied().text();
    reads_the_same(text.replace(r#"_count":"#, r#"_guess":"#));
}

#[test]
fn counts_of_zero_are_only_hints_as_hermes_writes_them() {
    let mut json = Sample::varied().json();
    for count in ["node_count", "edge_count"] {
        json["snapshot"][count] = json!(0);
        reads_the_same(json.to_string());
    }
}

#[test]
fn a_node_may_have_a_type_that_the_header_does_not_list_as_old_v8s_symbols_do() {
    let mut sample = Sample::varied();
    sample.node_types.push("symbol");
    sample.nodes[3].0 = "symbol";
    reads_the_same(sample.text().replace(r#","symbol""#, ""));
}

#[test]
fn an_edge_may_have_no_name() {
    for none in [json!(-1), json!(u64::MAX)] {
        let mut json = Sample::varied().json();
        json["edges"][7] = none;
        reads_the_same(json.to_string());
    }
}

#[test]
fn a_root_that_the_header_puts_elsewhere_comes_first() {
    // The varied sample, with its root after the next three nodes.
    let mut sample = Sample::of(6)
        .edge(3, "shortcut", 0)
        .edge(3, "element", 1)
        .edge(0, "property", 2)
        .edge(0, "weak", 5)
        .edge(0, "shortcut", 5)
        .edge(2, "internal", 3)
        .entry(1, 2, 4);
    sample.nodes[3].1 = 0;
    let mut json = sample.json();
    json["snapshot"]["root_index"] = json!(3 * sample.node_fields.len());
    let snapshot = read(json.to_string());
    assert_eq!(references(&snapshot), references(&read(Sample::varied().text())));
    let nodes: Vec<_> = snapshot.nodes().iter().map(|n| (n.id, n.size)).collect();
    assert_eq!(nodes, [(7, 0), (1, 32), (3, 32), (5, 32), (9, 32), (11, 32)]);
}

#[test]
fn what_marks_another_format_is_harmless_in_a_snapshot() {
    let start = r#"{"traceEvents":[{"callFrame":{},"type":"Inspector"}],"#;
    reads_the_same(Sample::varied().text().replacen('{', start, 1));
}

#[test]
fn whole_numbers_may_be_written_as_floats() {
    reads_the_same(Sample::varied().text().replace(",32,", ",3.2e1,"));
    reads_the_same(Sample::varied().text().replace(r#"_count":6"#, r#"_count":6.0"#));
}

#[test]
fn strings_may_hold_escaped_lone_surrogates() {
    for lone in [r"\ud83e", r"\udd80", r"\ud83e\ud83e", r"\ud83e\n", r"\u0000"] {
        reads_the_same(marked_text().replace('#', lone));
    }
}

#[test]
fn strings_may_hold_invalid_utf8() {
    let text = marked_text();
    let pieces: Vec<_> = text.split('#').map(str::as_bytes).collect();
    for invalid in [&b"\xff"[..], b"\xc3", b"\xed\xa0\x80"] {
        reads_the_same(pieces.join(invalid));
    }
}

#[test]
fn utf16_strings_may_hold_lone_surrogates() {
    let text = marked_text();
    for lone in [0xd83e, 0xdd80] {
        let units = text.encode_utf16();
        let units = units.map(|unit| if unit == u16::from(b'#') { lone } else { unit });
        reads_the_same(units.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    }
}
