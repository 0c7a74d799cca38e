//! How an experiment's points are run.

use std::time::Duration;

use clap::Args;

use crate::host::cores::Cores;
use crate::text::value;

pub const MAX_RUNS: usize = 1_000_000;

/// As flags or a file give it, without defaults.
#[derive(Args, Default)]
pub struct Procedure {
    /// Runs of each combination [default: 3]
    #[arg(long, value_name = "N", value_parser = repeat)]
    pub repeat: Option<usize>,
    /// Unrecorded runs of each workload and its parameters, before the first [default: 1]
    #[arg(long, value_name = "N", value_parser = warmup)]
    pub warmup: Option<usize>,
    /// Kill a run that takes longer, and record that [default: 1h]
    #[arg(long, value_name = "DURATION", value_parser = value::duration)]
    pub timeout: Option<Duration>,
    /// Keep every run on these cores, such as 0-3,8
    #[arg(long, value_name = "CORES", value_parser = Cores::parse)]
    pub pin: Option<Cores>,
}

impl Procedure {
    pub const KEYS: [&str; 4] = ["repeat", "warmup", "timeout", "pin"];

    /// Sets one of the `KEYS`.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        match key {
            "repeat" => self.repeat = Some(repeat(text)?),
            "warmup" => self.warmup = Some(warmup(text)?),
            "timeout" => self.timeout = Some(value::duration(text)?),
            _ => self.pin = Some(Cores::parse(text)?),
        }
        Ok(())
    }

    pub fn or(self, other: Procedure) -> Procedure {
        Procedure {
            repeat: self.repeat.or(other.repeat),
            warmup: self.warmup.or(other.warmup),
            timeout: self.timeout.or(other.timeout),
            pin: self.pin.or(other.pin),
        }
    }

    pub fn repeat(&self) -> usize {
        self.repeat.unwrap_or(3)
    }

    pub fn warmup(&self) -> usize {
        self.warmup.unwrap_or(1)
    }

    pub fn timeout(&self) -> Duration {
        self.timeout.unwrap_or(Duration::from_secs(3600))
    }
}

pub fn repeat(text: &str) -> Result<usize, String> {
    value::count(text, 1..=MAX_RUNS as u64).map(|count| count as usize)
}

fn warmup(text: &str) -> Result<usize, String> {
    value::count(text, 0..=100).map(|count| count as usize)
}
