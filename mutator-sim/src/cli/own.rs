//! The commands that a program adds to the laboratory's.

use crate::error::Error;

/// A command of your own, for [`main_with_commands`](crate::main_with_commands). It takes no arguments.
pub struct Command {
    pub(super) name: &'static str,
    help: &'static str,
    pub(super) run: fn() -> Result<String, Error>,
}

impl Command {
    /// `run` gives what to print on standard output.
    pub const fn new(
        name: &'static str,
        help: &'static str,
        run: fn() -> Result<String, Error>,
    ) -> Self {
        Command { name, help, run }
    }

    pub(super) fn parser(&self) -> clap::Command {
        clap::Command::new(self.name).about(self.help)
    }
}
