//! Selects the laboratory's simulated stage for this package alone. A feature would leak into `mutator-sim`.

fn main() {
    println!("cargo::rustc-cfg=manycore");
    println!("cargo::rerun-if-changed=build.rs");
}
