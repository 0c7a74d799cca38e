//! Breaks a copy of the collector in one place at a time, and finds the loom model that notices.
//! `docs/audit.md` is the manual.

mod catalogue;
mod finder;
mod models;
mod mutant;
mod scratch;
mod sources;
mod table;

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::Parser;

use catalogue::Catalogue;
use models::{Suite, Verdict};
use mutant::Mutant;
use scratch::Scratch;
use table::Page;

const MANUAL: &str = "docs/audit.md";

/// Weakens each memory ordering of the collector, and applies each logic mutant, one at a time.
/// Prints the loom model that catches each.
#[derive(Parser)]
struct Arguments {
    /// Audit only the mutants whose path, function or name contains one of these
    #[arg(value_name = "FILE|NAME")]
    only: Vec<String>,
    /// List the mutants, and run nothing
    #[arg(long, conflicts_with_all = ["write", "scratch", "timeout"])]
    list: bool,
    /// Update the table in docs/audit.md after each mutant
    #[arg(long)]
    write: bool,
    /// Run only the models that the table names for these mutants
    #[arg(long, conflicts_with_all = ["list", "write"])]
    quick: bool,
    /// Run only the models whose names contain this. Repeatable
    #[arg(long, value_name = "WORD", conflicts_with_all = ["list", "quick"])]
    models: Vec<String>,
    /// Where the copy and its build are kept [default: caroni-audit in the temporary folder]
    #[arg(long, value_name = "FOLDER")]
    scratch: Option<PathBuf>,
    /// How long one model may run
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    timeout: u64,
}

fn checkout() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.ancestors().nth(2).expect("the package is in checks/")
}

fn select<'a>(mutants: &'a [Mutant], words: &[String]) -> Result<Vec<&'a Mutant>> {
    if let Some(word) = words.iter().find(|word| !mutants.iter().any(|it| it.is_selected_by(word)))
    {
        bail!("no mutant matches '{word}'; --list shows them all");
    }
    let wanted = |it: &&Mutant| words.is_empty() || words.iter().any(|w| it.is_selected_by(w));
    Ok(mutants.iter().filter(wanted).collect())
}

/// Whether each mutant was caught, or survived for a written reason.
fn audit(arguments: Arguments) -> Result<bool> {
    let (catalogue, sources) = (Catalogue::read(checkout())?, sources::read(checkout())?);
    let mutants = catalogue.mutants(&sources)?;
    let selected = select(&mutants, &arguments.only)?;
    let describe = |it: &Mutant| {
        let line = it.line(&sources[&it.path()]);
        format!("{}:{line} {}: {}", it.path(), it.function, it.change)
    };
    if arguments.list {
        selected.iter().try_for_each(|it| writeln!(io::stdout(), "{}", describe(it)))?;
        return Ok(true);
    }

    let manual = checkout().join(MANUAL);
    let mut page = Page::parse(&sources::read_file(&manual)?).context(MANUAL)?;
    let folder = arguments.scratch.unwrap_or_else(|| std::env::temp_dir().join("caroni-audit"));
    let scratch = Scratch::open(&folder, checkout())?;
    let named: Option<Vec<_>> = match arguments.quick {
        true => Some(selected.iter().filter_map(|it| page.catcher(it)).collect()),
        false => (!arguments.models.is_empty())
            .then(|| arguments.models.iter().map(String::as_str).collect()),
    };
    let suite =
        Suite::check(&scratch, &sources, Duration::from_secs(arguments.timeout), named.as_deref())?;

    let (mut caught, mut explained) = (0, 0);
    for (index, &mutant) in selected.iter().enumerate() {
        eprintln!("[{}/{}] {}", index + 1, selected.len(), describe(mutant));
        let neighbours = mutants.iter().filter(|other| other.file == mutant.file);
        let catchers: Vec<_> =
            [mutant].into_iter().chain(neighbours).filter_map(|it| page.catcher(it)).collect();
        let start = Instant::now();
        let verdict = suite.try_mutant(mutant, &catchers)?;
        let reason = catalogue.reason_to_survive(mutant);
        page.record(mutant, &verdict, reason);
        eprintln!("    {} ({:.0?})", page.result(mutant), start.elapsed());
        match verdict {
            Verdict::Caught(_) => {
                caught += 1;
                if reason.is_some() {
                    eprintln!("    It is listed as a survivor: delete that entry.");
                }
            }
            Verdict::Survived => explained += usize::from(reason.is_some()),
            Verdict::Unbuilt(errors) => eprintln!("{errors}"),
            Verdict::TimedOut(_) => {}
        }
        if arguments.write {
            fs::write(&manual, page.text(&mutants)).context(MANUAL)?;
        }
    }
    write!(io::stdout(), "{}", page.table(selected.iter().copied()))?;
    let open = selected.len() - caught - explained;
    eprintln!("{caught} caught, {explained} explained, {open} neither");
    Ok(open == 0)
}

fn main() -> ExitCode {
    match audit(Arguments::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
