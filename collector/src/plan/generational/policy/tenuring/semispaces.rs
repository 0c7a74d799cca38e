//! Semispaces: to-space is as big as the nursery, and allocation goes on where the survivors end. An
//! object is promoted on its second survival, or sooner once to-space is full enough.

use super::{ScavengeSample, Survivors, TenuringRule};
use crate::plan::generational::policy::tuning::tenuring::*;

fn until_second_survival(bytes: usize) -> Survivors {
    Survivors { age: 1, bytes, apart: false }
}

/// Survivors fill no more than a fixed fraction of to-space.
pub struct UpTo {
    pub fraction: usize,
}

impl TenuringRule for UpTo {
    fn survivors(&self, nursery: usize) -> Survivors {
        until_second_survival(nursery / self.fraction)
    }
}

/// They may fill all of it, unless they have proved long-lived.
#[derive(Default)]
pub struct Adaptive {
    long_lived: bool,
}

impl TenuringRule for Adaptive {
    fn survivors(&self, nursery: usize) -> Survivors {
        let sample = (nursery / SAMPLE_FRACTION).max(MIN_SAMPLE_BYTES);
        until_second_survival(if self.long_lived { sample } else { nursery })
    }

    fn record(&mut self, sample: &ScavengeSample) {
        if sample.intermediate > 0 {
            let again = sample.intermediate_survived as f64 / sample.intermediate as f64;
            self.long_lived = again > LONG_LIVED_ABOVE && sample.intermediate >= MEASURABLE_BYTES;
        }
    }
}
