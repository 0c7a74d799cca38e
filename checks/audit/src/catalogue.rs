//! `mutants.toml`, and the whole list of mutants that it and the source give.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;

use crate::finder::{Findings, Weakening, Wrapper};
use crate::mutant::{Mutant, SOURCE, locate};
use crate::sources::{Sources, read_file};

const FILE: &str = "checks/audit/mutants.toml";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Catalogue {
    skip: Vec<String>,
    wrapper: Vec<Wrapper>,
    logic: Vec<Logic>,
    survivor: Vec<Survivor>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Logic {
    name: String,
    file: String,
    old: String,
    new: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Survivor {
    file: String,
    function: String,
    change: String,
    reason: String,
}

impl Survivor {
    fn is(&self, mutant: &Mutant) -> bool {
        (&self.file, &self.function, &self.change)
            == (&mutant.file, &mutant.function, &mutant.change)
    }
}

impl Catalogue {
    pub fn read(checkout: &Path) -> Result<Catalogue> {
        toml::from_str(&read_file(&checkout.join(FILE))?).context(FILE)
    }

    pub fn reason_to_survive(&self, mutant: &Mutant) -> Option<&str> {
        self.survivor.iter().find(|survivor| survivor.is(mutant)).map(|it| it.reason.as_str())
    }

    /// The weakened orderings, then the logic mutants. An entry that the source has left behind is
    /// an error.
    pub fn mutants(&self, sources: &Sources) -> Result<Vec<Mutant>> {
        let files = self.parse(sources)?;
        let mut mutants = Vec::new();
        for (file, (_, found)) in &files {
            for Weakening { change, bytes, replacement } in &found.weakenings {
                mutants.push(mutant(file, found, change, bytes.clone(), replacement));
            }
        }
        let mut stale = Vec::new();
        for Logic { name, file, old, new } in &self.logic {
            let parsed = files.get(file.as_str()).context("there is no such file");
            match parsed.and_then(|(text, found)| Ok((found, locate(text, old)?))) {
                Ok((found, bytes)) => mutants.push(mutant(file, found, name, bytes, new)),
                Err(error) => stale.push(format!("\"{name}\" in {file}: {error}")),
            }
        }
        // A wrapper whose ordering is in `sync` has a logic mutant instead.
        for Wrapper { owner, method, .. } in &self.wrapper {
            if !mutants.iter().any(|mutant| mutant.function == format!("{owner}::{method}")) {
                stale.push(format!("wrapper {owner}::{method}: it holds no ordering"));
            }
        }
        number_repeats(&mut mutants);
        for survivor @ Survivor { file, function, change, reason } in &self.survivor {
            if !mutants.iter().any(|mutant| survivor.is(mutant)) {
                stale.push(format!("survivor {file}, {function}, {change}: no such mutant"));
            } else if reason.trim().is_empty() {
                stale.push(format!("survivor {file}, {function}, {change}: the reason is empty"));
            }
        }
        ensure!(stale.is_empty(), "{FILE} does not fit the source:\n  {}", stale.join("\n  "));
        Ok(mutants)
    }

    /// The collector's files, less those that are skipped or only for tests.
    fn parse<'a>(&self, sources: &'a Sources) -> Result<BTreeMap<&'a str, (&'a str, Findings)>> {
        let (mut files, mut skipped) = (BTreeMap::new(), self.skip.clone());
        for (path, text) in sources {
            let Some(file) = path.strip_prefix(&format!("{SOURCE}/")) else { continue };
            let Some(module) = file.strip_suffix(".rs") else { continue };
            let found = Findings::in_file(text, &self.wrapper)
                .map_err(|error| anyhow!("{path}:{}: {error}", error.span().start().line))?;
            let folder = match module.strip_suffix("/mod") {
                _ if module == "lib" => String::new(),
                folder => format!("{}/", folder.unwrap_or(module)),
            };
            for name in &found.test_modules {
                skipped.extend([format!("{folder}{name}.rs"), format!("{folder}{name}/")]);
            }
            files.insert(file, (text.as_str(), found));
        }
        files.retain(|file, _| !skipped.iter().any(|prefix| file.starts_with(prefix)));
        Ok(files)
    }
}

fn mutant(
    file: &str,
    found: &Findings,
    change: &str,
    bytes: std::ops::Range<usize>,
    replacement: &str,
) -> Mutant {
    let function = found.function_at(bytes.start).into();
    let (file, change, replacement) = (file.into(), change.into(), replacement.into());
    Mutant { file, function, change, bytes, replacement }
}

/// Tells apart the same change at two places in one function.
fn number_repeats(mutants: &mut [Mutant]) {
    let mut seen = HashMap::new();
    for Mutant { file, function, change, .. } in mutants {
        let count = seen.entry((file.clone(), function.clone(), change.clone())).or_insert(0);
        *count += 1;
        if *count > 1 {
            *change += &format!(" ({count})");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOADS: &str = "fn f() { a.load(Acquire); b.load(Acquire); }";

    fn sources(files: &[(&str, &str)]) -> Sources {
        files.iter().map(|(file, text)| (format!("{SOURCE}/{file}"), text.to_string())).collect()
    }

    #[test]
    fn the_catalogue_fits_the_collector_and_every_mutant_parses() {
        let sources = crate::sources::read(crate::checkout()).unwrap();
        for mutant in Catalogue::read(crate::checkout()).unwrap().mutants(&sources).unwrap() {
            let original = &sources[&mutant.path()];
            assert_ne!(mutant.apply(original), *original, "{mutant:?}");
            assert!(syn::parse_file(&mutant.apply(original)).is_ok(), "{mutant:?}");
        }
    }

    #[test]
    fn test_files_and_skipped_files_have_no_mutants() {
        let catalogue: Catalogue = toml::from_str("skip = ['real.rs']").unwrap();
        let mutants = catalogue.mutants(&sources(&[
            ("lib.rs", "#[cfg(test)] mod fixture;"),
            ("fixture/mod.rs", LOADS),
            ("a/mod.rs", "#[cfg(test)] mod tests;"),
            ("a/tests.rs", LOADS),
            ("real.rs", LOADS),
            ("b.rs", LOADS),
        ]));
        assert_eq!(mutants.unwrap().iter().map(|it| &it.file).collect::<Vec<_>>(), ["b.rs"; 2]);
    }

    #[test]
    fn a_reason_covers_one_mutant_of_its_function() {
        let text = "survivor = [
            { file = 'a.rs', function = 'f', change = 'Acquire to Relaxed (2)', reason = 'Why' }]";
        let catalogue: Catalogue = toml::from_str(text).unwrap();
        let mutants = catalogue.mutants(&sources(&[("a.rs", LOADS)])).unwrap();
        let reasons: Vec<_> = mutants.iter().map(|it| catalogue.reason_to_survive(it)).collect();
        assert_eq!(reasons, [None, Some("Why")]);
    }

    #[test]
    fn every_stale_entry_is_named() {
        let text = "
            wrapper = [{ owner = 'A', method = 'b', arguments = 0, relaxed = 'c' }]
            logic = [{ name = 'Twice', file = 'a.rs', old = 'load', new = '' },
                     { name = 'Moved', file = 'b.rs', old = 'load', new = '' }]
            survivor = [{ file = 'a.rs', function = 'gone', change = 'x', reason = 'y' }]";
        let catalogue: Catalogue = toml::from_str(text).unwrap();
        let error = catalogue.mutants(&sources(&[("a.rs", LOADS)])).unwrap_err().to_string();
        for entry in ["A::b", "Twice", "Moved", "gone"] {
            assert!(error.contains(entry), "{error}");
        }
    }
}
