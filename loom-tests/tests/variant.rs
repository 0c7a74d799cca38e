//! The swappable mechanisms, for models that must hold for each.
//!
//! The lists come from the options' own enums, so a newly registered variant gets the models too.

use std::cell::Cell;
use std::fmt::Debug;
use std::str::FromStr;

use caroni_loom::layers::work::Design;
use caroni_loom::{Barrier, Fit, Forwarding, Options, Order, Remembered, WorklistKind};
use strum::VariantNames;

use crate::checker::explore;

/// One change to a model's options.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    Barrier(Barrier),
    Worklist(WorklistKind, Order),
    Forwarding(Forwarding),
    NoCopyBuffer,
    Remembered(Remembered),
    Fit(Fit),
    NoCoalescing,
}

thread_local! {
    /// What this test is checking, for its reports.
    pub static RUNNING: Cell<Option<Variant>> = const { Cell::new(None) };
}

impl Variant {
    pub fn of(self, mut options: Options) -> Options {
        match self {
            Variant::Barrier(barrier) => options.barrier = barrier,
            // A model's few objects would fit one batch, and never reach the worklist.
            Variant::Worklist(kind, order) => {
                (options.worklist, options.order, options.batching) = (kind, order, false);
            }
            Variant::Forwarding(forwarding) => options.forwarding = forwarding,
            Variant::NoCopyBuffer => options.copy_buffer = Some(0),
            Variant::Remembered(remembered) => options.remembered = remembered,
            Variant::Fit(fit) => options.fit = fit,
            Variant::NoCoalescing => options.coalescing = false,
        }
        options
    }

    pub fn options(self) -> Options {
        self.of(defaults())
    }

    pub fn design(self) -> Design {
        let Options { worklist: kind, segment, order, .. } = self.options();
        Design { kind, segment, order, workers: 3 }
    }

    /// For a costly model: `preemptions` for the default mechanism, and one fewer for another.
    pub fn bound(self, preemptions: usize) -> usize {
        let mut options = self.options();
        options.batching = defaults().batching;
        preemptions - usize::from(options != defaults())
    }
}

/// With two workers on any machine. Made once, since that asks the system for the number of cores.
pub fn defaults() -> Options {
    static DEFAULTS: std::sync::LazyLock<Options> = std::sync::LazyLock::new(|| {
        let mut options = Options::default();
        options.gc_threads = 2;
        options
    });
    DEFAULTS.clone()
}

fn all<T: VariantNames + FromStr<Err: Debug>>() -> impl Iterator<Item = T> {
    T::VARIANTS.iter().map(|name| name.parse().unwrap())
}

/// Each noted as [`RUNNING`] in its turn.
fn in_turn(variants: impl IntoIterator<Item = Variant>) -> impl Iterator<Item = Variant> {
    let variants = Vec::from_iter(variants);
    assert!(!variants.is_empty() && variants.iter().copied().all(is_accepted));
    variants.into_iter().inspect(|&variant| RUNNING.set(Some(variant)))
}

/// Validation makes a worklist, which has loom's locks and so needs an execution around it.
fn is_accepted(variant: Variant) -> bool {
    let (sender, accepted) = std::sync::mpsc::channel();
    explore(0, move || sender.send(variant.options().validate().is_ok()).unwrap());
    accepted.recv().unwrap()
}

pub fn barriers() -> impl Iterator<Item = Variant> {
    in_turn(all().map(Variant::Barrier))
}

/// Not every kind has every order.
pub fn worklists() -> impl Iterator<Item = Variant> {
    let pairs = all().flat_map(|kind| all().map(move |order| Variant::Worklist(kind, order)));
    in_turn(pairs.filter(|&variant| is_accepted(variant)))
}

/// The ways in which a scavenging worker finds room for an object, and wins it.
pub fn copiers() -> impl Iterator<Item = Variant> {
    let rooms = [Variant::NoCopyBuffer, Variant::Fit(Fit::Best)];
    in_turn(all().map(Variant::Forwarding).chain(rooms))
}

pub fn remembered_sets() -> impl Iterator<Item = Variant> {
    in_turn(all().map(Variant::Remembered))
}

pub fn free_lists() -> impl Iterator<Item = Variant> {
    in_turn(all().map(Variant::Fit).chain([Variant::NoCoalescing]))
}

/// Several lists, without repeating the default mechanisms.
pub fn once_each(variants: impl Iterator<Item = Variant>) -> impl Iterator<Item = Variant> {
    let mut seen = Vec::new();
    variants.filter(move |variant| {
        let is_new = !seen.contains(&variant.options());
        seen.push(variant.options());
        is_new
    })
}
