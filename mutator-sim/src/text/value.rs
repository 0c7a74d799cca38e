//! The values of parameters and options: how they are read, shown and stored.
//!
//! A parser's error says what was expected; its caller adds the name and the offending text.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Map, json};
use strum::VariantNames;

/// A checked value. Shown or stored as JSON, it is valid input that means the same.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value {
    Count(u64),
    Bytes(usize),
    Number(f64),
    Switch(bool),
    Text(String),
}

impl Value {
    pub fn text(text: impl ToString) -> Self {
        Value::Text(text.to_string())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Count(count) => write!(f, "{count}"),
            Value::Bytes(bytes) => {
                let divides = |&(shift, _): &(u32, char)| *bytes > 0 && bytes % (1 << shift) == 0;
                match [(30, 'G'), (20, 'M'), (10, 'K')].into_iter().find(divides) {
                    Some((shift, unit)) => write!(f, "{}{unit}", bytes >> shift),
                    None => write!(f, "{bytes}"),
                }
            }
            Value::Number(number) => write!(f, "{number}"),
            Value::Switch(on) => f.write_str(if *on { "on" } else { "off" }),
            Value::Text(text) => f.write_str(text),
        }
    }
}

/// Named values as the `params` or `config` of a record.
pub fn to_object(values: &[(&str, Value)]) -> Map<String, serde_json::Value> {
    values.iter().map(|(name, value)| (name.to_string(), json!(value))).collect()
}

/// The text that gives a stored value on the command line.
pub fn as_typed(stored: &serde_json::Value) -> String {
    stored.as_str().map_or_else(|| stored.to_string(), Into::into)
}

/// Words as a shell reads them back. Lists and assignments stay bare, as people type them.
pub fn shell_line(words: &[impl AsRef<str>]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./,:=+".contains(c);
    let quote = |word: &str| match word.starts_with(|c| c != '=') && word.chars().all(is_plain) {
        true => word.into(),
        false => shlex::Quoter::new().allow_nul(true).quote(word).unwrap_or_default().into_owned(),
    };
    Vec::from_iter(words.iter().map(|word| quote(word.as_ref()))).join(" ")
}

/// More threads of one kind than this are taken for a slip of the hand.
pub const MAX_THREADS: u64 = 1024;

/// No process can address more.
const MAX_BYTES: u64 = 1 << 47;

pub fn count(text: &str, range: RangeInclusive<u64>) -> Result<u64, String> {
    let count = text.trim().replace('_', "").parse().ok();
    count
        .filter(|count| range.contains(count))
        .ok_or_else(|| format!("expected a whole number from {} to {}", range.start(), range.end()))
}

pub fn threads(text: &str) -> Result<usize, String> {
    count(text, 1..=MAX_THREADS).map(|count| count as usize)
}

/// Every unit is a power of 1024, however it is spelt.
pub fn size(text: &str) -> Result<usize, String> {
    let bytes = parse_size::Config::new().with_binary().parse_size(text.trim()).ok();
    bytes
        .filter(|&bytes| bytes <= MAX_BYTES)
        .and_then(|bytes| bytes.try_into().ok())
        .ok_or_else(|| format!("expected a size such as 512M or 0.5G, up to {}T", MAX_BYTES >> 40))
}

pub fn duration(text: &str) -> Result<Duration, String> {
    humantime::parse_duration(text.trim())
        .ok()
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| "expected a duration above zero, such as 1ms, 0.5ms or 500us".into())
}

pub fn number(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    let number = text.trim().parse().ok();
    number
        .filter(|number| range.contains(number))
        .ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
}

pub fn switch(text: &str) -> Result<bool, String> {
    match text.trim() {
        "on" | "true" => Ok(true),
        "off" | "false" => Ok(false),
        _ => Err(choose_from(&["on", "off"])),
    }
}

pub fn variant<T: FromStr + VariantNames>(text: &str) -> Result<T, String> {
    text.trim().parse().map_err(|_| choose_from(T::VARIANTS))
}

pub fn choose_from(names: &[&str]) -> String {
    format!("choose from: {}", names.join(", "))
}

/// The unit of every time that the simulator reports.
pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}

pub fn mebibytes(bytes: usize) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_size_means_the_same() {
        for text in ["512M", "512m", "512MB", "512mb", "512MiB", "512 MiB", "0.5G", "536870912"] {
            assert_eq!(size(text), Ok(512 << 20), "{text}");
        }
    }

    #[test]
    fn what_is_no_size_or_too_large_is_refused() {
        for text in ["", "M", "-1M", "12Q", "1.2.3G", "NaN", "200T", "99999999999999999999G"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_shown_size_reads_back_exactly() {
        for bytes in [0, 1, 1536, 3 << 20, (1 << 30) + 1, 5 << 30] {
            assert_eq!(size(&Value::Bytes(bytes).to_string()), Ok(bytes));
        }
    }

    #[test]
    fn durations_take_fractions_and_need_a_unit() {
        assert_eq!(duration("0.5ms"), Ok(Duration::from_micros(500)));
        assert_eq!(duration("500us"), Ok(Duration::from_micros(500)));
        for text in ["5", "0ms", "-1ms", "soon", "99999999999999999999999s"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
