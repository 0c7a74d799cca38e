//! Compiled code and the collector together.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use caroni::{Compaction, Heap, Options, PlanKind};
use caroni_wasm::{Error, Module, Program, Provided, Store, Value};

use crate::{barriers, roomy, stressed};

const CHURN: &str = include_str!("scripts/churn.wat");

/// What V8 returns for so many rounds.
const SHORT: (i32, i32) = (6, -1835021285);
const LONG: (i32, i32) = (1500, 682986913);

pub fn program(text: &str) -> Program {
    Program::new(vec![Module::new(text.into()).unwrap()]).unwrap()
}

fn call(store: &mut Store<'_>, name: &str, argument: i32) -> Result<Vec<Value>, Error> {
    let function = store.instantiate(0, &mut |_, _| Ok(None))?.function(name)?;
    store.call(function, &[Value::I32(argument)])
}

fn churn(program: &Program, options: Options, mutators: usize, (rounds, sum): (i32, i32)) -> Heap {
    println!("{options:?}");
    let heap = Heap::new(options).unwrap();
    let mutate =
        || Store::with(&mut heap.attach().unwrap(), program, |store| call(store, "main", rounds));
    thread::scope(|scope| {
        (0..mutators)
            .for_each(|_| _ = scope.spawn(|| assert_eq!(mutate().unwrap(), [Value::I32(sum)])))
    });
    heap
}

#[test]
fn churn_is_right_under_stress_with_every_barrier() {
    let program = program(CHURN);
    for options in barriers() {
        churn(&program, stressed(options, 41), 1, SHORT);
    }
}

/// `stress` shuts the inlined path of allocation, so this is the test of that.
#[test]
fn churn_is_right_on_two_mutators_in_a_tight_heap_with_every_barrier() {
    let program = program(CHURN);
    for mut options in barriers() {
        (options.verify, options.heap_limit) = (true, Some(24 << 20));
        if options.plan == PlanKind::Generational {
            (options.nursery, options.compaction) = (Some(256 << 10), Compaction::Always);
        }
        let stats = churn(&program, options, 2, LONG).stats();
        assert!(stats.major_collections > 0, "{stats:?}");
    }
}

#[test]
fn churn_is_right_when_all_is_born_old() {
    let program = program(CHURN);
    for mut options in barriers().into_iter().filter(|it| {
        it.plan == PlanKind::Generational && it.remembered != caroni::Remembered::Cards
    }) {
        (options.verify, options.heap_limit, options.young) =
            (true, Some(12 << 20), caroni::Young::None);
        churn(&program, options, 1, LONG);
    }
}

#[test]
fn a_scavenge_passes_over_the_frames_that_have_not_run() {
    const DEPTH: u64 = 20_000;
    let program = program(
        r#"(type $box (struct (field i32)))
        (global $newest (mut anyref) (ref.null any))
        (func $dive (export "dive") (param $depth i32) (result i32) (local $own (ref $box))
          (local.set $own (struct.new $box (i32.const 1)))
          (if (result i32) (local.get $depth)
            (then (call $dive (i32.sub (local.get $depth) (i32.const 1))))
            (else
              (loop (global.set $newest (struct.new_default $box))
                (br_if 0 (i32.lt_u (local.tee $depth (i32.add (local.get $depth) (i32.const 1))) (i32.const 5000000))))
              (i32.const 0)))
          (i32.add (struct.get $box 0 (local.get $own))))"#,
    );
    let mut options = roomy();
    options.nursery = Some(256 << 10);
    let heap = Heap::new(options).unwrap();
    let sum = Store::with(&mut heap.attach().unwrap(), &program, |store| {
        call(store, "dive", DEPTH as i32)
    });
    assert_eq!(sum.unwrap(), [Value::I32(DEPTH as i32 + 1)]);
    let stats = heap.stats();
    let visits: u64 = stats.workers.iter().map(|worker| worker.root_visits).sum();
    assert!(
        stats.minor_collections > 200 && (DEPTH..8 * DEPTH).contains(&visits),
        "{visits}, {stats:?}"
    );
}

/// Each spins without allocating until the host, whose calls are no polls, says that a collection is over.
#[test]
fn loops_and_recursions_that_never_allocate_hold_up_no_pause() {
    let halve = |level| {
        format!(
            "(func $half{level} (param i32) (br_if 0 (call $is_over)) {})",
            format!("(call $half{} (local.get 0))", level + 1).repeat(2)
        )
    };
    let program = program(&format!(
        r#"(import "host" "is_over" (func $is_over (result i32)))
        (type $unary (func (param i32)))
        (elem declare func $by_reference)
        (func (export "loop") (param i32) (loop (br_if 0 (i32.eqz (call $is_over)))))
        (func $even (export "tail") (param i32) (br_if 0 (call $is_over)) (return_call $odd (local.get 0)))
        (func $odd (param i32) (return_call $even (local.get 0)))
        (func $by_reference (export "reference") (type $unary)
          (br_if 0 (call $is_over)) (return_call_ref $unary (local.get 0) (ref.func $by_reference)))
        (func $fork (export "recursion") (param i32)
          (br_if 0 (i32.or (call $is_over) (i32.eqz (local.get 0))))
          (call $fork (i32.sub (local.get 0) (i32.const 1))) (call $fork (i32.sub (local.get 0) (i32.const 1))))
        {} (func $half70 (param i32)) (export "no cycle" (func $half0))"#,
        String::from_iter((0..70).map(halve))
    ));
    for name in ["loop", "tail", "reference", "recursion", "no cycle"] {
        let heap = Heap::new(roomy()).unwrap();
        let [has_begun, is_over] = [(); 2].map(|()| &*Box::leak(Box::new(AtomicBool::new(false))));
        let host = move |_: &mut Store<'_>, _: &[Value]| {
            has_begun.store(true, Ordering::Relaxed);
            Ok(Some(Value::I32(is_over.load(Ordering::Relaxed).into())))
        };
        let spin = |store: &mut Store<'_>| {
            let instance = store
                .instantiate(0, &mut |_, _| Ok(Some(Provided::Function(std::rc::Rc::new(host)))))?;
            store.call(instance.function(name)?, &[Value::I32(100)])
        };
        thread::scope(|scope| {
            scope.spawn(|| Store::with(&mut heap.attach().unwrap(), &program, spin).unwrap());
            while !has_begun.load(Ordering::Relaxed) {
                thread::yield_now();
            }
            heap.attach().unwrap().collect();
            is_over.store(true, Ordering::Relaxed);
        });
        assert_eq!(heap.stats().major_collections, 1);
    }
}

#[test]
fn a_full_heap_is_an_error_after_which_the_store_works() {
    let program = program(
        r#"(type $link (struct (field anyref))) (type $bytes (array i8))
        (func (export "list") (param $count i32) (local $list anyref)
          (loop (local.set $list (struct.new $link (local.get $list)))
            (br_if 0 (local.tee $count (i32.sub (local.get $count) (i32.const 1))))))
        (func (export "array") (param i32) (drop (array.new_default $bytes (local.get 0))))"#,
    );
    for mut options in barriers() {
        options.heap_limit = Some(8 << 20);
        let outcome =
            Store::with(&mut Heap::new(options).unwrap().attach().unwrap(), &program, |store| {
                for name in ["list", "array"] {
                    assert!(matches!(call(store, name, -1), Err(Error::OutOfMemory(_))));
                    call(store, name, 100_000)?;
                }
                Ok(())
            });
        outcome.unwrap();
    }
}
