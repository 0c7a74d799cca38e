//! Runs a workload on its mutator threads, and compares their answers.

use std::sync::Arc;

use caroni::Heap;

use super::Instance;
use super::counters::Counters;
use crate::error::Error;
use crate::stage::{mpsc, thread};
use crate::workloads::{Outcome, Team, Workload};

/// Runs `count` mutators on each heap. Gives every outcome in order of index, or the first failure.
///
/// A failure returns at once. The other mutators may be waiting for the one that failed, so they
/// are not joined: they end with the process.
pub fn run(
    instances: &[Instance],
    count: usize,
    counters: &Arc<Counters>,
) -> Result<Vec<Outcome>, Error> {
    let (sender, finished) = mpsc::channel();
    let places =
        instances.iter().flat_map(|instance| Team::of(count).map(move |team| (instance, team)));
    for (index, (instance, team)) in places.enumerate() {
        let (Instance { heap, workload }, sender) = (instance.clone(), sender.clone());
        let counters = counters.clone();
        let thread = thread::Builder::new().name(format!("mutator-{index}"));
        let mutate = move || {
            let outcome = counters.on_mutator(|| attach_and_run(&heap, &*workload, &team));
            // The next iteration must find nothing of this one alive.
            drop(workload);
            // Nobody listens after another mutator's failure.
            let _ = sender.send(outcome.map(|outcome| (index, outcome)));
        };
        thread.spawn(mutate).map_err(|error| {
            Error::Usage(format!("cannot start {count} mutators: {error}; lower --mutators"))
        })?;
    }
    drop(sender);

    let mut outcomes = finished.iter().collect::<Result<Vec<_>, _>>()?;
    outcomes.sort_by_key(|&(index, _)| index);
    Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
}

fn attach_and_run(heap: &Heap, workload: &dyn Workload, team: &Team) -> Result<Outcome, Error> {
    let mut m = heap.attach()?;
    team.meet(&mut m);
    workload.run(&mut m, team)
}

/// The leader's outcome, provided that all checksums are the same and as expected.
pub fn agree(mut outcomes: Vec<Outcome>, expected: Option<u64>) -> Result<Outcome, Error> {
    let checksum = outcomes[0].checksum;
    if let Some(index) = outcomes.iter().position(|outcome| outcome.checksum != checksum) {
        return Err(Error::Wrong(format!(
            "mutator 0 has the checksum {checksum}, but mutator {index} has {}",
            outcomes[index].checksum
        )));
    }
    match expected {
        Some(expected) if expected != checksum => {
            Err(Error::Wrong(format!("the checksum is {checksum}, but should be {expected}")))
        }
        _ => Ok(outcomes.swap_remove(0)),
    }
}

#[cfg(test)]
mod tests {
    use caroni::{Mutator, Options};

    use super::*;

    #[test]
    fn mutators_that_disagree_give_status_1() {
        let error = agree([7, 7, 8].map(Outcome::new).into(), None).unwrap_err();
        assert_eq!(error.status(), 1);
        assert!(error.to_string().contains("mutator 2 has 8"), "{error}");
    }

    #[test]
    fn an_unexpected_checksum_gives_status_1() {
        let error = agree([7, 7].map(Outcome::new).into(), Some(9)).unwrap_err();
        assert_eq!(error.status(), 1);
        assert!(error.to_string().contains("should be 9"), "{error}");
    }

    #[test]
    fn a_failure_is_reported_while_the_others_wait_to_meet() {
        struct LeaderOverreaches;
        impl Workload for LeaderOverreaches {
            fn run(&self, m: &mut Mutator, team: &Team) -> Result<Outcome, Error> {
                if team.is_leader() {
                    m.alloc_bytes(64 << 20, 0)?;
                }
                team.meet(m);
                Ok(Outcome::new(0))
            }
        }

        let mut options = Options::default();
        options.heap_limit = Some(16 << 20);
        let workload: Arc<dyn Workload> = Arc::new(LeaderOverreaches);
        let counters = Arc::new(Counters::open(crate::request::Counted::Off));
        let error = run(&[Instance { heap: Heap::new(options).unwrap(), workload }], 3, &counters)
            .unwrap_err();
        assert_eq!(error.status(), 3);
    }
}
