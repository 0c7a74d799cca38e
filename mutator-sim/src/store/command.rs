//! The command that repeats an experiment.

use itertools::Itertools;

use super::Point;
use crate::request::Request;
use crate::text::assignment::Assignment;
use crate::text::value;
use crate::workloads;

/// The command that repeats what `typed` began, and `typed` too if that will not do: a command that
/// names a file works only where it was typed.
pub fn repeating(typed: String) -> (String, Option<String>) {
    let words = shlex::split(&typed).unwrap_or_default();
    let names_a_file = |word: &String| {
        let value = word.rsplit('=').next().unwrap_or_default();
        // As in 1.5x or 0.5G.
        let is_number = |part: &str| part.starts_with(|c: char| c.is_ascii_digit());
        word.starts_with("--program")
            || word.starts_with("file=")
            || value.contains('/')
            || value.contains('.') && !value.split([',', '.']).all(is_number)
    };
    match words.iter().any(names_a_file) {
        true => (from_folder(&typed), Some(typed)),
        false => (typed, None),
    }
}

/// What repeats an experiment from inside its folder, with the program that began it.
pub fn from_folder(typed: &str) -> String {
    format!("{} sweep . --out again", typed.split(" sweep").next().unwrap_or_default())
}

/// For runs that came without a manifest: a sweep for each workload, over every value that occurs.
pub fn covering(points: &[Point], repeat: usize) -> String {
    let sweep = |workload: &String| {
        let points = points.iter().filter(|point| point.workload == *workload);
        let request = Request {
            workload: workload.clone(),
            params: lists(points.clone().flat_map(|point| &point.params)),
            settings: lists(points.clone().flat_map(|point| &point.config)),
        };
        let arguments = value::shell_line(&request.arguments());
        let program = |name| format!(" --program={}=PATH", value::shell_line(&[name]));
        let programs = points.filter_map(|point| point.program.as_ref()).unique().map(program);
        let (name, programs) = (workloads::program_name(), String::from_iter(programs));
        format!("{name} sweep {arguments}{programs} --repeat={repeat}")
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
