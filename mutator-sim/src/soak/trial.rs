//! One run of a soak: a load, and a value for every setting.
//!
//! An option whose values are all named in [`OPTIONS`] is drawn from there. Only one that takes a
//! number needs a rule here.

use caroni::HeapError;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::load::{KIB, Load, MIB, pick, spread};
use crate::request::{MUTATORS, Request, SEED};
use crate::settings::options::{GC_THREADS, HEAP, NamedOption, OPTIONS, key_of};

/// `stress` and a small nursery may cause as many collections as would walk this much live data.
const WALKED_BYTES: u64 = 256 * MIB;

/// Options that keep their defaults in two runs of three.
const MECHANISMS: &[&str] = &[
    "young",
    "forwarding",
    "copy-buffer",
    "remembered",
    "scheduler",
    "affinity",
    "worklist",
    "segment",
    "order",
    "prefetch",
    "batching",
    "old-layout",
    "fit",
    "coalescing",
    "approximate-sweep",
    "pretenuring",
    "old-buffers",
];

pub struct Trial {
    pub request: Request,
    /// The heap is so near the live data that the run may outgrow it.
    pub tight: bool,
}

impl Trial {
    /// The same for one seed and number, however many jobs there are.
    pub fn draw(seed: u64, number: u64) -> Trial {
        let rng = &mut Pcg64::seed_from_u64(Pcg64::seed_from_u64(seed).random::<u64>() ^ number);
        let (mutators, threads) = (pick(rng, &[1, 1, 2, 3, 4, 8]), pick(rng, &[1, 2, 2, 3, 4, 8]));
        let load = Load::draw(rng, mutators);
        let tight = rng.random_ratio(1, 3);
        let heap = if tight {
            load.live * spread(rng, 30, 150) / 100 + spread(rng, 256 * KIB, MIB)
        } else {
            // Every thread may hold a few pages that are nearly empty.
            load.live * spread(rng, 4, 8) + (6 + mutators + threads) * MIB
        };
        let collections = (WALKED_BYTES / load.live).clamp(16, 2000);

        let mut settings =
            vec![(SEED, rng.random::<u32>().to_string()), (MUTATORS, mutators.to_string())];
        for option in OPTIONS {
            let text = match option.key {
                GC_THREADS => Some(threads.to_string()),
                HEAP => Some(format!("{}K", heap / KIB)),
                "nursery" if rng.random_ratio(3, 4) => {
                    let least = (load.bytes / collections / KIB).clamp(4, 4 * KIB);
                    Some(format!("{}K", spread(rng, least, 4 * KIB)))
                }
                // The default has by far the most options to combine.
                "plan" if rng.random_ratio(1, 3) => None,
                "pause-target" => Some(format!("{}us", spread(rng, 10, 50_000))),
                "stress" if rng.random_ratio(2, 5) => {
                    let period = load.objects / spread(rng, 8, collections);
                    Some(period.max(1).to_string())
                }
                _ if MECHANISMS.contains(&option.key) && !rng.random_ratio(1, 3) => None,
                "survivor-ratio" => Some(spread(rng, 1, 32).to_string()),
                "tenuring-threshold" => Some(rng.random_range(0..=15).to_string()),
                "copy-buffer" if rng.random_ratio(2, 3) => {
                    Some(spread(rng, 16, 256 * KIB).to_string())
                }
                "segment" => Some(spread(rng, 1, 1024).to_string()),
                "prefetch" => Some(rng.random_range(0..=64).to_string()),
                _ => named_value(rng, option),
            };
            settings.extend(text.map(|text| (option.key, text)));
        }
        let needs_limit = tight || settings.contains(&("sizing", "fixed".into()));
        if !needs_limit && rng.random_ratio(1, 3) {
            settings.retain(|&(key, _)| key != HEAP);
        }

        let mut words = load.words.split(' ');
        let workload = words.next().expect("a load names its workload").into();
        let params = words.filter_map(|word| word.split_once('='));
        let params = params.map(|(name, text)| (name.into(), text.into())).collect();
        let settings = settings.into_iter().map(|(key, text)| (key.into(), text)).collect();
        let mut request = Request { workload, params, settings };
        drop_conflicts(&mut request);
        Trial { request, tight }
    }
}

/// Takes out the settings that the others leave no effect.
fn drop_conflicts(request: &mut Request) {
    let options = |request: &Request| request.resolve().expect("the values are valid").options;
    while let Err(HeapError::Conflict { option, .. }) = options(request).validate() {
        request.settings.retain(|(key, _)| *key != key_of(option));
    }
}

/// One of the option's values, leaving out forms such as `SIZE`.
fn named_value(rng: &mut impl Rng, option: &NamedOption) -> Option<String> {
    let is_form = |value: &str| value.bytes().all(|byte| byte.is_ascii_uppercase());
    let names = Vec::from_iter(option.values.iter().filter(|value| !is_form(value)));
    (!names.is_empty()).then(|| pick(rng, &names).to_string())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::text::assignment::given;

    fn requests(seed: u64) -> impl Iterator<Item = Request> {
        (0..2000).map(move |number| Trial::draw(seed, number).request)
    }

    #[test]
    fn every_drawn_request_is_valid() {
        for request in requests(0) {
            assert!(
                request.resolve().unwrap().options.validate().is_ok(),
                "{:?}",
                request.arguments()
            );
        }
    }

    #[test]
    fn every_option_takes_all_its_values() {
        let plans = Vec::from_iter(requests(0).map(|request| request.resolve().unwrap()));
        for option in OPTIONS {
            let values = plans.iter().map(|plan| (option.print)(&plan.options).to_string());
            let values = BTreeSet::from_iter(values);
            let varies = values.len() >= option.values.len().max(2);
            assert!(varies, "{} is only {values:?}: give it a rule in Trial::draw", option.key);
        }
    }

    #[test]
    fn a_tight_heap_has_a_limit() {
        for trial in (0..200).map(|number| Trial::draw(0, number)).filter(|trial| trial.tight) {
            assert!(given(&trial.request.settings, HEAP).is_some());
        }
    }

    #[test]
    fn two_seeds_share_no_run() {
        let runs = |seed| BTreeSet::from_iter(requests(seed).map(|request| request.arguments()));
        assert!(runs(0).is_disjoint(&runs(1)));
    }
}
