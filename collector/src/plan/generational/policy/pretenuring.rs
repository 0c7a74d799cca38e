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

use super::MIB;

/// The share of a nursery that has to survive.
const SURVIVAL_ABOVE: f64 = 0.7;

/// This many times a sample's size is born old before the next one of its kind.
const SPAN: usize = 32;

/// Most samples are no bigger than this, so that they can come often.
const QUICK_BYTES: usize = MIB;

/// Copying a byte costs about as much as marking this many.
const COPY_COST: f64 = 2.0;

/// Under `stress`, it is on before the last two of every so many scavenges, whatever survives.
const STRESS_PERIOD: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pretenuring {
    #[default]
    Off,
    Sampling,
    On {
        bytes_left: usize,
    },
}

impl Pretenuring {
    pub fn is_on(self) -> bool {
        matches!(self, Pretenuring::On { .. })
    }

    /// After the scavenge of a `nursery`, which it is `futile` to make bigger.
    pub fn after_scavenge(self, nursery: usize, survived: usize, futile: bool) -> Pretenuring {
        let survives = survived as f64 > nursery as f64 * SURVIVAL_ABOVE;
        match self {
            Pretenuring::Off if survives && futile => Pretenuring::Sampling,
            Pretenuring::Sampling if survives => {
                Pretenuring::On { bytes_left: SPAN * nursery.min(QUICK_BYTES) }
            }
            Pretenuring::Sampling => Pretenuring::Off,
            unchanged => unchanged,
        }
    }

    /// Comes before [`after_scavenge`](Self::after_scavenge) under `stress`, whose nurseries seldom
    /// fill.
    pub fn under_stress(self, nursery: usize, scavenges: usize) -> Pretenuring {
        match (scavenges + 2) % STRESS_PERIOD {
            0 if nursery > 0 => Pretenuring::On { bytes_left: nursery },
            2 => Pretenuring::Off,
            _ => self,
        }
    }

    /// After some `bytes` were born old. A sample has to wait until there is room for it.
    pub fn after_bypass(self, bytes: usize, has_room: bool) -> Pretenuring {
        match self {
            Pretenuring::On { bytes_left } if bytes_left <= bytes && has_room => {
                Pretenuring::Sampling
            }
            Pretenuring::On { bytes_left } => {
                Pretenuring::On { bytes_left: bytes_left.saturating_sub(bytes) }
            }
            unchanged => unchanged,
        }
    }
}

/// Sizes the samples. A quick one misses objects that die soon but not at once, so now and then one
/// is as big as a nursery would have to be to decide the matter.
#[derive(Default)]
pub struct Sampler {
    /// Survivors that would make even the biggest nursery dearer than marking.
    decisive: usize,
    /// Bytes to be born old before the next big sample.
    big_in: usize,
}

impl Sampler {
    pub fn size(&self) -> usize {
        if self.big_in == 0 { self.decisive.max(QUICK_BYTES) } else { QUICK_BYTES }
    }

    pub fn is_decisive(&self, nursery: usize) -> bool {
        nursery >= self.decisive
    }

    /// `marking` is the bytes marked for each one born old.
    pub fn weigh(&mut self, marking: f64, biggest_nursery: usize) {
        self.decisive = (biggest_nursery as f64 * (marking / COPY_COST).min(1.0)) as usize;
    }

    pub fn after_bypass(&mut self, bytes: usize) {
        self.big_in = self.big_in.saturating_sub(bytes);
    }

    pub fn after_scavenge(&mut self, nursery: usize) {
        if self.big_in == 0 {
            self.big_in = SPAN * nursery;
        }
    }
}
