//! The `completions` command: a script that teaches a shell this program's command line.

use caroni::Preset;
use clap::builder::PossibleValuesParser;
use clap::{Arg, Args, Command};
use clap_complete::Shell;
use strum::VariantNames;

use crate::workloads;

#[derive(Args)]
pub struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

impl Completions {
    pub fn script(&self, program: Command) -> String {
        let mut program = program.mut_subcommands(|command| command.mut_args(with_choices));
        let (name, mut script) = (program.get_name().to_owned(), Vec::new());
        clap_complete::generate(self.shell, &mut program, &name, &mut script);
        // For bash, clap_complete spells a name with a hyphen in two ways, which then never match.
        String::from_utf8_lossy(&script)
            .replace(&name.replace('-', "__subcmd__"), &name.replace('-', "__"))
    }
}

/// The real command line takes these as any text, since a sweep reads them as lists.
fn with_choices(argument: Arg) -> Arg {
    let choices = match argument.get_id().as_str() {
        "workload" => workloads::all().map(|workload| workload.name).collect(),
        "preset" => Preset::VARIANTS.to_vec(),
        _ => return argument,
    };
    argument.value_parser(PossibleValuesParser::new(choices))
}
