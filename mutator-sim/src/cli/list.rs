//! The `list` command: everything that can be named on the command line.

use caroni::{Options, Preset};
use strum::VariantNames;

use crate::settings::options::OPTIONS;
use crate::text::columns::{Align, columns};
use crate::workloads;

pub fn list() -> String {
    format!(
        "Workloads and their parameters (NAME=VALUE)\n{}\n\
         Presets (--preset NAME)\n{}\n\
         Collector options (--set KEY=VALUE)\n{}",
        columns(&workload_rows(), Align::Left),
        columns(&preset_rows(), Align::Left),
        columns(&option_rows(), Align::Left),
    )
}

fn workload_rows() -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for workload in workloads::all() {
        rows.push(vec![workload.name.into(), workload.help.into()]);
        rows.extend(workload.params.iter().map(|param| {
            vec![format!("  {}", param.usage()), format!("  {} ({})", param.help, param.kind)]
        }));
    }
    rows
}

/// Each preset with the options in which it departs from the defaults.
fn preset_rows() -> Vec<Vec<String>> {
    let row = |name: &&str| {
        let preset: Preset = name.parse().expect("a variant's name parses");
        let options = Options::from(preset);
        let changes: Vec<_> = OPTIONS
            .iter()
            .filter(|option| (option.print)(&options) != (option.print)(&Options::default()))
            .map(|option| format!("{}={}", option.key, (option.print)(&options)))
            .collect();
        let changes =
            if changes.is_empty() { "The values below".into() } else { changes.join(" ") };
        vec![name.to_string(), changes]
    };
    Preset::VARIANTS.iter().map(row).collect()
}

fn option_rows() -> Vec<Vec<String>> {
    let defaults = Options::default();
    let rows = OPTIONS.iter().map(|option| {
        vec![
            format!("{}={}", option.key, (option.print)(&defaults)),
            format!("{} ({})", option.help, option.values.join(", ")),
        ]
    });
    rows.collect()
}
