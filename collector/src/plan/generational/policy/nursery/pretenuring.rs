//! Going round the nursery while it does not pay.
//!
//! When most of a nursery survives, and a bigger one is not to be had or could not beat marking,
//! scavenging only copies data to where it could have been born. So objects are then born old, but
//! for an occasional *sample*: a nursery whose scavenge tells when they die young again.
//!
//! ```text
//!         most survives               most survives
//!   off ─────────────────► sampling ─────────────────► on
//!       ◄─────────────────          ◄─────────────────
//!          most dies                   span is over
//! ```

use super::{ScavengeCost, ScavengeSample};
use crate::plan::generational::policy::tuning::nursery::{GROW_ABOVE, MIN_BYTES};
use crate::plan::generational::policy::tuning::pretenuring::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Off,
    Sampling,
    On { bytes_left: usize },
}

pub struct Pretenuring {
    state: State,
    max_nursery: usize,
    /// Survivors that would make even the biggest nursery dearer than marking.
    decisive: usize,

    /// Counted only under `stress`.
    scavenges: Option<usize>,
}

impl Pretenuring {
    pub fn new(max_nursery: usize, is_stressed: bool) -> Pretenuring {
        let scavenges = is_stressed.then_some(0);
        Pretenuring { state: State::Off, max_nursery, decisive: 0, scavenges }
    }

    pub fn is_on(&self) -> bool {
        matches!(self.state, State::On { .. })
    }

    pub fn is_sampling(&self) -> bool {
        self.state == State::Sampling
    }

    pub fn is_sample(&self, sample: &ScavengeSample) -> bool {
        self.is_sampling() && sample.born_young() >= MIN_SAMPLE_BYTES
    }

    pub fn sample_size(&self, cost: &ScavengeCost, mutators: usize) -> usize {
        (cost.copyable() / SAMPLE_FRACTION).clamp(mutators * MIN_BYTES, mutators * SAMPLE_BYTES)
    }

    /// Counts what was born old. `marking` is the bytes marked for each such byte. A sample has to
    /// wait until there is `room` for it.
    pub fn advance(&mut self, sample: &ScavengeSample, room: usize, marking: f64) {
        let biggest = room.min(self.max_nursery);
        self.decisive = (biggest as f64 * (marking / COPY_COST).min(1.0)) as usize;
        if let State::On { bytes_left } = self.state {
            self.state = match bytes_left.saturating_sub(sample.bypassed) {
                0 if room >= MIN_BYTES => State::Sampling,
                bytes_left => State::On { bytes_left },
            };
        }
        // Under `stress` a nursery seldom fills, so the state goes by the count instead.
        if let Some(count) = &mut self.scavenges {
            *count += 1;
            self.state = match ((*count + STRESS_SPAN) % STRESS_PERIOD, sample.born_young()) {
                (0, bytes_left @ 1..) => State::On { bytes_left },
                (STRESS_SPAN, _) => State::Off,
                _ => self.state,
            };
        }
    }

    /// Decides by the scavenge of a nursery that could grow to a `ceiling`, or not at all. No sample can
    /// be larger than `largest`.
    pub fn judge(
        &mut self,
        sample: &ScavengeSample,
        mutators: usize,
        ceiling: Option<usize>,
        largest: usize,
    ) {
        let young = sample.born_young();
        // Hardly anything dies while each of many mutators has only just begun.
        let fair = (mutators - 1) * MIN_BYTES / 2;
        let is_fair = young >= fair;
        let survives = sample.nursery_survived as f64 > young as f64 * SURVIVAL_ABOVE;
        let is_dear = sample.share_of_time() >= GROW_ABOVE;
        let is_cramped = ceiling.is_none_or(|it| it < young + young / 4 * CRAMPED_QUARTERS);
        let is_futile = is_dear && (is_cramped || young >= self.decisive);

        self.state = match self.state {
            State::Off if survives && is_fair && is_futile => State::Sampling,
            State::Sampling if survives && !is_fair && largest >= fair => State::Sampling,
            State::Sampling if survives && is_fair => {
                State::On { bytes_left: SPAN * young.min(mutators * SAMPLE_BYTES) }
            }
            State::Sampling => State::Off,
            unchanged => unchanged,
        };
    }
}
