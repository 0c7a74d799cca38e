//! However a sweep ends, it loses no run and mixes in none.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{fs, io};

use itertools::Itertools;
use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use crate::folder::{Home, edit_manifest, lines, report, slots, sweep, wait_for};
use crate::sim::{assert_mentions, command, finish};

const QUICK: &str = "binary-trees depth=4,5 --gc-threads 1 --warmup 0";

/// In the order that this seed gives, the second of its three runs never ends.
const STUCK: &str =
    "ring window=9 count=1,1000000000000,2 --gc-threads 1 --repeat 1 --warmup 0 --order-seed 0";

/// A sweep that has reached a run which never ends.
struct Stuck {
    sweep: Child,
    run: Pid,
}

impl Stuck {
    fn start(command: &mut Command) -> Self {
        let sweep = command.process_group(0).stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut stuck = Stuck { sweep: sweep.unwrap(), run: Pid::INIT };
        stuck.await_next_run();
        stuck
    }

    fn await_next_run(&mut self) {
        let parent = format!("PPid:\t{}\n", self.sweep.id());
        self.run = wait_for(|| {
            assert_eq!(self.sweep.try_wait().unwrap(), None);
            let names = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.file_name());
            let all = names.filter_map(|name| Pid::from_raw(name.to_str()?.parse().ok()?));
            all.filter(|&pid| pid != self.run && about(pid, "status").contains(&parent))
                .find(|&pid| is_endless_run(pid))
        });
    }

    fn pid(&self) -> Pid {
        Pid::from_child(&self.sweep)
    }

    /// Crashes the run, and lets the sweep finish.
    fn release(mut self) {
        kill_process(self.run, Signal::KILL).unwrap();
        assert_eq!(self.sweep.wait().unwrap().code(), Some(1));
    }
}

impl Drop for Stuck {
    fn drop(&mut self) {
        self.sweep.kill().and_then(|()| self.sweep.wait()).unwrap();
    }
}

fn about(pid: Pid, file: &str) -> String {
    fs::read_to_string(format!("/proc/{}/{file}", pid.as_raw_pid())).unwrap_or_default()
}

/// A process that has ended has no command line.
fn is_endless_run(pid: Pid) -> bool {
    about(pid, "cmdline").contains("\0count=1000000000000\0")
}

#[test]
fn after_ctrl_c_or_a_kill_no_run_lives_on_and_the_same_command_resumes() {
    let interrupts: [fn(Pid) -> _; 2] =
        [|pid| kill_process_group(pid, Signal::INT), |pid| kill_process(pid, Signal::KILL)];
    for interrupt in interrupts {
        let folder = tempfile::tempdir().unwrap();
        let [runs, failures] =
            ["runs.jsonl", "failures.jsonl"].map(|name| folder.path().join(name));
        let mut stuck = Stuck::start(&mut sweep(folder.path(), STUCK));
        interrupt(stuck.pid()).unwrap();
        stuck.sweep.wait().unwrap();
        wait_for(|| (!is_endless_run(stuck.run)).then_some(()));
        let before = lines(&runs);
        assert_eq!((before.len(), lines(&failures).len()), (1, 0));

        Stuck::start(&mut sweep(folder.path(), STUCK)).release();
        assert_eq!(lines(&runs)[0], before[0]);
        assert_eq!((slots(&runs), slots(&failures)), (vec![(0, 0), (2, 0)], vec![(1, 0)]));
        assert_eq!(lines(&failures)[0]["failure"]["kind"], "crash");
    }
}

#[test]
fn ctrl_c_says_how_to_resume_and_still_ends_the_sweep_by_its_signal() {
    let folder = tempfile::tempdir().unwrap();
    let mut stuck = Stuck::start(&mut sweep(folder.path(), STUCK));
    kill_process_group(stuck.pid(), Signal::INT).unwrap();
    let stderr = io::read_to_string(stuck.sweep.stderr.take().unwrap()).unwrap();
    assert_mentions(&stderr, &[folder.path().to_str().unwrap(), "the same command resumes"]);
    assert_eq!(stuck.sweep.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
}

#[test]
fn a_warm_up_comes_first_and_is_not_stored() {
    let folder = tempfile::tempdir().unwrap();
    let endless = "ring window=9 count=1000000000000 --gc-threads 1 --repeat 1 --warmup 2";
    let mut stuck = Stuck::start(&mut sweep(folder.path(), endless));
    for _ in 0..2 {
        kill_process(stuck.run, Signal::KILL).unwrap();
        stuck.await_next_run();
    }
    stuck.release();
    assert_eq!(slots(&folder.path().join("failures.jsonl")), [(0, 0)]);
}

#[test]
fn two_sweeps_cannot_write_one_folder() {
    let folder = tempfile::tempdir().unwrap();
    let _first = Stuck::start(&mut sweep(folder.path(), STUCK));
    assert_mentions(&finish(&mut sweep(folder.path(), STUCK), 2).stderr, &["another sweep"]);
    assert_eq!(report(folder.path()).json()["runs"].as_array().unwrap().len(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn without_file_locks_a_sweep_starts_and_keeps_a_second_out_until_it_has_died() {
    use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};

    let without_flock = || {
        let (absent, rules) =
            (SeccompAction::Errno(libc::ENOSYS as u32), [(libc::SYS_flock, vec![])]);
        let architecture = std::env::consts::ARCH.try_into().unwrap();
        let filter = SeccompFilter::new(rules.into(), SeccompAction::Allow, absent, architecture);
        seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();

        let folder = tempfile::tempdir().unwrap();
        let first = Stuck::start(&mut sweep(folder.path(), STUCK));
        let refusal = finish(&mut sweep(folder.path(), STUCK), 2).stderr;
        assert_mentions(&refusal, &["another sweep", ".writer."]);
        drop(first);
        Stuck::start(&mut sweep(folder.path(), STUCK)).release();
        let mut names = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name());
        assert!(!names.any(|name| name.to_string_lossy().contains("writer")));
    };
    // The filter holds for one thread, and for the processes that it starts.
    std::thread::spawn(without_flock).join().unwrap();
}

#[test]
fn a_run_during_which_the_sweep_was_suspended_is_made_again() {
    let home = Home::new();
    // Its first run suspends the sweep until after the time-out.
    let first = "touch began; kill -STOP $PPID; sleep 4; kill -CONT $PPID; sleep 100";
    let body = format!(
        r#"[ "$1" = run ] || exit; [ -e began ] || {{ {first}; }}; echo '{{"wall_ms":5}}'"#
    );
    home.script("slow", &body);
    let finished =
        home.exits(0, "sweep ring --program a=slow --timeout 3s --repeat 1 --warmup 0 --out out");
    assert_mentions(&finished.stderr, &["made again"]);
    assert_eq!(
        (home.lines("out/runs.jsonl").len(), home.read("out/failures.jsonl")),
        (1, "".into())
    );
}

#[test]
fn without_out_an_interrupted_sweep_resumes_and_a_finished_one_starts_afresh() {
    let home = tempfile::tempdir().unwrap();
    let start = || Stuck::start(command(&format!("sweep {STUCK}")).current_dir(&home));
    drop(start());
    start().release();
    drop(start());
    let runs = |name| lines(&home.path().join(format!("results/{name}/runs.jsonl"))).len();
    assert_eq!((runs("ring-1"), runs("ring-2")), (2, 1));
    assert_eq!(fs::read_dir(home.path().join("results")).unwrap().count(), 2);
}

#[test]
fn after_a_full_disk_the_torn_line_is_run_again() {
    let folder = tempfile::tempdir().unwrap();
    let (runs, mut sweep) = (folder.path().join("runs.jsonl"), sweep(folder.path(), QUICK));
    // No file may pass 12 blocks of 512 bytes, which a few records fill.
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"trap "" XFSZ; ulimit -f 12; exec "$@""#, "sh"]);
    limited.arg(sweep.get_program()).args(sweep.get_args());
    assert_mentions(&finish(&mut limited, 2).stderr, &["runs.jsonl", "the same command resumes"]);
    let torn = fs::read_to_string(&runs).unwrap();
    let whole = &torn[..=torn.rfind('\n').unwrap()];
    assert_eq!(
        report(folder.path()).json()["runs"].as_array().unwrap().len(),
        whole.lines().count()
    );

    assert_mentions(&finish(&mut sweep, 0).stderr, &["Resuming"]);
    assert!(fs::read_to_string(&runs).unwrap().starts_with(whole));
    assert_eq!(
        slots(&runs).into_iter().sorted().collect_vec(),
        (0..2).cartesian_product(0..3).collect_vec()
    );
}

#[test]
fn a_higher_repeat_adds_runs_even_after_a_lost_newline() {
    let folder = tempfile::tempdir().unwrap();
    let runs = folder.path().join("runs.jsonl");
    finish(sweep(folder.path(), QUICK).arg("--repeat=1"), 0);
    let first = fs::read_to_string(&runs).unwrap();
    fs::write(&runs, first.trim_end()).unwrap();

    finish(sweep(folder.path(), QUICK).arg("--repeat=2"), 0);
    assert!(fs::read_to_string(&runs).unwrap().starts_with(&first));
    assert_eq!(slots(&runs).into_iter().sorted().collect_vec(), [(0, 0), (0, 1), (1, 0), (1, 1)]);
}

fn contents(folder: &Path) -> Vec<Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).sorted();
    paths.map(|path| fs::read(path).unwrap_or_default()).collect()
}

#[test]
fn a_different_experiment_is_refused_with_the_difference() {
    let folder = tempfile::tempdir().unwrap();
    finish(&mut sweep(folder.path(), QUICK), 0);
    edit_manifest(folder.path(), |manifest| manifest["program_crc32"] = 0.into());
    let before = contents(folder.path());
    for (arguments, difference) in [
        ("ring count=1".into(), "binary-trees in place of ring"),
        (QUICK.replace("4,5", "4,6"), "depth is 5 in place of 6"),
        (QUICK.replace("4,5", "4"), "other combinations"),
        (format!("{QUICK} --heap 2x"), "heap is auto in place of 2x"),
        (format!("{QUICK} --heap 64M"), "heap is auto in place of 64M"),
        (format!("{QUICK} --repeat 2"), "--repeat"),
        (format!("{QUICK} --timeout 9m"), "--timeout"),
        (QUICK.into(), "another build"),
    ] {
        let refusal = finish(&mut sweep(folder.path(), &arguments), 2).stderr;
        assert_mentions(&refusal, &["a different experiment", difference]);
        assert!(contents(folder.path()) == before, "{arguments}");
    }
}

#[test]
fn results_of_unknown_origin_are_never_overwritten() {
    for earlier in ["runs.jsonl", "summary.csv", "report.html"] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(earlier), "precious").unwrap();
        assert_mentions(&finish(&mut sweep(folder.path(), QUICK), 2).stderr, &["already holds"]);
        assert_eq!(contents(folder.path()), [b"precious"]);
    }
}
