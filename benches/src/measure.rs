//! Runs some programs in rounds, and checks their checksums.
//!
//! A round runs each program once, however many tables share it. Every other round goes backwards,
//! so that no program always follows another. One that fails is not run again.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Error, Result, ensure};
use clap::{Args, value_parser};
use itertools::Itertools;

use crate::collector::Collector;
use crate::launcher::Launcher;
use crate::program::{Program, Workload};
use crate::runs::{Ending, FailureKind, Journal, Run, Runs, Setting};
use crate::{invocation, plain_loop};

#[derive(Args)]
pub struct Measuring {
    /// Rounds, each of which runs every program once. A 95% interval takes six
    #[arg(long, value_name = "N", default_value_t = 9, value_parser = value_parser!(u16).range(1..=1000))]
    repeat: u16,
    /// Stop early rather than begin a round that would end later than this after the first began
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    time_limit: Option<Duration>,
    /// Take the other collectors' runs from this earlier file, where it has them
    #[arg(long, value_name = "FILE")]
    reuse: Option<PathBuf>,
    /// A run that takes longer is killed, and recorded as timed out
    #[arg(long, value_name = "DURATION", default_value = "3m", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// The mutator-sim to measure [default: a release build of this checkout]
    #[arg(long, value_name = "PATH")]
    simulator: Option<PathBuf>,
    /// A new file for the raw runs [default: results/benches-TIME.jsonl]
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
}

impl Measuring {
    /// `missing` are the collectors that were wanted, but are not installed.
    pub fn take(self, programs: Vec<Program>, missing: Vec<Collector>) -> Result<Runs> {
        let cores = invocation::cores();
        let reused = self.reuse.map(|path| reusable(&path, &programs, &missing, self.repeat));
        let earlier = reused.transpose()?.unwrap_or_default();
        // A ratio needs both of its figures in each round.
        let rounds = earlier.all.iter().map(|run| run.round).max().unwrap_or(self.repeat);
        if rounds < self.repeat {
            eprintln!("The runs to reuse end at round {rounds}, and so will these.");
        }
        let programs = programs.into_iter().filter(|program| !earlier.has(program)).collect_vec();
        let launcher = Launcher::new(&programs, self.simulator, self.timeout)?;
        let toolchains = programs.iter().map(|program| program.collector.toolchain()).unique();
        let versions = toolchains.filter_map(|toolchain| toolchain.version());
        let versions = versions.chain(earlier.setting.versions).unique().collect();
        let setting = Setting { cores, versions, missing, reuses: !earlier.all.is_empty() };

        let now = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(':', "");
        let path = self.save.unwrap_or_else(|| format!("results/benches-{now}.jsonl").into());
        let mut journal = Journal::create(&path, &setting)?;
        eprintln!("The raw runs go to {}", path.display());
        earlier.all.iter().try_for_each(|run| journal.append(run))?;

        let start = Instant::now();
        let goes_on = |done| done < rounds && has_time(done, start.elapsed(), self.time_limit);
        let launch = |program: &Program| {
            Ok((plain_loop::gain(2, cores).map_err(Error::msg)?, launcher.run(program)))
        };
        let mut all = earlier.all;
        all.extend(in_rounds(programs, goes_on, launch, |run| journal.append(run))?);
        Ok(Runs { setting, all })
    }
}

/// The peers' runs in a file that are of these `programs` or `missing` collectors, up to a round.
fn reusable(path: &Path, programs: &[Program], missing: &[Collector], rounds: u16) -> Result<Runs> {
    let mut runs = Runs::read(path)?;
    let (then, cores) = (runs.setting.cores, invocation::cores());
    ensure!(then == cores, "{path:?} was measured on {then} cores, and here are {cores}");
    let names = programs.iter().map(Program::to_string).collect_vec();
    let is_wanted = |run: &Run| names.contains(&run.program) || missing.contains(&run.collector);
    runs.all.retain(|run| !run.collector.is_caroni() && is_wanted(run) && run.round <= rounds);
    Ok(if runs.all.is_empty() { Runs::default() } else { runs })
}

/// Whether one more round of the mean length would end within the limit.
fn has_time(rounds_done: u16, elapsed: Duration, limit: Option<Duration>) -> bool {
    limit.is_none_or(|limit| elapsed + elapsed / rounds_done.into() <= limit)
}

/// After each round, `goes_on` is told how many are done.
fn in_rounds(
    programs: Vec<Program>,
    goes_on: impl Fn(u16) -> bool,
    mut launch: impl FnMut(&Program) -> Result<(f64, (String, Ending))>,
    mut keep: impl FnMut(&Run) -> Result<()>,
) -> Result<Vec<Run>> {
    let mut order = programs.into_iter().unique().collect_vec();
    let (mut runs, mut checksums) = (Vec::new(), Checksums::default());
    for round in (1..=u16::MAX).take_while(|&round| round == 1 || goes_on(round - 1)) {
        let mut sound = Vec::new();
        for (program, number) in order.iter().zip(1..) {
            eprintln!("[round {round}, {number}/{}] {program}", order.len());
            let (plain_loop, (command, ending)) = launch(program)?;
            let ending = checksums.check(program.workload, ending);
            match &ending {
                Ending::Record(_) => sound.push(*program),
                Ending::Failure(failure) => eprintln!("{failure}"),
            }
            let Program { collector, heap_mib, .. } = *program;
            let program = program.to_string();
            let run = Run { round, program, collector, heap_mib, command, plain_loop, ending };
            keep(&run)?;
            runs.push(run);
        }
        order = sound.into_iter().rev().collect();
    }
    Ok(runs)
}

/// The checksum that each workload must give.
#[derive(Default)]
struct Checksums(HashMap<Workload, u64>);

impl Checksums {
    fn check(&mut self, workload: Workload, ending: Ending) -> Ending {
        let Ending::Record(record) = &ending else { return ending };
        let Some(found) = record["result"]["checksum"].as_u64() else {
            return Ending::failure(FailureKind::WrongAnswer, "it reports no checksum");
        };
        let expected = *self.0.entry(workload).or_insert(workload.checksum.unwrap_or(found));
        if found != expected {
            return Ending::failure(
                FailureKind::WrongAnswer,
                format!("its checksum is {found}, not {expected}"),
            );
        }
        ending
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const KNOWN: Workload = Workload::new("known", "").giving(7);
    const UNKNOWN: Workload = Workload::new("unknown", "");

    #[test]
    fn only_the_peers_runs_that_are_asked_for_are_reused() {
        use Collector::{Boehm, CaroniDefault, Go};
        let [own, wanted, roomier, other] =
            [(CaroniDefault, 32), (Boehm, 32), (Boehm, 64), (Go, 32)]
                .map(|(on, mib)| KNOWN.on(on, mib));
        let add = |runs: Runs, program| runs.with_times(program, &[1.0; 3]);
        let mut runs = [own, wanted, roomier, other].into_iter().fold(Runs::default(), add);
        runs.setting.cores = invocation::cores();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("runs.jsonl");
        let mut journal = Journal::create(&path, &runs.setting).unwrap();
        runs.all.iter().for_each(|run| journal.append(run).unwrap());

        let reused = reusable(&path, &[own, wanted], &[], 2).unwrap().all;
        let reused = reused.into_iter().map(|run| (run.program, run.round)).collect_vec();
        assert_eq!(reused, [1, 2].map(|round| (wanted.to_string(), round)));
    }

    /// Three rounds of a program for each letter: the order of the runs, and what failed.
    fn measure(
        workload: Workload,
        letters: &[&'static str],
        checksum: fn(&str) -> u64,
    ) -> (String, Vec<String>) {
        let programs = letters.iter().map(|letter| workload.on_caroni(letter)).collect();
        let launch = |program: &Program| {
            let record = json!({ "result": { "checksum": checksum(program.flags) } });
            Ok((2.0, (program.flags.into(), Ending::Record(record))))
        };
        let mut order = String::new();
        let keep = |run: &Run| {
            order += &run.command;
            Ok(())
        };
        let all = in_rounds(programs, |done| done < 3, launch, keep).unwrap();
        let runs = Runs { all, ..Runs::default() };
        (order, runs.failures().map(|(name, failure)| format!("{name}: {failure}")).collect())
    }

    #[test]
    fn programs_take_turns_and_a_shared_one_runs_once_a_round() {
        assert_eq!(measure(KNOWN, &["a", "b", "c", "a"], |_| 7), ("abccbaabc".into(), vec![]));
    }

    #[test]
    fn no_round_begins_that_would_end_after_the_time_limit() {
        let [elapsed, enough, short] = [90, 120, 119].map(Duration::from_secs);
        assert!(has_time(3, elapsed, Some(enough)) && has_time(3, elapsed, None));
        assert!(!has_time(3, elapsed, Some(short)));
    }

    #[test]
    fn a_wrong_checksum_ends_only_the_runs_of_that_program() {
        let (order, failures) =
            measure(KNOWN, &["a", "b", "c"], |letter| if letter == "a" { 8 } else { 7 });
        assert_eq!(order, "abccbbc");
        assert_eq!(failures, ["known on caroni-default a: wrong answer: its checksum is 8, not 7"]);
    }

    #[test]
    fn runs_of_a_workload_with_no_known_checksum_must_agree() {
        let (_, failures) = measure(UNKNOWN, &["a", "b", "cc"], |letters| letters.len() as u64);
        assert_eq!(
            failures,
            ["unknown on caroni-default cc: wrong answer: its checksum is 2, not 1"]
        );
    }
}
