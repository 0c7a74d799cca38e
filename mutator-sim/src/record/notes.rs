//! The fields of a record that lie beside [`Record`](super::Record).

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use super::profile::Profile;
use crate::host::Usage;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Notes {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub program: Option<Build>,
    /// The workload's.
    pub revision: Option<u32>,
    /// The time in `result` that the workload is judged by.
    pub figure: Option<String>,
    pub scaling: Option<Scaling>,
    /// The collector options whose effect is not what `config` says. The first release does not tell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub in_effect: Option<Map<String, Value>>,
    /// Over the same interval as the wall time.
    pub usage: Option<Usage>,
    /// By event, those that the kernel offers.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub counters: BTreeMap<String, Split>,
    /// Under `--profile`.
    #[serde(default, deserialize_with = "if_ours", skip_serializing_if = "Option::is_none")]
    pub profile: Option<Profile>,
}

/// A foreign program may have a field of that name too.
fn if_ours<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Profile>, D::Error> {
    Value::deserialize(field).map(|value| Profile::deserialize(value).ok())
}

/// What made a run. Runs that differ in any of this are never pooled.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Build {
    pub name: String,
    pub sha256: String,
    /// What a foreign program says of itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    /// Its own settings, and the like.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub setup: Option<String>,
    /// The command that was put before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wrap: Option<String>,
}

/// The count of one event.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Split {
    pub total: u64,
    /// On mutator threads, outside the pauses that stop the world.
    pub mutators: u64,
    /// The rest.
    pub collector: u64,
}

/// What a further mutator means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scaling {
    /// Each mutator does all of the work.
    Weak,
    /// The mutators divide it.
    Strong,
}
