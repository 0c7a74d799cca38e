//! The pacer: when a marking starts, and how much of it mutators do.
//!
//! A pacer decides only speed. Whatever it answers, the schedule ends a marking that has overrun.

mod proportional;

use super::budget::Budget;
use super::cycle::Cycle;
use super::rates::Rates;
use crate::options::Options;
use crate::policy::Pressure;

/// What a pacer decides by.
#[derive(Clone, Copy)]
pub struct Outlook<'a> {
    pub budget: &'a Budget,
    pub rates: &'a Rates,
    /// Allocated since the last scavenge, which the budget has yet to hear of.
    pub allocated: usize,
}

pub trait Pacer: Send {
    /// How urgently a marking is due. An `eagerness` above 1 says that collecting is cheap now.
    fn pressure(&mut self, outlook: Outlook<'_>, eagerness: f64) -> Pressure;

    /// The bytes that mutators are to mark for each one that they allocate, if they are to mark at
    /// all. Background markers that have `bailed_out` have left work that only mutators can do.
    fn assist_ratio(
        &mut self,
        outlook: Outlook<'_>,
        cycle: &Cycle,
        marked: usize,
        bailed_out: bool,
    ) -> Option<f64>;
}

pub fn pacer(options: &Options) -> Box<dyn Pacer> {
    Box::new(proportional::Proportional { marking: options.marking })
}
