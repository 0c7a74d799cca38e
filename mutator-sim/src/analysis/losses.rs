//! Where a row's wall time went, in the mean of its profiled runs.

use itertools::Itertools;

use super::{Row, grouped};
use crate::record::profile::{Profile, Share};

impl<'s> Row<'s> {
    pub fn profiles(&self) -> impl Iterator<Item = &'s Profile> + Clone {
        self.records.iter().filter_map(|reading| reading.notes.profile.as_ref())
    }

    /// The mean of each share that `of` lists, from the largest.
    pub fn shares(&self, of: fn(&Profile) -> &[Share]) -> Vec<Share> {
        let runs = self.profiles().count() as f64;
        let mean = |alike: Vec<&Share>| Share {
            ms: alike.iter().map(|it| it.ms).sum::<f64>() / runs,
            paused_ms: alike.iter().map(|it| it.paused_ms).sum::<f64>() / runs,
            ..alike[0].clone()
        };
        let means =
            grouped(self.profiles().flat_map(of), |share| &share.name).into_iter().map(mean);
        means.sorted_by(|a, b| b.ms.total_cmp(&a.ms)).collect()
    }

    pub fn losses(&self) -> Vec<Share> {
        self.shares(|profile| &profile.losses)
    }
}
