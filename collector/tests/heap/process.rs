//! For tests that measure or limit their whole process.

use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::{env, fs, thread};

const IS_CHILD: &str = "CARONI_TEST_ALONE";

/// Runs the calling test again, as the only one in a process with this environment, and `body` there.
pub fn alone(environment: &[(&str, &str)], body: impl FnOnce()) {
    if env::var_os(IS_CHILD).is_some() {
        return body();
    }
    let output = this_test().envs(environment.iter().copied()).output().unwrap();
    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && report.contains(" 1 passed"), "{}{report}", output.status);
}

/// As [`alone`], for a test that reads the child's standard error. In the child it gives `None`.
pub fn spawn(body: impl FnOnce()) -> Option<Child> {
    if env::var_os(IS_CHILD).is_some() {
        body();
        return None;
    }
    let mut command = this_test();
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
    Some(command.spawn().unwrap())
}

/// Runs `misuse` in a child, which must abort with this phrase.
#[track_caller]
pub fn assert_aborts(phrase: &str, misuse: impl FnOnce()) {
    let Some(child) = spawn(misuse) else { return };
    let output = child.wait_with_output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.signal(), Some(libc::SIGABRT), "{complaint}");
    assert!(complaint.contains(phrase), "{complaint}");
}

/// Under the emulator that `CARONI_TEST_RUNNER` names, if it is built for another processor.
fn this_test() -> Command {
    let (runner, program) = (env::var_os("CARONI_TEST_RUNNER"), env::current_exe().unwrap());
    let mut words = runner.into_iter().chain([program.into()]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command.args(["--exact", thread::current().name().expect("a test's thread has its name")]);
    command.env(IS_CHILD, "1");
    command
}

fn status_bytes(name: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    line.split_whitespace().next().unwrap().parse::<usize>().unwrap() * 1024
}

pub fn resident_bytes() -> usize {
    status_bytes("VmRSS:")
}

pub fn mapped_bytes() -> usize {
    status_bytes("VmSize:")
}

#[cfg(target_os = "linux")]
pub fn writable_bytes() -> usize {
    status_bytes("VmData:")
}

/// What the system allows at an address, as in `rw-p`.
pub fn permissions(address: usize) -> String {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let of_line = |line: &str| {
        let (range, rest) = line.split_once(' ')?;
        let (start, end) = range.split_once('-')?;
        let [start, end] = [start, end].map(|hex| usize::from_str_radix(hex, 16).unwrap());
        (start..end).contains(&address).then(|| rest[..4].to_owned())
    };
    maps.lines().find_map(of_line).expect("the address is mapped")
}
