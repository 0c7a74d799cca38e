//! A line of a journal: a record or a failure, and its place in the experiment.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Point, check_format};
use crate::host::{Host, Usage};
use crate::launch::{Failure, Outcome};
use crate::record::{Build, FORMAT, Reading, Record};

pub struct Line {
    pub point: Point,
    pub host: Host,
    /// The first release names none.
    pub build: Option<Build>,
    /// What `run --json` printed has none.
    pub place: Option<Place>,
    pub outcome: Outcome,
}

/// The `sweep` field.
#[derive(Serialize, Deserialize)]
pub struct Place {
    #[serde(flatten)]
    pub slot: Slot,
    pub plain_loop: f64,
    /// The manifest's, which tells this experiment's rounds from another's.
    #[serde(default)]
    pub id: u64,
    /// That of the whole process, and of any wrapper.
    pub usage: Option<Usage>,
}

/// One run of an experiment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Slot {
    /// An index into the manifest's points.
    pub point: usize,
    pub repetition: usize,
}

/// What the experiment told a program. The record has what the program made of it.
#[derive(Serialize, Deserialize)]
struct Named {
    params: Map<String, Value>,
    config: Map<String, Value>,
}

impl Line {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let damaged = |error| format!("this is no run's record ({error}); mend or delete the line");
        let object: Value = serde_json::from_slice(bytes).map_err(damaged)?;
        check_format(&object, FORMAT)?;
        Self::from_object(&object).map_err(damaged)
    }

    fn from_object(object: &Value) -> serde_json::Result<Self> {
        let build = Option::<Build>::deserialize(&object["program"])?;
        let named = Option::<Named>::deserialize(&object["named"])?;
        let outcome = match object.get("failure") {
            Some(failure) => Err(Failure::deserialize(failure)?),
            None => Ok(Reading::of(object)?),
        };
        if named.is_none() && outcome.as_ref().is_ok_and(|reading| reading.record.is_none()) {
            // Only a foreign program may leave fields out. This names the one that is missing.
            Record::deserialize(object)?;
        }
        let program = build.as_ref().filter(|_| named.is_some()).map(|build| build.name.clone());
        let Named { params, config } = named.map_or_else(|| Named::deserialize(object), Ok)?;
        let workload = String::deserialize(&object["workload"])?;
        let heap_multiple = Option::deserialize(&object["heap_multiple"])?;
        Ok(Line {
            point: Point { workload, program, params, config, heap_multiple },
            host: Host::deserialize(object["sweep"].get("machine").unwrap_or(&object["machine"]))?,
            build,
            place: Option::deserialize(&object["sweep"])?,
            outcome,
        })
    }

    pub fn to_text(&self) -> String {
        let Point { workload, program, params, config, heap_multiple } = &self.point;
        let mut object = json!({
            "format": FORMAT,
            "workload": workload,
            "params": params,
            "config": config,
            "machine": self.host,
        });
        let mut place = json!(self.place);
        match &self.outcome {
            Err(failure) => object["failure"] = json!(failure),
            Ok(reading) if reading.record.is_some() => {
                object = reading.to_json();
                // Another build or a wrapper may see the same machine otherwise than a failure does.
                if program.is_some() || self.build.as_ref().is_some_and(|it| it.wrap.is_some()) {
                    place["machine"] = json!(self.host);
                }
                // An input goes by its first path, wherever it lies now.
                if program.is_none() {
                    object["params"] = json!(params);
                }
            }
            Ok(reading) => {
                let (Value::Object(own), Value::Object(printed)) = (&mut object, reading.to_json())
                else {
                    unreachable!("both are objects")
                };
                printed.into_iter().for_each(|(name, value)| _ = own.entry(name).or_insert(value));
                own.retain(|name, _| !["failure", "heap_multiple"].contains(&name.as_str()));
            }
        }
        object["program"] = json!(self.build);
        if program.is_some() {
            object["named"] = json!(Named { params: params.clone(), config: config.clone() });
        }
        if let Some(multiple) = heap_multiple {
            object["heap_multiple"] = json!(multiple);
        }
        object["sweep"] = place;
        format!("{object}\n")
    }

    pub fn slot(&self) -> Option<Slot> {
        self.place.as_ref().map(|place| place.slot)
    }

    /// The slot that it fills. A run that the system killed leaves its own to be filled.
    pub fn done(&self) -> Option<Slot> {
        self.slot().filter(|_| !self.was_killed())
    }

    pub fn was_killed(&self) -> bool {
        self.outcome.as_ref().is_err_and(|failure| failure.killed)
    }
}
