//! Independent pieces of an analysis, side by side on rayon.
//!
//! Its threads would disturb a measurement, so there is no global pool: each call has its own, which
//! has ended when the call returns. Call it only while no run is being measured.

use std::num::NonZeroUsize;
use std::thread;

use rayon::prelude::*;
use rayon::{ThreadBuilder, ThreadPoolBuilder};

/// How much of the machine an analysis may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Share {
    AllCores,
    ThisThread,
}

impl Share {
    /// The results are in the order of the items. If the system refuses a thread, this one does all.
    pub fn map<T: Sync, R: Send>(self, items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
        let threads = match self {
            Share::AllCores => thread::available_parallelism().map_or(1, NonZeroUsize::get),
            Share::ThisThread => 1,
        };
        let pooled = |threads| {
            let pool = ThreadPoolBuilder::new().num_threads(threads);
            let all = || items.par_iter().map(&work).collect();
            pool.build_scoped(ThreadBuilder::run, |pool| pool.install(all)).ok()
        };
        let threads = Some(threads.min(items.len())).filter(|&threads| threads > 1);
        threads.and_then(pooled).unwrap_or_else(|| items.iter().map(&work).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_come_from_a_pool_only_if_there_are_cores_to_use() {
        let items = Vec::from_iter(0..1000);
        let has_cores = thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        for (share, pooled) in [(Share::AllCores, has_cores), (Share::ThisThread, false)] {
            let results =
                share.map(&items, |&item| (item, rayon::current_thread_index().is_some()));
            assert!(results.into_iter().eq(items.iter().map(|&item| (item, pooled))));
        }
        ThreadPoolBuilder::new().build_global().expect("nothing has started the global pool");
    }
}
