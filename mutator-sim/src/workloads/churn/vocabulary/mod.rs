//! What a random program can say: its values, its objects, and what it does to a heap.
//!
//! `churn`, `checks/properties` and `checks/shuttle` all compile this folder, so it uses only the
//! collector's public API. Each of them draws operations and judges the heap in its own way, and has
//! its own type `I` of identities. Nothing here depends on how, or whether, a request is heeded.

mod change;
mod new;
mod steer;
mod value;

pub use self::{change::*, new::*, steer::*, value::*};

/// Draws a number below the one that it is given.
pub type Dice<'a> = &'a mut dyn FnMut(usize) -> usize;

pub fn weighted<T: Copy>(choices: &[(usize, T)], dice: Dice<'_>) -> T {
    let mut ticket = dice(choices.iter().map(|(weight, _)| weight).sum());
    for &(weight, choice) in choices {
        match ticket.checked_sub(weight) {
            Some(rest) => ticket = rest,
            None => return choice,
        }
    }
    unreachable!("the ticket is below the sum of the weights")
}
