//! Other builds, in turns.

use std::fs;
use std::process::Command;

use itertools::Itertools;
use serde_json::json;

use crate::folder::{Home, rows, wait_for};
use crate::sim::{BINARY, assert_mentions, finish, run};

const TREES: &str = "sweep binary-trees depth=4 --warmup 0 --out out";

/// Two builds. The second notes its runs' arguments, and has another default.
fn two_builds() -> Home {
    let home = Home::new();
    home.script("base", r#"exec "$SIM" "$@""#);
    home.script("mine", r#"[ "$1" != run ] || { echo "$@" >>arguments; set -- "$@" --set prefetch=3; }; exec "$SIM" "$@""#);
    home
}

#[test]
fn programs_take_turns_are_told_only_what_is_named_and_resolve_their_own_defaults() {
    let home = two_builds();
    home.exits(
        0,
        &format!("{TREES} --heap 8MB --program base=base --program mine=./mine --repeat 2"),
    );
    let told = "run binary-trees depth=4 --set=heap=8388608 --json --spans\n";
    assert_eq!(home.read("arguments"), told.repeat(2));

    let runs = home.lines("out/runs.jsonl");
    let seen = runs.iter().map(|run| json!([run["program"]["name"], run["config"]["prefetch"]]));
    assert_eq!(
        json!(seen.collect_vec()),
        json!([["base", 32], ["mine", 3], ["base", 32], ["mine", 3]])
    );
    let sum = finish(Command::new("sha256sum").arg(home.path("mine")), 0).stdout;
    assert_eq!(runs[1]["program"]["sha256"], sum[..64]);

    // The first is the baseline unless another is named.
    let ratios = rows(&home.path("out/ratios.csv"));
    assert_eq!(ratios.iter().filter(|row| row["figure"] == "wall_ms").count(), 1);
}

#[test]
fn what_a_program_lacks_is_an_error_before_the_first_run() {
    let home = two_builds();
    home.write("plain", "not executable");
    home.script("old", r#"case "$*" in *--iterations*) echo "error: no --iterations here" >&2; exit 2; esac; exec "$SIM" "$@""#);
    for (flags, causes) in [
        ("--program a=mine --set colour=red", ["program `a`", "unknown option `colour`"]),
        ("--program a=mine width=3", ["program `a`", "`width`"]),
        ("--program a=mine --set marking=never", ["program `a`", "`never`"]),
        ("--program a=mine --program b=old --iterations 2", ["program `b`", "no --iterations"]),
        ("--program a=absent", ["program `a`", "not found"]),
        ("--program a=./plain", ["program `a`", "not executable"]),
        ("--program a=.", ["program `a`", "a folder"]),
        ("--program a=mine --program a=base", ["two programs", "`a`"]),
        ("--skip dpeth=4", ["--skip", "`dpeth`"]),
        ("--program mine", ["--program", "a name, `=` and a path"]),
        ("--wrap 'no-such-wrapper -x'", ["--wrap", "no-such-wrapper"]),
        (r#"--wrap "env 'x""#, ["--wrap", "quotes"]),
    ] {
        assert_mentions(&home.exits(2, &format!("{TREES} {flags}")).stderr, &causes);
        assert!(!home.path("out").exists() && !home.path("arguments").exists(), "{flags}");
    }
}

#[test]
fn a_program_may_have_a_workload_and_an_option_that_this_build_lacks() {
    let home = Home::new();
    let newer = r#"exec "$SIM" $(echo "$@" | sed 's/forest height/binary-trees depth/; s/=tidying/=sweeping/')"#;
    home.script("newer", &format!("({newer}) | sed s/binary-trees/forest/"));
    home.exits(
        0,
        "sweep forest height=4 --set tidying=lazy,eager --program a=newer --repeat 1 --out out",
    );
    let runs = home.lines("out/runs.jsonl");
    assert_eq!(runs.iter().map(|run| &run["config"]["sweeping"]).collect_vec(), ["lazy", "eager"]);
}

#[test]
fn a_program_that_misbehaves_is_a_recorded_failure_and_the_others_lose_nothing() {
    let cases = [
        ("kill -SEGV $$", "crash", "signal"),
        ("echo oops >&2; exit 7", "crash", "oops"),
        ("exit 3", "out-of-memory", "out of memory"),
        ("true", "crash", "printed nothing"),
        (r"printf 'hello\377'", "crash", "hello"),
        ("echo '{}'", "crash", "wall_ms"),
        (r#"echo '{"wall_ms":-1}'"#, "crash", "negative"),
        (r#"echo '{"wall_ms":1,"workload":"ring"}'"#, "crash", "of ring"),
        (r#"echo '{"wall_ms":1,"result":{"checksum":1}}'"#, "wrong-answer", "should be 590"),
        ("sleep 1000 & echo $! >sleeper; wait", "timeout", "timed out"),
        (r#"echo '{"wall_ms":1,"format":2}'"#, "crash", "format 2"),
        ("exec timeout 1000 sh -c 'echo $$ >apart; exec sleep 1000'", "timeout", "timed out"),
        ("yes", "timeout", "timed out"),
    ];
    let (home, mut flags) = (Home::new(), String::new());
    for (index, (body, ..)) in cases.iter().enumerate() {
        home.script(&index.to_string(), &format!("[ $1 = run ] || exit; {body}"));
        flags += &format!(" --program {index}=./{index}");
    }
    home.script("good", r#"echo noise; echo '{"wall_ms":1,"result":{"checksum":590}}'"#);
    home.exits(1, &format!("{TREES} --program good=good {flags} --repeat 1 --timeout 3s"));

    assert_eq!(home.lines("out/runs.jsonl").len(), 1);
    for (line, (body, kind, cause)) in home.lines("out/failures.jsonl").iter().zip_eq(cases) {
        assert_eq!(line["failure"]["kind"], kind, "{body}");
        assert_mentions(line["failure"]["message"].as_str().unwrap(), &[cause]);
    }
    // A process that has ended has no command line.
    for file in ["sleeper", "apart"] {
        let sleeper = format!("/proc/{}/cmdline", home.read(file).trim());
        wait_for(|| fs::read(&sleeper).unwrap_or_default().is_empty().then_some(()));
    }
}

#[test]
fn a_program_that_is_rebuilt_ends_the_sweep_and_does_not_resume_it() {
    let home = Home::new();
    home.script(
        "mine",
        r##"echo '{"wall_ms":1}'; [ $1 != run ] || [ ! -s out/runs.jsonl ] || echo "#" >>mine"##,
    );
    let sweep = format!("{TREES} --program mine=mine");
    assert_mentions(&home.exits(2, &sweep).stderr, &["`mine` has changed during the sweep"]);
    assert_eq!(home.lines("out/runs.jsonl").len(), 1);
    assert_mentions(&home.exits(2, &sweep).stderr, &["another build of `mine`"]);
}

#[test]
fn runs_of_different_builds_or_revisions_are_never_pooled() {
    let home = Home::new();
    let record = run("binary-trees depth=4");
    let sum = finish(Command::new("sha256sum").arg(BINARY), 0).stdout;
    assert_eq!(record["program"], json!({"name": "mutator-sim", "sha256": sum[..64]}));

    let [mut rebuilt, mut revised, mut released] = [(); 3].map(|()| record.clone());
    rebuilt["program"]["sha256"] = json!("0123456789");
    revised["revision"] = json!(99);
    released.as_object_mut().unwrap().retain(|name, _| name != "program" && name != "revision");
    home.write(
        "out/runs.jsonl",
        &[&record, &rebuilt, &revised, &released, &record].iter().join("\n"),
    );
    let printed = home.exits(0, "report out --baseline program=mutator-sim@01234567").stdout;
    assert_mentions(&printed, &[&format!("mutator-sim@{}", &sum[..8])]);
    let runs = rows(&home.path("out/summary.csv")).into_iter().map(|mut row| row["runs"].take());
    assert_eq!(runs.collect_vec(), ["2", "1", "1", "1"]);
}

#[test]
fn a_wrapper_goes_before_each_run_as_words_that_no_shell_has_seen() {
    let home = Home::new();
    home.script("wrapper", r#"echo "$1" >>seen; shift; echo before; "$@"; echo after"#);
    home.exits(
        0,
        &format!(r#"{TREES} --gc-threads 1 --repeat 2 --wrap "./wrapper '\$(touch pwned); *'""#),
    );
    assert_eq!(home.read("seen"), "$(touch pwned); *\n".repeat(2));
    assert_eq!(home.lines("out/runs.jsonl")[1]["program"]["wrap"], "./wrapper '$(touch pwned); *'");
    assert!(!home.path("pwned").exists());
    let unwrapped = home.exits(2, &format!("{TREES} --gc-threads 1 --repeat 2"));
    assert_mentions(&unwrapped.stderr, &["--wrap differs"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_wrapper_that_narrows_the_cores_leaves_good_and_failed_runs_on_one_machine() {
    let (home, allowed) = (Home::new(), rustix::thread::sched_getaffinity(None).unwrap());
    let core = (0..).find(|&core| allowed.is_set(core)).unwrap();
    let lists = "graph nodes=100000 --heap 1M,64M --gc-threads 2 --repeat 1";
    let report = home.exits(3, &format!("sweep {lists} --wrap 'taskset -c {core}' --json")).json();
    assert_eq!(report["machines"].as_array().unwrap().len(), 1);
    assert_eq!(report["summary"][1]["oversubscribed"], true);
}

#[test]
fn a_program_that_only_measures_the_minimum_is_no_baseline() {
    let programs = "--program base=base --program mine=mine --skip program=base";
    two_builds().exits(0, &format!("{TREES} --heap 2x --repeat 1 {programs}"));
}
