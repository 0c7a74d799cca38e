//! The table of results. The one in the manual is also the record of which model to try first.

use std::collections::HashMap;

use anyhow::{Context, Result};

use crate::models::Verdict;
use crate::mutant::Mutant;

const HEAD: &str = "| Place | Ordering or mutant | Caught by |\n|---|---|---|\n";

/// The table, and the prose around it.
pub struct Page {
    before: String,
    after: String,
    /// The last cell of each row, by the cells before it.
    results: HashMap<String, String>,
}

fn cell(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ").replace('|', "\\|")
}

fn key(mutant: &Mutant) -> String {
    format!("| `{}` `{}` | {}", mutant.file, mutant.function, cell(&mutant.change))
}

impl Page {
    pub fn parse(text: &str) -> Result<Page> {
        let (before, mut rest) =
            text.split_once(HEAD).with_context(|| format!("no table starts with\n{HEAD}"))?;
        let mut results = HashMap::new();
        while rest.starts_with('|') {
            let row;
            (row, rest) = rest.split_once('\n').unwrap_or((rest, ""));
            let cells = row.strip_suffix(" |").and_then(|row| row.rsplit_once(" | "));
            let (key, result) = cells.with_context(|| format!("this row is malformed: {row}"))?;
            results.insert(key.into(), result.into());
        }
        Ok(Page { before: before.into(), after: rest.into(), results })
    }

    pub fn catcher(&self, mutant: &Mutant) -> Option<&str> {
        self.results.get(&key(mutant))?.strip_prefix('`')?.strip_suffix('`')
    }

    pub fn result(&self, mutant: &Mutant) -> &str {
        self.results.get(&key(mutant)).map_or("Not run", String::as_str)
    }

    pub fn record(&mut self, mutant: &Mutant, verdict: &Verdict, reason: Option<&str>) {
        let result = match (verdict, reason) {
            (Verdict::Caught(model), _) => format!("`{model}`"),
            (Verdict::Survived, Some(reason)) => format!("None. {}", cell(reason)),
            (Verdict::Survived, None) => "**Survived**".into(),
            (Verdict::TimedOut(model), _) => format!("**Timed out** in `{model}`"),
            (Verdict::Unbuilt(_), _) => "**Does not compile**".into(),
        };
        self.results.insert(key(mutant), result);
    }

    pub fn table<'a>(&self, mutants: impl IntoIterator<Item = &'a Mutant>) -> String {
        let row = |mutant| format!("{} | {} |\n", key(mutant), self.result(mutant));
        HEAD.to_string() + &mutants.into_iter().map(row).collect::<String>()
    }

    pub fn text(&self, mutants: &[Mutant]) -> String {
        format!("{}{}{}", self.before, self.table(mutants), self.after)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partial_run_keeps_the_prose_and_the_other_rows_that_still_exist() {
        let [kept, gone, explained, new] = ["a | b", "gone", "c", "d"].map(|change| Mutant {
            file: "a.rs".into(),
            function: "f".into(),
            change: change.into(),
            bytes: 0..0,
            replacement: String::new(),
        });
        let mut page = Page::parse(&format!("Before\n{HEAD}\nAfter\n")).unwrap();
        page.record(&kept, &Verdict::Caught("m::x".into()), None);
        page.record(&gone, &Verdict::Survived, None);

        let mut page = Page::parse(&page.text(&[kept.clone(), gone])).unwrap();
        page.record(&explained, &Verdict::Survived, Some("See\n`x`"));
        assert_eq!((page.catcher(&kept), page.catcher(&explained)), (Some("m::x"), None));
        let rows = "| `a.rs` `f` | a \\| b | `m::x` |\n\
                    | `a.rs` `f` | c | None. See `x` |\n\
                    | `a.rs` `f` | d | Not run |\n";
        assert_eq!(page.text(&[kept, explained, new]), format!("Before\n{HEAD}{rows}\nAfter\n"));
    }
}
