//! One run as the user wrote it (a `Request`), and checked, with defaults resolved (a `Plan`).

pub mod flags;
pub mod hints;

use caroni::{Options, Preset};
use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::settings::options::{self, HEAP, OPTIONS};
use crate::stage::{self, Stage};
use crate::text::assignment::{Assignment, given};
use crate::text::value::{self, Value};
use crate::workloads::{self, Definition, Params};

/// The settings that have a flag of their own and are no collector option.
pub const PRESET: &str = "preset";
pub const MUTATORS: &str = "mutators";
pub const SEED: &str = "seed";
pub const ITERATIONS: &str = "iterations";
pub const COUNTERS: &str = "counters";
pub const PROFILE: &str = "profile";
pub const MACHINE: &str = "machine";
pub const HEAPS: &str = "heaps";
const OWN: [&str; 8] = [PRESET, MUTATORS, HEAPS, SEED, ITERATIONS, COUNTERS, PROFILE, MACHINE];

/// Which program makes a run. An experiment varies it as it does a setting.
pub const PROGRAM: &str = "program";

/// Which events a run has the kernel count.
#[derive(
    Clone, Copy, Default, PartialEq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Counted {
    #[default]
    Hardware,
    Software,
    Off,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Request {
    pub workload: String,
    pub params: Vec<Assignment>,
    /// Collector options, and those with a flag of their own.
    pub settings: Vec<Assignment>,
}

pub struct Plan {
    pub workload: &'static Definition,
    pub params: Params,
    pub preset: Preset,
    pub options: Options,
    /// On each heap.
    pub mutators: usize,
    pub heaps: usize,
    pub seed: u64,
    pub iterations: u64,
    pub counted: Counted,
    pub is_profiled: bool,
    pub stage: Stage,
}

impl Request {
    pub fn resolve(&self) -> Result<Plan, Error> {
        refuse_repeats(&self.params)?;
        refuse_repeats(&self.settings)?;
        let workload = workloads::find(&self.workload)?;
        let params = Params::resolve(workload, &self.params)?;

        let preset = self.setting(PRESET, value::variant)?.unwrap_or(Preset::Default);
        let mutators = self.setting(MUTATORS, value::threads)?.unwrap_or(1);
        let heaps = self.setting(HEAPS, value::threads)?.unwrap_or(1);
        let seed = self.setting(SEED, seed)?.unwrap_or(0);
        let iterations = self.setting(ITERATIONS, iterations)?.unwrap_or(1);
        let counted = self.setting(COUNTERS, value::variant)?;
        if stage::IS_SIMULATED && counted.is_some_and(|counted| counted != Counted::Off) {
            let remedy = "--profile gives its cache lines, faults and locks";
            return Err(Error::Usage(format!("a simulated machine has no counters; {remedy}")));
        }
        let is_profiled = self.setting(PROFILE, value::switch)?.unwrap_or(false);
        let stage = Stage::named(given(&self.settings, MACHINE))?;
        let (mut options, counted) = (stage.adapt(preset.into()), counted.unwrap_or_default());
        for (key, text) in self.settings.iter().filter(|(key, _)| is_collector_option(key)) {
            (options::find(key)?.parse)(&mut options, text)
                .map_err(|reason| Error::invalid(key, text, &reason))?;
        }
        Ok(Plan {
            workload,
            params,
            preset,
            options,
            mutators,
            heaps,
            seed,
            iterations,
            counted,
            is_profiled,
            stage,
        })
    }

    /// The same request with `key` set to `text`, whatever it was.
    pub fn with(&self, key: &str, text: impl ToString) -> Request {
        let mut request = self.clone();
        request.settings.retain(|(other, _)| other != key);
        request.settings.push((key.into(), text.to_string()));
        request
    }

    /// What follows `run` on a command line that makes this request.
    pub fn arguments(&self) -> Vec<String> {
        let params = self.params.iter().map(|(name, text)| format!("{name}={text}"));
        // Saying nothing means the same, also to a build that lacks the flag.
        let settings = self.settings.iter().filter(|(key, text)| unsaid(key) != Some(text));
        let settings = settings.map(|(key, text)| match is_collector_option(key) {
            true => format!("--set={key}={text}"),
            false => format!("--{key}={text}"),
        });
        [self.workload.clone()].into_iter().chain(params).chain(settings).collect()
    }

    fn setting<T>(
        &self,
        key: &str,
        parse: fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, Error> {
        given(&self.settings, key)
            .map(|text| parse(text).map_err(|reason| Error::invalid(key, text, &reason)))
            .transpose()
    }
}

impl Plan {
    /// Every setting by name. Scripts pass what they do not know here to `--set`, so the later
    /// flags are there only if they were used.
    pub fn config(&self) -> Vec<(&'static str, Value)> {
        let mut config = vec![
            (PRESET, Value::text(self.preset)),
            (MUTATORS, Value::Count(self.mutators as u64)),
            (SEED, Value::Count(self.seed)),
        ];
        config.extend((self.heaps > 1).then_some((HEAPS, Value::Count(self.heaps as u64))));
        config.extend((self.iterations > 1).then_some((ITERATIONS, Value::Count(self.iterations))));
        let counted = Some(self.counted).filter(|&counted| counted != Counted::default());
        config.extend(counted.map(|counted| (COUNTERS, Value::text(counted))));
        config.extend(self.is_profiled.then_some((PROFILE, Value::Switch(true))));
        config.extend(self.stage.name().map(|name| (MACHINE, Value::text(name))));
        config.extend(OPTIONS.iter().map(|option| (option.key, (option.print)(&self.options))));
        config
    }

    /// Whether the threads of a pause, or the mutators, have to share cores.
    pub fn oversubscribes(&self, cores: usize) -> bool {
        self.heaps * self.options.gc_threads.max(self.mutators) > cores
    }
}

/// What a setting is that a record leaves out.
pub fn unsaid(key: &str) -> Option<&'static str> {
    match key {
        ITERATIONS | HEAPS => Some("1"),
        COUNTERS => Some("hardware"),
        PROFILE => Some("off"),
        _ => None,
    }
}

/// The name of every setting.
pub fn setting_names() -> impl Iterator<Item = &'static str> + Clone {
    OWN.into_iter().chain(OPTIONS.iter().map(|option| option.key))
}

/// Checks one setting by itself.
pub fn parse_setting(key: &str, text: &str) -> Result<Value, Error> {
    let parsed = match key {
        PRESET => value::variant::<Preset>(text).map(Value::text),
        MUTATORS | HEAPS => value::threads(text).map(|count| Value::Count(count as u64)),
        SEED => seed(text).map(Value::Count),
        ITERATIONS => iterations(text).map(Value::Count),
        COUNTERS => value::variant::<Counted>(text).map(Value::text),
        PROFILE => value::switch(text).map(Value::Switch),
        // Another program may be the one to simulate it.
        MACHINE => Ok(Value::text(text)),
        _ => {
            let (option, mut options) = (options::find(key)?, Options::default());
            (option.parse)(&mut options, text).map(|()| (option.print)(&options))
        }
    };
    parsed.map_err(|reason| Error::invalid(key, text, &reason))
}

/// A parameter or setting as a record would have it, or as it was typed if this build cannot tell.
pub fn understood(workload: &str, name: &str, text: &str) -> Value {
    let param = workloads::find(workload).ok().and_then(|workload| workload.param(name));
    let multiple = options::heap_multiple(text).and_then(Result::ok).filter(|_| name == HEAP);
    let known = match (param, multiple) {
        (Some(param), _) => param.kind.parse(text).ok(),
        (_, Some(times)) => Some(Value::Text(format!("{times}x"))),
        _ => parse_setting(name, text).ok(),
    };
    let count = || text.parse().ok().filter(|count: &u64| count.to_string() == text);
    known.or_else(|| count().map(Value::Count)).unwrap_or_else(|| Value::text(text))
}

fn iterations(text: &str) -> Result<u64, String> {
    value::count(text, 1..=10_000)
}

fn seed(text: &str) -> Result<u64, String> {
    value::count(text, 0..=u64::MAX)
}

fn is_collector_option(key: &str) -> bool {
    !OWN.contains(&key)
}

/// Letting one of two values win would ignore the other in silence.
pub fn refuse_repeats(assignments: &[Assignment]) -> Result<(), Error> {
    for (position, (name, second)) in assignments.iter().enumerate() {
        if let Some(first) = given(&assignments[..position], name) {
            return Err(Error::Usage(format!(
                "{name} is given twice, as `{first}` and `{second}`; keep one"
            )));
        }
    }
    Ok(())
}
