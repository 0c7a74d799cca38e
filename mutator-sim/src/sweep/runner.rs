//! Makes runs, one after another.

use std::collections::HashSet;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use itertools::Itertools;

use crate::error::Error;
use crate::host::machine::Machine;
use crate::host::plain_loop;
use crate::launch;
use crate::request::Request;
use crate::store::{Line, Manifest, Place, Point, Slot};
use crate::text::assignment::words;

/// Hands each run to `keep` as it ends, whether or not it failed.
pub fn run(
    manifest: &Manifest,
    slots: &[Slot],
    trace_gc: bool,
    mut keep: impl FnMut(&Line) -> Result<(), Error>,
) -> Result<(), Error> {
    let (progress, varied) = (progress_bar(slots.len()), varied_settings(&manifest.points));
    let mut warm = HashSet::new();
    for &slot in slots {
        let point = &manifest.points[slot.point];
        let (request, title) = (point.request(), title(point, &varied));
        // Fresh processes share only the file cache and the processor's state, so warming these
        // for each input is enough.
        if warm.insert((&point.workload, &point.params)) {
            progress.set_message(format!("warming up: {title}"));
            warm_up(manifest, &request)?;
        }
        progress.set_message(title.clone());

        let machine = Machine::detect();
        let plain_loop = plain_loop::gain(request.resolve()?.options.gc_threads, machine.cores)
            .map_err(Error::Usage)?;
        let launch::Ended { outcome, log } =
            launch::run_with_spans(&request, manifest.timeout(), trace_gc)?;
        keep(&Line {
            point: point.clone(),
            machine,
            place: Some(Place { slot, plain_loop }),
            outcome,
        })?;
        if !log.is_empty() {
            let _ = progress.suspend(|| write!(io::stderr(), "{title}\n{log}"));
        }
        progress.inc(1);
    }
    Ok(())
}

fn warm_up(manifest: &Manifest, request: &Request) -> Result<(), Error> {
    for _ in 0..manifest.warmup {
        let outcome = launch::run(request, manifest.timeout(), false)?.outcome;
        // A rare bug may not show again in the runs that are recorded.
        if let Err(failure) = outcome
            && failure.kind.is_bug()
        {
            let line = launch::command_line(request)?;
            let _ = writeln!(io::stderr(), "A warm-up failed: {}\n  {line}", failure.message);
        }
    }
    Ok(())
}

fn varied_settings(points: &[Point]) -> Vec<&String> {
    let keys = points.iter().take(1).flat_map(|point| point.config.keys());
    keys.filter(|&key| !points.iter().map(|point| point.config.get(key)).all_equal()).collect()
}

fn title(point: &Point, varied: &[&String]) -> String {
    let settings = point.spelt_settings().into_iter().filter(|(key, _)| varied.contains(&key));
    words(Some(&point.workload), &point.spelt_params().chain(settings).collect_vec())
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
