//! The pieces of JavaScript that the packages ask their host to compile. Each is known by a part of its source.

use super::{GLUE_INDEX, Host, new_names};
use crate::error::Result;
use crate::hosts::js::{self, Kind};
use crate::hosts::lacking;
use crate::runtime::{Store, Value, objects, strings};

type Meaning = fn(&Host, &mut Store<'_>, &[Value]) -> Result<Value>;

const NULL: Meaning = |_, _, _| Ok(Value::Null);
const UNDEFINED: Meaning = |_, store, _| js::undefined(store);

/// The glue knows these by their being `i31`.
const IDENTITIES: [&str; 3] = ["return str;", "return data;", "return number;"];

const SNIPPETS: &[(&str, Meaning)] = &[
    ("return void 0;", UNDEFINED),
    ("console.", UNDEFINED),
    ("return {};", |_, store, _| js::new(store, Kind::Record, &[Value::Null])),
    ("=='undefined'", |_, store, a| {
        js::boolean(store, js::kind(store, a[0]) == Some(Kind::Undefined))
    }),
    (".toString()", |_, store, a| {
        js::to_text(store, a[0]).and_then(|text| strings::from_text(store, &text))
    }),
    (".hardwareConcurrency", |_, _, _| Ok(Value::I31(1))),
    // The configuration.
    (".logger|", NULL),
    (".tokenCollector|", NULL),
    (".options?", |_, store, _| js::new(store, Kind::Array, &[])),
    (".resources|", |host, store, _| new_names(store, host.classes.keys())),
    (".source?", |host, store, a| {
        let file = match host.classes.get(&strings::text(store, a[1])?) {
            Some(bytes) => Value::Object(objects::new_bytes(store, GLUE_INDEX, 0, bytes)?),
            None => Value::Null,
        };
        js::new(store, Kind::Promise, &[Value::I31(1), file])
    }),
];

/// One that is not known keeps its source, and fails if it is ever called.
pub fn create(store: &mut Store<'_>, source: Value) -> Result<Value> {
    let text = strings::text(store, source)?;
    if IDENTITIES.contains(&text.as_str()) {
        return Ok(Value::I31(0));
    }
    let known = SNIPPETS.iter().position(|(part, _)| text.contains(part));
    js::new(store, Kind::Snippet, &[known.map_or(source, |number| Value::I31(number as i32))])
}

pub fn run(
    host: &Host,
    store: &mut Store<'_>,
    snippet: Value,
    arguments: &[Value],
) -> Result<Value> {
    match snippet {
        Value::I31(number) => SNIPPETS[number as usize].1(host, store, arguments),
        source => Err(lacking(&format!("`{}`", strings::text(store, source)?))),
    }
}
