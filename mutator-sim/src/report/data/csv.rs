//! Tables for programs and spreadsheets.

use std::collections::HashMap;
use std::iter;

use csv::StringRecord;
use itertools::Itertools;
use serde_json::Value;

use super::Object;

/// A line for each object. Every member of a `params` or a `config` gets a column, whose name is an
/// identifier in R and pandas. No one object need have them all.
pub fn of_objects(objects: impl IntoIterator<Item = Object>) -> Vec<u8> {
    // By heading: the place of its field in the objects, and of its cells in `lines`.
    let mut columns: HashMap<String, (usize, usize)> = HashMap::new();
    let mut lines: Vec<StringRecord> = Vec::new();
    for object in objects {
        let mut line = Vec::new();
        for (field, (name, value)) in object.iter().enumerate() {
            for (heading, value) in flattened(name, value) {
                let next = columns.len();
                let (_, place) = *columns.entry(heading).or_insert((field, next));
                line.resize(columns.len(), String::new());
                line[place] = cell(value);
            }
        }
        lines.push(line.into());
    }
    let columns = columns.into_iter().sorted_by_key(|&(_, places)| places).collect_vec();
    let headings = columns.iter().map(|(heading, _)| cell(&heading.as_str().into())).collect();
    let lines = lines.iter().map(|line| {
        columns.iter().map(|(_, (_, place))| line.get(*place).unwrap_or_default()).collect()
    });
    write(iter::once(headings).chain(lines))
}

fn flattened<'a>(name: &str, value: &'a Value) -> Vec<(String, &'a Value)> {
    let Value::Object(members) = value else { return vec![(name.into(), value)] };
    let prefix = name.replace("params", "param_").replace("config", "");
    members.iter().map(|(key, value)| (format!("{prefix}{key}").replace('-', "_"), value)).collect()
}

/// The first row is the headings.
pub fn of_rows(rows: &[Vec<Value>]) -> Vec<u8> {
    write(rows.iter().map(|row| row.iter().map(cell).collect()))
}

fn write(lines: impl Iterator<Item = StringRecord>) -> Vec<u8> {
    let write = || {
        let mut csv = csv::Writer::from_writer(Vec::new());
        for line in lines {
            csv.write_record(&line)?;
        }
        csv.into_inner().map_err(csv::IntoInnerError::into_error)
    };
    write().expect("writing to memory cannot fail")
}

/// What was not measured is an empty cell.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would take it for a formula.
        Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
