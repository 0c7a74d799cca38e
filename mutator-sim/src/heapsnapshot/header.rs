//! The `snapshot` key: which column of a row holds what, and what the type numbers mean.
//! Both differ between versions of V8, and between V8 and the other programs that write the format.

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer};
use serde_json::Value;

use super::error::Problem;
use super::json::Number;
use super::limits;
use super::numbers::NOT_NATURAL;

/// The header as it is written.
#[derive(Deserialize)]
#[serde(expecting = "a header with \"meta\"")]
pub(super) struct Header {
    meta: Meta,
    #[serde(default, deserialize_with = "count")]
    node_count: Option<u64>,
    #[serde(default, deserialize_with = "count")]
    edge_count: Option<u64>,
    /// Where the root's fields begin among those of all nodes.
    #[serde(default, deserialize_with = "count")]
    root_index: Option<u64>,
}

/// Zero says nothing: Hermes writes it for every count, as DevTools needs them only as hints.
fn count<'de, D: Deserializer<'de>>(json: D) -> Result<Option<u64>, D::Error> {
    match Number.deserialize(json)? {
        NOT_NATURAL => Err(de::Error::custom("a count is negative, fractional or too large")),
        0 => Ok(None),
        count => Ok(Some(count)),
    }
}

#[derive(Deserialize)]
#[serde(expecting = "the names of the node and edge fields")]
struct Meta {
    node_fields: Vec<String>,
    node_types: Vec<Value>,
    edge_fields: Vec<String>,
    edge_types: Vec<Value>,
}

/// The header, understood.
pub(super) struct Layout {
    /// Columns: type, id, size, number of edges.
    pub(super) nodes: Table<NodeType, 4>,
    /// Columns: type, name, target.
    pub(super) edges: Table<EdgeType, 3>,
    /// Where the root's fields begin among those of all nodes.
    pub(super) root: u64,
}

/// How to read one flat array as rows.
pub(super) struct Table<Type, const N: usize> {
    what: &'static str,
    pub(super) width: usize,
    pub(super) columns: [usize; N],
    types: Vec<Type>,
    declared_rows: Option<u64>,
    limit: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum NodeType {
    /// Its bytes lie outside the collected heap.
    Native,
    Managed,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum EdgeType {
    /// Strong, unless its name describes a `WeakMap` entry.
    Internal,
    /// Strong, and named by a string.
    Named,
    /// A second view of a path that other edges make.
    Shortcut,
    Weak,
    /// Strong. Elements, hidden edges and whatever another producer adds.
    Other,
}

impl From<&str> for NodeType {
    fn from(name: &str) -> Self {
        match name {
            "native" => NodeType::Native,
            _ => NodeType::Managed,
        }
    }
}

impl From<&str> for EdgeType {
    fn from(name: &str) -> Self {
        match name {
            "internal" => EdgeType::Internal,
            "context" | "property" => EdgeType::Named,
            "shortcut" => EdgeType::Shortcut,
            "weak" => EdgeType::Weak,
            _ => EdgeType::Other,
        }
    }
}

impl Header {
    pub(super) fn layout(&self) -> Result<Layout, Problem> {
        let meta = &self.meta;
        let layout = Layout {
            nodes: Table::new(
                "node",
                ["type", "id", "self_size", "edge_count"],
                &meta.node_fields,
                &meta.node_types,
                self.node_count,
                limits::NODES,
            )?,
            edges: Table::new(
                "edge",
                ["type", "name_or_index", "to_node"],
                &meta.edge_fields,
                &meta.edge_types,
                self.edge_count,
                limits::EDGES,
            )?,
            root: self.root_index.unwrap_or(0),
        };
        Ok(layout)
    }
}

impl<Type: Copy + for<'a> From<&'a str>, const N: usize> Table<Type, N> {
    /// The first of the `wanted` fields is the row's type.
    fn new(
        what: &'static str,
        wanted: [&str; N],
        fields: &[String],
        field_types: &[Value],
        declared_rows: Option<u64>,
        limit: u64,
    ) -> Result<Self, Problem> {
        let mut columns = [0; N];
        for (column, name) in columns.iter_mut().zip(wanted) {
            *column = fields
                .iter()
                .position(|field| field == name)
                .ok_or_else(|| Problem::Header(format!("{what}_fields lacks \"{name}\"")))?;
        }
        // The list of type names stands at the position of the type field, or else first.
        let types = [columns[0], 0]
            .iter()
            .find_map(|&column| field_types.get(column)?.as_array())
            .and_then(|names| names.iter().map(|n| n.as_str().map(Type::from)).collect())
            .ok_or_else(|| Problem::Header(format!("{what}_types has no list of type names")))?;
        let table = Table { what, width: fields.len(), columns, types, declared_rows, limit };
        table.check_limit(declared_rows.unwrap_or(0))?;
        Ok(table)
    }

    /// How many rows that many numbers make, provided that the header agrees.
    pub(super) fn rows_in(&self, numbers: usize) -> Result<usize, Problem> {
        let Table { what, width, .. } = *self;
        if !numbers.is_multiple_of(width) {
            return Err(Problem::Counts(format!(
                "\"{what}s\" holds {numbers} numbers, which is not a multiple of \
                 the {width} in {what}_fields"
            )));
        }
        let rows = numbers / width;
        match self.declared_rows {
            Some(declared) if declared != rows as u64 => Err(Problem::Counts(format!(
                "{what}_count is {declared}, but the file holds {rows} {what}s"
            ))),
            _ => self.check_limit(rows as u64).map(|()| rows),
        }
    }

    pub(super) fn type_of(&self, number: u64) -> Result<Type, String> {
        let known = usize::try_from(number).ok().and_then(|n| self.types.get(n));
        known.copied().ok_or_else(|| {
            let (what, count) = (self.what, self.types.len());
            format!("has type {number}, out of range of the {count} in {what}_types")
        })
    }

    fn check_limit(&self, count: u64) -> Result<(), Problem> {
        let Table { what, limit, .. } = *self;
        if count > limit {
            return Err(Problem::TooMany { what, count, limit });
        }
        Ok(())
    }
}
