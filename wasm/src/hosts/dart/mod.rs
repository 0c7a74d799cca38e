//! The host of Dart's formatter, as dart2wasm has compiled it.
//!
//! Its imports are numbered, and the numbers are those of the pinned build. Typed arrays and promises are among them,
//! but the formatter uses neither.

mod patterns;
mod text;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use self::patterns::Patterns;
use super::js::{self, Kind, truth};
use super::{function, lacking};
use crate::error::{Error, Result};
use crate::module::Import;
use crate::runtime::objects::Kept;
use crate::runtime::{Func, Provided, Store, Value, strings};

/// What the package's own wrapper passes by default.
const OPTIONS: &str = r#"{"lineEnding":"\n"}"#;

/// The fields of the object that a call returns. The second has its code or its error.
const SUCCESS: u32 = 0;
const TEXT: u32 = 1;

#[derive(Default)]
pub struct Host {
    patterns: Patterns,
    /// The closure that `main` leaves for its host.
    format: RefCell<Option<Kept>>,
    draws: Cell<u32>,
}

type Native = fn(&Host, &mut Store<'_>, &[Value]) -> Result<Value>;

pub struct Formatter {
    host: Rc<Host>,
    call_closure: Func,
}

impl Formatter {
    pub fn start(store: &mut Store<'_>) -> Result<Formatter> {
        let host = Rc::default();
        let instance = store.instantiate(0, &mut |store, import| resolve(&host, store, import))?;
        let arguments = js::new(store, Kind::Array, &[])?;
        store.call(instance.function("$invokeMain")?, &[arguments])?;
        Ok(Formatter { host, call_closure: instance.function("_186")? })
    }

    pub fn precompile(store: &mut Store<'_>) -> Result<()> {
        let host = Rc::default();
        store.precompile(0, &mut |store, import| resolve(&host, store, import))
    }

    /// The inner error is the formatter's own, for source that it cannot parse.
    pub fn format(
        &self,
        store: &mut Store<'_>,
        name: &str,
        source: &str,
    ) -> Result<Result<String, String>> {
        store.scope(|store| {
            let closure = self.host.format.borrow().as_ref().map(|it| Value::Object(it.get(store)));
            let closure = js::get(
                store,
                closure.ok_or_else(|| Error::Host("`main` has left no formatter".into()))?,
                0,
            );
            let mut arguments = vec![closure, Value::I32(3)];
            for text in [source, name, OPTIONS] {
                arguments.push(strings::from_text(store, text)?);
            }
            let result = store.call(self.call_closure, &arguments)?[0];
            let text = strings::text(store, js::get(store, result, TEXT))?;
            Ok(if js::to_index(store, js::get(store, result, SUCCESS)) == 1 {
                Ok(text)
            } else {
                Err(text)
            })
        })
    }
}

fn resolve(host: &Rc<Host>, store: &mut Store<'_>, import: &Import) -> Result<Option<Provided>> {
    Ok(match (import.module.as_str(), import.name.clone()) {
        ("S", text) => Some(Provided::Constant(strings::from_text(store, &text)?)),
        ("wasm:js-string", name) => (name == "length").then_some(Provided::LengthOrZero),
        ("dart2wasm", name) => Some(
            match native(&name).or_else(|| text::native(&name)).or_else(|| patterns::native(&name))
            {
                Some(native) => function(host, native),
                None => {
                    function(host, move |_, _, _| Err(lacking(&format!("dart2wasm's `{name}`"))))
                }
            },
        ),
        _ => None,
    })
}

/// The elements of an array or the groups of a match: the field of the first, and how many there are.
fn elements(store: &Store<'_>, array: Value) -> (u32, u32) {
    let first = u32::from(js::kind(store, array) == Some(Kind::Match));
    (first, js::count(store, array) - first)
}

fn element(_: &Host, store: &mut Store<'_>, a: &[Value]) -> Result<Value> {
    let ((first, count), index) = (elements(store, a[0]), js::to_index(store, a[1]));
    if index < count as usize {
        Ok(js::get(store, a[0], first + index as u32))
    } else {
        js::undefined(store)
    }
}

fn is_array(store: &Store<'_>, value: Value) -> bool {
    matches!(js::kind(store, value), Some(Kind::Array | Kind::Match))
}

/// dart2wasm's number for the type of a value.
fn classify(store: &Store<'_>, value: Value) -> i32 {
    let primitive = ["undefined", "boolean", "number", "string"]
        .iter()
        .position(|&it| it == js::type_of(store, value));
    primitive.map_or(if is_array(store, value) { 5 } else { 19 }, |index| 1 + index as i32)
}

fn native(name: &str) -> Option<Native> {
    Some(match name {
        // The result of a call, and the function to call.
        "_181" => |_, store, _| js::new(store, Kind::Array, &[Value::Null; 2]),
        "_182" => |_, store, a| js::set(store, a[0], SUCCESS, a[1]),
        "_183" | "_184" => |_, store, a| js::set(store, a[0], TEXT, a[1]),
        "_185" => |host, store, a| {
            let Value::Object(closure) = a[0] else {
                return Err(lacking("a formatter that is no function"));
            };
            host.format.replace(Some(store.object(closure).keep()));
            Ok(a[0])
        },
        "_186" => |_, store, a| js::new(store, Kind::Closure, a),

        // Types and conversions.
        "_112" | "_216" => |_, store, a| truth(js::are_same(store, a[0], a[1])?),
        "_113" => |_, store, a| truth(is_array(store, a[0])),
        "_210" => |_, store, a| truth(js::kind(store, a[0]) == Some(Kind::Undefined)),
        "_212" => |_, store, a| truth(js::kind(store, a[0]) == Some(Kind::Closure)),
        "_217" => |_, store, a| Ok(Value::F64(js::to_number(store, a[0]))),
        "_218" => |_, store, a| js::number(store, js::to_number(store, a[0])),
        "_219" => |_, store, a| Ok(Value::I32(js::to_number(store, a[0]) as i32)),
        "_220" => |_, store, a| js::boolean(store, a[0] != Value::I32(0)),
        "_239" => |_, store, a| Ok(Value::I32(classify(store, a[0]))),

        // Arrays.
        "_38" => |_, store, a| Ok(Value::I31(elements(store, a[0]).1 as i32)),
        "_124" => |_, store, a| Ok(Value::F64(elements(store, a[0]).1.into())),
        "_221" => |_, store, a| Ok(Value::I32(elements(store, a[0]).1 as i32)),
        "_40" | "_126" | "_223" => element,

        // Its surroundings: no stack trace, no URL, not Windows, and the same "random" seeds in every run.
        "_78" => |_, store, _| strings::from_text(store, ""),
        "_82" => |_, _, _| Ok(Value::Null),
        "_83" => |_, _, _| truth(false),
        "_272" => |_, store, _| js::new(store, Kind::Global, &[]),
        "_269" => |host, store, _| {
            host.draws.update(|count| count + 1);
            js::number(store, (f64::from(host.draws.get()) * std::f64::consts::LN_2).fract())
        },
        _ => return None,
    })
}
