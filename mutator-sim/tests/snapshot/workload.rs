//! What lives and what dies when a snapshot is rebuilt and collected.

use crate::command::{Census, census, command, failure};
use crate::sample::{Sample, file, gzip, id};
use crate::sim;

/// Checks that exactly the `expected` nodes survive.
#[track_caller]
fn survivors(sample: &Sample, arguments: &str, expected: impl IntoIterator<Item = usize>) {
    let ids: Vec<_> = expected.into_iter().map(id).collect();
    let expected = Census {
        nodes: sample.nodes.len() as u64,
        live_nodes: ids.len() as u64,
        checksum: ids.iter().sum(),
    };
    assert_eq!(census(file(sample.text()).path(), &format!("{arguments} --verify")), expected);
}

/// The root holds node 1, which holds node 2, and so on.
fn list(nodes: usize) -> Sample {
    (1..nodes).fold(Sample::of(nodes), |list, node| list.edge(node - 1, "property", node))
}

#[test]
fn neither_a_weak_edge_nor_an_inner_shortcut_keeps_a_node() {
    survivors(&Sample::varied(), "", 0..5);
}

#[test]
fn a_weak_map_value_lives_only_while_its_table_and_key_both_do() {
    let (table, key, value) = (1, 2, 3);
    let held = |nodes: &[usize]| {
        let sample = Sample::of(4).entry(table, key, value);
        nodes.iter().fold(sample, |sample, &node| sample.edge(0, "element", node))
    };
    survivors(&held(&[table, key]), "", [0, table, key, value]);
    survivors(&held(&[table]), "", [0, table]);
    survivors(&held(&[key]), "", [0, key]);
    survivors(&held(&[table]).edge(value, "property", key), "", [0, table]);
}

#[test]
fn a_cut_clears_references_of_every_kind() {
    survivors(&list(10), "cut=4", 0..3);
    // Of the varied sample, node 2 is the table, 3 the key and 4 the value.
    survivors(&Sample::varied(), "cut=3", [0, 1, 3]);
    survivors(&Sample::varied(), "cut=4", [0, 1, 2]);
    survivors(&Sample::varied(), "cut=5", [0, 1, 2, 3]);
}

#[test]
fn cutting_every_node_leaves_the_root_and_cutting_past_the_end_leaves_all() {
    survivors(&Sample::varied(), "cut=1", [0]);
    survivors(&list(10), "cut=11", 0..10);
}

#[test]
fn a_chain_of_entries_survives_collections_while_it_loads() {
    // Node 1 is the table. Each later node is the value of the next one, and the root has the last.
    let ends = Sample::of(200).edge(0, "element", 1).edge(0, "element", 199);
    let chain = (2..199).fold(ends, |chain, node| chain.entry(1, node + 1, node));
    survivors(&chain, "--set stress=7", 0..200);
    survivors(&chain, "cut=150 --set stress=7", (0..2).chain(150..200));
}

#[test]
fn a_long_list_needs_no_deep_stack() {
    survivors(&list(100_000), "", 0..100_000);
}

#[test]
fn mutators_divide_the_copies_even_if_some_get_none() {
    let file = file(Sample::varied().text());
    for (copies, mutators) in [(5, 1), (5, 2), (2, 4), (1, 4)] {
        let expected = Census { nodes: 6 * copies, live_nodes: 3 * copies, checksum: 9 * copies };
        let arguments = format!("cut=4 copies={copies} --mutators {mutators} --verify");
        assert_eq!(census(file.path(), &arguments), expected, "{arguments}");
    }
}

#[test]
fn a_node_is_padded_to_its_size_unless_it_is_native() {
    let mut sample = list(2);
    sample.nodes[1] = ("array", 40 << 20);
    survivors(&sample, "--heap 128M", 0..2);
    assert!(failure(file(sample.text()).path(), "--heap 32M", 3).contains("--heap"));
    sample.nodes[1].0 = "native";
    survivors(&sample, "--heap 32M", 0..2);
}

#[test]
fn the_largest_node_that_is_read_is_merely_out_of_memory() {
    let mut sample = list(2);
    sample.nodes[1] = ("array", 32 << 30);
    assert!(failure(file(sample.text()).path(), "--heap 32M", 3).contains("--heap"));
}

#[test]
fn a_cut_or_copies_of_zero_is_refused() {
    let file = file(Sample::varied().text());
    assert!(failure(file.path(), "cut=0", 2).contains("cut"));
    assert!(failure(file.path(), "copies=0", 2).contains("copies"));
}

#[test]
#[cfg(unix)]
fn a_snapshot_may_come_through_a_pipe() {
    use std::io::{Write, pipe};

    let (reader, mut writer) = pipe().unwrap();
    writer.write_all(&gzip(Sample::varied().text())).unwrap();
    drop(writer);
    let record = sim::finish(command("/dev/stdin".as_ref(), "").stdin(reader), 0).json();
    assert_eq!(record["result"]["live_nodes"], 5);
    assert!(record["result"]["full_gc_ms"].is_f64());
}
