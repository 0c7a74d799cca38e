//! The simulated machine as its users meet it: through the binary.

mod bottlenecks;
mod counts;
mod laboratory;
mod machines;
mod mechanisms;
#[path = "../../../mutator-sim/tests/support/sim.rs"]
mod sim;
