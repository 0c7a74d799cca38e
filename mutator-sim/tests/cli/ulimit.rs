//! The laboratory under the limits that clusters set.

use std::process::Command;

use crate::folder::{lines, sweep};
use crate::sim::{assert_mentions, command, finish, number};

const LIMITS: [&str; 2] = ["-v 8000000", "-d 8000000"];
const RING: &str = "ring window=2000 count=4000 --gc-threads 1";

fn under(limit: &str, command: &Command) -> Command {
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!("ulimit {limit} && exec \"$@\"")).arg("sh");
    shell.arg(command.get_program()).args(command.get_args()).current_dir(std::env::temp_dir());
    shell
}

#[test]
fn runs_and_minimum_heaps_work_under_either_limit() {
    for limit in LIMITS {
        let json = |arguments: String| finish(&mut under(limit, &command(&arguments)), 0).json();
        let default = number(&json(format!("run {RING} --json"))["heap"]["limit_bytes"]);
        assert!(default < 8e9, "{default}");
        assert_eq!(json(format!("run {RING} --heap 4G --json"))["heap"]["limit_bytes"], 4u64 << 30);
        let minimum = number(&json(format!("minheap {RING} --json"))["min_heap_bytes"]);
        assert!((2e6..5e6).contains(&minimum), "{minimum}");
    }
}

#[test]
fn sweeps_work_under_either_limit() {
    for limit in LIMITS {
        let folder = tempfile::tempdir().unwrap();
        let sweep = sweep(folder.path(), &format!("{RING} --heap 16M,2x --repeat 1"));
        finish(&mut under(limit, &sweep), 0);
        assert_eq!(lines(&folder.path().join("runs.jsonl")).len(), 2);
    }
}

#[test]
fn the_heap_of_a_cluster_job_need_not_fit_the_login_node() {
    let folder = tempfile::tempdir().unwrap();
    let here = format!("{RING} --heap 64G");
    let job = sweep(folder.path(), &format!("{here} --slurm --array-limit 4 --dry-run"));
    assert_mentions(&finish(&mut under(LIMITS[0], &job), 0).stdout, &["#SBATCH"]);
    let refusal = finish(&mut under(LIMITS[0], &sweep(folder.path(), &here)), 2).stderr;
    assert_mentions(&refusal, &["cannot reserve", "ulimit -v"]);
}

#[test]
fn a_multiple_that_the_address_space_cannot_hold_is_out_of_memory() {
    let folder = tempfile::tempdir().unwrap();
    let sweep = sweep(folder.path(), &format!("{RING} --heap 500x --repeat 1"));
    finish(&mut under("-v 1000000", &sweep), 3);
    assert_eq!(lines(&folder.path().join("failures.jsonl")).len(), 1);
}

#[test]
fn a_run_that_the_system_refuses_memory_says_so() {
    let run = command("run ring window=400000 count=400000 --gc-threads 2 --heap 4G");
    let refusal = finish(&mut under("-d 150000", &run), 3).stderr;
    assert_mentions(&refusal, &["out of memory", "the system refused", "ulimit -d"]);
}

#[test]
fn many_threads_do_not_use_up_the_address_space() {
    let mut run = under("-v 2000000", &command("run splay runs=100 --gc-threads 64"));
    // As many as glibc allows on a machine with 64 cores.
    finish(run.env("GLIBC_TUNABLES", "glibc.malloc.arena_test=512"), 0);
}
