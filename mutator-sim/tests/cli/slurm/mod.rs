//! Experiments on a cluster. No test here can reach one that the machine happens to belong to.

mod real;

use std::fs;
use std::path::Path;
use std::process::Command;

use itertools::Itertools;

use crate::folder::{self, Home, slots};
use crate::sim::{assert_mentions, finish};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/slurm");

/// What a shell, sbatch or its file name patterns would act on.
const HOSTILE: &str = r#"it's "$(touch pwned)" `touch pwned` #1 %j \ ;"#;

/// Two inputs of two points each.
const EXPERIMENT: &str = "binary-trees depth=4,5 --set sweeping=lazy,eager --gc-threads 1";

/// The mock's arrays have up to four tasks.
fn submit(out: &Path, arguments: &str) -> Command {
    let mut command = folder::sweep(out, &format!("{EXPERIMENT} --slurm {arguments}"));
    command.env("PATH", format!("{HERE}/mock"));
    command
}

fn task(out: &Path, index: usize) -> Command {
    let mut command = Command::new("sh");
    command.arg(out.join("tasks/job.sh")).env("SLURM_ARRAY_TASK_ID", index.to_string());
    command
}

#[test]
fn a_dry_run_prints_the_script_and_changes_nothing() {
    let parent = tempfile::tempdir().unwrap();
    let out = parent.path().join("out");
    let options = "--partition fast --account gc --time 2h --sbatch --constraint=epyc --dry-run";
    let script = finish(&mut submit(&out, options), 0).stdout;
    let directives = script.lines().filter_map(|line| line.strip_prefix("#SBATCH ")).join(" ");
    assert_mentions(
        &directives,
        &[
            "--array=0-3 ",
            "--exclusive",
            "--partition=fast --account=gc --time=120 --constraint=epyc",
        ],
    );
    assert!(!out.exists());

    let script = finish(&mut submit(&out, "--array-limit 100 --dry-run"), 0).stdout;
    assert_mentions(&script, &["--array=0-5\n"]);
}

#[test]
fn only_what_is_missing_is_submitted_again() {
    let parent = tempfile::tempdir().unwrap();
    let out = parent.path().join(format!("{HOSTILE}\n#SBATCH --x"));
    let submitted = || finish(submit(&out, "--json").current_dir(&parent), 0).json();
    let first = submitted();
    assert_eq!(
        (&first["job"], &first["tasks"], &first["runs"]),
        (&"42".into(), &4.into(), &12.into())
    );

    // Of six rounds, these have the first, the third and the fifth. Slurm starts one of them twice.
    for index in [0, 2, 0] {
        finish(task(&out, index).current_dir(&parent), 0);
    }
    let first = slots(&out.join("tasks/0.jsonl"));
    assert_eq!(first.iter().map(|&(_, repetition)| repetition).collect_vec(), [0, 0, 2, 2]);
    assert!(first.chunks(2).all(|round| round[0].0 / 2 == round[1].0 / 2), "{first:?}");
    let second = submitted();
    assert_eq!((&second["tasks"], &second["runs"]), (&3.into(), &6.into()));
    (0..3).for_each(|index| drop(finish(&mut task(&out, index), 0)));

    assert_eq!(folder::report(&out).json()["runs"].as_array().unwrap().len(), 12);
    let stored = slots(&out.join("runs.jsonl")).into_iter().sorted().collect_vec();
    assert_eq!(stored, (0..4).cartesian_product(0..3).collect_vec());
    assert_eq!(submitted()["runs"].as_array().unwrap().len(), 12);
    assert!(!parent.path().join("pwned").exists());
}

#[test]
fn a_folder_whose_job_is_in_the_queue_is_left_to_it() {
    let out = tempfile::tempdir().unwrap();
    finish(&mut submit(out.path(), ""), 0);
    let mut local = folder::sweep(out.path(), EXPERIMENT);
    local.env("PATH", format!("{HERE}/mock"));
    for mut command in [submit(out.path(), ""), local] {
        assert_mentions(&finish(command.env("MOCK_QUEUE", "42"), 2).stderr, &["scancel 42"]);
    }
}

#[test]
fn a_task_refuses_to_measure_another_build() {
    let out = tempfile::tempdir().unwrap();
    finish(&mut submit(out.path(), ""), 0);
    folder::edit_manifest(out.path(), |manifest| manifest["program_crc32"] = 0.into());
    finish(&mut task(out.path(), 0), 2);
    let log = fs::read_to_string(out.path().join("tasks/0.log")).unwrap();
    assert_mentions(&log, &["this program has changed"]);
}

#[test]
fn options_that_would_break_the_job_are_refused() {
    let out = tempfile::tempdir().unwrap();
    for (option, cause) in [
        ("--account=gc\ntouch pwned", "one line"),
        ("--sbatch=--comment=a\ntouch pwned", "one line"),
        ("--sbatch=--arr=1-9", "decides that itself"),
        ("--sbatch=-C epyc", "long option"),
        ("--time=soon", "02:00:00"),
    ] {
        assert_mentions(&finish(submit(out.path(), "").arg(option), 2).stderr, &[cause]);
    }
    let without = finish(&mut folder::sweep(out.path(), "ring --partition fast"), 2);
    assert_mentions(&without.stderr, &["--slurm"]);
    assert_eq!(fs::read_dir(&out).unwrap().count(), 0);

    let absent = finish(submit(out.path(), "").env("PATH", out.path()), 2);
    assert_mentions(&absent.stderr, &["no sbatch", "--dry-run"]);
}

/// Slurm's commands, of which `sbatch` and `squeue` do as they are told here.
fn mocked(home: &Home, sbatch: &str, squeue: &str, arguments: &str) -> Command {
    home.script("sbatch", sbatch).script("squeue", squeue);
    let mut command = home.command(&format!("sweep {EXPERIMENT} --slurm --out out {arguments}"));
    command.env("PATH", format!("{}:{HERE}/mock", home.path("").display()));
    command
}

#[test]
fn the_options_are_on_sbatchs_command_line_where_no_variable_beats_them() {
    let home = Home::new();
    let noting = r#"echo "$@" >../../options; echo 42"#;
    finish(&mut mocked(&home, noting, "", "--account gc --partition fast --time 5m"), 0);
    let own = ["--job-name=caroni-", "--array=0-3", "--exclusive", "--mem=0"];
    assert_mentions(&home.read("options"), &own);
    assert_mentions(&home.read("options"), &["--partition=fast --account=gc --time=5"]);

    finish(&mut mocked(&home, noting, "", "--sbatch=--mem-per-cpu=2G"), 0);
    assert!(!home.read("options").contains("--mem=0"));
}

#[test]
fn a_job_on_another_cluster_is_seen_whatever_squeue_is_told_to_show() {
    let home = Home::new();
    let squeue =
        r#"case "$SQUEUE_STATES $*" in " "*--clusters=far) echo "CLUSTER: far"; echo 42;; esac"#;
    finish(&mut mocked(&home, "echo '42;far'", squeue, "--sbatch=--clusters=near,far"), 0);
    let refusal =
        finish(mocked(&home, "exit 1", squeue, "").env("SQUEUE_STATES", "done"), 2).stderr;
    assert_mentions(&refusal, &["scancel 42 --clusters=far"]);
}

#[test]
fn an_array_shrinks_until_the_limit_on_submitted_jobs_lets_it_in() {
    let sbatch = r#"case "$*" in *--array=0-0*) echo 42;; *) echo "error: AssocMaxSubmitJobLimit" >&2; exit 1;; esac"#;
    let submitted = finish(&mut mocked(&Home::new(), sbatch, "", "--json"), 0).json();
    assert_eq!((&submitted["tasks"], &submitted["runs"]), (&1.into(), &12.into()));
}

#[test]
fn a_run_that_the_job_lacked_memory_for_is_submitted_again_and_records_have_the_jobs_memory() {
    let home = Home::new();
    home.script("greedy", r#"[ "$SLURM_MEM_PER_NODE" != 100 ] || kill -KILL $$; exec "$SIM" "$@""#);
    let submit = || {
        let flags = "--program a=greedy --repeat 1 --warmup 0 --array-limit 1 --json";
        finish(&mut mocked(&home, "echo 42", "", flags), 0).json()["runs"].take()
    };
    let (out, work) = (home.path("out"), |mebibytes: &str| {
        finish(task(&home.path("out"), 0).env("SLURM_MEM_PER_NODE", mebibytes), 0)
    });
    assert_eq!(submit(), 4);
    work("100");
    folder::report(&out);
    assert_eq!(folder::summary_column(&out, "failure"), ["out-of-memory"; 4]);

    assert_eq!(submit(), 4);
    work("200");
    let report = folder::report(&out).json();
    assert_eq!(folder::summary_column(&out, "failed"), ["0"; 4]);
    assert_eq!(report["runs"][0]["machine"]["memory_bytes"], 200 << 20);
}
