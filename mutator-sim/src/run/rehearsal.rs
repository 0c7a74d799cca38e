//! Makes each distinct heap and reads each distinct input, since only that finds some errors.

use std::collections::HashSet;

use caroni::{Options, Prefault};

use super::instance::{new_heap, prepare, validate};
use crate::error::Error;
use crate::request::Plan;

/// Where the runs will be made.
#[derive(Clone, Copy, PartialEq)]
pub enum Venue {
    Here,
    /// On other machines, so it does not matter whether this one can hold their heaps and threads.
    Cluster,
}

pub struct Rehearsal {
    venue: Venue,
    heaps: HashSet<String>,
    inputs: HashSet<String>,
}

impl Rehearsal {
    pub fn new(venue: Venue) -> Rehearsal {
        Rehearsal { venue, heaps: HashSet::new(), inputs: HashSet::new() }
    }

    pub fn check(&mut self, plan: Plan) -> Result<(), Error> {
        let mut options = plan.options.clone();
        options.prefault = Prefault::Off;
        if self.venue == Venue::Cluster {
            excuse_lack_of_memory(validate(&options))?;
        } else if self.heaps.insert(format!("{options:?}")) {
            excuse_lack_of_memory(plan.stage.perform(|| new_heap(options).map(drop)))?;
        }
        let input = (plan.workload.name, plan.params.values(), plan.mutators);
        if self.inputs.insert(format!("{input:?}")) {
            // On a heap of its own, so that a limit too small to start with hides no bad input.
            let mut options = Options::default();
            (options.gc_threads, options.prefault) = (1, Prefault::Off);
            let plan = Plan { options, ..plan };
            excuse_lack_of_memory(plan.stage.perform(|| prepare(&plan).map(drop)))?;
        }
        Ok(())
    }
}

/// That a heap is too small is a result, which the runs will show.
fn excuse_lack_of_memory<T>(result: Result<T, Error>) -> Result<(), Error> {
    match result {
        Err(error) if error.status() != Error::OUT_OF_MEMORY_STATUS => Err(error),
        _ => Ok(()),
    }
}
