//! Programs with commands of their own.

use crate::folder::{Home, rows};
use crate::sim::{assert_mentions, finish};

const EXPERIMENT: &str = r#"repeat = 1
warmup = 0
workload = ["binary-trees", "ring"]
depth = 4
count = 9
heap = "12M"

[[program]]
name = "ours"
settings = { preset = "throughput", nursery = "1 MiB" }

[[program]]
name = "theirs"
command = ["./vm", "-Xmx{heap-mib}m", "-j{gc-threads}", "{workload}", "{params}"]
env = { LIMIT = "{heap}", THREADS = "{gc-threads}" }
unset = ["VM_*"]
files = ["classes"]
version = ["{dir}/vm", "--version"]
workloads = ["binary-trees"]
out-of-memory = "no room"
"#;

fn home(experiment: &str) -> Home {
    let home = Home::new();
    home.write("lab/my.toml", experiment).write("lab/classes/Main", "1");
    let vm = r#"case $1 in --version) echo "VM 7"; exit;; -Xmx1m) echo "no room" >&2; kill -ABRT $$;; esac
                echo "$@" "$LIMIT/${THREADS-none}/${VM_OPTIONS-none}" >>told
                echo "{\"wall_ms\":$(wc -l <told),\"pauses\":{\"max_ms\":2}}""#;
    home.script("lab/vm", vm);
    home
}

#[test]
fn a_foreign_program_gets_its_own_flags_and_what_it_does_not_print_is_absent() {
    let home = home(EXPERIMENT);
    finish(home.command("sweep lab/my.toml --out out").env("VM_OPTIONS", "-x"), 0);
    assert_eq!(home.read("told"), "-Xmx12m binary-trees depth=4 12582912/none/none\n");

    let [ours, theirs, ring] = &home.lines("out/runs.jsonl")[..] else { panic!("three runs") };
    assert!(ours["config"]["preset"] == "throughput" && ours["config"]["nursery"] == 1 << 20);
    assert!(theirs["program"]["version"] == "VM 7" && theirs["config"]["heap"] == 12 << 20);
    assert_eq!(ring["program"]["name"], "ours");
    let row = &rows(&home.path("out/summary.csv"))[1];
    assert_eq!(
        ["wall_ms", "pause_longest_ms", "cpu_ms", "mark_ms"].map(|it| &row[it]),
        ["1.0", "2.0", "", ""]
    );
}

#[test]
fn its_files_belong_to_its_build() {
    let home = home(EXPERIMENT);
    home.exits(0, "sweep lab/my.toml --out out");
    home.write("lab/classes/Main", "2");
    assert_mentions(
        &home.exits(2, "sweep lab/my.toml --out out").stderr,
        &["another build of `theirs`"],
    );
}

#[test]
fn it_says_in_its_own_way_that_its_heap_is_full_and_so_has_a_minimum() {
    let home = home(EXPERIMENT);
    home.exits(3, "sweep lab/my.toml --heap 1M --skip program=ours --out out");
    assert_eq!(home.lines("out/failures.jsonl")[0]["failure"]["kind"], "out-of-memory");

    let alone = "workload = 'any'\n[[program]]\nname = 'a'\ncommand = ['./vm', '-Xmx{heap-mib}m']";
    home.write("lab/alone.toml", alone)
        .exits(0, "sweep lab/alone.toml --heap 2x --repeat 1 --out twice");
    assert_eq!(home.lines("twice/runs.jsonl")[0]["config"]["heap"], 2 * (1280 << 10));
}

#[test]
fn of_several_processes_at_once_the_slowest_counts() {
    let home = Home::new();
    home.script(
        "vm",
        r#"for ms in 1 3 2; do mkdir $ms && echo "{\"wall_ms\":$ms}" && exit; done 2>/dev/null"#,
    );
    home.write(
        "my.toml",
        "workload = 'any'\n[[program]]\nname = 'a'\ncommand = ['./vm']\nprocesses = 3",
    );
    home.exits(0, "sweep my.toml --repeat 1 --warmup 0 --out out");
    assert_eq!(home.lines("out/runs.jsonl")[0]["wall_ms"], 3);
}

#[test]
fn a_dry_run_prints_commands_for_a_shell_and_needs_no_program() {
    let home = Home::new();
    home.write("my.toml", EXPERIMENT);
    let commands = home
        .exits(0, "sweep my.toml --gc-threads 3 --skip ring --wrap 'nice -n 1' --dry-run")
        .stdout;
    assert_mentions(
        &commands,
        &["env LIMIT=12582912 THREADS=3 nice -n 1 /", "vm -Xmx12m -j3 binary-trees depth=4\n"],
    );
    assert_eq!(commands.lines().count(), 2);
    assert!(!home.path("results").exists());
}

#[test]
fn a_mistake_in_a_program_is_refused_before_anything_runs() {
    for (right, wrong, message) in [
        ("depth = 4", "depth = 4\nmutators = 2", "its command has no {mutators}"),
        (", \"{params}\"", "", "its command has no {depth}"),
        (
            "m\", \"-j{gc-threads}\", \"{workload}\", \"{params}\"]\nenv = { LIMIT = \"{heap}\",",
            "m -j{gc-threads}\", \"{params}\"]\nenv = {",
            "lacks another value",
        ),
        ("{heap-mib}", "{heap_mib}", "line 12: unknown placeholder {heap_mib}"),
        ("unset", "unsett", "line 16: unknown field `unsett`"),
        ("\"theirs\"", "\"ours\"", "line 12: two programs are named `ours`"),
        ("unset", "path = 'vm'\nunset", "line 12: give either"),
        ("\"classes\"", "\"absent\"", "cannot read"),
        ("./vm", "./absent", "not found"),
        ("\"throughput\"", "\"fastest\"", "`fastest`"),
        ("\"throughput\"", "[1, 2]", "line 10: a program's own setting takes one value"),
        ("count = 9", "include = 'absent.toml'", "line 5: cannot read"),
        ("count = 9", "reapeat = 2", "reapeat"),
    ] {
        let home = home(&EXPERIMENT.replace(right, wrong));
        assert_mentions(&home.exits(2, "sweep lab/my.toml --out out").stderr, &[message]);
        assert!(!home.path("out").exists() && !home.path("told").exists());
    }
}

#[test]
fn a_change_to_its_files_during_a_sweep_ends_it() {
    let home = home(EXPERIMENT);
    home.script(
        "lab/vm",
        r#"[ ! -s out/runs.jsonl ] || echo >>lab/classes/Main; echo '{"wall_ms":1}'"#,
    );
    let refusal =
        home.exits(2, "sweep lab/my.toml --skip program=ours --repeat 3 --out out").stderr;
    assert_mentions(&refusal, &["`theirs` has changed during the sweep"]);
}

#[test]
fn a_program_with_other_settings_of_its_own_is_another_build() {
    let home = home(EXPERIMENT);
    let sweep = "sweep lab/my.toml --skip program=theirs --skip ring --out";
    home.exits(0, &format!("{sweep} first"));
    home.write("lab/my.toml", &EXPERIMENT.replace("throughput", "latency"));
    assert_mentions(&home.exits(2, &format!("{sweep} first")).stderr, &["another build of `ours`"]);
    home.exits(0, &format!("{sweep} second"));
    home.write(
        "both/runs.jsonl",
        &(home.read("first/runs.jsonl") + &home.read("second/runs.jsonl")),
    );
    home.exits(0, "report both");
    assert_eq!(rows(&home.path("both/summary.csv")).len(), 2);
}

#[test]
fn its_folder_repeats_once_its_files_have_moved_into_it() {
    let home = home(EXPERIMENT);
    home.exits(0, "sweep lab/my.toml --skip program=ours --out out");
    for name in ["vm", "classes"] {
        std::fs::rename(home.path("lab").join(name), home.path("out").join(name)).unwrap();
    }
    let repeated = home.exits(0, "sweep out --out again");
    assert!(!repeated.stderr.contains("not the build"), "{}", repeated.stderr);
}

#[test]
fn when_every_run_fails_the_report_says_why() {
    let home = home(EXPERIMENT);
    home.script("lab/vm", "echo 'no such class' >&2; exit 9");
    let printed = home.exits(1, "sweep lab/my.toml --skip program=ours --out out").stdout;
    assert_mentions(&printed, &["no such class", "No run has succeeded"]);
    assert_mentions(&home.read("out/report.html"), &["no such class"]);
}

#[test]
fn a_program_that_tells_little_has_no_negative_overhead_and_its_tables_carry_a_warning() {
    let home = home(EXPERIMENT);
    home.script("lab/vm", r#"echo '{"wall_ms":0.001}'"#).exits(0, "sweep lab/my.toml --out out");
    assert_eq!(rows(&home.path("out/summary.csv"))[1]["wall_overhead"], "0.0");
    assert_mentions(
        &home.read("out/tables/binary-trees-means.tex"),
        &["% theirs prints no checksum"],
    );
    assert_mentions(
        &home.exits(2, "sweep lab/my.toml --mutators 2 --dry-run").stderr,
        &["{mutators}"],
    );
}
