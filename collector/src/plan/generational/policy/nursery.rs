//! Sizing the nursery.
//!
//! A scavenge costs what survives, so a bigger nursery, which gives objects longer to die, costs
//! less in total. A smaller one stays in cache and keeps pauses short. So the nursery doubles while
//! scavenges take a noticeable share of the time (or more slowly, once it is big), shrinks while they
//! take next to none, and never exceeds what could be scavenged within the pause target at the
//! recent survival rate. Work that is the same for any nursery does not count against that.

use std::time::Duration;

use super::pretenuring::{Pretenuring, Sampler};
use super::root_cost::RootCost;
use super::{MIB, ScavengeSample};
use crate::options::{Options, Switch, Young};

const MIN_BYTES: usize = MIB / 4;
const FIRST_BYTES: usize = 4 * MIB;
/// A heap that is sized by a rule has no claim to its whole limit, and keeps its nursery to this.
const MAX_GROWING_BYTES: usize = 64 * MIB;
const MAX_BYTES: usize = 1024 * MIB;

/// Shares of the time in scavenges above which the nursery grows, and below which it shrinks.
const GROW_ABOVE: f64 = 0.02;
const SHRINK_BELOW: f64 = 0.002;

/// Fresh memory is slow to fault in, which a short burst of survivors never repays. So beyond a
/// free size for each mutator, the nursery grows only by what they could have faulted in while it was
/// scavenged.
const FREE_BYTES: usize = 32 * MIB;
const FAULT_SPEED: f64 = 1e9;

/// Survival can jump, so the pause is predicted as if at least this share survived.
const MIN_ASSUMED_SURVIVAL: f64 = 0.125;
/// How much of a high survival rate is still feared one scavenge later.
const SURVIVAL_DECAY: f64 = 0.75;

/// Bytes copied in a second, until measured.
const FIRST_SPEED: f64 = 1e9;
/// A scavenge with fewer survivors than this measures overhead, not speed.
const MEASURABLE_BYTES: usize = 32 * 1024;

/// Visiting a root takes about as long as copying this much.
const ROOT_BYTES: usize = 8;

/// A sample is to take this fraction of the pause target, at most.
const SAMPLE_FRACTION: usize = 4;

/// While nothing is born young, this much allocation takes a scavenge's place as the pacer's clock.
const TICK_BYTES: usize = MIB / 4;

pub struct NurserySizer {
    fixed: Option<usize>,
    max: usize,
    pause_target: Duration,
    size: usize,
    /// The size that it may grow to.
    earned: usize,
    /// A decaying maximum of survivors, of either age, for each byte of nursery.
    survival: f64,
    speed: f64,
    root_cost: RootCost,
    /// `None` if the options rule it out.
    pretenuring: Option<Pretenuring>,
    sampler: Sampler,
    /// Counted only under `stress`.
    scavenges: Option<usize>,
}

impl NurserySizer {
    pub fn new(options: &Options, limit: usize, growing: bool) -> NurserySizer {
        let fixed = if options.young == Young::None { Some(TICK_BYTES) } else { options.nursery };
        let mut sizer = NurserySizer {
            fixed: fixed.map(|bytes| bytes.min(limit)),
            max: if growing { MAX_GROWING_BYTES } else { MAX_BYTES }.min(limit).max(MIN_BYTES),
            pause_target: options.pause_target,
            size: 0,
            earned: FREE_BYTES,
            survival: 1.0,
            speed: FIRST_SPEED,
            root_cost: RootCost::default(),
            pretenuring: (options.pretenuring == Switch::On)
                .then_some(Pretenuring::Off),
            sampler: Sampler::default(),
            scavenges: options.stress.map(|_| 0),
        };
        sizer.resize(FIRST_BYTES);
        sizer
    }

    pub fn wanted(&self) -> usize {
        match self.pretenuring() {
            Pretenuring::Off => self.fixed.unwrap_or(self.size),
            Pretenuring::Sampling => {
                let size = (self.copyable() / SAMPLE_FRACTION).min(self.sampler.size());
size.max(MIN_BYTES).min(self.fixed.unwrap_or(usize::MAX))
            }
            Pretenuring::On { .. } => TICK_BYTES,
        }
    }

    pub fn pretenuring(&self) -> Pretenuring {
        self.pretenuring.unwrap_or_default()
    }

    /// Free memory to set aside for each byte of nursery. Running short is safe, but leaves
    /// survivors stranded on sparse pages, so it errs on the high side.
    pub fn copy_reserve(&self) -> f64 {
        (0.5 + self.survival).min(1.0)
    }

    /// How long a scavenge would take with this much in the nursery and the intermediate generation.
    pub fn predict(&self, nursery: usize, intermediate: usize) -> Duration {
        Duration::from_secs_f64((self.survivors_of(nursery) + intermediate) as f64 / self.speed)
    }

    /// What the next scavenge is feared to copy.
    pub fn survivors_of(&self, nursery: usize) -> usize {
        (nursery as f64 * self.survival.min(1.0)) as usize
    }

    /// `planned` is the nursery that mutators could have filled, `room` what there is for the next,
    /// and `marking` the bytes to be marked for each one that the old space grows by.
    pub fn record(&mut self, sample: ScavengeSample, planned: usize, room: usize, marking: f64) {
        self.sampler.weigh(marking, room.min(self.max));
        if self.pretenuring().is_on() {
            self.sampler.after_bypass(sample.bypassed);
        }
        self.pretenuring =
            self.pretenuring.map(|state| state.after_bypass(sample.bypassed, room >= MIN_BYTES));
        let survived = sample.nursery_survived + sample.intermediate_survived;
        let (pause, interval) = (sample.pause.as_secs_f64(), sample.interval.as_secs_f64());
        if survived >= MEASURABLE_BYTES && pause > 0.0 {
            let fixed = ROOT_BYTES * self.root_cost.record(sample.nursery, sample.idle_roots);
            self.speed = 2.0 / (1.0 / self.speed + pause / (survived + fixed) as f64);
        }
        let young = sample.nursery - sample.bypassed;
        if let Some(count) = &mut self.scavenges {
            *count += 1;
            self.pretenuring = self.pretenuring.map(|state| state.under_stress(young, *count));
        }
        // A scavenge of a nursery that was far from full says little about a full one.
        let is_sample = self.pretenuring() == Pretenuring::Sampling && young >= MEASURABLE_BYTES;
        if young < (planned / 4).max(1) && !is_sample {
            return;
        }
        self.survival =
            (survived as f64 / sample.nursery as f64).max(self.survival * SURVIVAL_DECAY);
        let share = pause / (pause + interval);
        let is_dear = share >= GROW_ABOVE;
        if is_dear {
            self.grow(&sample);
        } else {
            self.resize(if share < SHRINK_BELOW { self.size - self.size / 8 } else { self.size });
        }
        let cramped = self.fixed.is_some() || self.ceiling().min(room) < young + young / 4 * 3;
        let futile = is_dear && (cramped || self.sampler.is_decisive(young));
        self.sampler.after_scavenge(young);
        self.pretenuring = self
            .pretenuring
            .map(|state| state.after_scavenge(young, sample.nursery_survived, futile));
    }

    fn grow(&mut self, sample: &ScavengeSample) {
        let (mutators, most) = (sample.mutators.max(1), self.earned.max(2 * self.size));
        let lost = sample.pause.as_secs_f64() * mutators as f64;
        let earned = self.earned.saturating_add((lost * FAULT_SPEED) as usize).min(most);
        self.earned = earned.max(mutators * FREE_BYTES);
        self.resize(self.size.max((2 * sample.nursery.min(self.size)).min(self.earned)));
    }

    /// The bytes that a scavenge can copy within the pause target.
    fn copyable(&self) -> usize {
        (self.speed * self.pause_target.as_secs_f64()) as usize
    }

    fn ceiling(&self) -> usize {
        let within_target = self.copyable() as f64 / self.survival.max(MIN_ASSUMED_SURVIVAL);
        (within_target as usize).clamp(MIN_BYTES, self.max)
    }

    fn resize(&mut self, size: usize) {
        self.size = size.clamp(MIN_BYTES, self.ceiling());
    }
}
