//! The `manycore-sim` command.

#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    caroni_manycore::main()
}
