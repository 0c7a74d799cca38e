//! What a job asks of the cluster.

use clap::Args;

use crate::error::Error;
use crate::text::assignment::Assignment;
use crate::text::value;

pub const HEADING: &str = "Slurm";

/// The options of `sbatch` that a sweep's job depends on.
const RESERVED: [&str; 4] = ["array", "job-name", "oversubscribe", "wrap"];

/// As flags or a file give it, without defaults.
#[derive(Args, Default)]
#[command(next_help_heading = HEADING)]
pub struct Cluster {
    /// The partition to run in
    #[arg(long, value_name = "NAME", requires = "slurm", value_parser = one_line)]
    partition: Option<String>,
    /// The account to charge
    #[arg(long, value_name = "NAME", requires = "slurm", value_parser = one_line)]
    account: Option<String>,
    /// The time limit of each task, such as 2h or 02:00:00
    #[arg(long, value_name = "TIME", requires = "slurm", value_parser = time)]
    time: Option<String>,
    /// Any other option for sbatch, such as --sbatch=--constraint=epyc. Repeatable
    #[arg(long, value_name = "OPTION", requires = "slurm", value_parser = option)]
    #[arg(allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// The most tasks in the array [default: the cluster's limit]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = tasks)]
    pub array_limit: Option<usize>,
}

impl Cluster {
    pub const KEYS: [&str; 5] = ["partition", "account", "time", "sbatch", "array-limit"];

    /// Sets one of the `KEYS`, or adds to `sbatch`.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), String> {
        match key {
            "partition" => self.partition = Some(one_line(text)?),
            "account" => self.account = Some(one_line(text)?),
            "time" => self.time = Some(time(text)?),
            "sbatch" => self.sbatch.push(option(text)?),
            _ => self.array_limit = Some(tasks(text)?),
        }
        Ok(())
    }

    /// What [`set`](Self::set) takes to make it again.
    pub fn entries(&self) -> Vec<Assignment> {
        let limit = self.array_limit.map(|limit| limit.to_string());
        let single = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("time", &self.time),
            ("array-limit", &limit),
        ];
        let single = single.into_iter().filter_map(|(key, text)| Some((key, text.as_ref()?)));
        let all = single.chain(self.sbatch.iter().map(|option| ("sbatch", option)));
        all.map(|(key, text)| (key.into(), text.clone())).collect()
    }

    pub fn of_entries(entries: &[Assignment]) -> Result<Cluster, Error> {
        let mut cluster = Cluster::default();
        for (key, text) in entries {
            cluster.set(key, text).map_err(|why| Error::invalid(key, text, &why))?;
        }
        Ok(cluster)
    }

    pub fn or(self, other: Cluster) -> Cluster {
        Cluster {
            partition: self.partition.or(other.partition),
            account: self.account.or(other.account),
            time: self.time.or(other.time),
            // For sbatch, the later of two wins.
            sbatch: [other.sbatch, self.sbatch].concat(),
            array_limit: self.array_limit.or(other.array_limit),
        }
    }

    /// The value of the last `--sbatch` option whose name begins so.
    pub fn value_of(&self, start: &str) -> Option<&str> {
        let option = self.sbatch.iter().rfind(|option| option[2..].starts_with(start))?;
        Some(option.split_once('=').map_or("", |(_, text)| text))
    }

    /// Each is one argument of `sbatch`, without control characters.
    pub fn options(&self) -> impl Iterator<Item = String> {
        let named =
            [("partition", &self.partition), ("account", &self.account), ("time", &self.time)];
        let named = named
            .into_iter()
            .filter_map(|(name, text)| Some(format!("--{name}={}", text.as_ref()?)));
        named.chain(self.sbatch.iter().cloned())
    }
}

/// A line break would end the directive, and make the rest a command.
fn one_line(text: &str) -> Result<String, String> {
    match text.is_empty() || text.contains(char::is_control) {
        true => Err("expected one line of text".into()),
        false => Ok(text.into()),
    }
}

fn time(text: &str) -> Result<String, String> {
    let is_number = |part: &str| part.parse::<u32>().is_ok();
    if text.split([':', '-']).all(is_number) || text.eq_ignore_ascii_case("unlimited") {
        return Ok(text.into());
    }
    let minutes =
        value::duration(text).map(|limit| (limit.as_secs_f64() / 60.0).ceil().to_string());
    minutes.map_err(|_| "expected a time such as 90m, 2h, 02:00:00 or 1-12".into())
}

fn option(text: &str) -> Result<String, String> {
    let name =
        text.strip_prefix("--").map(|rest| rest.split_once('=').map_or(rest, |(name, _)| name));
    match name.filter(|name| {
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    }) {
        None => Err("expected one long option, such as --constraint=epyc".into()),
        // sbatch takes any prefix of a name.
        Some(name) if RESERVED.iter().any(|reserved| reserved.starts_with(name)) => {
            Err("the sweep decides that itself".into())
        }
        Some(_) => one_line(text),
    }
}

fn tasks(text: &str) -> Result<usize, String> {
    value::count(text, 1..=4_000_000).map(|count| count as usize)
}
