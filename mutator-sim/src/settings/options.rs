//! The collector's options by name. `--set`, `list` and a record's `config` all read this table.

use std::num::NonZeroU64;

use caroni::{
    Affinity, Barrier, Compaction, Fit, Forwarding, HeapError, Marking, OldLayout, Options, Order,
    PlanKind, Prefault, Remembered, Scheduler, Sizing, Sweeping, Switch, Tenuring, WorklistKind,
    Young,
};
use strum::VariantNames;

use crate::error::Error;
use crate::text::value::{self, Value};

pub struct NamedOption {
    pub key: &'static str,
    pub help: &'static str,
    /// The values to choose from, or their form.
    pub values: &'static [&'static str],
    pub parse: fn(&mut Options, &str) -> Result<(), String>,
    pub print: fn(&Options) -> Value,
}

/// The option that a sweep's speed-ups are over.
pub const GC_THREADS: &str = "gc-threads";

/// The option that a sweep may give as a multiple of the minimum.
pub const HEAP: &str = "heap";

/// An option whose values are the variants of an enum.
macro_rules! choice {
    ($key:literal, $field:ident: $type:ty, $help:literal) => {
        NamedOption {
            key: $key,
            help: $help,
            values: <$type>::VARIANTS,
            parse: |options, text| value::variant(text).map(|choice| options.$field = choice),
            print: |options| Value::text(options.$field),
        }
    };
}

macro_rules! count {
    ($key:literal, $field:ident in $range:expr, $help:literal) => {
        NamedOption {
            key: $key,
            help: $help,
            values: &["N"],
            parse: |options, text| value::count(text, $range).map(|n| options.$field = n as usize),
            print: |options| Value::Count(options.$field as u64),
        }
    };
}

macro_rules! switch {
    ($key:literal, $field:ident, $help:literal) => {
        NamedOption {
            key: $key,
            help: $help,
            values: &["on", OFF],
            parse: |options, text| value::switch(text).map(|on| options.$field = on),
            print: |options| Value::Switch(options.$field),
        }
    };
}

pub const OPTIONS: &[NamedOption] = &[
    NamedOption {
        key: GC_THREADS,
        help: "Threads that work in a pause, counting the one that began it",
        values: &["N"],
        parse: |options, text| value::threads(text).map(|count| options.gc_threads = count),
        print: |options| Value::Count(options.gc_threads as u64),
    },
    NamedOption {
        key: HEAP,
        help: "The limit on committed object memory",
        values: &["SIZE", AUTO],
        parse: |options, text| size_or_auto(text).map(|size| options.heap_limit = size),
        print: |options| options.heap_limit.map_or(Value::text(AUTO), Value::Bytes),
    },
    NamedOption {
        key: "nursery",
        help: "A fixed nursery size, in place of an adaptive one",
        values: &["SIZE", AUTO],
        parse: |options, text| size_or_auto(text).map(|size| options.nursery = size),
        print: |options| options.nursery.map_or(Value::text(AUTO), Value::Bytes),
    },
    choice!("plan", plan: PlanKind, "The collector's algorithm"),
    choice!("sizing", sizing: Sizing, "How far the old space may grow between major collections"),
    choice!("marking", marking: Marking, "Who marks the old space, and when"),
    choice!("sweeping", sweeping: Sweeping, "Who sweeps the old space, and when"),
    choice!("compaction", compaction: Compaction, "Which old objects a major collection moves"),
    NamedOption {
        key: "pause-target",
        help: "The pause that the nursery, marking steps and the final pause aim to stay under",
        values: &["DURATION"],
        parse: |options, text| value::duration(text).map(|time| options.pause_target = time),
        print: |options| Value::text(humantime::format_duration(options.pause_target)),
    },
    switch!("huge-pages", huge_pages, "Ask the system to back the heap with huge pages"),
    choice!("prefault", prefault: Prefault, "When fresh memory is faulted in"),
    NamedOption {
        key: "stress",
        help: "Collect after every N allocations of a mutator",
        values: &["N", OFF],
        parse: |options, text| count_or_off(text).map(|period| options.stress = period),
        print: |options| options.stress.map_or(Value::text(OFF), |n| Value::Count(n.get())),
    },
    switch!("verify", verify, "Check the whole heap around every collection"),
    choice!("young", young: Young, "How the young generation is collected"),
    choice!("tenuring", tenuring: Tenuring, "Which young survivors become old"),
    count!("survivor-ratio", survivor_ratio in 1..=1024, "Survivor spaces that would fit in Eden"),
    count!("tenuring-threshold", tenuring_threshold in 0..=15, "Scavenges that Eden's objects stay young for"),
    choice!("forwarding", forwarding: Forwarding, "How a scavenging worker wins an object"),
    NamedOption {
        key: "copy-buffer",
        help: "The room that a scavenging worker takes at a time",
        values: &["SIZE", AUTO, NONE],
        parse: |options, text| {
            let size = if text.trim() == NONE { Ok(Some(0)) } else { size_or_auto(text) };
            size.map(|size| options.copy_buffer = size)
                .map_err(|expected| format!("{expected}, or {NONE}"))
        },
        print: |options| match options.copy_buffer {
            None => Value::text(AUTO),
            Some(0) => Value::text(NONE),
            Some(bytes) => Value::Bytes(bytes),
        },
    },
    choice!("remembered", remembered: Remembered, "How old-to-young references are remembered"),
    choice!("scheduler", scheduler: Scheduler, "How the collector's threads get their tasks"),
    choice!("affinity", affinity: Affinity, "Which processors the threads are kept on"),
    choice!("worklist", worklist: WorklistKind, "How workers share their work"),
    count!("segment", segment in 1..=1 << 20, "Items in a segment of the worklist"),
    choice!("order", order: Order, "Which of its items a worker takes next"),
    count!("prefetch", prefetch in 0..=64, "Far references that a marker prefetches ahead"),
    switch!("batching", batching, "Mark neighbouring objects together"),
    choice!("barrier", barrier: Barrier, "The marking barrier"),
    choice!("old-layout", old_layout: OldLayout, "Whether old data has pages of its own"),
    choice!("fit", fit: Fit, "Which free cell of the old space an object gets"),
    switch!("coalescing", coalescing, "Join neighbouring dead objects into one free cell"),
    choice!("approximate-sweep", approximate_sweep: Switch, "Let a routine sweep look only for wide gaps"),
    choice!("pretenuring", pretenuring: Switch, "Have objects born old while most of a nursery survives"),
    choice!("old-buffers", old_buffers: Switch, "Give objects that are born old the fast path"),
];

pub fn find(key: &str) -> Result<&'static NamedOption, Error> {
    let option = OPTIONS.iter().find(|option| option.key == key);
    option.ok_or_else(|| Error::unknown("option", key, OPTIONS.iter().map(|option| option.key)))
}

/// The options whose effect is not what they say, each with that effect.
pub fn in_effect(options: &Options) -> Vec<(&'static str, Value)> {
    let applied = options.in_effect();
    let differs = |option: &&NamedOption| (option.print)(&applied) != (option.print)(options);
    OPTIONS.iter().filter(differs).map(|option| (option.key, (option.print)(&applied))).collect()
}

/// The key of what the library names by its field.
pub fn key_of(field: &str) -> String {
    field.replace('_', "-")
}

/// Whether a number stored for this key is in bytes.
pub fn is_size(key: &str) -> bool {
    find(key).is_ok_and(|option| option.values.contains(&"SIZE"))
}

/// The multiple of the minimum heap, if `text` is meant as one: `2x`.
pub fn heap_multiple(text: &str) -> Option<Result<f64, Error>> {
    let number = value::number(text.trim().strip_suffix(['x', 'X', '×'])?, 0.1..=1000.0);
    Some(number.map_err(|expected| Error::invalid(HEAP, text, &format!("{expected} before the x"))))
}

impl From<HeapError> for Error {
    fn from(error: HeapError) -> Self {
        match error {
            HeapError::LimitTooSmall => {
                Error::OutOfMemory(format!("{error} (a size with no unit is in bytes)"))
            }
            HeapError::InvalidOption { option: "heap_limit", expected } => {
                Error::OutOfMemory(format!("the heap must be {expected}"))
            }
            HeapError::Prefault { .. } => {
                Error::Run { message: error.to_string(), status: Error::OUT_OF_MEMORY_STATUS }
            }
            HeapError::InvalidOption { option, .. } | HeapError::Conflict { option, .. } => {
                let (key, mut message) = (key_of(option), key_of(&error.to_string()));
                if let (HeapError::Conflict { .. }, Ok(named)) = (&error, find(&key)) {
                    let default = (named.print)(&Options::default());
                    message += &format!(" (if a preset chose it, add --set {key}={default})");
                }
                Error::Usage(message)
            }
            _ => Error::Usage(error.to_string()),
        }
    }
}

const AUTO: &str = "auto";
const OFF: &str = "off";
const NONE: &str = "none";

fn size_or_auto(text: &str) -> Result<Option<usize>, String> {
    match text.trim() {
        AUTO => Ok(None),
        size => value::size(size).map(Some).map_err(|expected| format!("{expected}, or {AUTO}")),
    }
}

fn count_or_off(text: &str) -> Result<Option<NonZeroU64>, String> {
    match text.trim() {
        OFF => Ok(None),
        count => value::count(count, 1..=u32::MAX.into())
            .map(NonZeroU64::new)
            .map_err(|expected| format!("{expected}, or {OFF}")),
    }
}
