//! The `minheap` command: the smallest heap in which a workload completes.

mod search;

use std::time::Duration;

use clap::Args;
use serde_json::json;

use self::search::Bracket;
pub use self::search::{PAGE_BYTES, Search};
use crate::error::Error;
use crate::host::Host;
use crate::launch::{Launcher, Program};
use crate::record::FORMAT;
use crate::request::flags::Shared;
use crate::settings::options::HEAP;
use crate::text::value::{self, Value, to_object};

#[derive(Args)]
#[command(mut_args(|argument| match argument.get_id() == HEAP {
    true => argument.help("The largest size to try [default: the machine's memory]"),
    false => argument,
}))]
pub struct MinHeap {
    #[command(flatten)]
    shared: Shared,
    /// Runs that must all complete for a size to pass
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = |text: &str| value::count(text, 1..=1000))]
    repeat: u64,
    /// A run that takes longer counts as out of memory
    #[arg(long, value_name = "DURATION", default_value = "1h", value_parser = value::duration)]
    timeout: Duration,
}

impl MinHeap {
    pub fn run(&self) -> Result<String, Error> {
        let request = self.shared.request()?;
        request.resolve()?;
        let (program, trace_gc) = (Program::this(), self.shared.trace_gc);
        let launcher = Launcher { trace_gc, ..Launcher::new(&program, self.timeout) };
        let search = Search { repeat: self.repeat, launcher };
        let Bracket { fails, passes } = search.run(&request)?;
        if !self.shared.json {
            let below = match fails {
                0 => "the smallest that there is".into(),
                _ => format!("but not with {}", Value::Bytes(fails)),
            };
            let passes = Value::Bytes(passes);
            let workload = request.workload;
            return Ok(format!("{workload} completes with --heap {passes}, {below}\n"));
        }
        let plan = request.with(HEAP, passes).resolve()?;
        let object = json!({
            "format": FORMAT,
            "workload": plan.workload.name,
            "params": to_object(plan.params.values()),
            "config": to_object(&plan.config()),
            "machine": Host::detect(),
            "min_heap_bytes": passes,
            "too_small_bytes": fails,
        });
        Ok(format!("{object}\n"))
    }
}
