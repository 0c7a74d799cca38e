//! Files of raw runs. Each line is one of the laboratory's, unless the first release wrote the file.

mod released;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use serde_json::Value;

use crate::peers;

pub struct Run(pub Value);

impl Run {
    pub fn program(&self) -> &str {
        self.0["program"]["name"].as_str().unwrap_or_default()
    }

    pub fn is_caroni(&self) -> bool {
        peers::is_caroni(self.program())
    }

    /// The workload, and its parameters in the order of their names.
    pub fn input(&self) -> String {
        let workload = self.0["workload"].as_str().unwrap_or_default();
        [workload.into()].into_iter().chain(self.named("params")).join(" ")
    }

    /// What `--skip` takes to leave out its combination.
    pub fn selector(&self) -> String {
        format!("{} program={} {}", self.input(), self.program(), self.named("config").join(" "))
    }

    pub fn heap_mib(&self) -> Option<u32> {
        (self.0["named"]["config"]["heap"].as_u64()? >> 20).try_into().ok()
    }

    pub fn has_only_a_heap(&self) -> bool {
        self.named("config").all(|setting| setting.starts_with("heap="))
    }

    /// Whether it crashed or gave a wrong answer, which no heap or time would have helped.
    pub fn shows_a_bug(&self) -> bool {
        ["crash", "wrong-answer"].iter().any(|&kind| self.0["failure"]["kind"] == kind)
    }

    /// As the sweep saw it.
    pub fn machine(&self) -> &Value {
        self.0["sweep"].get("machine").unwrap_or(&self.0["machine"])
    }

    fn named(&self, part: &str) -> impl Iterator<Item = String> {
        let values = self.0["named"][part].as_object().into_iter().flatten();
        values
            .map(|(name, value)| format!("{name}={}", value.to_string().trim_matches('"')))
            .sorted()
    }
}

/// Where the laboratory keeps the runs of a file as they end, and its report.
pub fn folder_of(file: &Path) -> PathBuf {
    file.with_added_extension("results")
}

/// The file is written at the end, so after an interruption its folder stands in for it.
pub fn read(file: &Path) -> Result<Vec<Run>> {
    let folder = if file.is_dir() { file.into() } else { folder_of(file) };
    if file.is_file() || !folder.is_dir() {
        return read_file(file);
    }
    ["runs.jsonl", "failures.jsonl"]
        .iter()
        .map(|name| read_file(&folder.join(name)))
        .flatten_ok()
        .collect()
}

fn read_file(path: &Path) -> Result<Vec<Run>> {
    let text = fs::read_to_string(path).with_context(|| format!("cannot read {path:?}"))?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let lines = text.split(['\n', '\r']).zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let not_a_run = |number: usize| format!("line {number} of {path:?} is not a run");
    let parse = |(line, number)| {
        Ok((serde_json::from_str(line).with_context(|| not_a_run(number))?, number))
    };
    let lines: Vec<(Value, usize)> = lines.map(parse).collect::<Result<_>>()?;

    if let [(first, _), rest @ ..] = &lines[..]
        && let Some(setting) = released::Setting::of(first, rest.iter().map(|(line, _)| line))
    {
        return rest
            .iter()
            .map(|(line, number)| setting.convert(line).with_context(|| not_a_run(*number)))
            .collect();
    }
    let checked = |(line, number): (Value, usize)| {
        ensure!(line["named"].is_object() && line["sweep"].is_object(), not_a_run(number));
        Ok(Run(line))
    };
    lines.into_iter().map(checked).collect()
}

pub fn write(path: &Path, runs: &[Run]) -> Result<()> {
    let text = runs.iter().map(|run| format!("{}\n", run.0)).join("");
    fs::write(path, text).with_context(|| format!("cannot write {path:?}"))
}
