//! A profile, for people: the head of each list.

use std::iter;

use crate::record::profile::{Division, Kind, Profile, Share, Stall, Times};
use crate::text::columns::{Align, columns};

/// So many entries of a list are shown. The JSON has them all.
const SHOWN: usize = 8;

pub fn text(profile: &Profile, wall_ms: f64) -> String {
    let Profile { losses, work, locks, threads, pauses, stalls, .. } = profile;
    let share =
        |it: &Share| vec![it.name.clone(), ms(it.ms), percent(it.ms, wall_ms), ms(it.paused_ms)];
    let kinds = pauses.by_kind.iter().flat_map(|(kind, of_kind)| {
        [division(kind, &of_kind.all), division("  the longest", &of_kind.longest)]
    });
    let locks =
        locks.iter().map(|it| vec![it.name.clone(), it.acquisitions.to_string(), ms(it.wait_ms)]);
    let stall = |it: &Stall| {
        Some(vec![it.line.clone()?, it.phase.clone(), it.count.to_string(), ms(it.wait_ms)])
    };
    let lines = stalls.iter().filter(|it| it.kind == Kind::Transfer).filter_map(stall);
    let largest = losses.first().map(|it| {
        format!("\nlargest loss: {}, {} of the wall time\n", it.name, percent(it.ms, wall_ms))
    });
    [
        largest.unwrap_or_default(),
        table(
            &["wall time", "ms", "share", "ms in pauses"],
            work.iter().chain(losses.iter().take(SHOWN)).map(share),
        ),
        table(&["pauses", "count", "ms", "to safepoint", "serial", "parallel", "left over"], kinds),
        table(
            &["threads", "ms", "work", "locks", "failed steals", "spinning", "sleeping", "waking"],
            by_role(threads),
        ),
        table(&["locks", "acquisitions", "ms waited"], locks.take(SHOWN)),
        table(&["cache lines", "phase", "transfers", "ms waited"], lines.take(SHOWN)),
    ]
    .concat()
}

fn table(headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut all =
        Vec::from_iter(iter::once(headings.iter().map(|&it| it.into()).collect()).chain(rows));
    let width = all.iter().map(|row: &Vec<String>| row[0].chars().count()).max().unwrap_or(0);
    all.iter_mut().for_each(|row| row[0] = format!("{:width$}", row[0]));
    if all.len() > 1 { format!("\n{}", columns(&all, Align::Right)) } else { String::new() }
}

fn division(name: &str, it: &Division) -> Vec<String> {
    let parts = [it.safepoint_ms, it.serial_ms, it.parallel_ms, it.other_ms]
        .map(|ms| percent(ms, it.total_ms));
    [name.into(), it.count.to_string(), ms(it.total_ms)].into_iter().chain(parts).collect()
}

/// A row for each thread, or for all of one name if there are many.
fn by_role(threads: &[Times]) -> impl Iterator<Item = Vec<String>> {
    let role = |it: &Times| it.name.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    threads.chunk_by(move |a, b| threads.len() > SHOWN && role(a) == role(b)).map(move |alike| {
        let sum = |of: fn(&Times) -> f64| alike.iter().map(of).sum::<f64>();
        let uses: [fn(&Times) -> f64; 6] = [
            |it| it.work_ms,
            |it| it.lock_ms,
            |it| it.failed_steals_ms,
            |it| it.spinning_ms,
            |it| it.sleeping_ms,
            |it| it.waking_ms,
        ];
        let name = match alike {
            [only] => only.name.clone(),
            _ => format!("{}* ({})", role(&alike[0]), alike.len()),
        };
        let total = sum(|it| it.total_ms);
        [name, ms(total)].into_iter().chain(uses.map(|of| percent(sum(of), total))).collect()
    })
}

fn ms(time: f64) -> String {
    format!("{time:.3}")
}

fn percent(part: f64, whole: f64) -> String {
    format!("{:.1}%", if whole > 0.0 { 100.0 * part / whole } else { 0.0 })
}
