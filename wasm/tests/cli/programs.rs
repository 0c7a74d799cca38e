//! The real programs give V8's output. They need npm, node and Debian's `libcommons-lang3-java`.

use std::fs::File;
use std::io::Cursor;
use std::process::Command;

use caroni::PlanKind;
use serde_json::Value;
use strum::VariantNames;
use zip::{ZipArchive, ZipWriter};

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

/// Vineflower's output, which must be V8's too, for a jar that has all its files in each of the `folders`.
fn repacked(folders: &[&str]) -> Value {
    let mut plain = ZipArchive::new(File::open(&JAR["jar=".len()..]).unwrap()).unwrap();
    let mut packed = ZipWriter::new(Cursor::new(Vec::new()));
    for folder in folders {
        for index in 0..plain.len() {
            let file = plain.by_index_raw(index).unwrap();
            let name = format!("{folder}{}", file.name());
            packed.raw_copy_file_rename(file, name).unwrap();
        }
    }
    let home = Home::with("packed.jar", packed.finish().unwrap().into_inner());
    let case = format!("vineflower jar={} classes=2", home.0.path().join("packed.jar").display());
    let mut ours = finish(&mut command(&format!("run {case} --json")), 0).json()["result"].take();
    assert_eq!(ours["output_sha1"], on_v8(&case)["output_sha1"], "{folders:?}");
    assert_ne!(ours["output_bytes"], 0);
    ours["output_sha1"].take()
}

#[test]
#[ignore = "fetches packages"]
fn a_jar_may_have_other_copies_of_its_classes_or_keep_them_in_a_folder() {
    succeed("fetch");
    assert_eq!(repacked(&["META-INF/versions/9/", "__MACOSX/", ""]), repacked(&[""]));
    repacked(&["BOOT-INF/classes/"]);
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
