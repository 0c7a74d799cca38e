//! Keeping runs on chosen cores.

use std::io;

use itertools::Itertools;

use crate::error::Error;
use crate::text::value;

/// The highest number that an affinity mask holds.
const MAX_CORE: u64 = 1023;

/// The system's numbers of some cores, in order.
#[derive(Clone)]
pub struct Cores(pub Vec<usize>);

impl Cores {
    /// Reads a list such as `0-3,8`.
    pub fn parse(text: &str) -> Result<Cores, String> {
        let range = |part: &str| {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let first = value::count(first, 0..=MAX_CORE).ok()?;
            Some(first as usize..=value::count(last, first..=MAX_CORE).ok()? as usize)
        };
        let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
        let ranges = ranges.ok_or(format!("expected cores from 0 to {MAX_CORE}, such as 0-3,8"))?;
        Ok(Cores(ranges.into_iter().flatten().sorted().dedup().collect()))
    }
}

/// Those that this thread may run on.
#[cfg(target_os = "linux")]
pub fn allowed() -> io::Result<Vec<usize>> {
    use rustix::thread::{CpuSet, sched_getaffinity};

    let allowed = sched_getaffinity(None)?;
    Ok((0..CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).collect())
}

#[cfg(not(target_os = "linux"))]
pub fn allowed() -> io::Result<Vec<usize>> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Confines this thread, and every thread and process that it starts, to `cores`.
#[cfg(target_os = "linux")]
pub fn pin(cores: &[usize]) -> Result<(), Error> {
    use rustix::thread::{CpuSet, sched_setaffinity};

    let refused = |error| Error::Usage(format!("cannot pin to cores: {error}; leave out --pin"));
    let allowed = allowed().map_err(refused)?;
    let mut chosen = CpuSet::new();
    for &core in cores {
        if !allowed.contains(&core) {
            let allowed = allowed.iter().join(",");
            return Err(Error::Usage(format!("cannot pin to core {core}; choose from: {allowed}")));
        }
        chosen.set(core);
    }
    sched_setaffinity(None, &chosen).map_err(|error| refused(error.into()))
}

#[cfg(not(target_os = "linux"))]
pub fn pin(_: &[usize]) -> Result<(), Error> {
    Err(Error::Usage("--pin needs Linux".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_of_cores_takes_ranges_in_any_order() {
        assert_eq!(Cores::parse("8, 0-3,2").unwrap().0, [0, 1, 2, 3, 8]);
        for text in ["", "3-1", "-1", "0-99999999999", "all"] {
            assert!(Cores::parse(text).is_err(), "{text}");
        }
    }
}
