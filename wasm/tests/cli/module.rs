//! The workload `module`.

use crate::Home;
use crate::sim::{assert_mentions, finish};

const SEVEN: &str = r#"(module (func (export "main") (result i32) (i32.const 7)))"#;

/// Writes its arguments and then its input, and exits with what opening a file gives, less `EBADF`.
const ECHO: &str = r#"
    (func $sizes (import "wasi_snapshot_preview1" "args_sizes_get") (param i32 i32) (result i32))
    (func $arguments (import "wasi_snapshot_preview1" "args_get") (param i32 i32) (result i32))
    (func $read (import "wasi_snapshot_preview1" "fd_read") (param i32 i32 i32 i32) (result i32))
    (func $write (import "wasi_snapshot_preview1" "fd_write") (param i32 i32 i32 i32) (result i32))
    (func $open (import "wasi_snapshot_preview1" "path_open") (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32))
    (func $exit (import "wasi_snapshot_preview1" "proc_exit") (param i32))
    (memory 1)
    (data (i32.const 0) "\00\02\00\00" "\00\00\00\00" "\00\04\00\00" "\ff\00\00\00") (data (i32.const 32) "in.txt")
    (func (export "_start")
      (drop (call $sizes (i32.const 16) (i32.const 4)))
      (drop (call $arguments (i32.const 64) (i32.const 512)))
      (drop (call $read (i32.const 0) (i32.const 8) (i32.const 1) (i32.const 12)))
      (drop (call $write (i32.const 1) (i32.const 0) (i32.const 2) (i32.const 16)))
      (if (i32.ne (call $write (i32.const 1) (i32.const -8) (i32.const 1) (i32.const 16)) (i32.const 21)) (then (unreachable)))
      (call $exit (i32.sub (i32.const 8) (call $open (i32.const 3) (i32.const 0) (i32.const 32) (i32.const 6) (i32.const 0)
        (i64.const -1) (i64.const -1) (i32.const 0) (i32.const 16)))))
"#;

#[test]
fn a_module_gets_its_arguments_and_input_but_no_file() {
    let home = Home::with("echo.wat", ECHO);
    home.write("in.txt", "input");
    let mut command =
        home.command("run module file=echo.wat input=in.txt print=on --mutators 2 --json");
    let finished = finish(command.arg("args=one 'two words'"), 0);
    assert_eq!(finished.stderr, "module\0one\0two words\0input");
    assert_eq!(
        finished.json()["result"]["output_sha1"],
        "0f054c7a41ecb0b812bc92cf993959a64277c675"
    );
}

#[test]
fn wasi_uses_the_exported_memory_and_a_module_is_initialised_once() {
    let text = r#"
        (func $write (import "wasi_snapshot_preview1" "fd_write") (param i32 i32 i32 i32) (result i32))
        (memory 1) (memory (export "memory") 1)
        (data (memory 1) (i32.const 0) "\08\00\00\00" "\02\00\00\00" "hi")
        (func (export "_initialize") (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 16))))
    "#;
    let home = Home::with("m.wat", text);
    let finished =
        finish(&mut home.command("run module file=m.wat invoke=_initialize print=on"), 0);
    assert_eq!(finished.stderr, "hi");
}

#[test]
fn a_single_run_takes_a_comma_as_text() {
    let home = Home::with("echo.wat", ECHO);
    let finished = finish(&mut home.command("run module file=echo.wat args=1,2 print=on"), 0);
    assert_eq!(finished.stderr, "module\x001,2\0");
}

#[test]
fn a_module_is_read_however_it_was_saved() {
    let text = format!(";; é\n{SEVEN}\n");
    let wide = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    for saved in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        wide,
        wat::parse_str(SEVEN).unwrap(),
    ] {
        assert_eq!(Home::with("m", saved).run("module file=m")["result"]["checksum"], 7);
    }
}

#[test]
fn any_export_can_be_called_with_numbers_and_counted() {
    let home = Home::with("churn.wat", include_str!("../engine/scripts/churn.wat"));
    let result = &home.run("module file=churn.wat invoke=main args=6 count=on")["result"];
    assert_eq!(result["returned"], -1835021285);
    let count = |name: &str| result[name].as_u64().unwrap();
    assert!(
        count("structs") > count("arrays") && count("arrays") > count("objects_over_256"),
        "{result}"
    );
    assert!(
        count("objects_over_256") > 0
            && count("stores") > count("fresh_stores")
            && count("fresh_stores") > 0,
        "{result}"
    );
    home.assert_fails("run module file=churn.wat", 2, &["args", "1, not 0"]);
    home.assert_fails("run module file=churn.wat args=5M", 2, &[r#""5M""#, "decimal i32"]);
    home.assert_fails("run module file=churn.wat invoke=other", 2, &["`other`", "NAME: main"]);
    home.assert_fails("run churn.wat", 2, &["`module file=churn.wat`"]);
}

#[test]
fn a_store_has_its_barrier_once_the_new_object_may_have_been_stored() {
    let fresh_stores = |between: &str| {
        let text = format!(
            r#"(type $a (array (mut anyref)))
            (func (export "main") (local $old (ref null $a)) (local $new (ref null $a))
              (local.set $old (array.new_default $a (i32.const 2)))
              (local.set $new (array.new_default $a (i32.const 2)))
              {between}
              (array.set $a (local.get $new) (i32.const 1) (local.get $old)))"#
        );
        let record = Home::with("m.wat", text).run("module file=m.wat count=on");
        record["result"]["fresh_stores"].as_u64().unwrap()
    };
    assert_eq!(fresh_stores(""), 1);
    for between in [
        "(array.set $a (local.get $old) (i32.const 0) (local.get $new))",
        "(array.fill $a (local.get $old) (i32.const 0) (local.get $new) (i32.const 1))",
        "(array.copy $a $a (local.get $old) (i32.const 0) (local.get $new) (i32.const 0) (i32.const 1))",
    ] {
        assert_eq!(fresh_stores(between), 0, "{between}");
    }
}

#[test]
fn whatever_a_module_does_wrong_is_a_message_and_a_status() {
    let main = |body| {
        format!(
            r#"(type $s (struct (field (mut anyref)))) (tag $t) (func $main (export "main") (local anyref) {body})"#
        )
    };
    for (text, status, phrase) in [
        (
            main("(drop (struct.get $s 0 (ref.null none)))"),
            2,
            "null reference, in function 0, `main`",
        ),
        (r#"(func) (func (export "main") (unreachable))"#.into(), 2, "in function 1;"),
        (main("(drop (ref.cast (ref $s) (ref.i31 (i32.const 1))))"), 2, "trapped: cast failure"),
        (main("(drop (i32.div_u (i32.const 1) (i32.const 0)))"), 2, "divide by zero"),
        (main("(call $main)"), 2, "call stack exhausted"),
        (main("(throw $t)"), 2, "exception that nothing caught, in function 0, `main`"),
        (main("(loop (local.set 0 (struct.new $s (local.get 0))) (br 0))"), 3, "raise --heap"),
        (main("(i32.const 1)"), 2, "not a valid module"),
        (main("(local v128)"), 2, "SIMD"),
        ("(func".into(), 2, "--> m.wat:1:6"),
        ("\0asm\x01\0\0\0\x01\x7f".into(), 2, "not a valid module"),
        (String::new(), 2, "m.wat"),
        ("(module)".into(), 2, "invoke=NAME"),
        (r#"(import "env" "f" (func))"#.into(), 2, "`f` from `env`"),
        (r#"(import "wasi_snapshot_preview1" "fd_write" (func))"#.into(), 2, "not WASI's"),
        (r#"(import "wasi_snapshot_preview1" "fd_wrte" (func))"#.into(), 2, "nothing provides"),
        (r#"(func (export "main") (param externref))"#.into(), 2, "takes a reference"),
        (
            format!(
                r#"(import "wasi_snapshot_preview1" "proc_exit" (func $f (param i32))) {}"#,
                main("(call $f (i32.const 9))")
            ),
            2,
            "status 9; print=on",
        ),
    ] {
        Home::with("m.wat", text).assert_fails(
            "run module file=m.wat --heap 8M",
            status,
            &[phrase],
        );
    }
}

#[test]
fn it_is_swept_and_listed_like_any_workload() {
    let home = Home::with("m.wat", SEVEN);
    finish(&mut home.command("sweep module file=m.wat --set plan=generational,immix --gc-threads 1 --repeat 1 --out out"), 0);
    assert_eq!(
        std::fs::read_to_string(home.0.path().join("out/runs.jsonl")).unwrap().lines().count(),
        2
    );
    assert_mentions(
        &finish(&mut home.command("list"), 0).stdout,
        &["vineflower", "cfr", "procyon", "dart-format", "splay"],
    );
    assert_mentions(&finish(&mut home.command("--help"), 0).stdout, &["fetch"]);
}
