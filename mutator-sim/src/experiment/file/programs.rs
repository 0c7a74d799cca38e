//! The `[[program]]` tables of an experiment file.

use std::collections::BTreeMap;
use std::path::{self, Path, PathBuf};

use serde::Deserialize;
use serde_json::json;

use super::source::{Source, Value, entries, items};
use crate::error::Error;
use crate::launch::{Program, near_miss, placeholders};
use crate::request::understood;
use crate::text::value::as_typed;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Table {
    name: String,
    path: Option<PathBuf>,
    command: Option<Vec<String>>,
    #[serde(default)]
    env: BTreeMap<String, String>,
    #[serde(default)]
    unset: Vec<String>,
    /// Read apart, since its values may be of any type.
    #[serde(default, rename = "settings")]
    _settings: BTreeMap<String, serde::de::IgnoredAny>,
    #[serde(default)]
    files: Vec<PathBuf>,
    #[serde(default)]
    version: Vec<String>,
    workloads: Option<Vec<String>>,
    out_of_memory: Option<String>,
    processes: Option<usize>,
}

const MOST_PROCESSES: usize = 1024;

/// Tables define programs, where names would choose among them.
pub fn are_defined_by(value: &Value) -> bool {
    items(value).iter().any(|item| item.get_ref().is_table())
}

pub fn add(source: &Source, item: &Value, programs: &mut Vec<Program>) -> Result<(), Error> {
    let refuse = |why: &str| source.error(item.span().start, why);
    let Table {
        name,
        path,
        command,
        env,
        unset,
        files,
        version,
        workloads,
        out_of_memory,
        processes,
        ..
    } = source.table(item)?;
    Program::check_name(&name).map_err(|why| refuse(&why))?;
    if programs.iter().any(|other| other.name == name) {
        return Err(refuse(&format!("two programs are named `{name}`; rename one")));
    }
    if processes.is_some_and(|count| !(1..=MOST_PROCESSES).contains(&count)) {
        return Err(refuse(&format!("`processes` goes from 1 to {MOST_PROCESSES}")));
    }
    let dir = path::absolute(Path::new(".").join(source.folder()))
        .map_err(|it| refuse(&it.to_string()))?;
    // Without a trailing slash.
    let dir = dir.components().collect();
    let mut program = Program {
        name,
        dir,
        env,
        unset,
        files,
        version,
        workloads,
        out_of_memory,
        processes,
        ..Program::default()
    };

    let executable = match (path, command.as_deref()) {
        (None, None) => None,
        (Some(path), None) => Some(program.dir.join(path)),
        (None, Some([first, arguments @ ..])) => {
            program.arguments = Some(arguments.into());
            let first = program
                .fill(first, None)
                .ok_or_else(|| refuse("a command's first word may have only {dir}"))?;
            Some(if first.contains('/') { program.dir.join(first) } else { first.into() })
        }
        _ => {
            return Err(refuse(
                "give either the `path` of a build, or a `command` as a list of words",
            ));
        }
    };
    let words = program.arguments.iter().flatten().chain(program.env.values());
    if let Some((typed, meant)) =
        words.flat_map(|word| placeholders(word)).find_map(|it| Some((it, near_miss(it)?)))
    {
        return Err(refuse(&format!(
            "unknown placeholder {{{typed}}}; the nearest is {{{meant}}}"
        )));
    }
    let settings =
        item.get_ref().get("settings").and_then(|settings| settings.get_ref().as_table());
    for (key, value) in settings.into_iter().flat_map(entries) {
        let [word] = &source.words(&key.text, value)?[..] else {
            return Err(source.error(key.at, "a program's own setting takes one value"));
        };
        let text = understood("", &key.text, &word.text);
        program.settings.push((key.text, as_typed(&json!(text))));
    }
    programs.push(Program { path: executable, ..program });
    Ok(())
}
