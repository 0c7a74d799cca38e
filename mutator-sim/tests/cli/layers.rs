//! The source has no circles of imports.

use std::fs;
use std::path::Path;

use walkdir::WalkDir;

#[test]
fn a_module_uses_only_those_that_the_crate_lists_before_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = fs::read_to_string(source.join("lib.rs")).unwrap();
    let list = root.split_once("only those before it:").unwrap().1.split_once("#![").unwrap().0;
    let order = Vec::from_iter(list.split('`').skip(1).step_by(2));
    let rank = |name: &str| order.iter().position(|&other| other == name);

    for file in WalkDir::new(&source).min_depth(2).into_iter().map(Result::unwrap) {
        let folder = file.path().strip_prefix(&source).unwrap().iter().next().unwrap();
        let own =
            rank(folder.to_str().unwrap()).unwrap_or_else(|| panic!("lib.rs lacks {folder:?}"));
        let text = fs::read_to_string(file.path()).unwrap_or_default();
        for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let paths = line.split_once("crate::").map(|(_, rest)| match rest.strip_prefix('{') {
                Some(several) => several,
                None => rest.split("::").next().unwrap(),
            });
            let mut used = paths.into_iter().flat_map(|it| it.split(|c: char| !c.is_alphabetic()));
            assert!(used.all(|name| rank(name) <= Some(own)), "{}: {line}", file.path().display());
        }
    }
}
