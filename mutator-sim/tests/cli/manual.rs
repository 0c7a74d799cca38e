//! The manual agrees with the binary.

use std::fs;
use std::path::Path;

use caroni::Preset;
use itertools::assert_equal;
use strum::VariantNames;
use walkdir::WalkDir;

use crate::sim::{run, succeed};

#[test]
fn the_manual_has_every_option_and_preset_as_list_shows_it() {
    let manual = include_str!("../../../docs/simulator.md").replace('`', "");
    let row = |name: &str| {
        let mut tables = manual.lines().skip_while(|&line| line != "## Collector options");
        let row = tables.find(|line| line.starts_with(&format!("| {name} |")));
        Vec::from_iter(row.unwrap_or_else(|| panic!("no row for {name}")).split('|').map(str::trim))
    };
    let defaults = run("ring count=1")["config"].take();
    let list = succeed("list").stdout;
    let (presets, options) = list.split_once("Collector options").unwrap();
    let listed = |section: &str| {
        let lines = section.lines().skip(1).filter_map(|line| line.trim().split_once("  "));
        Vec::from_iter(lines.map(|(name, rest)| (name.to_owned(), rest.trim().to_owned())))
    };
    let (presets, options) = (listed(presets.split_once("Presets").unwrap().1), listed(options));
    assert_eq!(presets.len(), Preset::VARIANTS.len());
    // The others are the preset, the mutators and the seed.
    assert_eq!(options.len(), defaults.as_object().unwrap().len() - 3);

    // The default of `gc-threads` depends on the machine.
    let is_fixed = |setting: &&str| setting.contains('=') && !setting.starts_with("gc-threads");
    for (preset, changes) in &presets {
        let documented = row(preset)[2].split(", ").filter(is_fixed);
        assert_equal(documented, changes.split(' ').filter(is_fixed));
    }
    for option in options.iter().map(|(option, _)| option.as_str()).filter(is_fixed) {
        let (key, default) = option.split_once('=').unwrap();
        assert_eq!(row(key)[3], default, "{key}");
    }
}

#[test]
fn every_link_to_a_file_leads_to_one() {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let all = ["README.md", "docs", "papers"].into_iter().flat_map(|it| WalkDir::new(top.join(it)));
    let mut links = 0;
    for page in all.map(|entry| entry.unwrap().into_path()) {
        if page.extension().is_none_or(|extension| extension != "md") {
            continue;
        }
        for rest in fs::read_to_string(&page).unwrap().split("](").skip(1) {
            let target = rest.split([')', '#']).next().unwrap().trim_matches(['<', '>']);
            let exists = target.contains("://") || page.parent().unwrap().join(target).exists();
            assert!(exists, "{page:?} links to {target}");
            links += 1;
        }
    }
    assert!(links > 100);
}
