//! The young generation's layouts, and the survivors that each keeps young.

mod eden;
mod semispaces;

use super::ScavengeSample;
use crate::options::{Options, Tenuring};

/// What the next scavenge is to keep young.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Survivors {
    /// An object that has survived this many scavenges is promoted by the next.
    pub age: usize,
    /// So is any that would take the young survivors past this.
    pub bytes: usize,
    /// They share no page with the objects allocated afterwards.
    pub apart: bool,
}

impl Survivors {
    pub const NONE: Survivors = Survivors { age: 0, bytes: 0, apart: false };
}

pub trait TenuringRule: Send {
    /// For a nursery of this size.
    fn survivors(&self, nursery: usize) -> Survivors;

    fn record(&mut self, _sample: &ScavengeSample) {}
}

pub fn rule(options: &Options) -> Box<dyn TenuringRule> {
    match options.tenuring {
        Tenuring::Adaptive => Box::new(semispaces::Adaptive::default()),
        Tenuring::SecondSurvival => Box::new(semispaces::UpTo { fraction: 1 }),
        Tenuring::QuarterFull => Box::new(semispaces::UpTo { fraction: 4 }),
        Tenuring::Eden => Box::new(eden::Eden {
            ratio: options.survivor_ratio,
            threshold: options.tenuring_threshold,
        }),
    }
}
