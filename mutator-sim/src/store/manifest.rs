//! `experiment.json`: what a folder's experiment is.

use std::collections::BTreeMap;
use std::path::{self, Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{MANIFEST, Point, Target, document};
use crate::error::Error;
use crate::launch::Program;
use crate::record::Build;
use crate::request::Request;
use crate::settings::options;
use crate::text::assignment::Assignment;

/// The first release wrote only the fields without a default.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// What repeats the experiment.
    pub command: String,
    /// What began it, if that is something else.
    #[serde(default)]
    pub typed: Option<String>,
    /// Drawn when the folder is made.
    #[serde(default)]
    pub id: u64,
    pub repeat: usize,
    pub warmup: usize,
    pub timeout_ms: f64,
    pub pin: Option<Vec<usize>>,
    #[serde(default)]
    pub order_seed: u64,
    #[serde(default)]
    pub wrap: Vec<String>,
    /// A point that has failed is not run again.
    #[serde(default)]
    pub give_up: bool,
    /// The keys and values of its `[slurm]` table.
    #[serde(default)]
    pub slurm: Vec<Assignment>,
    /// Of the build that runs the sweep. A researcher changes it far more often than its version.
    pub program_crc32: u32,
    #[serde(default)]
    pub program_sha256: String,
    #[serde(default)]
    pub programs: Vec<Entrant>,
    /// By the path in `params`.
    pub inputs_crc32: BTreeMap<String, u32>,
    #[serde(default)]
    pub inputs: BTreeMap<String, Input>,
    #[serde(default)]
    pub baseline: Vec<Assignment>,
    #[serde(default)]
    pub targets: Vec<Target>,
    pub points: Vec<Point>,
    /// By point, the answer that a program must give if it does not check its own.
    #[serde(default)]
    pub checksums: BTreeMap<usize, u64>,
    #[serde(default)]
    pub minima: Vec<Minimum>,
}

/// A program, as it was when the experiment was planned.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entrant {
    pub program: Program,
    pub build: Build,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Input {
    pub sha256: String,
    /// Absolute.
    pub path: PathBuf,
}

/// The run whose smallest heap some points' heaps are multiples of.
#[derive(Clone, Serialize, Deserialize)]
pub struct Minimum {
    pub program: Option<String>,
    pub request: Request,
    pub points: Vec<usize>,
}

impl Manifest {
    pub fn read(dir: &Path) -> Result<Option<Self>, Error> {
        document::read(&dir.join(MANIFEST))
    }

    pub fn timeout(&self) -> Duration {
        Duration::try_from_secs_f64(self.timeout_ms / 1e3).unwrap_or(Duration::MAX)
    }

    /// The program of that name, or this build.
    pub fn entrant(&self, name: Option<&str>) -> Entrant {
        let named = self.programs.iter().find(|it| Some(it.program.name.as_str()) == name);
        named.cloned().unwrap_or_else(|| {
            let (program, sha256) = (Program::this(), self.program_sha256.clone());
            let build = Build { name: program.name.clone(), sha256, ..Build::default() };
            Entrant { program, build }
        })
    }

    /// The request, with each input at the path where it lies now.
    pub fn located(&self, mut request: Request) -> Request {
        for (_, text) in &mut request.params {
            if let Some(Input { path, .. }) = self.inputs.get(text)
                && path::absolute(&text).ok().as_ref() != Some(path)
            {
                *text = path.to_string_lossy().into();
            }
        }
        request
    }

    /// Whether the build that runs the sweep makes runs too.
    pub fn uses_this_build(&self) -> bool {
        self.points.iter().any(|point| point.program.is_none())
    }

    /// What keeps `planned` from continuing this experiment. More repetitions may be added.
    pub fn difference(&self, planned: &Manifest) -> Option<String> {
        let mut pairs = self.points.iter().zip(&planned.points);
        if let Some(difference) = pairs.find_map(|(stored, new)| point_difference(stored, new)) {
            return Some(difference);
        }
        let mut pairs = self.programs.iter().zip(&planned.programs);
        let identity = |it: &Entrant| (it.build.sha256.clone(), it.build.setup.clone());
        if let Some((changed, _)) = pairs.find(|(stored, new)| identity(stored) != identity(new)) {
            return Some(format!("another build of `{}` ran it", changed.program.name));
        }
        let rebuilt = self.uses_this_build() && self.program_crc32 != planned.program_crc32;
        let differences = [
            (self.points.len() != planned.points.len(), "it has other combinations"),
            (self.repeat > planned.repeat, "its --repeat is higher"),
            (self.warmup != planned.warmup, "its --warmup differs"),
            (self.timeout_ms != planned.timeout_ms, "its --timeout differs"),
            (self.pin != planned.pin, "its --pin differs"),
            (self.wrap != planned.wrap, "its --wrap differs"),
            (self.order_seed != planned.order_seed, "its --order-seed differs"),
            (self.inputs_crc32 != planned.inputs_crc32, "an input file has changed"),
            (rebuilt, "another build of Caroni ran it"),
        ];
        differences.into_iter().find_map(|(differs, what)| differs.then(|| what.into()))
    }
}

fn point_difference(stored: &Point, new: &Point) -> Option<String> {
    // The bytes that a multiple comes to are a result, not a part of the plan.
    let values = |point: &Point| BTreeMap::from_iter(point.spelt());
    if stored.workload != new.workload {
        return Some(format!("it runs {} in place of {}", stored.workload, new.workload));
    }
    let is_own = stored.program.is_none();
    let (stored, mut new) = (values(stored), values(new));
    // An option that the earlier build had not is a difference of the builds.
    new.retain(|name, _| !is_own || stored.contains_key(name) || options::find(name).is_err());
    let name = stored.keys().chain(new.keys()).find(|&name| stored.get(name) != new.get(name))?;
    let [stored, new] = [&stored, &new].map(|values| values.get(name).map_or("none", |text| text));
    Some(format!("its {name} is {stored} in place of {new}"))
}
