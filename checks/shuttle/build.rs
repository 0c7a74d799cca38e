//! Selects the collector's shuttle backend for this package alone, so that no `RUSTFLAGS` are needed.

fn main() {
    println!("cargo::rustc-cfg=shuttle");
    println!("cargo::rerun-if-changed=build.rs");
}
