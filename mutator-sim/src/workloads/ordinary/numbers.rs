//! Random numbers and checksums that take a few lines in any language.

/// SplitMix64, by Steele, Lea and Flood.
pub struct Random {
    state: u64,
}

impl Random {
    const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

    pub fn new(seed: u64) -> Self {
        Random { state: seed }
    }

    /// The same sequence, without its first `draws`.
    pub fn after(seed: u64, draws: u64) -> Self {
        Random { state: seed.wrapping_add(draws.wrapping_mul(Self::STEP)) }
    }

    /// One draw. The bound is under 2³¹.
    pub fn below(&mut self, bound: usize) -> usize {
        self.state = self.state.wrapping_add(Self::STEP);
        (((hash(self.state) >> 32) * bound as u64) >> 32) as usize
    }
}

pub fn hash(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// Cuts a checksum to 53 bits, which a reader of JSON keeps exactly.
pub fn exact(checksum: u64) -> u64 {
    checksum & ((1 << 53) - 1)
}

/// Adds a value to a checksum that depends on the order of its values.
pub fn fold(checksum: u64, value: u64) -> u64 {
    exact(checksum * 31 + value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipping_draws_is_the_same_as_making_them() {
        let mut random = Random::new(7);
        for draws in 0..100 {
            assert_eq!(Random::after(7, draws).below(1 << 30), random.below(1 << 30));
        }
    }
}
