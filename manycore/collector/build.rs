//! Selects the collector's simulated backend for this package alone. A feature would leak into `mutator-sim`.

fn main() {
    println!("cargo::rustc-cfg=manycore");
    println!("cargo::rerun-if-changed=build.rs");
}
