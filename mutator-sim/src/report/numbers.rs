//! Numbers for people. One that was not measured is a dash.

use serde_json::{Value, json};

use crate::analysis::Estimate;

/// At least three significant digits, down to a thousandth.
pub fn plain(value: Option<f64>) -> String {
    match value {
        None => "-".into(),
        Some(value @ 1e12..) => format!("{value:.2e}"),
        Some(value @ 1000.0..) => format!("{value:.0}"),
        Some(value @ 10.0..) => format!("{value:.1}"),
        Some(value @ 1.0..) => format!("{value:.2}"),
        Some(value) => format!("{value:.3}"),
    }
}

/// At least four significant digits from 1 up, so that close figures can be told apart.
pub fn precise(value: Option<f64>) -> String {
    match value {
        Some(value @ 10.0..100.0) => format!("{value:.2}"),
        Some(value @ 1.0..10.0) => format!("{value:.3}"),
        Some(value) if value > 0.0 && value < 0.01 => format!("{value:.5}"),
        _ => plain(value),
    }
}

pub fn factor(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.2}x"))
}

pub fn percent(share: Option<f64>) -> String {
    share.map_or("-".into(), |share| format!("{}%", (100.0 * share).round() as i64))
}

/// A difference, with its sign unless it rounds to nothing.
pub fn signed_percent(share: f64) -> String {
    let sign = if (100.0 * share).round() > 0.0 { "+" } else { "" };
    format!("{sign}{}", percent(Some(share)))
}

/// How far a mean's interval reaches to either side, if there is one.
pub fn margin(estimate: Option<Estimate>) -> String {
    match estimate {
        Some(Estimate { value, interval: Some([_, high]) }) if value > 0.0 => {
            match high / value - 1.0 {
                9.995.. => ">999%".into(),
                share => format!("±{}", percent(Some(share))),
            }
        }
        _ => String::new(),
    }
}

/// Such as `(1.59 to 1.95)`, if there is an interval.
pub fn ends(estimate: Option<Estimate>, show: fn(Option<f64>) -> String) -> String {
    let ends = estimate.and_then(|estimate| estimate.interval);
    ends.map(|ends| format!("({})", ends.map(Some).map(show).join(" to "))).unwrap_or_default()
}

/// For programs: a value, and the low and the high end of its interval.
pub fn with_ends(estimate: Option<Estimate>) -> [Value; 3] {
    let end = |end: usize| Some(estimate?.interval?[end]);
    [estimate.map(|estimate| estimate.value), end(0), end(1)].map(|cell| json!(cell))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_that_rounds_to_nothing_has_no_sign() {
        assert_eq!([-0.004, 0.004, -0.06, 0.06].map(signed_percent), ["0%", "0%", "-6%", "+6%"]);
        assert_eq!(percent(Some(-0.001)), "0%");
    }
}
