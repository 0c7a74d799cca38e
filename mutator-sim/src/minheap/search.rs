//! The search for the smallest heap.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish};

use crate::error::{Error, MORE_MEMORY};
use crate::host::address_space;
use crate::host::machine::Machine;
use crate::launch::Launcher;
use crate::request::Request;
use crate::run::{Rehearsal, Venue};
use crate::settings::options::HEAP;
use crate::text::assignment::given;
use crate::text::value::{self, Value};

/// A heap commits whole pages, so no finer limit tells anything.
pub const PAGE_BYTES: usize = 256 << 10;

/// How to try a size.
pub struct Search<'a> {
    pub repeat: u64,
    pub launcher: Launcher<'a>,
}

/// Two sizes, a page or at most 1% apart.
#[derive(Debug, PartialEq)]
pub struct Bracket {
    pub fails: usize,
    pub passes: usize,
}

impl Search<'_> {
    /// Looks no higher than the request's own heap limit, or else the machine's memory, and only at
    /// heaps that the address space can hold.
    pub fn run(&self, request: &Request) -> Result<Bracket, Error> {
        let limit = given(&request.settings, HEAP).and_then(|text| value::size(text).ok());
        let ceiling = limit.unwrap_or_else(|| Machine::detect().memory_bytes as usize);
        let ceiling = ceiling.min(address_space::largest_heap() / PAGE_BYTES * PAGE_BYTES);
        let program = self.launcher.program;
        if program.path.is_none() {
            let largest = program.completed(request).with(HEAP, ceiling);
            Rehearsal::new(Venue::Here).check(largest.resolve()?)?;
        }

        // Draws nothing unless standard error is a terminal.
        let progress = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        let mut last_failure = String::from("that is less than a page");
        let found = bisect(ceiling, |bytes| {
            let (workload, size) = (&request.workload, Value::Bytes(bytes));
            progress.set_message(format!("the minimum heap of {workload}: trying {size}"));
            for _ in 0..self.repeat {
                let ended = self.launcher.run(&request.with(HEAP, bytes))?;
                if self.launcher.trace_gc && !ended.log.is_empty() {
                    let _ = progress.suspend(|| write!(io::stderr(), "heap={size}\n{}", ended.log));
                }
                let Err(failure) = ended.outcome else { continue };
                // Other runtimes refuse a tiny heap in ways of their own.
                if failure.kind.is_bug() && program.is_caroni {
                    let message = format!("{workload} with --heap {size}: {}", failure.message);
                    return Err(Error::Run { message, status: failure.kind.status() });
                }
                last_failure = failure.message;
                return Ok(false);
            }
            Ok(true)
        })?;
        found.ok_or_else(|| {
            let (workload, ceiling) = (&request.workload, Value::Bytes(ceiling));
            let last_failure = last_failure.trim_end_matches(MORE_MEMORY);
            let message =
                format!("{workload} completes in no heap up to {ceiling}: {last_failure}");
            Error::Run { message, status: Error::OUT_OF_MEMORY_STATUS }
        })
    }
}

/// Doubles from one page, since a run in too small a heap ends soon, and then halves the gap.
fn bisect(
    ceiling: usize,
    mut completes: impl FnMut(usize) -> Result<bool, Error>,
) -> Result<Option<Bracket>, Error> {
    let most = ceiling / PAGE_BYTES;
    let mut fails = 0;
    let mut passes = loop {
        if fails == most {
            return Ok(None);
        }
        let pages = (2 * fails).clamp(1, most);
        if completes(pages * PAGE_BYTES)? {
            break pages;
        }
        fails = pages;
    };
    while passes - fails > (passes / 100).max(1) {
        let pages = fails.midpoint(passes);
        *(if completes(pages * PAGE_BYTES)? { &mut passes } else { &mut fails }) = pages;
    }
    Ok(Some(Bracket { fails: fails * PAGE_BYTES, passes: passes * PAGE_BYTES }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(ceiling_pages: usize, needed_pages: usize) -> Option<Bracket> {
        bisect(ceiling_pages * PAGE_BYTES, |bytes| Ok(bytes >= needed_pages * PAGE_BYTES)).unwrap()
    }

    #[test]
    fn a_small_minimum_is_found_to_the_page() {
        for needed in 1..=150 {
            let exact = Bracket { fails: (needed - 1) * PAGE_BYTES, passes: needed * PAGE_BYTES };
            assert_eq!(search(150, needed), Some(exact));
        }
    }

    #[test]
    fn a_large_minimum_is_found_to_one_percent() {
        let Bracket { fails, passes } = search(1 << 20, 12_345).unwrap();
        assert!((fails + 1..=passes).contains(&(12_345 * PAGE_BYTES)));
        assert!(passes - fails <= passes / 100);
    }

    #[test]
    fn nothing_above_the_ceiling_is_found() {
        assert_eq!(search(150, 151), None);
        assert_eq!(search(0, 1), None);
    }
}
