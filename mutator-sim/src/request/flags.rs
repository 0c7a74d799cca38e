//! The flags that `run`, `sweep` and `minheap` share.

use clap::Args;

use crate::error::Error;
use crate::request::hints;
use crate::request::{self, Request};
use crate::settings::options;
use crate::stage;
use crate::text::assignment::{self, Assignment};
use crate::workloads;

/// Values stay text here, since a sweep reads them as lists.
#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Shared {
    /// The workload; `list` shows them all
    pub workload: Option<String>,
    /// The workload's parameters
    #[arg(value_name = "NAME=VALUE", value_parser = hints::parameter)]
    pub params: Vec<Assignment>,
    /// A named set of collector options, which the other flags override
    #[arg(long, value_name = "NAME")]
    preset: Option<String>,
    /// Threads that work in a pause, counting the one that began it [default: the usable cores]
    #[arg(long, value_name = "N")]
    gc_threads: Option<String>,
    /// Application threads [default: 1]
    #[arg(long, value_name = "N")]
    mutators: Option<String>,
    /// Run so many copies at once, each on a heap of its own, to see what sharing one costs [default: 1]
    #[arg(long, value_name = "N")]
    heaps: Option<String>,
    /// The limit on committed object memory, such as 512M [default: grow as needed]
    #[arg(long, value_name = "SIZE")]
    heap: Option<String>,
    /// A fixed nursery size [default: adaptive]
    #[arg(long, value_name = "SIZE")]
    nursery: Option<String>,
    /// Any collector option; `list` shows them all. Repeatable
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment::parse)]
    set: Vec<Assignment>,
    /// For workloads that draw random numbers [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// Run the workload this many times in one process, and measure the last [default: 1]
    #[arg(long, value_name = "N")]
    iterations: Option<String>,
    /// The events to count where the kernel can: hardware, software or off [default: hardware]
    #[arg(long, value_name = "KIND")]
    counters: Option<String>,
    /// Divide each thread's time, and each pause, by where it goes
    #[arg(long, value_name = "on|off", num_args = 0..=1, require_equals = true, default_missing_value = "on")]
    profile: Option<String>,
    #[command(flatten)]
    machine: MachineFlag,
    /// Check the whole heap around every collection
    #[arg(long)]
    verify: bool,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    /// Print a line on standard error for each pause that stops the world
    #[arg(long)]
    pub trace_gc: bool,
}

#[derive(Args)]
pub struct MachineFlag {
    /// The machine to simulate: flat-64, xeon-2x32, epyc-2x48, or a file [default: flat-64]
    #[arg(long, value_name = "NAME|FILE", hide = !stage::IS_SIMULATED)]
    pub machine: Option<String>,
}

impl Shared {
    /// Refuses a `--set` that this build lacks.
    pub fn check_options(&self) -> Result<(), Error> {
        self.set.iter().try_for_each(|(key, _)| options::find(key).map(drop))
    }

    pub fn settings(&self) -> Vec<Assignment> {
        let flags = [
            (request::PRESET, self.preset.as_deref()),
            (request::MUTATORS, self.mutators.as_deref()),
            (request::HEAPS, self.heaps.as_deref()),
            (request::SEED, self.seed.as_deref()),
            (request::ITERATIONS, self.iterations.as_deref()),
            (request::COUNTERS, self.counters.as_deref()),
            (request::PROFILE, self.profile.as_deref()),
            (request::MACHINE, self.machine.machine.as_deref()),
            (options::GC_THREADS, self.gc_threads.as_deref()),
            (options::HEAP, self.heap.as_deref()),
            ("nursery", self.nursery.as_deref()),
            ("verify", self.verify.then_some("on")),
        ];
        let flags = flags.into_iter().filter_map(|(key, text)| Some((key.into(), text?.into())));
        flags.chain(self.set.iter().cloned()).collect()
    }

    pub fn request(&self) -> Result<Request, Error> {
        let workload = self.workload.clone().ok_or_else(|| {
            let names = Vec::from_iter(workloads::all().map(|workload| workload.name));
            Error::Usage(format!("name a workload: {}", names.join(", ")))
        })?;
        self.check_options()?;
        let request = Request { workload, params: self.params.clone(), settings: self.settings() };
        hints::refuse_experiment(&request).map(|()| request)
    }
}
