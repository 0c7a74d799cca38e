//! How an experiment's points are run.

use std::time::Duration;

use clap::Args;

use crate::host::cores::Cores;
use crate::stage;
use crate::store::Manifest;
use crate::text::assignment::{self, Assignment};
use crate::text::value;

pub const MAX_RUNS: usize = 1_000_000;

/// As flags or a file give it, without defaults.
#[derive(Args, Default)]
pub struct Procedure {
    /// Rounds, each of which runs every combination once [default: 3, or 1 if simulated]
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
    /// Put this before each run's command, such as 'numactl --interleave=all'
    #[arg(long, value_name = "COMMAND", value_parser = Wrap::parse, allow_hyphen_values = true)]
    pub wrap: Option<Wrap>,
    /// What the others are divided by, such as marking=stop-the-world. Repeatable [default: the first program]
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment::parse)]
    pub baseline: Vec<Assignment>,
    /// Chooses the order of the runs in each round [default: 0]
    #[arg(long, value_name = "N", value_parser = seed)]
    pub order_seed: Option<u64>,
    /// Make no more runs of a combination once one has failed
    #[arg(long)]
    pub give_up: bool,
}

/// The words of a command. No shell sees them.
#[derive(Clone)]
pub struct Wrap(pub Vec<String>);

impl Wrap {
    fn parse(text: &str) -> Result<Wrap, String> {
        let words = shlex::split(text).filter(|words| !words.is_empty());
        words.map(Wrap).ok_or_else(|| "expected a command, with its quotes closed".into())
    }
}

impl Procedure {
    pub const KEYS: [&str; 8] =
        ["repeat", "warmup", "timeout", "pin", "wrap", "baseline", "order-seed", "give-up"];

    /// Sets one of the `KEYS`, or adds to the baseline.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        match key {
            "repeat" => self.repeat = Some(repeat(text)?),
            "warmup" => self.warmup = Some(warmup(text)?),
            "timeout" => self.timeout = Some(value::duration(text)?),
            "wrap" => self.wrap = Some(Wrap::parse(text)?),
            "baseline" => self.baseline.push(assignment::parse(text)?),
            "order-seed" => self.order_seed = Some(seed(text)?),
            "give-up" => self.give_up = value::switch(text)?,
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
            wrap: self.wrap.or(other.wrap),
            baseline: if self.baseline.is_empty() { other.baseline } else { self.baseline },
            order_seed: self.order_seed.or(other.order_seed),
            give_up: self.give_up || other.give_up,
        }
    }

    /// A manifest with the defaults, and nothing to run.
    pub fn defaults() -> Manifest {
        // A simulated run repeats exactly.
        let (repeat, warmup) = if stage::IS_SIMULATED { (1, 0) } else { (3, 1) };
        Manifest { repeat, warmup, timeout_ms: 3600e3, ..Manifest::default() }
    }

    /// Overrides what it gives.
    pub fn apply(&self, manifest: Manifest) -> Manifest {
        let baseline = Some(self.baseline.clone()).filter(|baseline| !baseline.is_empty());
        Manifest {
            repeat: self.repeat.unwrap_or(manifest.repeat),
            warmup: self.warmup.unwrap_or(manifest.warmup),
            timeout_ms: self.timeout.map_or(manifest.timeout_ms, value::milliseconds),
            pin: self.pin.clone().map(|cores| cores.0).or(manifest.pin),
            wrap: self.wrap.clone().map_or(manifest.wrap, |wrap| wrap.0),
            baseline: baseline.unwrap_or(manifest.baseline),
            order_seed: self.order_seed.unwrap_or(manifest.order_seed),
            give_up: self.give_up || manifest.give_up,
            ..manifest
        }
    }
}

fn seed(text: &str) -> Result<u64, String> {
    value::count(text, 0..=u64::MAX)
}

pub fn repeat(text: &str) -> Result<usize, String> {
    value::count(text, 1..=MAX_RUNS as u64).map(|count| count as usize)
}

fn warmup(text: &str) -> Result<usize, String> {
    value::count(text, 0..=100).map(|count| count as usize)
}
