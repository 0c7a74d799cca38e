//! The gang: a job borrows its caller's stack, so no helper may be in it once `run` has returned.

use caroni_loom::layers::work::Gang;

use crate::checker::{Plain, outcomes};

/// Runs a job that calls for help, and tells how often each worker ran it.
fn attendance<const WORKERS: usize>(
    gang: &Gang,
    runs: &[Plain<usize>; WORKERS],
) -> [usize; WORKERS] {
    gang.run(None, &|crew| {
        crew.call_for_help();
        crew.call_for_help();
        runs[crew.worker()].increment();
    });
    // These reads race with any helper that is still inside, or that comes in later.
    runs.each_ref().map(Plain::get)
}

#[test]
fn a_helper_finishes_before_the_job_returns_or_never_starts() {
    let seen = outcomes(3, || {
        let runs = Default::default();
        attendance(&Gang::new(2).unwrap(), &runs)
    });
    assert_eq!(seen, [[1, 0], [1, 1]]);
}

#[test]
fn helpers_that_call_helpers_are_all_waited_for() {
    let seen = outcomes(3, || {
        let runs = Default::default();
        attendance(&Gang::new(4).unwrap(), &runs)
    });
    // Worker 1 calls worker 3.
    let possible =
        [[1, 0, 0, 0], [1, 0, 1, 0], [1, 1, 0, 0], [1, 1, 0, 1], [1, 1, 1, 0], [1, 1, 1, 1]];
    assert_eq!(seen, possible);
}

#[test]
fn a_helper_too_late_for_one_job_stays_out_of_the_next() {
    let seen = outcomes(3, || {
        let runs: [[Plain<usize>; 2]; 2] = Default::default();
        let gang = Gang::new(2).unwrap();
        runs.each_ref().map(|runs| attendance(&gang, runs)[1])
    });
    assert_eq!(seen, [[0, 0], [0, 1], [1, 0], [1, 1]]);
}
