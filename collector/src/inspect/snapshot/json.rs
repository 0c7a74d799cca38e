//! Writing a graph as V8 does. DevTools reads the members in this order.

use std::io::{self, BufWriter, Write};

use serde_json::json;

use super::graph::{Graph, id};

const NODE_FIELDS: [&str; 7] =
    ["type", "name", "id", "self_size", "edge_count", "trace_node_id", "detachedness"];
const NODE_TYPES: [&str; 15] = [
    "hidden",
    "array",
    "string",
    "object",
    "code",
    "closure",
    "regexp",
    "number",
    "native",
    "synthetic",
    "concatenated string",
    "sliced string",
    "symbol",
    "bigint",
    "object shape",
];
const EDGE_TYPES: [&str; 7] =
    ["context", "element", "property", "internal", "hidden", "shortcut", "weak"];

impl Graph {
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        let header = json!({
            "meta": {
                "node_fields": NODE_FIELDS,
                "node_types": [NODE_TYPES, "string", "number", "number", "number", "number", "number"],
                "edge_fields": ["type", "name_or_index", "to_node"],
                "edge_types": [EDGE_TYPES, "string_or_number", "node"],
                "trace_function_info_fields": ["function_id", "name", "script_name", "script_id", "line", "column"],
                "trace_node_fields": ["id", "function_info_index", "count", "size", "children"],
                "sample_fields": ["timestamp_us", "last_assigned_id"],
                "location_fields": ["object_index", "script_id", "line", "column"],
            },
            "node_count": self.nodes.len(),
            "edge_count": self.edges.len(),
            "trace_function_count": 0,
        });
        write!(out, "{{\"snapshot\":{header},\n\"nodes\":[")?;
        let comma = |index| if index == 0 { "" } else { "," };
        for (index, node) in self.nodes.iter().enumerate() {
            let (comma, kind) = (comma(index), node.kind as u8);
            writeln!(
                out,
                "{comma}{kind},{},{},{},{},0,0",
                node.name,
                id(index),
                node.bytes,
                node.edges
            )?;
        }
        write!(out, "],\n\"edges\":[")?;
        for (index, edge) in self.edges.iter().enumerate() {
            let (comma, kind) = (comma(index), edge.kind as u8);
            writeln!(out, "{comma}{kind},{},{}", edge.label, edge.to * NODE_FIELDS.len())?;
        }
        writeln!(out, "],")?;
        for unused in ["trace_function_infos", "trace_tree", "samples", "locations"] {
            writeln!(out, "\"{unused}\":[],")?;
        }
        write!(out, "\"strings\":")?;
        serde_json::to_writer(&mut out, &Vec::from_iter(&self.strings))?;
        writeln!(out, "}}")?;
        out.flush()
    }
}
