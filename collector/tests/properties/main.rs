//! Random programs, run on a heap and on a plain model of one, under random options.
//!
//! A failure is shrunk to a short program. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` widen the search.

mod check;
mod machine;
mod model;
mod options;
mod program;
#[path = "../../../mutator-sim/src/workloads/churn/vocabulary/mod.rs"]
mod vocabulary;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::machine::Machine;
use crate::options::options;
use crate::program::Operation;
use crate::vocabulary::Steer;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_heap_agrees_with_the_model_after_every_operation(
        options in options(),
        program in prop::collection::vec(any::<Operation>(), 0..150),
    ) {
        let mut machine = Machine::new(options);
        for operation in program.into_iter().chain([Operation::Steer(Steer::Collect)]) {
            machine.run(operation);
        }
    }
}
