//! Makes runs, one after another.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::time::{Duration, Instant, SystemTime};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use itertools::Itertools;
use serde_json::Value;

use super::footprints::Footprints;
use crate::error::Error;
use crate::host::{Host, Usage, plain_loop};
use crate::launch::{Ended, Failure, FailureKind, Launcher, Outcome};
use crate::record::{Build, Reading};
use crate::request::MACHINE;
use crate::settings::options::GC_THREADS;
use crate::stage::Stage;
use crate::store::{Entrant, Line, Manifest, Place, Point, Slot};
use crate::text::assignment::{given, words};
use crate::text::value::shell_line;

pub struct Runner<'a> {
    manifest: &'a Manifest,
    trace_gc: bool,
    progress: ProgressBar,
    /// The keys that tell its points apart.
    varied: Vec<String>,
    footprints: Footprints,
    /// The inputs and programs that have had their warm-up.
    warm: HashSet<String>,
    /// Those of each program, when it was last seen to be the right one.
    stamps: HashMap<String, Vec<Option<(u64, SystemTime)>>>,
}

impl<'a> Runner<'a> {
    pub fn new(manifest: &'a Manifest, trace_gc: bool) -> Self {
        let values = manifest.points.iter().flat_map(Point::spelt).unique();
        Runner {
            manifest,
            trace_gc,
            progress: ProgressBar::hidden(),
            varied: values.map(|(key, _)| key).duplicates().collect(),
            footprints: Footprints::default(),
            warm: HashSet::new(),
            stamps: HashMap::new(),
        }
    }

    /// Hands each run to `keep` as it ends, whether or not it failed. It begins no round that would
    /// end after the `time_limit`.
    pub fn run(
        mut self,
        slots: &[Slot],
        time_limit: Option<Duration>,
        mut keep: impl FnMut(&Line) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.progress = progress_bar(slots.len());
        let (start, mut failed) = (Instant::now(), HashSet::new());
        for (round, done) in slots.chunk_by(|a, b| a.repetition == b.repetition).zip(0..) {
            if done > 0
                && time_limit.is_some_and(|limit| start.elapsed() / done * (done + 1) > limit)
            {
                break;
            }
            for &slot in round {
                if !(self.manifest.give_up && failed.contains(&slot.point)) {
                    let line = self.make(slot)?;
                    keep(&line)?;
                    failed.extend(line.outcome.is_err().then_some(slot.point));
                }
                self.progress.inc(1);
            }
        }
        Ok(())
    }

    fn make(&mut self, slot: Slot) -> Result<Line, Error> {
        let manifest = self.manifest;
        let point = &manifest.points[slot.point];
        let entrant = manifest.entrant(point.program.as_deref());
        let (request, title) = (manifest.located(point.request()), self.title(point));
        let launcher = Launcher {
            wrap: &manifest.wrap,
            ..Launcher::new(&entrant.program, manifest.timeout())
        };
        // Fresh processes share only the file cache and the processor's state, so warming these
        // for each input and program is enough.
        if self.warm.insert(format!("{:?}", (&point.workload, &point.params, &point.program))) {
            self.progress.set_message(format!("warming up: {title}"));
            self.warm_up(&launcher, point)?;
        }
        self.progress.set_message(title.clone());

        let mut host = match point.program {
            None => Stage::named(given(&request.settings, MACHINE))?.host(),
            Some(_) => Host::detect(),
        };
        // A program's own record tells whether it is a debug build. That of the sweep does no harm.
        host.machine.debug_build &= point.program.is_none();
        let threads = point.config.get(GC_THREADS).and_then(|threads| threads.as_u64());
        let threads = threads.map_or(host.machine.cores, |threads| threads as usize);
        let mut plain_loop = plain_loop::gain(threads, &host).map_err(Error::Usage)?;
        self.footprints.warm(point, entrant.program.processes.unwrap_or(1));
        let before = Usage::of_children();
        let Ended { outcome, log } =
            Launcher { trace_gc: self.trace_gc, spans: true, ..launcher }.run(&request)?;
        if let Some(simulated) = outcome.as_ref().ok().and_then(Reading::simulated_host) {
            plain_loop = plain_loop::gain(threads, &simulated).map_err(Error::Usage)?;
            host = simulated;
        }
        let usage = Some(Usage::of_children() - before).filter(|_| !host.simulated);
        self.refuse_change(&entrant)?;
        self.footprints.note(point, &outcome);
        if !log.is_empty() {
            let _ = self.progress.suspend(|| write!(io::stderr(), "{title}\n{log}"));
        }
        let wrap = Some(shell_line(&manifest.wrap)).filter(|wrap| !wrap.is_empty());
        Ok(Line {
            point: point.clone(),
            host,
            build: Some(Build { wrap, ..entrant.build }),
            place: Some(Place { slot, plain_loop, id: manifest.id, usage }),
            outcome: checked(outcome, manifest.checksums.get(&slot.point).copied()),
        })
    }

    fn warm_up(&mut self, launcher: &Launcher, point: &Point) -> Result<(), Error> {
        let request = self.manifest.located(point.request());
        for _ in 0..self.manifest.warmup {
            let outcome = launcher.run(&request)?.outcome;
            self.footprints.note(point, &outcome);
            // A rare bug may not show again in the runs that are recorded.
            if let Err(failure) = outcome
                && failure.kind.is_bug()
            {
                let line = launcher.command_line(&request)?;
                let _ = writeln!(io::stderr(), "A warm-up failed: {}\n  {line}", failure.message);
            }
        }
        Ok(())
    }

    /// A `cargo build` during the sweep would otherwise put two builds under one checksum.
    fn refuse_change(&mut self, Entrant { program, build }: &Entrant) -> Result<(), Error> {
        let stamps = program.stamps();
        if stamps.is_empty()
            || self.stamps.insert(program.name.clone(), stamps.clone()) == Some(stamps)
        {
            return Ok(());
        }
        match program.sha256()? == build.sha256 {
            true => Ok(()),
            false => Err(Error::Usage(format!(
                "program `{}` has changed during the sweep; put it back and the same command resumes, \
                 or give another --out",
                program.name
            ))),
        }
    }

    fn title(&self, point: &Point) -> String {
        let mut values = point.spelt();
        values.retain(|(key, _)| self.varied.contains(key) || point.params.contains_key(key));
        words(Some(&point.workload), &values)
    }
}

/// A program need not print a checksum, but one that does must be right.
fn checked(outcome: Outcome, expected: Option<u64>) -> Outcome {
    let reading = outcome?;
    match reading.result.get("checksum").zip(expected) {
        Some((found, expected)) if *found != expected && !is_same_float(found, expected) => {
            let message =
                format!("wrong answer: the checksum is {found}, but should be {expected}");
            Err(Failure::new(FailureKind::WrongAnswer, message))
        }
        _ => Ok(reading),
    }
}

/// Some languages print every number with a point.
fn is_same_float(found: &Value, expected: u64) -> bool {
    found.is_f64() && *found == expected as f64
}

/// Draws nothing unless standard error is a terminal.
fn progress_bar(runs: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:24} {pos}/{len}, {eta} left  {wide_msg}")
        .expect("the template is valid");
    let bar = ProgressBar::new(runs as u64).with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        // Seldom, since this thread competes with the run for a core.
        bar.enable_steady_tick(Duration::from_secs(1));
    }
    bar
}
