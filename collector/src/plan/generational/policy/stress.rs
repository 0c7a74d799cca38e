//! What `stress` does each time: a fixed, irregular mix of everything that the collector can do.

use std::time::Duration;

use super::Action;

pub fn stress_action(round: u64, marking: bool, marks_in_pauses: bool) -> Action {
    // Multiples of the golden ratio spread evenly, and fall into no short cycle.
    let sixteenth = round.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60;
    match sixteenth {
        0 => Action::Full,
        1 if marks_in_pauses => Action::Full,
        1 if marking => Action::Finish { patience: Some(Duration::ZERO) },
        2 | 3 if marking => Action::Finish { patience: None },
        4..=10 if marking => Action::Mark { bytes: 0, time: Duration::ZERO },
        1..=6 if !marks_in_pauses => Action::Start,
        _ => Action::Scavenge,
    }
}
