//! A target: two figures of an experiment, and a bound on the first over the second.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Point;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Target {
    /// Those that make up one claim share it.
    pub name: String,
    /// What is divided by what, in words.
    pub work: String,
    pub sides: [Side; 2],
    pub bound: Option<Bound>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Side {
    /// Of several, the one whose figure is least counts.
    pub points: Vec<Point>,
    /// Multiplied together. Each is a column of the summary, or a path in a run's line. A constant
    /// has none.
    pub figures: Vec<String>,
    pub factor: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Bound {
    AtMost(f64),
    AtLeast(f64),
    Below(f64),
    /// In every round, where the others hold for the rounds together.
    AlwaysAtMost(f64),
}

impl Bound {
    pub fn admits(self, ratio: f64) -> bool {
        match self {
            Bound::AtMost(limit) | Bound::AlwaysAtMost(limit) => ratio <= limit,
            Bound::AtLeast(limit) => ratio >= limit,
            Bound::Below(limit) => ratio < limit,
        }
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (relation, limit) = match self {
            Bound::AtMost(limit) => ("≤", limit),
            Bound::AtLeast(limit) => ("≥", limit),
            Bound::Below(limit) => ("<", limit),
            Bound::AlwaysAtMost(limit) => ("always ≤", limit),
        };
        write!(f, "{relation} {}", (limit * 1000.0).round() / 1000.0)
    }
}
