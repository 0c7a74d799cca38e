//! What the runs of a soak add up to.

use std::time::Duration;

use crate::error::Error;
use crate::launch::{FailureKind, Outcome};
use crate::text::columns::{Align, columns};

#[derive(Default)]
pub struct Tally {
    pub wall: Duration,
    passed: usize,
    out_of_memory: usize,
    failed: usize,
    /// These come from records, which only the runs that pass leave.
    cpu_ms: f64,
    minor: u64,
    major: u64,
    last_resort: u64,
}

impl Tally {
    /// Counts a run, and tells why it is a failure if it is one.
    pub fn add(&mut self, outcome: Outcome, tight: bool) -> Option<String> {
        match outcome {
            Ok(reading) => {
                let record = reading.record.expect("this build printed it");
                self.passed += 1;
                self.cpu_ms += record.cpu_ms;
                self.minor += record.collections.minor;
                self.major += record.collections.major;
                self.last_resort += record.collections.last_resort;
            }
            Err(failure) if tight && failure.kind == FailureKind::OutOfMemory => {
                self.out_of_memory += 1;
            }
            Err(failure) => {
                self.failed += 1;
                return Some(failure.message);
            }
        }
        None
    }

    fn runs(&self) -> usize {
        self.passed + self.out_of_memory + self.failed
    }

    pub fn progress(&self) -> String {
        format!("{} runs in {} s, {} failed", self.runs(), self.wall.as_secs(), self.failed)
    }

    pub fn summary(&self) -> String {
        let Tally { passed, out_of_memory, failed, minor, major, last_resort, .. } = self;
        let (runs, wall, cpu) = (self.runs(), self.wall.as_secs_f64(), self.cpu_ms / 1e3);
        let ends =
            format!("{passed} passed, {out_of_memory} outgrew a tight heap, {failed} failed");
        let rows = [
            ("runs", format!("{runs}: {ends}")),
            ("time", format!("{wall:.1} s wall, {cpu:.1} s CPU")),
            (
                "collections",
                format!("{minor} minor, {major} major, {last_resort} as a last resort"),
            ),
        ];
        columns(&rows.map(|(name, text)| vec![name.into(), text]), Align::Left)
    }

    pub fn verdict(&self) -> Result<(), Error> {
        match self.failed {
            0 => Ok(()),
            failed => Err(Error::Runs { failed, runs: self.runs(), status: Error::WRONG_STATUS }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::launch::Failure;

    #[test]
    fn only_running_out_of_a_tight_heap_is_excused() {
        use FailureKind::*;
        for (kind, tight, excused) in [
            (OutOfMemory, true, true),
            (OutOfMemory, false, false),
            (WrongAnswer, true, false),
            (Crash, true, false),
        ] {
            let mut tally = Tally::default();
            let reported = tally.add(Err(Failure::new(kind, "why")), tight);
            assert_eq!(reported.as_deref(), (!excused).then_some("why"));
            assert_eq!(tally.verdict().err().map(|error| error.status()), (!excused).then_some(1));
            assert_eq!((tally.runs(), tally.out_of_memory), (1, usize::from(excused)));
        }
    }
}
