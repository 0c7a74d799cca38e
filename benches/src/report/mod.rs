//! The results, in Markdown.

pub mod comparison;
mod summary;
pub mod targets;

use std::path::Path;

use itertools::Itertools;

use crate::invocation;
use crate::program::Program;
use crate::runs::Runs;
use crate::statistics::{Interval, Ratios, median};
use crate::toolchain::Toolchain;

/// The setting, and the peers that are not installed.
fn setting(runs: &Runs) -> String {
    let span = |(fewest, most)| [fewest, most].iter().dedup().join(" to ");
    let rounds = runs.rounds().map_or("none, since every program failed".into(), span);
    let setting = &runs.setting;
    let plain_loop = median(&runs.all.iter().map(|run| run.plain_loop).collect_vec());
    let mut text = format!(
        "\nRounds: {rounds}. Cores: {}. Two independent threads gained {plain_loop:.2} times on a plain loop. Versions: {}.\n",
        setting.cores,
        setting.versions.join("; ")
    );
    if setting.reuses {
        text += "\nRuns of the other collectors are from an earlier file, so the ratios do not \
                 cancel drift in the machine's speed.\n";
    }
    for (toolchain, peers) in &setting.missing.iter().chunk_by(|peer| peer.toolchain()) {
        let (names, command) = (peers.format(", "), toolchain.installation());
        text += &format!("\nSkipped, since not installed: {names}. To install: `{command}`.\n");
    }
    text
}

/// Its command, with a short name for what has yet to be built.
fn command(program: &Program) -> String {
    let built = match program.collector.toolchain() {
        Toolchain::Caroni => "mutator-sim".into(),
        toolchain => format!("{toolchain:?}").to_lowercase(),
    };
    let line = invocation::line(&invocation::command(program, Path::new(&built)));
    if program.twinned { format!("{line} & {line}") } else { line }
}

fn heading_rows(headings: &[&str]) -> String {
    format!("| {} |\n|{}\n", headings.join(" | "), "---|".repeat(headings.len()))
}

/// The median, and its interval if there is more than one round.
fn ratio(ratios: &Ratios) -> String {
    let median = format!("**{}**", rounded(ratios.median()));
    match ratios.interval() {
        Interval { confidence: 0.0, .. } => median,
        Interval { low, high, .. } => format!("{median} ({} to {})", rounded(low), rounded(high)),
    }
}

/// The end of a figure's path tells its unit.
fn with_unit(path: &str, value: f64) -> String {
    match path.rsplit('_').next() {
        Some("ms") => format!("{} ms", rounded(value)),
        Some("bytes") => format!("{} MiB", rounded(value / f64::from(1 << 20))),
        _ => value.to_string(),
    }
}

/// To three significant digits, or to a whole number if that has more.
fn rounded(value: f64) -> String {
    let decimals = if value.is_normal() { (2.0 - value.log10().floor()).max(0.0) } else { 0.0 };
    format!("{value:.*}", decimals as usize)
}
