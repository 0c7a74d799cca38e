//! Checks a document's parts against each other, and decides what each edge means.
//!
//! Every array is sized from the numbers that the file really holds, never from its header.

use rustc_hash::FxHashMap;

use super::document::{Document, Strings};
use super::error::Problem;
use super::graph::{Edge, Entry, Node, Snapshot};
use super::header::{EdgeType, Layout, NodeType};
use super::limits;
use super::numbers::NOT_NATURAL;

pub(super) fn resolve(document: Document) -> Result<Snapshot, Problem> {
    let Document { layout, nodes: node_numbers, edges: edge_numbers, strings } = document;
    let node_count = layout.nodes.rows_in(node_numbers.len())?;
    let edge_count = layout.edges.rows_in(edge_numbers.len())?;
    if node_count == 0 {
        return Err(Problem::NoNodes);
    }

    let root = node_at(&layout, node_count, "root_index", layout.root)
        .map_err(|fault| Problem::Header(format!("the root {fault}")))?;

    let mut nodes = with_room(node_count)?;
    let mut degrees = with_room(node_count)?;
    let mut claimed = 0_u128;
    for row in node_numbers.rows(layout.nodes.width, layout.nodes.columns) {
        let (node, degree) = read_node(&layout, row).map_err(|s| Problem::Node(nodes.len(), s))?;
        nodes.push(node);
        // A degree too large for this also fails the comparison below.
        degrees.push(degree as u32);
        claimed += u128::from(degree);
    }
    drop(node_numbers);
    if claimed != edge_count as u128 {
        return Err(Problem::Counts(format!(
            "the nodes' edge_count fields add up to {claimed}, but the file holds {edge_count} edges"
        )));
    }

    let holders = locate_holders(&nodes, &strings);
    let mut first_edges = with_room(node_count + 1)?;
    let mut edges = with_room(edge_count)?;
    let mut entries = Vec::new();
    let rows = edge_numbers.rows(layout.edges.width, layout.edges.columns);
    let mut rows = rows.enumerate();
    for (source, degree) in degrees.into_iter().enumerate() {
        first_edges.push(edges.len() as u32);
        for (position, row) in rows.by_ref().take(degree as usize) {
            let (kind, name, target) = read_edge(&layout, node_count, strings.len, row)
                .map_err(|fault| Problem::Edge(position, fault))?;
            match kind {
                EdgeType::Weak => edges.push(Edge::weak(target)),
                EdgeType::Shortcut if source != root as usize => {}
                EdgeType::Internal if let Some(&(table, key)) = holders.get(&name) => {
                    let value = target;
                    entries.push(Entry { table, key, value });
                }
                _ => edges.push(Edge::strong(target)),
            }
        }
    }
    first_edges.push(edges.len() as u32);

    let mut snapshot = Snapshot { nodes, first_edges, edges, entries };
    if root != 0 {
        snapshot.move_to_front(root);
    }
    // V8 lists each entry twice: from its key and from its table.
    snapshot.entries.sort_unstable();
    snapshot.entries.dedup();
    Ok(snapshot)
}

/// A node, and how many edges it owns.
fn read_node(layout: &Layout, row: [u64; 4]) -> Result<(Node, u64), String> {
    let [kind, id, self_size, degree] = row;
    natural("type", kind)?;
    natural("id", id)?;
    natural("edge_count", degree)?;
    // V8 has added types before it listed them, as it did symbols. None of those was native.
    let size = match layout.nodes.type_of(kind).unwrap_or(NodeType::Managed) {
        NodeType::Native => 0,
        NodeType::Managed => natural("self_size", self_size)?,
    };
    if size > limits::NODE_BYTES {
        let limit = limits::NODE_BYTES >> 30;
        return Err(format!("has a self_size of {size} bytes, above the limit of {limit} GiB"));
    }
    Ok((Node { id, size }, degree))
}

/// An edge's type, name, and the position of its target.
fn read_edge(
    layout: &Layout,
    node_count: usize,
    string_count: u64,
    [kind, name, to_node]: [u64; 3],
) -> Result<(EdgeType, u64, u32), String> {
    let kind = layout.edges.type_of(natural("type", kind)?);
    let kind = kind.map_err(|unlisted| format!("{unlisted}, so it may be strong or weak"))?;
    // A name of -1, signed or not, stands for none.
    if matches!(kind, EdgeType::Internal | EdgeType::Named)
        && (string_count..NOT_NATURAL).contains(&name)
    {
        return Err(format!(
            "is named by string {name}, out of range of the {string_count} strings"
        ));
    }
    Ok((kind, name, node_at(layout, node_count, "to_node", to_node)?))
}

/// The position of the node whose fields begin at the offset that a `field` gives.
fn node_at(layout: &Layout, node_count: usize, field: &str, offset: u64) -> Result<u32, String> {
    let width = layout.nodes.width as u64;
    let position = natural(field, offset)? / width;
    if position >= node_count as u64 {
        return Err(format!(
            "is out of range: its {field} is {offset}, past the {node_count} nodes \
             of {width} fields each"
        ));
    }
    if !offset.is_multiple_of(width) {
        return Err(format!(
            "is misaligned: its {field} is {offset}, not a multiple of a node's {width} fields"
        ));
    }
    Ok(position as u32)
}

fn natural(field: &str, number: u64) -> Result<u64, String> {
    match number {
        NOT_NATURAL => {
            Err(format!("is out of range: its {field} is negative, fractional or too large"))
        }
        _ => Ok(number),
    }
}

/// The positions of table and key, for each string that describes a `WeakMap` entry. A string
/// whose ids name no node is left out, which makes its edges strong.
fn locate_holders(nodes: &[Node], strings: &Strings) -> FxHashMap<u64, (u32, u32)> {
    let ids = strings.entries.values().flat_map(|h| [h.table, h.key]);
    let mut positions: FxHashMap<u64, Option<u32>> = ids.map(|id| (id, None)).collect();
    for (position, node) in (0..).zip(nodes) {
        if let Some(wanted) = positions.get_mut(&node.id) {
            wanted.get_or_insert(position);
        }
    }
    let entries = strings.entries.iter();
    entries
        .filter_map(|(&name, h)| Some((name, (positions[&h.table]?, positions[&h.key]?))))
        .collect()
}

fn with_room<T>(len: usize) -> Result<Vec<T>, Problem> {
    let mut vec = Vec::new();
    vec.try_reserve_exact(len)?;
    Ok(vec)
}
