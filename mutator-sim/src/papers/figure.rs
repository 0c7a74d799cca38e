//! What a block asks to see of each row.

use serde::Deserialize;

use crate::analysis::metric::{self, Metric};
use crate::analysis::{Ratio, Row, Sample};
use crate::error::Error;
use crate::record::Reading;
use crate::settings::options;
use crate::text::value::mebibytes;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Figure {
    pub of: Source,
    /// With its unit.
    pub title: String,
    /// Also plot it, and give its ratio to the first row of each case.
    #[serde(default)]
    pub compare: bool,
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
pub enum Source {
    Metric(Metric),
    /// One of the workload's own figures.
    Result(String),
}

/// The parameter or setting along a plot's axis.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Across {
    pub of: String,
    pub title: String,
}

impl TryFrom<String> for Source {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let known = metric::ALL.iter().find(|metric| metric.column == name);
        let own = name.strip_prefix("result.").map(|name| Source::Result(name.into()));
        known.copied().map(Source::Metric).or(own).ok_or_else(|| {
            let names = metric::ALL.iter().map(|metric| metric.column).chain(["result.NAME"]);
            Error::unknown("figure", &name, names).to_string()
        })
    }
}

impl Figure {
    pub fn name(&self) -> &str {
        match &self.of {
            Source::Metric(metric) => metric.column,
            Source::Result(name) => name,
        }
    }

    pub fn sample(&self, row: &Row) -> Option<Sample> {
        Sample::of(row.records.iter().filter_map(|run| self.read(run)))
    }

    pub fn ratio(&self, row: &Row, base: &Row) -> Option<Ratio> {
        let [above, below] = [row, base].map(|row| row.by_round(|run| self.read(run)));
        Ratio::of(&above, &below)
    }

    /// Bytes become MiB, and shares become percentages.
    fn read(&self, run: &Reading) -> Option<f64> {
        let scale = match self.name().rsplit('_').next() {
            Some("bytes") => mebibytes(1),
            Some("share") => 100.0,
            _ => 1.0,
        };
        let value = match &self.of {
            Source::Metric(metric) => (metric.read)(run),
            Source::Result(name) => run.result.get(name)?.as_f64(),
        };
        Some(scale * value?)
    }
}

impl Across {
    /// A collector's size is in MiB.
    pub fn position(&self, row: &Row) -> Option<f64> {
        let value = row.point.params.get(&self.of).or(row.point.config.get(&self.of))?.as_f64()?;
        Some(if options::is_size(&self.of) { value * mebibytes(1) } else { value })
    }
}
