//! The `[[target]]` tables of an experiment file. Each side names the runs that it needs.

use std::path::PathBuf;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::source::{Source, Value};
use super::{check_setting, is_setting};
use crate::error::Error;
use crate::experiment::choice::Selector;
use crate::experiment::design::Goal;
use crate::experiment::grid::Grid;
use crate::experiment::lists::List;
use crate::store::{Bound, Side, Target};
use crate::text::value;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Table {
    name: String,
    work: String,
    /// The figure, unless a side has its own.
    of: Option<String>,
    /// Read apart, since each has two forms.
    #[serde(rename = "a")]
    _a: IgnoredAny,
    #[serde(rename = "b")]
    _b: IgnoredAny,
    at_most: Option<f64>,
    at_least: Option<f64>,
    below: Option<f64>,
    always_at_most: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct SideTable {
    run: Option<String>,
    of: Option<String>,
    times: Option<f64>,
    /// A constant, in place of the rest.
    size: Option<String>,
}

/// The runs of one side.
pub struct SideRuns {
    side: (usize, usize),
    selector: Selector,
    place: String,
    folder: PathBuf,
}

/// Reads the goal of this index, and adds its runs to `sides`.
pub fn read(
    source: &Source,
    item: &Value,
    index: usize,
    sides: &mut Vec<SideRuns>,
) -> Result<Goal, Error> {
    let table: Table = source.table(item)?;
    let mut side = |number: usize, key: &str| {
        let value = item.get_ref().get(key).expect("the table has it");
        let refuse = |why: String| source.error(value.span().start, why);
        let written = match value.get_ref().as_str() {
            Some(run) => SideTable { run: Some(run.into()), ..SideTable::default() },
            None => source.table(value)?,
        };
        let factor = written.times.unwrap_or(1.0);
        if !(factor > 0.0 && factor.is_finite()) {
            return Err(refuse("`times` is a number above zero".into()));
        }
        match written {
            SideTable { run: Some(run), size: None, of, .. } => {
                let of = of
                    .or(table.of.clone())
                    .ok_or_else(|| refuse(r#"name a figure, as in: of = "wall_ms""#.into()))?;
                let (selector, place) =
                    (Selector::parse(&run).map_err(refuse)?, source.place(value.span().start));
                sides.push(SideRuns {
                    side: (index, number),
                    selector,
                    place,
                    folder: source.folder().into(),
                });
                Ok(Side {
                    points: Vec::new(),
                    figures: of.split('*').map(|it| it.trim().into()).collect(),
                    factor,
                })
            }
            SideTable { run: None, of: None, size: Some(size), .. } => {
                let bytes = value::size(&size).map_err(refuse)? as f64;
                Ok(Side { points: Vec::new(), figures: Vec::new(), factor: factor * bytes })
            }
            _ => Err(refuse("a side has either a `run` or a `size`".into())),
        }
    };
    let sides = [side(0, "a")?, side(1, "b")?];
    let Table { name, work, at_most, at_least, below, always_at_most, .. } = table;
    let bounds = [
        at_most.map(Bound::AtMost),
        at_least.map(Bound::AtLeast),
        below.map(Bound::Below),
        always_at_most.map(Bound::AlwaysAtMost),
    ];
    let mut bounds = bounds.into_iter().flatten();
    let target = Target { name, work, sides, bound: bounds.next() };
    if bounds.next().is_some() || target.sides.iter().all(|side| side.figures.is_empty()) {
        return Err(source
            .error(item.span().start, "a target has at most one bound, and at least one `run`"));
    }
    Ok(Goal { group: source.stem(), target, is_chosen: true })
}

impl SideRuns {
    /// With no values yet.
    pub fn grid(&self, is_open: bool) -> Result<Grid, Error> {
        let workload =
            self.selector.workload.as_deref().ok_or_else(|| self.error("begin with a workload"))?;
        let grid = Grid::new(workload, is_open).map_err(|error| self.error(error))?;
        Ok(Grid { side: Some(self.side), ..grid })
    }

    pub fn narrow(&self, grid: &mut Grid, is_open: bool) -> Result<(), Error> {
        for (name, text) in &self.selector.values {
            let mut list = List::of_values(name, text);
            if grid.definition.is_some_and(|definition| definition.takes_file(name)) {
                list.values = vec![self.folder.join(text).to_string_lossy().into()];
            }
            if grid.param(name).is_some() || grid.definition.is_none() && !is_setting(name) {
                grid.set_param(list);
                continue;
            }
            for text in list.values.iter().filter(|_| !is_open) {
                check_setting(name, text).map_err(|error| self.error(error))?;
            }
            grid.set(list);
        }
        Ok(())
    }

    fn error(&self, why: impl std::fmt::Display) -> Error {
        Error::Usage(format!("{}: {why}", self.place))
    }
}
