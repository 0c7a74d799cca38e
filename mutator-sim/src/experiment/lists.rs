//! Comma-separated lists of values, and their cross product.

use std::path::Path;

use itertools::Itertools;

use crate::text::assignment::Assignment;

/// A name, and the values that a sweep gives it in turn.
#[derive(Clone)]
pub struct List {
    pub name: String,
    pub values: Vec<String>,
}

impl List {
    pub fn of_values(name: &str, text: &str) -> Self {
        List { name: name.into(), values: text.split(',').map(|v| v.trim().into()).collect() }
    }

    /// A comma belongs to a path wherever that makes it the path of a file.
    pub fn of_files(name: &str, text: &str) -> Self {
        let mut values = Vec::new();
        let mut rest = Some(text);
        while let Some(text) = rest {
            let mut ends = text.match_indices(',').map(|(comma, _)| comma).chain([text.len()]);
            let shortest = text.find(',').unwrap_or(text.len());
            let end = ends.rfind(|&end| Path::new(&text[..end]).is_file()).unwrap_or(shortest);
            values.push(text[..end].into());
            rest = text.get(end + 1..);
        }
        List { name: name.into(), values }
    }
}

/// How many combinations there are, or `usize::MAX` if more.
pub fn count(lists: &[List]) -> usize {
    lists.iter().map(|list| list.values.len()).fold(1, usize::saturating_mul)
}

/// Every choice of one value from each list. The last list varies fastest.
pub fn combinations(lists: &[List]) -> impl Iterator<Item = Vec<Assignment>> {
    let assignments = lists
        .iter()
        .map(|list| list.values.iter().map(|value| (list.name.to_string(), value.to_string())));
    assignments.multi_cartesian_product()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comma_in_the_name_of_a_file_does_not_split_it() {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["a,b", "a", "c,d,e"].map(|name| folder.path().join(name));
        paths.iter().for_each(|path| std::fs::write(path, "").unwrap());
        let mut paths = Vec::from_iter(paths.iter().map(|path| path.to_str().unwrap()));
        paths.insert(1, "missing");

        assert_eq!(List::of_files("file", &paths.join(",")).values, paths);
    }
}
