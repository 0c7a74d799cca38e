//! The command for runs that came without a manifest.

use itertools::Itertools;

use super::Point;
use crate::request::Request;
use crate::text::assignment::Assignment;
use crate::text::value;

/// A sweep for each workload, over every value that occurs in its points.
pub fn covering(points: &[Point], repeat: usize) -> String {
    let sweep = |workload: &String| {
        let points = points.iter().filter(|point| point.workload == *workload);
        let request = Request {
            workload: workload.clone(),
            params: lists(points.clone().flat_map(|point| &point.params)),
            settings: lists(points.flat_map(|point| &point.config)),
        };
        let arguments = value::shell_line(&request.arguments());
        format!("mutator-sim sweep {arguments} --repeat={repeat}")
    };
    points.iter().map(|point| &point.workload).unique().map(sweep).join("\n")
}

fn lists<'a>(values: impl Iterator<Item = (&'a String, &'a serde_json::Value)>) -> Vec<Assignment> {
    let mut lists: Vec<Assignment> = Vec::new();
    for (name, text) in values.unique().map(|(name, stored)| (name, value::as_typed(stored))) {
        match lists.iter_mut().find(|(other, _)| other == name) {
            Some((_, list)) => *list += &format!(",{text}"),
            None => lists.push((name.clone(), text)),
        }
    }
    lists
}
