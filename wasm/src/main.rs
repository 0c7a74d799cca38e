//! `wasm-sim`: the laboratory, with WebAssembly programs among its workloads.

use std::process::ExitCode;

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn main() -> ExitCode {
    caroni_wasm::main()
}

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
fn main() -> ExitCode {
    eprintln!("error: wasm-sim runs only on x86-64 Linux; mutator-sim has the other workloads");
    ExitCode::from(2)
}
