//! What is kept between runs: code, and packages.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;

use crate::Home;
use crate::sim::{assert_mentions, finish};

fn returning(number: u32) -> String {
    format!(r#"(func (export "main") (result i32) (i32.const {number}))"#)
}

fn files(home: &Home) -> Vec<PathBuf> {
    fs::read_dir(home.0.path().join("cache/code"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect()
}

#[test]
fn code_is_used_again_under_any_plan_unless_it_fails_its_check() {
    let home = Home::with("m.wat", returning(1));
    let compiles = |options: &str| {
        let inode = || files(&home)[0].metadata().unwrap().ino();
        let before = inode();
        assert_eq!(home.run(&format!("module file=m.wat {options}"))["result"]["checksum"], 1);
        inode() != before
    };
    home.run("module file=m.wat");
    assert!(!compiles("--set plan=immix --mutators 2 --iterations 2"));

    let (file, whole) = (&files(&home)[0], fs::read(&files(&home)[0]).unwrap());
    let other = Home::with("m.wat", returning(2));
    other.run("module file=m.wat");
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [
        flipped,
        whole[..whole.len() - 1].to_vec(),
        Vec::new(),
        fs::read(&files(&other)[0]).unwrap(),
    ] {
        fs::write(file, damaged).unwrap();
        assert!(compiles(""));
    }
    fs::set_permissions(file, Permissions::from_mode(0o666)).unwrap();
    assert!(compiles("") && files(&home).len() == 1);

    home.write("m.wat", returning(3));
    assert_eq!(home.run("module file=m.wat")["result"]["checksum"], 3);
}

#[test]
fn a_cache_that_cannot_be_written_is_only_a_warning() {
    let home = Home::with("m.wat", returning(1));
    home.write("cache", "a file");
    assert_mentions(
        &finish(&mut home.command("run module file=m.wat"), 0).stderr,
        &["warning", "cache/code"],
    );
}

#[test]
fn a_workload_without_its_package_says_how_to_get_it() {
    let home = Home::with("a.dart", "");
    home.assert_fails(
        "run dart-format file=a.dart",
        2,
        &["@wasm-fmt/dart_fmt@0.4.0", "missing", "wasm-sim fetch"],
    );
    fs::create_dir_all(home.0.path().join("cache/packages/dart-format")).unwrap();
    home.write("cache/packages/dart-format/dart_fmt.wasm", "(module)");
    home.assert_fails("run dart-format file=a.dart", 2, &["not the pinned one", "wasm-sim fetch"]);
    home.assert_fails("run cfr jar=a.dart", 2, &["cannot read a.dart as a jar"]);
}

#[test]
fn fetch_keeps_nothing_that_fails_its_check() {
    for (npm, phrase) in [
        (None, "install Node.js"),
        (Some("echo no route >&2; exit 1"), "no route"),
        (Some("echo x > a.tgz"), "SHA-256"),
    ] {
        let home = Home::with(
            if npm.is_some() { "npm" } else { "other" },
            format!("#!/bin/sh\n{}\n", npm.unwrap_or_default()),
        );
        _ = fs::set_permissions(home.0.path().join("npm"), Permissions::from_mode(0o755));
        assert_mentions(
            &finish(home.command("fetch").env("PATH", home.0.path()), 2).stderr,
            &[phrase],
        );
        assert_eq!(fs::read_dir(home.0.path().join("cache/packages")).unwrap().count(), 0);
    }
}

#[test]
fn fetches_take_turns() {
    let npm = "#!/bin/sh\nPATH=/bin\necho in >> $LOG; sleep 0.3; echo out >> $LOG; exit 1\n";
    let home = Home::with("npm", npm);
    let (folder, log) = (home.0.path(), home.0.path().join("log"));
    fs::set_permissions(folder.join("npm"), Permissions::from_mode(0o755)).unwrap();
    let fetch = || finish(home.command("fetch").env("PATH", folder).env("LOG", &log), 2);
    std::thread::scope(|scope| drop((scope.spawn(fetch), scope.spawn(fetch))));
    assert_eq!(fs::read_to_string(&log).unwrap(), "in\nout\nin\nout\n");
}
