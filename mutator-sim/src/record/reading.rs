//! What any program has printed of a run. Only the wall time is certain to be there.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Notes, Record};
use crate::host::Host;

#[derive(Clone, Debug, Deserialize)]
pub struct Reading {
    #[serde(default)]
    pub workload: String,
    pub wall_ms: f64,
    pub cpu_ms: Option<f64>,
    pub peak_rss_bytes: Option<f64>,
    #[serde(default)]
    pub result: Map<String, Value>,
    #[serde(default)]
    pub pauses: Pauses,
    #[serde(default)]
    pub collections: Collections,
    #[serde(flatten)]
    pub notes: Notes,
    /// The whole of it, if a build of Caroni printed it.
    #[serde(skip)]
    pub record: Option<Box<Record>>,
    /// As text, which takes far less room than a tree of values.
    #[serde(skip)]
    json: String,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub struct Pauses {
    pub count: Option<f64>,
    pub total_ms: Option<f64>,
    pub p50_ms: Option<f64>,
    pub p99_ms: Option<f64>,
    pub max_ms: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub struct Collections {
    pub minor: Option<f64>,
    pub major: Option<f64>,
}

impl Reading {
    pub fn of(object: &Value) -> serde_json::Result<Self> {
        let mut reading = Reading::deserialize(object)?;
        if reading.wall_ms < 0.0 {
            return Err(serde::de::Error::custom("`wall_ms` is negative"));
        }
        reading.record = Record::deserialize(object).ok().map(Box::new);
        if reading.record.is_some() {
            // The first release names none.
            reading.notes.revision.get_or_insert(1);
        }
        reading.json = object.to_string();
        Ok(reading)
    }

    pub fn to_json(&self) -> Value {
        serde_json::from_str(&self.json).expect("it was written from a value")
    }

    /// The machine, if the run says that it was simulated.
    pub fn simulated_host(&self) -> Option<Host> {
        Host::deserialize(self.to_json().get("machine")?).ok().filter(|host| host.simulated)
    }

    pub fn checksum(&self) -> Option<u64> {
        self.result.get("checksum")?.as_u64()
    }

    /// The number at a path such as `pauses.by_kind.scavenge.p50_ms`.
    pub fn number(&self, path: &str) -> Option<f64> {
        self.to_json().pointer(&format!("/{}", path.replace('.', "/")))?.as_f64()
    }
}
