//! One combination of an experiment's values, as it is stored and as people would type it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::request::{PROGRAM, Request, understood, unsaid};
use crate::settings::options::{self, HEAP};
use crate::text::assignment::{Assignment, given};
use crate::text::value;
use crate::workloads::{self, Kind};

/// One combination of values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// The workload's name.
    pub workload: String,
    /// The program that runs it. Then `params` and `config` have only what the experiment names.
    /// Without one, it is for this build, and they have its defaults too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub program: Option<String>,
    /// As in a run's record.
    pub params: Map<String, Value>,
    /// As in a run's record. `heap` is text such as `2x` while the minimum is yet to be measured.
    pub config: Map<String, Value>,
    /// The heap as a multiple of the measured minimum, if it was given so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub heap_multiple: Option<f64>,
}

impl Point {
    pub fn request(&self) -> Request {
        let typed = |values: &Map<String, Value>| {
            values.iter().map(|(name, stored)| (name.clone(), value::as_typed(stored))).collect()
        };
        let (params, settings) = (typed(&self.params), typed(&self.config));
        Request { workload: self.workload.clone(), params, settings }
    }

    /// Equal for equal points, whatever the order of their fields.
    pub fn key(&self) -> String {
        let mut point = serde_json::json!(self);
        point.sort_all_objects();
        point.to_string()
    }

    /// The same, and whether or not the minimum heap has been measured.
    pub fn planned_key(&self) -> String {
        Point { config: self.settings(), ..self.clone() }.key()
    }

    /// The program, the parameters and the settings, as people would type them.
    pub fn spelt(&self) -> Vec<Assignment> {
        let program = self.program.iter().map(|name| (PROGRAM.into(), name.clone()));
        self.spelt_params().chain(program).chain(self.spelt_settings()).collect()
    }

    /// Whether it has this value, however that is spelt.
    pub fn has(&self, (name, text): &Assignment) -> bool {
        let spelt = self.spelt();
        let own = given(&spelt, name).or(unsaid(name));
        own == Some(&respell(&self.workload, name, text))
    }

    /// The settings as the experiment chose them: a heap may be a multiple of the minimum.
    pub fn settings(&self) -> Map<String, Value> {
        let mut settings = self.config.clone();
        settings.extend(self.heap_multiple.map(|times| (HEAP.into(), format!("{times}x").into())));
        settings
    }

    pub fn spelt_settings(&self) -> Vec<Assignment> {
        self.settings()
            .iter()
            .map(|(key, value)| (key.clone(), spell_setting(key, value)))
            .collect()
    }

    pub fn spelt_params(&self) -> impl Iterator<Item = Assignment> {
        let declared = workloads::find(&self.workload).map_or(&[][..], |workload| workload.params);
        self.params.iter().map(move |(name, value)| {
            let mut sizes = declared.iter().filter(|param| matches!(param.kind, Kind::Size));
            (name.clone(), spell(value, sizes.any(|param| param.name == name)))
        })
    }
}

/// A value as [`Point::spelt`] would have it.
pub fn respell(workload: &str, name: &str, text: &str) -> String {
    if name == PROGRAM { text.into() } else { understood(workload, name, text).to_string() }
}

pub fn spell_setting(key: &str, stored: &Value) -> String {
    spell(stored, options::is_size(key))
}

fn spell(stored: &Value, size: bool) -> String {
    match (stored, stored.as_u64()) {
        (_, Some(bytes)) if size => value::Value::Bytes(bytes as usize).to_string(),
        (&Value::Bool(on), _) => value::Value::Switch(on).to_string(),
        _ => value::as_typed(stored),
    }
}
