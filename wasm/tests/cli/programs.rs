//! The real programs give V8's output. They need npm, node and Debian's `libcommons-lang3-java`.

use std::process::Command;

use caroni::PlanKind;
use serde_json::Value;
use strum::VariantNames;

use crate::Home;
use crate::sim::{assert_mentions, command, finish, succeed};

const JAR: &str = "jar=/usr/share/java/commons-lang3.jar";
const TOP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

const OTHER_BARRIERS: [&str; 3] = ["barrier=steele", "barrier=yuasa", "remembered=cards"];

fn plans() -> impl Iterator<Item = String> {
    PlanKind::VARIANTS.iter().map(|plan| format!("plan={plan}"))
}

fn on_v8(case: &str) -> Value {
    finish(Command::new(format!("{TOP}/benches/install")).arg("node"), 0);
    let mut node = Command::new(format!("{TOP}/benches/installed/env/bin/node"));
    node.arg(format!("{TOP}/benches/installed/node/wasm.js"))
        .args(case.split(' '))
        .current_dir(TOP);
    finish(&mut node, 0).json()["result"].take()
}

/// The `whole` case under every plan, and the `small` one under every barrier with a collection so often.
fn assert_is_as_on_v8(whole: &str, small: &str, stress: u32) {
    succeed("fetch");
    let output = |case: &str| {
        finish(command(&format!("run {case} --json")).current_dir(TOP), 0).json()["result"]["output_sha1"].take()
    };
    let expected = on_v8(whole)["output_sha1"].take();
    for plan in plans() {
        assert_eq!(output(&format!("{whole} --set {plan} --heap 600M")), expected, "{plan}");
    }
    let expected = on_v8(small)["output_sha1"].take();
    for setting in plans().chain(OTHER_BARRIERS.map(Into::into)) {
        assert_eq!(
            output(&format!("{small} --set {setting} --verify --set stress={stress}")),
            expected,
            "{setting}"
        );
    }
    assert_eq!(output(&format!("{small} --mutators 3 --nursery 1M")), expected);
}

#[test]
#[ignore = "fetches packages"]
fn vineflower() {
    assert_is_as_on_v8(&format!("vineflower {JAR}"), &format!("vineflower {JAR} classes=1"), 9973);
    let stderr = finish(&mut command(&format!("run vineflower {JAR} classes=9999")), 2).stderr;
    assert_mentions(&stderr, &["not 9999", "lower `classes`"]);
}

#[test]
#[ignore = "fetches packages"]
fn dart_format() {
    let case = "dart-format file=wasm/tests/cli/sample.dart";
    assert_is_as_on_v8(&format!("{case} times=200"), case, 499);
    let stderr = finish(command("run dart-format file=Cargo.toml").current_dir(TOP), 2).stderr;
    assert_mentions(&stderr, &["could not be parsed", "Cargo.toml"]);
}

#[test]
#[ignore = "fetches packages, and takes a minute to compile"]
fn slowly_cfr() {
    assert_is_as_on_v8(&format!("cfr {JAR}"), &format!("cfr {JAR} classes=1"), 9973);
}

#[test]
#[ignore = "fetches packages, and takes a minute to compile"]
fn slowly_procyon() {
    assert_is_as_on_v8(&format!("procyon {JAR}"), &format!("procyon {JAR} classes=1"), 9973);
}

#[test]
#[ignore = "needs node"]
fn a_module_of_ones_own_gives_the_same_on_v8() {
    let wide = r#"(func (export "main") (param i64) (result i64) (local.get 0))"#;
    let float = r#"(func (export "main") (param f64) (result f64) (local.get 0))"#;
    let hello = r#"
        (func $write (import "wasi_snapshot_preview1" "fd_write") (param i32 i32 i32 i32) (result i32))
        (func $exit (import "wasi_snapshot_preview1" "proc_exit") (param i32))
        (memory (export "memory") 1) (data (i32.const 0) "\08\00\00\00" "\02\00\00\00" "hi")
        (func (export "_start") (call $exit (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 16))))
    "#;
    let churn = include_str!("../engine/scripts/churn.wat");
    let floats = [" args=-3", " args=2.5", " args=5000000000"].map(|it| (float, it));
    let others = [(churn, " args=6"), (wide, " args=-3"), (hello, "")];
    for (text, arguments) in others.into_iter().chain(floats) {
        let home = Home::with("m.wasm", wat::parse_str(text).unwrap());
        let case = format!("module file={}{arguments}", home.0.path().join("m.wasm").display());
        let (ours, theirs) = (&home.run(&case)["result"], on_v8(&case));
        for figure in ["checksum", "output_sha1"] {
            assert_eq!(ours[figure], theirs[figure], "{case}");
        }
    }
}

#[test]
#[ignore = "needs the jar"]
fn the_notes_experiments_are_valid() {
    succeed("fetch");
    let checked =
        finish(command("papers papers/07-generations --check").current_dir(TOP), 0).stdout;
    assert!(checked.contains("real.toml") && !checked.contains("nursery.toml"), "{checked}");
}
