//! A word of a foreign program's command, with placeholders such as `{heap-mib}`.

use crate::request::{self, Request};
use crate::settings::options::HEAP;
use crate::text::assignment::given;
use crate::text::value;
use crate::workloads;

/// A whole word, which becomes one for each parameter.
pub const PARAMS: &str = "{params}";
const DIR: &str = "dir";
const WORKLOAD: &str = "workload";
const HEAP_MIB: &str = "heap-mib";

enum Part<'a> {
    Text(&'a str),
    /// A name, and what to multiply its value by.
    Hole(&'a str, Option<f64>),
}

/// Braces round anything but a name, such as a shell's `${x:-1}`, are text.
fn parts(word: &str) -> Vec<Part<'_>> {
    let (mut parts, mut rest) = (Vec::new(), word);
    while let Some(open) = rest.find('{') {
        let inside = rest[open + 1..].split_once('}').filter(|_| !rest[..open].ends_with('$'));
        match inside.and_then(|(inside, after)| Some((hole(inside)?, after))) {
            Some((hole, after)) => {
                parts.extend([Part::Text(&rest[..open]), hole]);
                rest = after;
            }
            None => {
                parts.push(Part::Text(&rest[..=open]));
                rest = &rest[open + 1..];
            }
        }
    }
    parts.push(Part::Text(rest));
    parts
}

fn hole(inside: &str) -> Option<Part<'_>> {
    let (name, factor) = match inside.split_once('*') {
        Some((name, factor)) => (name, Some(value::number(factor, 0.0..=1e12).ok()?)),
        None => (inside, None),
    };
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    is_name.then_some(Part::Hole(name, factor))
}

/// The settings and parameters that a word passes on.
pub fn names(word: &str) -> impl Iterator<Item = &str> {
    parts(word).into_iter().filter_map(move |part| match part {
        Part::Hole(HEAP_MIB, _) => Some(HEAP),
        Part::Hole(name, _) if word != PARAMS && ![DIR, WORKLOAD].contains(&name) => Some(name),
        _ => None,
    })
}

/// The name that `typed` is probably a slip for. A program may have settings of its own, so a name
/// that is merely unknown is no error.
pub fn near_miss(typed: &str) -> Option<&'static str> {
    let known = || request::setting_names().chain([DIR, WORKLOAD, HEAP_MIB, "params"]);
    let is_param = workloads::all().any(|workload| workload.param(typed).is_some());
    let is_near = |name: &&str| {
        strsim::osa_distance(&typed.to_lowercase(), name) <= usize::from(name.len() > 3)
    };
    known().find(is_near).filter(|_| !is_param && !known().any(|name| name == typed))
}

/// Nothing, if the request lacks a value for it.
pub fn fill(word: &str, dir: &str, request: Option<&Request>) -> Option<String> {
    let setting = |name| {
        let Request { settings, params, .. } = request?;
        given(settings, name).or(given(params, name)).filter(|&text| name != HEAP || text != "auto")
    };
    let fill = |part| {
        let (name, factor) = match part {
            Part::Text(text) => return Some(String::from(text)),
            Part::Hole(name, factor) => (name, factor),
        };
        let scaled = |number: f64| (number * factor.unwrap_or(1.0)).floor().to_string();
        match name {
            DIR => Some(dir.into()),
            WORKLOAD => Some(request?.workload.clone()),
            HEAP_MIB => Some(scaled(value::mebibytes(value::size(setting(HEAP)?).ok()?).ceil())),
            _ if factor.is_some() => setting(name)?.parse().ok().map(scaled),
            _ => setting(name).map(Into::into),
        }
    };
    parts(word).into_iter().map(fill).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_is_filled_in_or_left_out() {
        let settings = vec![(HEAP.into(), (96 << 20).to_string()), ("seed".into(), "{dir}".into())];
        let request = Request { workload: "ring".into(), params: Vec::new(), settings };
        for (word, expected) in [
            ("-Xmx{heap-mib}m", Some("-Xmx96m")),
            ("{heap-mib*0.26},{heap}", Some("24,100663296")),
            ("{dir}/{workload}.js", Some("/d/ring.js")),
            ("{seed}", Some("{dir}")),
            ("-j{gc-threads}", None),
            ("${heap} {} {\"a\":{heap-mib}} {", Some("${heap} {} {\"a\":96} {")),
        ] {
            assert_eq!(fill(word, "/d", Some(&request)).as_deref(), expected);
        }
    }
}
