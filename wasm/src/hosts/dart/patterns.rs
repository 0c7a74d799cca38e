//! Regular expressions.

use std::cell::RefCell;

use indexmap::IndexMap;
use regress::{Match, Regex};

use super::{Host, Native};
use crate::error::Result;
use crate::hosts::js::{self, Kind, truth};
use crate::runtime::strings::{expect, from_text, substring, text, units};
use crate::runtime::{Store, Value};

const NUMBER: u32 = 0;
const LAST_INDEX: u32 = 1;

/// By their source and their flags.
#[derive(Default)]
pub struct Patterns(RefCell<IndexMap<(String, String), Regex>>);

pub fn native(name: &str) -> Option<Native> {
    Some(match name {
        "_205" => compile,
        "_206" => execute,
        "_207" => |host, store, a| {
            execute(host, store, a).and_then(|found| js::boolean(store, found != Value::Null))
        },
        "_215" => |_, store, a| truth(js::kind(store, a[0]) == Some(Kind::Pattern)),
        "_257" => |_, store, a| Ok(js::get(store, a[0], 0)),
        "_259" => |host, store, a| from_text(store, &flags(host, store, a[0])),
        "_260" => |host, store, a| js::boolean(store, flags(host, store, a[0]).contains('m')),
        "_261" => |host, store, a| js::boolean(store, flags(host, store, a[0]).contains('i')),
        "_262" => |host, store, a| js::boolean(store, flags(host, store, a[0]).contains('u')),
        "_263" => |host, store, a| js::boolean(store, flags(host, store, a[0]).contains('s')),
        "_264" => |_, store, a| js::set(store, a[0], LAST_INDEX, a[1]),
        _ => return None,
    })
}

fn with<R>(
    host: &Host,
    store: &Store<'_>,
    pattern: Value,
    action: impl FnOnce(&str, &Regex) -> R,
) -> R {
    let all = host.patterns.0.borrow();
    let ((_, flags), regex) = all
        .get_index(js::to_index(store, js::get(store, pattern, NUMBER)))
        .expect("it was compiled");
    action(flags, regex)
}

fn flags(host: &Host, store: &Store<'_>, pattern: Value) -> String {
    with(host, store, pattern, |flags, _| flags.into())
}

/// Gives a message if the source is not valid.
fn compile(host: &Host, store: &mut Store<'_>, a: &[Value]) -> Result<Value> {
    let (source, flags) = (text(store, a[0])?, text(store, a[1])?);
    match Regex::with_flags(&source, flags.as_str()) {
        Ok(regex) => {
            let (number, _) = host.patterns.0.borrow_mut().insert_full((source, flags), regex);
            js::new(store, Kind::Pattern, &[Value::I31(number as i32), Value::I31(0)])
        }
        Err(error) => from_text(store, &format!("SyntaxError: {error}")),
    }
}

pub fn find(
    host: &Host,
    store: &Store<'_>,
    pattern: Value,
    units: &[u16],
    start: usize,
) -> Option<Match> {
    with(host, store, pattern, |flags, regex| match start <= units.len() {
        true if flags.contains('u') => regex.find_from_utf16(units, start).next(),
        true => regex.find_from_ucs2(units, start).next(),
        false => None,
    })
}

fn execute(host: &Host, store: &mut Store<'_>, a: &[Value]) -> Result<Value> {
    let string = expect(store, a[1])?;
    let is_global = with(host, store, a[0], |flags, _| flags.contains('g'));
    let start = if is_global { js::to_index(store, js::get(store, a[0], LAST_INDEX)) } else { 0 };
    let found = find(host, store, a[0], units(store, string), start);
    if is_global {
        js::set(
            store,
            a[0],
            LAST_INDEX,
            Value::I31(found.as_ref().map_or(0, |it| it.end() as i32)),
        )?;
    }
    let Some(found) = found else { return Ok(Value::Null) };
    let mut fields = vec![Value::I31(found.start() as i32)];
    for group in found.groups() {
        fields.push(match group {
            Some(range) => Value::Object(substring(store, string, range.start, range.end)?),
            None => js::undefined(store)?,
        });
    }
    js::new(store, Kind::Match, &fields)
}
