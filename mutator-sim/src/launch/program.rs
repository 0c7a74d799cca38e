//! A program that makes runs: this build, another one, or anything else with a command of its own.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::Metadata;
use std::path::{self, Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{env, io, iter, process};

use serde::{Deserialize, Serialize};
use serde_json::json;
use walkdir::WalkDir;

use super::digest::{self, Digest};
use super::template::{self, PARAMS};
use crate::error::Error;
use crate::record::Build;
use crate::request::{Request, unsaid};
use crate::settings::options::HEAP;
use crate::text::assignment::{Assignment, given, words};
use crate::workloads;

/// How long a program may take to say what it is.
pub const PATIENCE: Duration = Duration::from_secs(10);

/// `docs/programs.md` gives the meaning of each field.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Program {
    pub name: String,
    /// Absent for this build.
    pub path: Option<PathBuf>,
    /// Templates of a foreign program's arguments. Without them, it takes those of `mutator-sim`.
    pub arguments: Option<Vec<String>>,
    /// What `{dir}` stands for.
    pub dir: PathBuf,
    pub env: BTreeMap<String, String>,
    pub unset: Vec<String>,
    /// What it runs with, unless the experiment says otherwise.
    pub settings: Vec<Assignment>,
    /// Relative to `dir`. They count towards its checksum.
    pub files: Vec<PathBuf>,
    pub version: Vec<String>,
    pub workloads: Option<Vec<String>>,
    pub out_of_memory: Option<String>,
    /// Copies that run at once, if more than one.
    pub processes: Option<usize>,
    /// It has shown that it has `mutator-sim`'s other commands and flags too.
    pub is_caroni: bool,
}

impl Program {
    pub fn this() -> Self {
        Program { name: workloads::program_name().into(), is_caroni: true, ..Program::default() }
    }

    /// A name is shown in tables and given to flags.
    pub fn check_name(name: &str) -> Result<(), String> {
        match name.trim().is_empty() || name.contains(char::is_control) {
            true => Err("a program's name is one line of text".into()),
            false => Ok(()),
        }
    }

    /// Makes its path absolute. A bare name that is no file here is looked for as a shell would.
    pub fn locate(&mut self) -> Result<(), Error> {
        let Some(path) = &mut self.path else { return Ok(()) };
        let found = locate(if path.is_file() { Path::new(".").join(&path) } else { path.clone() });
        *path = found.map_err(|why| Error::Usage(format!("program `{}`: {why}", self.name)))?;
        Ok(())
    }

    /// The same with `dir` in another place, if that has all the files that a foreign program names.
    pub fn moved_to(&self, dir: &Path) -> Option<Program> {
        let dir = dir.canonicalize().ok()?;
        let inside = self.path.as_ref().and_then(|path| path.strip_prefix(&self.dir).ok());
        let words = self.arguments.as_ref()?.iter().filter_map(|word| word.strip_prefix("{dir}/"));
        let words = words.filter(|word| !word.contains('{')).map(Path::new);
        let mut needed = words.chain(inside).chain(self.files.iter().map(PathBuf::as_path));
        let path = inside.map(|path| dir.join(path)).or(self.path.clone());
        needed.all(|it| dir.join(it).exists()).then(|| Program { path, dir, ..self.clone() })
    }

    /// This very program stays within reach even after a new build has taken its path.
    pub fn executable(&self) -> io::Result<PathBuf> {
        if let Some(path) = &self.path {
            return Ok(path.clone());
        }
        let path = env::current_exe()?;
        Ok(if path.exists() { path } else { format!("/proc/{}/exe", process::id()).into() })
    }

    /// That of its executable, if nothing else has a say in how it runs.
    pub fn sha256(&self) -> Result<String, Error> {
        let unreadable = |path: &Path, error| {
            Error::Usage(format!(
                "program `{}`: cannot read {}: {error}",
                self.name,
                path.display()
            ))
        };
        let path = self.executable().map_err(|error| unreadable(Path::new("itself"), error))?;
        let own = Digest::of_file(&path).map_err(|error| unreadable(&path, error))?.sha256;
        if self.arguments.is_none() && self.env.is_empty() && self.files.is_empty() {
            return Ok(own);
        }
        let files = self.files.iter().map(|file| self.dir.join(file));
        let files = files.map(|path| digest::of_tree(&path).map_err(|it| unreadable(&path, it)));
        let files = files.collect::<Result<Vec<_>, _>>()?;
        Ok(digest::of_text(&json!([own, self.arguments, self.env, files]).to_string()))
    }

    /// Has another process work out the checksum. That can take more instructions than the run did, and
    /// would be most of what a profiler sees of this one.
    pub fn identify_this() -> Result<Build, Error> {
        let this = Program::this();
        let ask = |path| super::process::run(process::Command::new(path).arg("checksum"), PATIENCE);
        match this.executable().and_then(ask).ok().filter(|exit| exit.code() == Some(0)) {
            Some(exit) => {
                Ok(Build { name: this.name, sha256: exit.stdout.trim().into(), ..Build::default() })
            }
            // The system may allow no more processes.
            None => this.identify(),
        }
    }

    pub fn identify(&self) -> Result<Build, Error> {
        let words = self.version.iter().filter_map(|word| self.fill(word, None));
        let said = Vec::from_iter(words).split_first().and_then(|(first, rest)| {
            let exit =
                super::process::run(process::Command::new(first).args(rest), PATIENCE).ok()?;
            Some(format!("{}{}", exit.stdout, exit.stderr).lines().next()?.trim().into())
        });
        Ok(Build {
            name: self.name.clone(),
            sha256: self.sha256()?,
            version: said,
            setup: self.setup(),
            wrap: None,
        })
    }

    pub fn runs(&self, workload: &str) -> bool {
        self.workloads.as_ref().is_none_or(|names| names.iter().any(|name| name == workload))
    }

    /// The request with the program's own settings added.
    pub fn completed(&self, request: &Request) -> Request {
        let own = self.settings.iter().filter(|(key, _)| given(&request.settings, key).is_none());
        Request { settings: own.chain(&request.settings).cloned().collect(), ..request.clone() }
    }

    /// What follows the executable.
    pub fn arguments(&self, request: &Request) -> Vec<String> {
        let request = self.completed(request);
        let Some(templates) = &self.arguments else {
            return iter::once("run".into())
                .chain(request.arguments())
                .chain(["--json".into()])
                .collect();
        };
        let params = || request.params.iter().map(|(name, text)| format!("{name}={text}"));
        let words = templates.iter().flat_map(|word| match word.as_str() {
            PARAMS => params().collect(),
            _ => Vec::from_iter(self.fill(word, Some(&request))),
        });
        words.collect()
    }

    /// The variables that it is given.
    pub fn variables(&self, request: &Request) -> Vec<Assignment> {
        let request = self.completed(request);
        let fill = |(name, word): (&String, &String)| {
            Some((name.clone(), self.fill(word, Some(&request))?))
        };
        self.env.iter().filter_map(fill).collect()
    }

    /// The variables of this process that it must not see.
    pub fn hidden(&self) -> impl Iterator<Item = OsString> {
        env::vars_os().map(|(name, _)| name).filter(|name| {
            let name = name.to_string_lossy();
            let matches = |pattern: &String| match pattern.strip_suffix('*') {
                Some(start) => name.starts_with(start),
                None => name == *pattern,
            };
            self.unset.iter().any(matches)
        })
    }

    /// A parameter or setting of the request that a foreign program would never be told: it has no
    /// placeholder, or only in a word that is left out.
    pub fn lacks(&self, request: &Request) -> Option<String> {
        let (arguments, request) = (self.arguments.as_ref()?, self.completed(request));
        let words = arguments.iter().chain(self.env.values());
        let kept = words.filter(|word| self.fill(word, Some(&request)).is_some());
        let told = Vec::from_iter(kept.flat_map(|word| template::names(word)));
        let is_silent =
            |key: &str, text: &str| unsaid(key) == Some(text) || (key, text) == (HEAP, "auto");
        let settings = request.settings.iter().filter(|(key, text)| !is_silent(key, text));
        let params = request.params.iter().filter(|_| !arguments.iter().any(|word| word == PARAMS));
        settings.chain(params).map(|(name, _)| name.clone()).find(|name| !told.contains(&&**name))
    }

    /// The length and the time of each file of its build, which are quicker to read than a checksum.
    pub fn stamps(&self) -> Vec<Option<(u64, SystemTime)>> {
        let roots = self.path.iter().cloned().chain(self.files.iter().map(|it| self.dir.join(it)));
        let entries =
            roots.flat_map(|root| WalkDir::new(root).follow_links(true).sort_by_file_name());
        let stamp = |file: Metadata| Some((file.len(), file.modified().ok()?));
        entries.map(|entry| stamp(entry.and_then(|entry| entry.metadata()).ok()?)).collect()
    }

    /// All else that has a say in how it runs.
    fn setup(&self) -> Option<String> {
        let processes = self.processes.map(|count| ("processes".into(), count.to_string()));
        let unset = self.unset.iter().map(|name| ("unset".into(), name.clone()));
        let all = Vec::from_iter(self.settings.iter().cloned().chain(processes).chain(unset));
        (!all.is_empty()).then(|| words(None, &all))
    }

    pub fn fill(&self, word: &str, request: Option<&Request>) -> Option<String> {
        template::fill(word, &self.dir.to_string_lossy(), request)
    }
}

/// The absolute path of a command, or what is wrong with it.
pub fn locate(command: PathBuf) -> Result<PathBuf, String> {
    let found = which::which(&command).ok().and_then(|path| path::absolute(path).ok());
    found.ok_or_else(|| {
        let problem = match &command {
            path if path.is_dir() => "is a folder; name an executable",
            path if path.exists() => "is not executable; try chmod +x",
            _ => "is not found; check the path",
        };
        format!("{} {problem}", command.display())
    })
}
