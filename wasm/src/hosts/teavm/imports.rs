//! What TeaVM's modules import.

use std::rc::Rc;
use std::time::SystemTime;

use serde::Deserialize;

use super::{Host, PACKAGE_INDEX, calls, snippets};
use crate::error::Result;
use crate::hosts::js::{self, Kind, truth};
use crate::hosts::{function, lacking};
use crate::module::Import;
use crate::runtime::{Provided, Store, Value, objects};

type Native = fn(&Host, &mut Store<'_>, &[Value]) -> Result<Value>;

/// What a module says of its linear memory, in a custom section.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Requirements {
    min: u32,
    data_size: u32,
}

pub fn resolve(host: &Rc<Host>, store: &Store<'_>, import: &Import) -> Option<Provided> {
    let section = store.program().module(PACKAGE_INDEX).custom_section("teavm.memoryRequirements");
    let memory = || {
        section.and_then(|it| serde_json::from_slice::<Requirements>(it).ok()).unwrap_or_default()
    };
    Some(match (import.module.as_str(), import.name.clone()) {
        ("wasm:js-string", _) => return None,
        ("env", _) => Provided::Memory(memory().min),
        (_, name) if name == "heapOffset" => {
            Provided::Constant(Value::I32(memory().data_size.next_multiple_of(256) as i32))
        }
        (_, name) if name == "maxSize" => Provided::Constant(Value::I32(i32::MAX)),
        // The digits count a function's arguments.
        (_, name) => match native(name.trim_end_matches(|it: char| it.is_ascii_digit())) {
            Some(native) => function(host, native),
            None => function(host, move |_, _, _| Err(lacking(&format!("TeaVM's `{name}`")))),
        },
    })
}

fn native(name: &str) -> Option<Native> {
    Some(match name {
        "putcharStdout" | "putcharStderr" | "notifyHeapResized" | "defineStaticMethod"
        | "decorateException" => |_, _, _| Ok(Value::Null),
        "stringBuiltinsSupported" => |_, _, _| truth(true),
        "currentTimeMillis" => |_, _, _| {
            Ok(Value::F64(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as f64))
        },
        "offer" => |host, store, a| {
            let function = calls::export(host, store, a[1])?;
            calls::enqueue(&host.timers, store, function, a[0]).map(|()| Value::I32(0))
        },

        // A `ReferenceQueue` is never told, as JavaScript allows.
        "createWeakRef" => |_, store, a| match a[0] {
            Value::Object(target) => objects::new_weak(store, target).map(Value::Object),
            _ => Ok(Value::Null),
        },
        "deref" => |_, store, a| match a[0] {
            Value::Object(weak) => {
                Ok(store.object(weak).weak_target().map_or(Value::Null, Value::Object))
            }
            _ => Ok(Value::Null),
        },

        "takeStackTrace" => |_, store, _| js::new(store, Kind::StackTrace, &[]),
        "getJSException" => |_, store, a| js::new(store, Kind::Error, a),
        "getJavaException" => {
            |_, store, a| Ok(inside(store, a[0], Kind::Error).unwrap_or(Value::Null))
        }

        "wrapInt" => |_, store, a| js::number(store, js::to_number(store, a[0])),
        "wrapBoolean" => |_, store, a| js::boolean(store, a[0] != Value::I32(0)),
        "unwrapInt" | "unwrapBoolean" => {
            |_, store, a| Ok(Value::I32(js::to_number(store, a[0]) as i32))
        }
        "isUndefined" => |_, store, a| truth(js::kind(store, a[0]) == Some(Kind::Undefined)),
        "isPrimitive" => |_, store, a| {
            truth(a[0] == Value::Null || js::is_text(store, a[1], js::type_of(store, a[0]))?)
        },
        "instanceOf" => |_, store, a| truth(is_instance(store, a[0], a[1])?),
        "instanceOfOrNull" => {
            |_, store, a| truth(a[0] == Value::Null || is_instance(store, a[0], a[1])?)
        }
        "sameRef" => |_, store, a| truth(js::are_same(store, a[0], a[1])?),
        "hashCode" => |_, store, a| match (a[0], js::type_of(store, a[0])) {
            (Value::Object(handle), "object" | "function") => {
                Ok(Value::I32(store.object(handle).identity_hash() as i32))
            }
            (value, _) => Ok(Value::I32(js::to_number(store, value) as i32)),
        },

        "global" => |_, store, a| js::new(store, Kind::Global, a),
        "getProperty" => get_property,
        "setProperty" => |_, store, a| js::set_property(store, a[0], a[1], a[2]),

        "createClass" => |_, store, a| js::new(store, Kind::Class, &[js::get(store, a[1], 0)]),
        "defineMethod" => |host, store, a| {
            let method = calls::export(host, store, a[2])?;
            js::set_property(store, a[0], a[1], method)
        },
        "javaObjectToJS" => |_, store, a| {
            if a[0] == Value::Null { Ok(a[0]) } else { js::new(store, Kind::Wrapper, a) }
        },
        "unwrapJavaObject" => {
            |_, store, a| Ok(inside(store, a[0], Kind::Wrapper).unwrap_or(Value::Null))
        }
        "wrapObject" => wrap_object,

        "defineFunction" => |host, store, a| calls::export(host, store, a[0]),
        "createFunction" => |_, store, a| snippets::create(store, a[a.len() - 1]),
        "asFunction" => |_, store, a| {
            if a[0] == Value::Null { Ok(a[0]) } else { js::new(store, Kind::Bound, a) }
        },
        "functionAsObject" => |_, store, a| {
            let record = js::new(store, Kind::Record, &[Value::Null])?;
            js::set_property(store, record, a[1], a[0])
        },
        "callFunction" => |host, store, a| calls::call(host, store, a[0], &a[1..]),
        "callMethod" => |host, store, a| calls::call_method(host, store, a[0], a[1], &a[2..]),
        "construct" => {
            |host, store, a| match js::is_text(store, js::get(store, a[0], 0), "Promise")? {
                true => calls::new_promise(host, store, a[1]),
                false => Err(lacking("a constructor other than `Promise`")),
            }
        }
        _ => return None,
    })
}

/// The first field of a value, if it is of this kind.
fn inside(store: &Store<'_>, value: Value, kind: Kind) -> Option<Value> {
    (js::kind(store, value) == Some(kind)).then(|| js::get(store, value, 0))
}

fn is_instance(store: &mut Store<'_>, value: Value, class: Value) -> Result<bool> {
    let name = match js::kind(store, value) {
        None if file_length(store, value).is_some() => "Uint8Array",
        Some(Kind::Array) => "Array",
        Some(Kind::Promise) => "Promise",
        Some(Kind::Error) => "Error",
        _ => return Ok(false),
    };
    inside(store, class, Kind::Global).map_or(Ok(false), |global| js::is_text(store, global, name))
}

/// The glue has read the bytes of files.
fn get_property(_: &Host, store: &mut Store<'_>, a: &[Value]) -> Result<Value> {
    let kind = js::kind(store, a[0]);
    let length =
        (kind == Some(Kind::Array)).then(|| js::count(store, a[0])).or(file_length(store, a[0]));
    let found = match (length, a[1]) {
        (Some(length), Value::I31(index)) => {
            ((index as u32) < length).then(|| js::get(store, a[0], index as u32))
        }
        (Some(length), name) => {
            js::is_text(store, name, "length")?.then_some(Value::I31(length as i32))
        }
        (None, name) if kind == Some(Kind::Record) => {
            let name = js::to_text(store, name)?;
            js::property(store, a[0], &name)?
        }
        _ => None,
    };
    found.map_or_else(|| js::undefined(store), Ok)
}

fn file_length(store: &Store<'_>, value: Value) -> Option<u32> {
    let Value::Object(handle) = value else { return None };
    store.object(handle).bytes()
}

/// The Java object for any value.
fn wrap_object(host: &Host, store: &mut Store<'_>, a: &[Value]) -> Result<Value> {
    let byte =
        if let Value::I31(int) = a[0] { u8::try_from(int).ok().map(usize::from) } else { None };
    if let Some(kept) =
        byte.and_then(|byte| Some(host.wrappers.borrow()[byte].as_ref()?.get(store)))
    {
        return Ok(Value::Object(kept));
    }
    let wrapper = match inside(store, a[0], Kind::Wrapper) {
        None if a[0] != Value::Null => host.ask(store, "teavm.jso.createWrapper", a[0])?,
        java => java.unwrap_or(Value::Null),
    };
    if let (Some(byte), Value::Object(handle)) = (byte, wrapper) {
        host.wrappers.borrow_mut()[byte] = Some(store.object(handle).keep());
    }
    Ok(wrapper)
}
