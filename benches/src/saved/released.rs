//! The first release's files: a line for the setting, and then one for each run.

use serde_json::{Map, Value, json};

use super::Run;
use crate::peers;

pub struct Setting {
    machine: Value,
    versions: Vec<String>,
    /// The peers' runs came from another file, and so took no turns with Caroni's.
    reuses: bool,
}

impl Setting {
    /// Only Caroni's records describe the machine.
    pub fn of<'a>(first: &Value, mut runs: impl Iterator<Item = &'a Value>) -> Option<Setting> {
        let unknown = json!({
            "processor": "unknown", "cores": first["cores"].as_u64()?, "memory_bytes": 0,
            "huge_pages": "unknown", "os": "unknown", "version": "0.1.0", "debug_build": false,
        });
        Some(Setting {
            machine: runs.find_map(|run| run["record"].get("machine").cloned()).unwrap_or(unknown),
            versions: serde_json::from_value(first["versions"].clone()).ok()?,
            reuses: first["reuses"] == true,
        })
    }

    /// A program was named as `ring window=9 on go in 64 MiB`, with any flags after that.
    pub fn convert(&self, run: &Value) -> Option<Run> {
        let (input, rest) = run["program"].as_str()?.split_once(" on ")?;
        let (workload, params) = input.split_once(' ').unwrap_or((input, ""));
        let params: Map<_, _> = params.split_whitespace().map(assignment).collect::<Option<_>>()?;
        let (mut name, mut config) = (run["collector"].as_str()?.to_owned(), Map::new());
        config.extend(run["heap_mib"].as_u64().map(|mib| ("heap".into(), json!(mib << 20))));
        let mut words = rest.split_whitespace();
        while let Some(word) = words.next() {
            match word.strip_prefix("--") {
                Some("preset") => name = format!("caroni-{}", words.next()?),
                Some("set") => config.extend(assignment(words.next()?)),
                Some(flag) => config.extend(match flag.strip_prefix("max-old-space-size=") {
                    Some(mib) => assignment(&format!("heap={mib}M")),
                    None => assignment(&format!("{flag}={}", words.next()?)),
                }),
                None if word == "twin" => name = "caroni-twins".into(),
                None => {}
            }
        }

        let mut line = match run.get("failure") {
            Some(failure) => json!({ "failure": failure }),
            None => run["record"].as_object()?.clone().into(),
        };
        let named = json!({ "params": params, "config": config });
        for (field, value) in
            [("params", &named["params"]), ("config", &named["config"]), ("machine", &self.machine)]
        {
            if line.get(field).is_none() {
                line[field] = value.clone();
            }
        }
        line["format"] = json!(1);
        line["workload"] = json!(workload);
        line["named"] = named;
        line["program"] =
            json!({ "name": name, "sha256": "unrecorded", "version": self.version(&name) });
        line["sweep"] = json!({
            "point": 0,
            "repetition": run["round"].as_u64()?.checked_sub(1)?,
            "plain_loop": run["plain_loop"],
            "id": u8::from(self.reuses && !peers::is_caroni(&name)),
            "machine": self.machine,
        });
        Some(Run(line))
    }

    fn version(&self, program: &str) -> Option<&String> {
        let starts: &[&str] = match peers::toolchain(program) {
            "caroni" => &["Caroni"],
            "java" => &["openjdk", "java"],
            "boehm" => &["libgc"],
            "mmtk" => &["MMTk"],
            "floor" => &["cc", "gcc"],
            other => &[other],
        };
        self.versions.iter().find(|version| starts.iter().any(|start| version.starts_with(start)))
    }
}

/// With the value that a record would have: a size is in bytes.
fn assignment(word: &str) -> Option<(String, Value)> {
    let (name, text) = word.split_once('=')?;
    let bytes = || parse_size::Config::new().with_binary().parse_size(text).ok();
    let value = match name {
        // `survival` takes any number for it, so that 0 is stored as 0.0.
        "rate" => json!(text.parse::<f64>().ok()?),
        _ => serde_json::from_str(text)
            .ok()
            .or_else(|| bytes().map(Value::from))
            .unwrap_or(json!(text)),
    };
    Some((name.into(), value))
}
