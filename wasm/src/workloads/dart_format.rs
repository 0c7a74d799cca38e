//! Dart's formatter.

use caroni_sim::workload::{Definition, Kind, Outcome, Param, Prepared, Setup};

use super::output::Output;
use super::packages;
use super::runner::{self, COUNT, Job, PRINT};
use crate::error::{Error, Result};
use crate::hosts::dart::Formatter;
use crate::runtime::Store;

const PARAMS: &[Param] = &[
    Param::required("file", Kind::File, "The .dart source to format").ending_in(&["dart"]),
    Param::new("times", "1", Kind::Count(1..=1 << 20), "How often"),
    PRINT,
    COUNT,
];

pub const DEFINITION: Definition =
    Definition::new("dart-format", "Formats Dart source with Dart's formatter", PARAMS, prepare);

struct Formatting {
    name: String,
    source: String,
    times: u64,
}

fn prepare(setup: &Setup<'_>) -> Prepared {
    let (path, times) = (setup.params.file("file"), setup.params.count("times"));
    let source = runner::decode(path, &runner::read(path)?)?.replace("\r\n", "\n");
    let name = path.file_name().unwrap_or_default().to_string_lossy().into();
    runner::prepare(
        setup,
        "dart-format",
        || packages::DART_FORMAT.read_module(),
        Formatting { name, source, times },
    )
}

impl Job for Formatting {
    fn precompile(&self, store: &mut Store<'_>) -> Result<()> {
        Formatter::precompile(store)
    }

    fn run(&self, store: &mut Store<'_>, mut output: Output) -> Result<Outcome> {
        /// Those that show the first mistake.
        const MESSAGE_LINES: usize = 7;
        let formatter = Formatter::start(store)?;
        for _ in 0..self.times {
            let formatted = formatter.format(store, &self.name, &self.source)?;
            let shorten = |message: String| {
                Error::Host(Vec::from_iter(message.lines().take(MESSAGE_LINES)).join("\n"))
            };
            output.write(formatted.map_err(shorten)?.as_bytes());
        }
        Ok(output.outcome())
    }
}
