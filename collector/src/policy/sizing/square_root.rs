//! MemBalancer's rule: the heap may grow until one more byte saves too little time.

use super::{Measurements, SizingRule};
use crate::policy::tuning::sizing::{BYTE_PRICE, MIN_GROWTH};

pub struct SquareRoot;

impl SizingRule for SquareRoot {
    fn growth(&mut self, measured: &Measurements) -> usize {
        let Measurements { live_bytes, promotion_rate, marking_speed, .. } = *measured;
        let bytes = (live_bytes as f64 * promotion_rate / (BYTE_PRICE * marking_speed)).sqrt();
        (bytes as usize).max(MIN_GROWTH)
    }
}
