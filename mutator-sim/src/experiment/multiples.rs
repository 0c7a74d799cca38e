//! Heap sizes such as `2x`: multiples of the smallest heap in which a workload completes.

use caroni::HeapError;
use itertools::Itertools;

use super::lists::List;
use crate::request::{MUTATORS, Request, SEED};
use crate::settings::options::{GC_THREADS, HEAP, key_of};
use crate::text::value;

/// The run whose minimum a point's multiple refers to.
///
/// Collectors that are compared must get heaps of equal size, so it has only those collector
/// options that the experiment does not vary, and the fewest collector threads.
pub fn baseline(request: &Request, configs: &[Vec<List>]) -> Request {
    let lists = |key: &str| configs.iter().flatten().filter(|list| list.name == key).collect_vec();
    let varies = |key: &str| {
        let lists = lists(key);
        lists.len() < configs.len().max(1)
            || !lists.iter().flat_map(|list| &list.values).all_equal()
    };
    let mut baseline = request.clone();
    baseline
        .settings
        .retain(|(key, _)| key != HEAP && (key == MUTATORS || key == SEED || !varies(key)));
    // One that is shared may depend on one that varies.
    while let Some(index) = conflict(&baseline) {
        baseline.settings.remove(index);
    }
    let threads = lists(GC_THREADS).into_iter().map(|list| &list.values[0]);
    let fewest = threads.min_by_key(|text| value::threads(text).ok());
    fewest.map(|threads| baseline.with(GC_THREADS, threads)).unwrap_or(baseline)
}

/// The index of a setting that the others leave no effect.
fn conflict(request: &Request) -> Option<usize> {
    let Err(HeapError::Conflict { option, .. }) = request.resolve().ok()?.options.validate() else {
        return None;
    };
    request.settings.iter().position(|(key, _)| *key == key_of(option))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::lists::combinations;

    #[test]
    fn a_baseline_keeps_only_what_all_configs_share() {
        let configs = [
            &[
                ("sweeping", "lazy"),
                ("marking", "incremental"),
                ("nursery", "1M"),
                (GC_THREADS, "4"),
            ][..],
            &[("sweeping", "lazy"), ("marking", "concurrent"), (GC_THREADS, "2,8")],
        ];
        let lists = |pairs: &[(&str, &str)]| {
            pairs.iter().map(|(name, text)| List::of_values(name, text)).collect_vec()
        };
        let configs = configs.map(lists);
        for settings in configs.iter().flat_map(|axes| combinations(axes)) {
            let request = Request { workload: "ring".into(), params: Vec::new(), settings };
            let arguments = baseline(&request, &configs).arguments().join(" ");
            assert_eq!(arguments, "ring --set=sweeping=lazy --set=gc-threads=2");
        }
    }

    #[test]
    fn a_baseline_drops_options_that_need_one_which_varies() {
        let lists =
            [("preset", "throughput"), ("marking", "concurrent,incremental"), ("barrier", "yuasa")];
        let configs = [lists.iter().map(|(name, text)| List::of_values(name, text)).collect_vec()];
        for settings in combinations(&configs[0]) {
            let request = Request { workload: "ring".into(), params: Vec::new(), settings };
            assert_eq!(
                baseline(&request, &configs).arguments().join(" "),
                "ring --preset=throughput"
            );
        }
    }
}
