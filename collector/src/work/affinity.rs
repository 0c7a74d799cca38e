//! Keeping threads on chosen processors.
//!
//! The processors that a heap may use are put in one order. Its mutators take them from the front as they
//! attach, and so do the collector's threads, of which there is then one for each worker. A pause leaves out
//! the one that shares its first worker's processor.

use std::collections::BTreeMap;

use strum::{Display, EnumString, VariantNames};

use crate::platform::Processor;
use crate::sync::processors;

/// Which processors a heap's threads run on. Both orders use every core before a second hardware thread of any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Affinity {
    /// The system chooses, and moves them.
    None,
    /// Each stays on one, as near the last as there is: one cache is filled before the next, and one node.
    Compact,
    /// Each stays on one, as far from the last as there is: the nodes take turns, and so do their caches.
    Spread,
}

impl Affinity {
    /// The numbers of this thread's processors. Empty if threads are not to be confined.
    pub(crate) fn places(self) -> Vec<usize> {
        if self == Affinity::None { Vec::new() } else { self.order(processors::allowed()) }
    }

    fn order(self, mut all: Vec<Processor>) -> Vec<usize> {
        all.sort_by_key(|it| (it.is_sibling, it.node, it.group));
        if self == Affinity::Spread {
            take_turns(&mut all, |it| it.group);
            take_turns(&mut all, |it| it.node);
        }
        all.iter().map(|it| it.id).collect()
    }
}

/// Puts the first of each part before the second of any.
fn take_turns(all: &mut Vec<Processor>, part: fn(&Processor) -> usize) {
    let (mut seen, mut ranked) = (BTreeMap::new(), Vec::new());
    for processor in all.drain(..) {
        let rank = seen
            .entry((processor.is_sibling, part(&processor)))
            .and_modify(|rank| *rank += 1)
            .or_insert(0);
        ranked.push((*rank, processor));
    }
    ranked.sort_by_key(|&(rank, processor)| (processor.is_sibling, rank));
    all.extend(ranked.into_iter().map(|(_, processor)| processor));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compact_fills_a_cache_and_spread_alternates_nodes_and_both_leave_siblings_for_last() {
        // Two nodes of two groups of two cores, whose threads are numbered side by side.
        let processor = |id| Processor { id, node: id / 8, group: id / 4, is_sibling: id % 2 == 1 };
        let order = |affinity: Affinity| affinity.order((0..16).map(processor).collect());
        assert_eq!(order(Affinity::Compact)[..9], [0, 2, 4, 6, 8, 10, 12, 14, 1]);
        assert_eq!(order(Affinity::Spread)[..9], [0, 8, 4, 12, 2, 10, 6, 14, 1]);
    }
}
