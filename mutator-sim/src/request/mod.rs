//! One run as the user wrote it (a `Request`), and checked, with defaults resolved (a `Plan`).

pub mod flags;
pub mod hints;

use caroni::{Options, Preset};

use crate::error::Error;
use crate::settings::options::{self, OPTIONS};
use crate::text::assignment::{Assignment, given};
use crate::text::value::{self, Value};
use crate::workloads::{self, Definition, Params};

/// The settings that have a flag of their own and are no collector option.
pub const PRESET: &str = "preset";
pub const MUTATORS: &str = "mutators";
pub const SEED: &str = "seed";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    pub workload: String,
    pub params: Vec<Assignment>,
    /// The preset, the mutators, the seed and collector options.
    pub settings: Vec<Assignment>,
}

pub struct Plan {
    pub workload: &'static Definition,
    pub params: Params,
    pub preset: Preset,
    pub options: Options,
    pub mutators: usize,
    pub seed: u64,
}

impl Request {
    pub fn resolve(&self) -> Result<Plan, Error> {
        refuse_repeats(&self.params)?;
        refuse_repeats(&self.settings)?;
        let workload = workloads::find(&self.workload)?;
        let params = Params::resolve(workload, &self.params)?;

        let preset = self.setting(PRESET, value::variant)?.unwrap_or(Preset::Default);
        let mutators = self.setting(MUTATORS, value::threads)?.unwrap_or(1);
        let seed = self.setting(SEED, seed)?.unwrap_or(0);
        let mut options = Options::from(preset);
        for (key, text) in self.settings.iter().filter(|(key, _)| is_collector_option(key)) {
            (options::find(key)?.parse)(&mut options, text)
                .map_err(|reason| Error::invalid(key, text, &reason))?;
        }
        Ok(Plan { workload, params, preset, options, mutators, seed })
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
        let settings = self.settings.iter().map(|(key, text)| match is_collector_option(key) {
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
    /// Every setting by name.
    pub fn config(&self) -> Vec<(&'static str, Value)> {
        let mut config = vec![
            (PRESET, Value::text(self.preset)),
            (MUTATORS, Value::Count(self.mutators as u64)),
            (SEED, Value::Count(self.seed)),
        ];
        config.extend(OPTIONS.iter().map(|option| (option.key, (option.print)(&self.options))));
        config
    }

    /// Whether the threads of a pause, or the mutators, have to share cores.
    pub fn oversubscribes(&self, cores: usize) -> bool {
        self.options.gc_threads.max(self.mutators) > cores
    }
}

/// The name of every setting.
pub fn setting_names() -> impl Iterator<Item = &'static str> + Clone {
    [PRESET, MUTATORS, SEED].into_iter().chain(OPTIONS.iter().map(|option| option.key))
}

/// Checks one setting by itself.
pub fn check_setting(key: &str, text: &str) -> Result<(), Error> {
    let checked = match key {
        PRESET => value::variant::<Preset>(text).map(drop),
        MUTATORS => value::threads(text).map(drop),
        SEED => seed(text).map(drop),
        _ => (options::find(key)?.parse)(&mut Options::default(), text),
    };
    checked.map_err(|reason| Error::invalid(key, text, &reason))
}

fn seed(text: &str) -> Result<u64, String> {
    value::count(text, 0..=u64::MAX)
}

fn is_collector_option(key: &str) -> bool {
    ![PRESET, MUTATORS, SEED].contains(&key)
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
