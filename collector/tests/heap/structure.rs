//! The source keeps to the structure that `docs/architecture.md` describes.

use std::fs;
use std::path::{Path, PathBuf};

use caroni::PlanKind;
use strum::VariantNames;

/// Each file of a layer with its text, but for the tests.
fn sources(layer: &str) -> Vec<(PathBuf, String)> {
    let (mut folders, mut files) =
        (vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer)], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            match path.file_stem().unwrap() == "tests" {
                true => {}
                false if path.is_dir() => folders.push(path),
                false => files.push((path.clone(), fs::read_to_string(path).unwrap())),
            }
        }
    }
    files
}

#[test]
fn a_layer_uses_only_those_before_it() {
    let declared = include_str!("../../src/lib.rs")
        .lines()
        .filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'));
    let layers = Vec::from_iter(declared.take_while(|&name| name != "error"));
    assert_eq!((layers[0], layers[layers.len() - 1]), ("platform", "api"));
    for (index, layer) in layers.iter().enumerate() {
        for (path, text) in sources(layer) {
            for later in &layers[index + 1..] {
                assert!(!text.contains(&format!("use crate::{later}")), "{path:?} uses {later}");
            }
        }
    }
}

#[test]
fn the_runtime_names_no_plan() {
    for (path, text) in sources("runtime") {
        for plan in PlanKind::VARIANTS {
            let is_named = text.to_lowercase().contains(&format!("{}::", plan.replace('-', "_")))
                || text.contains(&format!("`{plan}`"))
                || text.contains("PlanKind");
            assert!(!is_named, "{path:?} names {plan}");
        }
    }
}
