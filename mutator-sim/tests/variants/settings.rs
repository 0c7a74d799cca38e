//! The settings to combine, and which two cannot meet.

use std::fmt;

use caroni::{
    Affinity, Barrier, Compaction, Fit, Forwarding, HeapError, Marking, OldLayout, Options, Order,
    PlanKind, Remembered, Scheduler, Sweeping, Tenuring, WorklistKind, Young,
};
use strum::VariantNames;

/// An option, with the values to try.
pub struct Factor {
    field: &'static str,
    values: &'static [&'static str],
    set: fn(&mut Options, &str),
}

macro_rules! factor {
    ($field:ident, $values:expr) => {
        factor!($field, $values, |text: &str| text.parse().unwrap())
    };
    ($field:ident, $values:expr, $parse:expr) => {
        Factor {
            field: stringify!($field),
            values: $values,
            set: |options, text| options.$field = $parse(text),
        }
    };
}

/// `auto` is one of these.
const SWITCHED: &[&str] = &["on", "off"];

const FACTORS: &[Factor] = &[
    factor!(plan, PlanKind::VARIANTS),
    factor!(gc_threads, &["1", "2", "4"]),
    factor!(marking, Marking::VARIANTS),
    factor!(sweeping, Sweeping::VARIANTS),
    factor!(compaction, Compaction::VARIANTS),
    factor!(young, Young::VARIANTS),
    factor!(nursery, &["auto", "262144"], size),
    factor!(tenuring, Tenuring::VARIANTS),
    factor!(survivor_ratio, &["8", "1"]),
    factor!(tenuring_threshold, &["15", "2", "0"]),
    factor!(forwarding, Forwarding::VARIANTS),
    factor!(copy_buffer, &["auto", "none", "200"], size),
    factor!(remembered, Remembered::VARIANTS),
    factor!(scheduler, Scheduler::VARIANTS),
    factor!(affinity, if cfg!(target_os = "linux") { Affinity::VARIANTS } else { &["none"] }),
    factor!(worklist, WorklistKind::VARIANTS),
    factor!(segment, &["256", "2"]),
    factor!(order, Order::VARIANTS),
    factor!(prefetch, &["0", "64"]),
    factor!(batching, &["true", "false"]),
    factor!(barrier, Barrier::VARIANTS),
    factor!(old_layout, OldLayout::VARIANTS),
    factor!(fit, Fit::VARIANTS),
    factor!(coalescing, &["true", "false"]),
    factor!(approximate_sweep, SWITCHED),
    factor!(pretenuring, SWITCHED),
    factor!(old_buffers, SWITCHED),
];

fn size(text: &str) -> Option<usize> {
    if text == "none" { Some(0) } else { text.parse().ok() }
}

#[derive(Clone, Copy)]
pub struct Setting {
    factor: &'static Factor,
    value: &'static str,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.factor.field.replace('_', "-"), self.value)
    }
}

/// Each option's settings.
pub fn columns() -> Vec<Vec<Setting>> {
    FACTORS.iter().map(|factor| factor.settings().collect()).collect()
}

impl Factor {
    fn settings(&'static self) -> impl Iterator<Item = Setting> {
        self.values.iter().map(move |&value| Setting { factor: self, value })
    }
}

impl Setting {
    /// Whether a run can have both settings, of different options, and both have an effect.
    pub fn meets(self, other: Setting) -> bool {
        refusals(self, other).is_none() && !self.idles(other) && !other.idles(self)
    }

    /// A default is never refused, but has no effect where all its rivals are.
    fn idles(self, other: Setting) -> bool {
        let mut rivals = self.factor.settings().filter(|rival| rival.value != self.value);
        rivals.all(|rival| refusals(rival, other).is_some_and(|it| it.contains(&self.factor.field)))
    }
}

/// The options that are blamed if two settings are refused both with Eden and without.
fn refusals(first: Setting, second: Setting) -> Option<[&'static str; 2]> {
    let blamed = |tenuring| {
        let mut options = Options::default();
        options.tenuring = tenuring;
        [first, second].iter().for_each(|it| (it.factor.set)(&mut options, it.value));
        match options.validate().err()? {
            HeapError::Conflict { option, .. } => Some(option),
            error => panic!("{first} and {second}: {error}"),
        }
    };
    Some([blamed(Tenuring::Eden)?, blamed(Options::default().tenuring)?])
}
