//! Semispaces: to-space is as big as the nursery, and allocation goes on where the survivors end. An
//! object is promoted on its second survival, or sooner once to-space is full enough.

use super::{ScavengeSample, Survivors, TenuringRule};

/// When more of the survivors than this survive again, keeping them young only copies them twice.
const LONG_LIVED_ABOVE: f64 = 0.8;

/// Fewer survivors than this say nothing about that.
const MEASURABLE_BYTES: usize = 32 * 1024;

/// This fraction of the nursery then stays young as a sample, to notice when that changes.
const SAMPLE_FRACTION: usize = 64;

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
        let sample = (nursery / SAMPLE_FRACTION).max(2 * MEASURABLE_BYTES);
        until_second_survival(if self.long_lived { sample } else { nursery })
    }

    fn record(&mut self, sample: &ScavengeSample) {
        if sample.intermediate > 0 {
            let again = sample.intermediate_survived as f64 / sample.intermediate as f64;
            self.long_lived = again > LONG_LIVED_ABOVE && sample.intermediate >= MEASURABLE_BYTES;
        }
    }
}
