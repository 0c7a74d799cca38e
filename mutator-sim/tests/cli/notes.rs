//! The notes in `papers/` still match the code and the simulator.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::experiment_file::SNAPSHOT;
use crate::sim::{assert_mentions, command, finish};

const PAPERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../papers");

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn folders() -> Vec<PathBuf> {
    entries(Path::new(PAPERS)).filter(|path| path.is_dir()).collect()
}

fn note(folder: &Path) -> String {
    fs::read_to_string(folder.join("README.md")).unwrap()
}

/// What stands between each `open` and the next `close`.
fn between(text: &str, open: &str, close: char) -> Vec<String> {
    text.split(open).skip(1).map(|rest| rest.split(close).next().unwrap().into()).collect()
}

#[test]
fn every_experiment_is_valid_and_in_its_note() {
    // A copy, with stand-ins for the heaps that node would make.
    let (home, mut experiments) = (tempfile::tempdir().unwrap(), Vec::new());
    for file in folders().iter().flat_map(|folder| entries(folder)) {
        let name = file.strip_prefix(PAPERS).unwrap().to_str().unwrap();
        fs::create_dir_all(home.path().join(name).parent().unwrap()).unwrap();
        if let Some(stem) = name.strip_suffix(".heap.js") {
            fs::write(home.path().join(format!("{stem}.heapsnapshot")), SNAPSHOT).unwrap();
        } else if !name.ends_with(".heapsnapshot") {
            fs::copy(&file, home.path().join(name)).unwrap();
        }
        // The tests of `manycore-sim` and `wasm-sim` check the others.
        let is_measured = name.ends_with(".toml")
            && !name.ends_with("simulated.toml")
            && !name.ends_with("real.toml");
        experiments.extend(is_measured.then(|| name.to_owned()));
    }
    let checked = finish(command("papers . --check").current_dir(&home), 0).stdout;
    assert_mentions(&checked, &experiments.iter().map(String::as_str).collect_vec());
}

#[test]
fn every_file_that_a_note_names_exists_and_every_note_is_in_the_index() {
    let index = note(Path::new(PAPERS));
    for folder in folders() {
        assert_mentions(&index, &[folder.file_name().unwrap().to_str().unwrap()]);
        assert_mentions(&note(&folder), &["](../../collector/src/"]);
    }
    for folder in folders().into_iter().chain([PAPERS.into()]) {
        for link in between(&note(&folder), "](", ')').iter().filter(|link| !link.contains("://")) {
            let path = link.trim_matches(['<', '>']).split('#').next().unwrap();
            assert!(folder.join(path).exists(), "{}: {link}", folder.display());
        }
    }
}

#[test]
fn the_bibliography_has_exactly_what_the_notes_cite() {
    let cited = folders().into_iter().flat_map(|folder| between(&note(&folder), "[@", ']'));
    let bibliography = fs::read_to_string(Path::new(PAPERS).join("references.bib")).unwrap();
    let heads = between(&bibliography, "@", ',');
    let listed = heads.iter().map(|head| head.split_once('{').unwrap().1.to_owned());
    assert_eq!(BTreeSet::from_iter(cited), BTreeSet::from_iter(listed));
}
