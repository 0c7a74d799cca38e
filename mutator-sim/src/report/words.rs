//! Settings and figures in words, for the labels of plots and tables.

use itertools::Itertools;

use crate::request::{HEAPS, ITERATIONS, MACHINE, MUTATORS, PROGRAM};
use crate::settings::options::{GC_THREADS, HEAP};
use crate::text::assignment::Assignment;

/// Such as `splay, concurrent marking, 256 MiB heap`.
pub fn phrase<'a>(first: Option<&str>, given: impl IntoIterator<Item = &'a Assignment>) -> String {
    let given = given.into_iter().map(|(key, value)| setting(key, value));
    first.map(String::from).into_iter().chain(given).join(", ")
}

/// A parameter or a setting, from its value as it is typed.
pub fn setting(key: &str, value: &str) -> String {
    let noun = noun(key);
    let is_word = |text: &str| {
        text.starts_with(char::is_alphabetic)
            && text.chars().all(|c| c.is_alphanumeric() || c == '-')
    };
    match (key, value) {
        (PROGRAM, _) => value.into(),
        (MACHINE, _) => format!("simulated {}", value.rsplit('/').next().unwrap_or(value)),
        (GC_THREADS | MUTATORS | HEAPS | ITERATIONS, "1") => {
            format!("1 {}", noun.trim_end_matches('s'))
        }
        (GC_THREADS | MUTATORS | HEAPS | ITERATIONS, _) => format!("{value} {noun}"),
        (HEAP, _) if let Some(times) = multiple(value) => format!("{times} minimum heap"),
        (HEAP, "auto") => "growing heap".into(),
        (_, "auto") => format!("adaptive {noun}"),
        (_, "on") => format!("with {noun}"),
        (_, "off" | "none") => format!("no {noun}"),
        _ if let Some(amount) = with_unit(value) => format!("{amount} {noun}"),
        _ if is_word(value) => format!("{value} {noun}"),
        _ => format!("{noun} {value}"),
    }
}

/// A value alone, to go below its key's noun.
pub fn value(key: &str, value: &str) -> String {
    let amount = multiple(value).map(|times| format!("{times} minimum")).or(with_unit(value));
    amount.filter(|_| key != PROGRAM).unwrap_or(value.into())
}

/// What a key sets.
pub fn noun(key: &str) -> String {
    match key {
        GC_THREADS => "collector threads".into(),
        "remembered" => "remembered set".into(),
        "young" => "young generation".into(),
        MACHINE => "simulated machine".into(),
        "verify" => "verification".into(),
        _ => key.replace(['-', '_'], " "),
    }
}

fn multiple(value: &str) -> Option<String> {
    let times = value.strip_suffix('x').filter(|times| times.parse::<f64>().is_ok())?;
    Some(format!("{times}×"))
}

/// A size or a duration, as it is printed in a paper.
fn with_unit(value: &str) -> Option<String> {
    let (number, unit) = value.split_at(value.find(char::is_alphabetic)?);
    let unit = match unit {
        "K" | "M" | "G" => &format!("{unit}iB"),
        "us" => "µs",
        "ns" | "ms" | "s" => unit,
        _ => return None,
    };
    number.parse::<f64>().is_ok().then(|| format!("{number} {unit}"))
}

/// What a workload's own figure is the time of.
pub fn figure(name: &str) -> String {
    let stem = name.trim_end_matches("_ms");
    match stem {
        "rms" => "RMS step time".into(),
        "worst" => "worst latency".into(),
        "frame_gc" => "collection in frames".into(),
        _ if let Some(percentile) = percentile(name) => format!("p{percentile} latency"),
        _ => stem.split('_').map(|word| if word == "gc" { "collection" } else { word }).join(" "),
    }
}

/// 99.9 for `p999_ms`.
fn percentile(name: &str) -> Option<f64> {
    let digits = name.strip_prefix('p')?.strip_suffix("_ms")?;
    let (whole, fraction) = digits.split_at_checked(2)?;
    digits.parse::<u32>().ok().and(format!("{whole}.{fraction}").parse().ok())
}

/// A percentile such as `p99` keeps its small letter.
pub fn capitalised(text: &str) -> String {
    if text.chars().nth(1).is_some_and(|second| second.is_ascii_digit()) {
        return text.into();
    }
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// Such as `3 runs`.
pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_reads_as_a_phrase() {
        for (typed, expected) in [
            ("marking=concurrent", "concurrent marking"),
            ("gc-threads=2", "2 collector threads"),
            ("mutators=1", "1 mutator"),
            ("heap=256M", "256 MiB heap"),
            ("heap=1.5x", "1.5× minimum heap"),
            ("pause-target=500us", "500 µs pause target"),
            ("program=2x", "2x"),
            ("compaction=off", "no compaction"),
            ("new_idea=on", "with new idea"),
            ("depth=18", "depth 18"),
            ("file=app.heapsnapshot", "file app.heapsnapshot"),
        ] {
            let (key, value) = typed.split_once('=').unwrap();
            assert_eq!(setting(key, value), expected);
        }
    }

    #[test]
    fn a_figure_loses_its_unit_and_its_shorthand() {
        let names = ["full_gc_ms", "p999_ms", "p50_ms", "parse_all_ms"];
        assert_eq!(
            names.map(figure),
            ["full collection", "p99.9 latency", "p50 latency", "parse all"]
        );
    }
}
