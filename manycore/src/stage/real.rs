//! One case, run for real or simulated, in a process of its own.
//!
//! This program has the real collector in it too, built from the same source, and acts as `mutator-sim` when
//! a variable says so.

use std::env;
use std::time::Duration;

use crate::error::Error;
use crate::launch::{Launcher, Program};
use crate::record::Reading;
use crate::request::{MACHINE, Request};
use crate::text::value::shell_line;

const VARIABLE: &str = "CARONI_MANYCORE_REAL";

const PATIENCE: Duration = Duration::from_secs(3600);

pub fn is_wanted() -> bool {
    env::var_os(VARIABLE).is_some()
}

/// A run, and the time of it that counts.
#[derive(Clone, Copy)]
pub struct Case {
    /// The workload and its parameters, and the settings, as `name=value` between spaces.
    pub workload: &'static str,
    pub settings: &'static str,
    pub time: Time,
}

#[derive(Clone, Copy)]
pub enum Time {
    /// The workload's own figure.
    Figure,
    Paused,
    Wall,
    /// The wall time outside pauses.
    Program,
}

impl Case {
    pub fn request(self) -> Request {
        let pairs = |text: &str| {
            let pairs = text.split(' ').filter_map(|word| word.split_once('='));
            pairs.map(|(name, text)| (name.into(), text.into())).collect()
        };
        let workload = self.workload.split(' ').next().unwrap_or_default().into();
        Request { workload, params: pairs(self.workload), settings: pairs(self.settings) }
    }

    /// In milliseconds, for its request with changes. Without a machine it is measured.
    pub fn time(self, request: &Request, machine: Option<&str>) -> Result<f64, Error> {
        let (mut program, mut request) = (Program::this(), request.clone());
        match machine {
            Some(machine) => request = request.with(MACHINE, machine),
            None => _ = program.env.insert(VARIABLE.into(), "1".into()),
        }
        let failed = |why: &str, status| Error::Run {
            message: format!("`{}`: {why}", shell_line(&request.arguments())),
            status,
        };
        let outcome = Launcher::new(&program, PATIENCE).run(&request)?.outcome;
        let reading = outcome.map_err(|failure| failed(&failure.message, failure.kind.status()))?;
        self.time
            .of(&reading)
            .filter(|&ms| ms > 0.0)
            .ok_or_else(|| failed("it gave no time", Error::WRONG_STATUS))
    }
}

impl Time {
    fn of(self, reading: &Reading) -> Option<f64> {
        match self {
            Time::Figure => reading.result.get(reading.notes.figure.as_ref()?)?.as_f64(),
            Time::Paused => reading.pauses.total_ms,
            Time::Wall => Some(reading.wall_ms),
            Time::Program => Some(reading.wall_ms - reading.pauses.total_ms?),
        }
    }
}

/// Of one value or more.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}
