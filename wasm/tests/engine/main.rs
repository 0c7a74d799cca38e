//! The compiler and the runtime, through the library.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod collection;
mod hosts;
mod script;
mod spec;

use std::num::NonZeroU64;

use caroni::{Barrier, Options, PlanKind, Remembered};
use strum::VariantNames;

fn roomy() -> Options {
    let mut options = Options::default();
    options.heap_limit = Some(128 << 20);
    options
}

/// Each plan, and each other way in which compiled code has to store.
fn barriers() -> Vec<Options> {
    let with = |adjust: &dyn Fn(&mut Options)| {
        let mut options = roomy();
        adjust(&mut options);
        options
    };
    let plans = PlanKind::VARIANTS.iter().map(|name| with(&|it| it.plan = name.parse().unwrap()));
    let rules = [Barrier::Steele, Barrier::Yuasa].map(|rule| with(&|it| it.barrier = rule));
    plans.chain(rules).chain([with(&|it| it.remembered = Remembered::Cards)]).collect()
}

fn stressed(mut options: Options, every: u64) -> Options {
    (options.verify, options.stress) = (true, NonZeroU64::new(every));
    options
}
