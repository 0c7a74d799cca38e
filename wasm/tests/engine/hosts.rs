//! The boundary between a host and a module.

use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;

use caroni::Heap;
use caroni_wasm::{Error, HostFunction, Instance, Module, Provided, Store, Trap, Value};

use rayon::prelude::*;

use crate::collection::program;
use crate::{roomy, stressed};

const CALLER: &str = r#"
    (type $box (struct (field i32)))
    (type $back (func (param i32) (result i32)))
    (import "host" "call" (func $host (param (ref $back) i32) (result i32)))
    (tag $tag (param i32))
    (func $throw (export "throw") (type $back) (throw $tag (local.get 0)))
    (func (export "trap") (type $back) (unreachable))
    (func (export "unbox") (param (ref $box)) (result i32) (struct.get $box 0 (local.get 0)))
    (func (export "box") (result (ref $box)) (struct.new $box (i32.const 9)))
    (func (export "through") (param (ref $back) i32) (result i32)
      (block (result i32) (try_table (result i32) (catch $tag 0) (call $host (local.get 0) (local.get 1)))))
    ;; Sums the depths, with a box held in each frame and the host between each two.
    (func $nest (export "nest") (type $back) (local (ref $box))
      (if (i32.eqz (local.get 0)) (then (return (i32.const 0))))
      (local.set 1 (struct.new $box (local.get 0)))
      (i32.add (call $host (ref.func $nest) (i32.sub (local.get 0) (i32.const 1))) (struct.get $box 0 (local.get 1))))
"#;

fn calling_back() -> HostFunction {
    Rc::new(|store, arguments| {
        let Value::Func(function) = arguments[0] else { unreachable!() };
        Ok(Some(store.call(function, &arguments[1..])?[0]))
    })
}

fn with_caller(
    options: caroni::Options,
    host: HostFunction,
    body: impl FnOnce(&mut Store<'_>, &Instance),
) {
    let outcome = Store::with(
        &mut Heap::new(options).unwrap().attach().unwrap(),
        &program(CALLER),
        |store| {
            let instance =
                store.instantiate(0, &mut |_, _| Ok(Some(Provided::Function(Rc::clone(&host)))))?;
            body(store, &instance);
            Ok(())
        },
    );
    outcome.unwrap();
}

fn call(
    store: &mut Store<'_>,
    instance: &Instance,
    name: &str,
    arguments: &[Value],
) -> Result<Value, Error> {
    Ok(store.call(instance.function(name)?, arguments)?[0])
}

fn through(store: &mut Store<'_>, instance: &Instance, name: &str) -> Result<Value, Error> {
    call(store, instance, "through", &[Value::Func(instance.function(name)?), Value::I32(4)])
}

#[test]
fn frames_on_both_sides_of_a_host_are_roots() {
    with_caller(stressed(roomy(), 1), calling_back(), |store, instance| {
        assert_eq!(
            call(store, instance, "nest", &[Value::I32(300)]).unwrap(),
            Value::I32(300 * 301 / 2)
        );
    });
}

#[test]
fn exceptions_traps_and_overflows_pass_through_a_host() {
    with_caller(roomy(), calling_back(), |store, instance| {
        assert_eq!(through(store, instance, "throw").unwrap(), Value::I32(4));
        assert!(matches!(through(store, instance, "trap"), Err(Error::Trap(Trap::Unreachable))));
        assert!(matches!(
            call(store, instance, "nest", &[Value::I32(-1)]),
            Err(Error::Trap(Trap::StackOverflow))
        ));
        assert_eq!(through(store, instance, "nest").unwrap(), Value::I32(10));
    });
}

#[test]
fn a_hosts_panic_reaches_the_caller_and_leaves_the_store_usable() {
    with_caller(roomy(), Rc::new(|_, _| panic!("the host's own")), |store, instance| {
        let panic =
            panic::catch_unwind(AssertUnwindSafe(|| through(store, instance, "nest"))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"the host's own"));
        assert!(call(store, instance, "box", &[]).is_ok());
    });
}

#[test]
fn a_value_of_the_wrong_type_or_store_is_refused() {
    let mut stranger = None;
    with_caller(roomy(), calling_back(), |_, instance| stranger = instance.function("nest").ok());
    with_caller(roomy(), Rc::new(|_, _| Ok(Some(Value::F64(1.0)))), |store, instance| {
        let (string, boxed) =
            (store.new_string("text").unwrap(), call(store, instance, "box", &[]).unwrap());
        let function = Value::Func(instance.function("box").unwrap());
        for wrong in [
            &[string][..],
            &[Value::Null],
            &[Value::I31(1)],
            &[Value::I64(1)],
            &[function],
            &[],
            &[boxed; 2],
        ] {
            assert!(
                matches!(call(store, instance, "unbox", wrong), Err(Error::Host(_))),
                "{wrong:?}"
            );
        }
        assert_eq!(call(store, instance, "unbox", &[boxed]).unwrap(), Value::I32(9));
        assert!(matches!(through(store, instance, "box"), Err(Error::Host(_))));
        assert!(matches!(through(store, instance, "nest"), Err(Error::Host(_))));
        assert!(matches!(store.call(stranger.unwrap(), &[Value::I32(0)]), Err(Error::Host(_))));
    });
}

#[test]
fn a_proposal_that_is_left_out_is_refused_by_name() {
    for (name, text) in [
        ("SIMD", "(func (drop (v128.const i64x2 0 0)))"),
        ("SIMD", "(func (param v128))"),
        ("threads", "(memory 1 1 shared)"),
        ("threads", "(memory 1) (func (drop (i32.atomic.load (i32.const 0))))"),
        ("memory64", "(memory i64 1)"),
        ("stack-switching", "(type $f (func)) (type (cont $f))"),
        ("wide-arithmetic", "(func (result i64 i64) (i64.mul_wide_s (i64.const 1) (i64.const 1)))"),
    ] {
        let error = Module::new(text.into()).err().unwrap();
        assert!(
            matches!(&error, Error::Unsupported(what) if what.contains(name)),
            "{text}: {error}"
        );
    }
}

#[test]
fn a_function_that_would_take_gigabytes_to_compile_is_refused_or_made_small() {
    let types =
        format!("(type $empty (struct)) (type $wide (struct {}))", "(field anyref)".repeat(2000));
    let main = |body: String| {
        format!(
            r#"{types} (global $last (mut anyref) (ref.null any)) (func $locals (local {})) (func (export "main") {body})"#,
            "i32 ".repeat(49_000)
        )
    };
    for (text, is_refused) in [
        (main("struct.new $empty ".repeat(3000) + &"global.set $last ".repeat(3000)), true),
        (main(format!("(local {}) {}", "i32 ".repeat(49_000), "(block (br_if 0 (local.get 0)))".repeat(4000))), true),
        (main(format!("(block (result {0}) {1} (br_table {2} (i32.const 0))) {3}", "i32 ".repeat(1000), "(i32.const 0)".repeat(1000), "0 ".repeat(60_000), "drop ".repeat(1000))), true),
        (main("(block (br 0))".repeat(4000) + "(call $locals)"), false),
        (main("(drop (ref.as_non_null (ref.i31 (ref.is_null (struct.get $wide 1999 (struct.new_default $wide))))))".repeat(500)), false),
    ] {
        let outcome = Store::with(&mut Heap::new(roomy()).unwrap().attach().unwrap(), &program(&text), |store| {
            let main = store.instantiate(0, &mut |_, _| Ok(None))?.function("main")?;
            store.call(main, &[])
        });
        assert_eq!(outcome.err().map(|it| matches!(it, Error::Unsupported(_))), is_refused.then_some(true));
    }
}

#[test]
fn stores_on_a_rayon_pool_share_one_program() {
    let (program, heap) = (program(include_str!("scripts/churn.wat")), Heap::new(roomy()).unwrap());
    (0..16).into_par_iter().with_max_len(1).for_each(|_| {
        heap.enter(|m| {
            Store::with(m, &program, |store| store.instantiate(0, &mut |_, _| Ok(None)).map(drop))
        })
        .unwrap();
    });
}
