//! Advice for input that is right in spirit, but meant for another place or another command.

use clap::error::{ContextKind, ContextValue, ErrorKind};

use crate::error::Error;
use crate::request::Request;
use crate::settings::options::{self, HEAP};
use crate::text::assignment::{self, Assignment};
use crate::text::value::shell_line;
use crate::workloads::{self, Kind, Param};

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
    let words = match (workloads::find(word), reading(word)) {
        (Ok(_), _) => shell_line(&["run", word]),
        (_, Some((workload, param))) => format!("sweep {workload} {param}={}", shell_line(&[word])),
        _ if is_path(word) => shell_line(&["sweep", word]),
        _ => return Vec::new(),
    };
    vec![format!("name a command first: {words}")]
}

/// The first workload that takes such a file, and its parameter for it.
fn reading(word: &str) -> Option<(&'static str, &'static str)> {
    let (_, ending) = word.trim_end_matches(".gz").rsplit_once('.')?;
    let reads_it = |param: &&Param| param.endings.contains(&ending);
    workloads::all().find_map(|it| Some((it.name, it.params.iter().find(reads_it)?.name)))
}

/// Parses a workload's parameter, in whose place a bare file is a likely slip.
pub fn parameter(text: &str) -> Result<Assignment, String> {
    assignment::parse(text).map_err(|error| match reading(text) {
        Some((_, param)) => format!("{error}; put `{param}=` before the file"),
        None => error.to_string(),
    })
}

/// No workload's name has a dot or a slash.
fn is_path(word: &str) -> bool {
    word.contains(['.', '/'])
}

/// Whether the word in the place of a workload names an experiment's file. A workload's input is
/// neither, and is refused.
pub fn is_experiment(word: &str) -> Result<bool, Error> {
    if let Some((workload, param)) = reading(word) {
        return Err(Error::Usage(format!(
            "`{word}` is no workload; such a file is read by `{workload} {param}={}`",
            shell_line(&[word])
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
    let is_text = |name| {
        definition.param(name).is_some_and(|param| matches!(param.kind, Kind::File | Kind::Text))
    };
    for (name, text) in params.iter().chain(settings).filter(|(name, _)| !is_text(name)) {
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
