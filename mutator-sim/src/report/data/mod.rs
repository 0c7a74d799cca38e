//! Results for programs: lists of objects, which are lines of CSV or a part of `--json`.

pub mod csv;
pub mod ratios;
pub mod summary;
pub mod targets;

use serde_json::{Map, Value};

use super::numbers::with_ends;
use crate::analysis::Estimate;

pub type Object = Map<String, Value>;

fn object<'a>(fields: impl IntoIterator<Item = (&'a str, Value)>) -> Object {
    fields.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

fn ratio_fields(ratio: Option<Estimate>) -> Object {
    object(["ratio", "low", "high"].into_iter().zip(with_ends(ratio)))
}

fn mark_if_simulated(line: &mut Object, is_simulated: bool) {
    line.extend(is_simulated.then(|| ("simulated".into(), true.into())));
}
