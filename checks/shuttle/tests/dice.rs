//! Random choices. They come from shuttle's generator, so a schedule's seed decides them too.

use std::fmt::Debug;
use std::str::FromStr;

use shuttle::rand::{Rng, thread_rng};
use strum::VariantNames;

pub fn below(bound: usize) -> usize {
    thread_rng().gen_range(0..bound)
}

pub fn one_in(count: usize) -> bool {
    below(count) == 0
}

pub fn pick<T: Copy>(choices: &[T]) -> T {
    choices[below(choices.len())]
}

/// Any value of an enumerated option.
pub fn variant<T: VariantNames + FromStr<Err: Debug>>() -> T {
    pick(T::VARIANTS).parse().unwrap()
}

pub fn weighted<T: Copy>(choices: &[(usize, T)]) -> T {
    crate::vocabulary::weighted(choices, &mut below)
}
