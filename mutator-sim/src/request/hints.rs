//! Advice for input that is right in spirit, but meant for another place or another command.

use clap::error::{ContextKind, ContextValue, ErrorKind};

use crate::error::Error;
use crate::request::Request;
use crate::settings::options::{self, HEAP};
use crate::text::assignment::{self, Assignment};
use crate::text::value::shell_line;
use crate::workloads;

/// What other tools call `--repeat`.
const REPEATS: [&str; 5] = ["repeat", "runs", "invocations", "trials", "samples"];

/// Replaces clap's guess, which goes by spelling alone, where the meaning of a word is known.
pub fn for_unknown_word(mut error: clap::Error) -> clap::Error {
    let word = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let tips = match error.kind() {
        ErrorKind::UnknownArgument => for_flag(word(ContextKind::InvalidArg).trim_matches('-')),
        ErrorKind::InvalidSubcommand => for_command(&word(ContextKind::InvalidSubcommand)),
        _ => Vec::new(),
    };
    if !tips.is_empty() {
        // The usage line has the guess in it too.
        for guess in
            [ContextKind::SuggestedArg, ContextKind::SuggestedSubcommand, ContextKind::Usage]
        {
            error.remove(guess);
        }
        let tips = tips.into_iter().map(Into::into).collect();
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(tips));
    }
    error
}

fn for_flag(name: &str) -> Vec<String> {
    let mut params = workloads::all().flat_map(|workload| workload.params);
    let tips = [
        ["timeline", "spans"].contains(&name).then(|| format!("only `run` takes --{name}")),
        REPEATS.contains(&name).then(|| "`sweep --repeat N` makes N runs of each setting".into()),
        params
            .any(|param| param.name == name)
            .then(|| format!("a workload's parameter has no dashes: {name}=VALUE")),
        options::find(name)
            .ok()
            .map(|_| format!("`run`, `sweep` and `minheap` take it as --set {name}=VALUE")),
    ];
    tips.into_iter().flatten().collect()
}

fn for_command(word: &str) -> Vec<String> {
    let words = match workloads::find(word) {
        Ok(_) => shell_line(&["run", word]),
        Err(_) if is_snapshot(word) => format!("sweep {}", snapshot_words(word)),
        Err(_) if is_path(word) => shell_line(&["sweep", word]),
        Err(_) => return Vec::new(),
    };
    vec![format!("name a command first: {words}")]
}

fn is_snapshot(word: &str) -> bool {
    word.trim_end_matches(".gz").ends_with(".heapsnapshot")
}

/// Parses a workload's parameter, in whose place a bare snapshot is a likely slip.
pub fn parameter(text: &str) -> Result<Assignment, String> {
    let advice = if is_snapshot(text) { "; put `file=` before a snapshot" } else { "" };
    assignment::parse(text).map_err(|error| format!("{error}{advice}"))
}

fn snapshot_words(file: &str) -> String {
    format!("snapshot file={}", shell_line(&[file]))
}

/// No workload's name has a dot or a slash.
fn is_path(word: &str) -> bool {
    word.contains(['.', '/'])
}

/// Whether the word in the place of a workload names an experiment's file. A heap snapshot is
/// neither, and is refused.
pub fn is_experiment(word: &str) -> Result<bool, Error> {
    if is_snapshot(word) {
        return Err(Error::Usage(format!(
            "`{word}` is no workload; a heap snapshot is loaded by `{}`",
            snapshot_words(word)
        )));
    }
    Ok(is_path(word))
}

/// Refuses what only a sweep can take, in a command that makes one run.
pub fn refuse_experiment(request: &Request) -> Result<(), Error> {
    let Request { workload, params, settings } = request;
    if is_experiment(workload)? {
        return Err(Error::Usage(format!(
            "`{workload}` is no workload; an experiment's file is for `sweep {workload}`"
        )));
    }
    let definition = workloads::find(workload)?;
    for (name, text) in
        params.iter().chain(settings).filter(|(name, _)| !definition.takes_file(name))
    {
        if text.contains(',') {
            return Err(Error::invalid(name, text, "only `sweep` takes a list; give one value"));
        }
        if name == HEAP && matches!(options::heap_multiple(text), Some(Ok(_))) {
            let why = "only `sweep` takes a multiple of the minimum; give a size such as 512M \
                       (`minheap` finds the minimum)";
            return Err(Error::invalid(name, text, why));
        }
    }
    Ok(())
}
