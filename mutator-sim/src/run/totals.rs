//! The collector's statistics at the end of a run, as the parts of a record.

use std::time::Duration;

use caroni::{Heap, PhaseTime, Stats};

use crate::record::{
    Collections, Distribution, HeapSizes, Pauses, Phase, Phases, SpaceSize, Worker,
};
use crate::text::value::milliseconds;

impl From<&Stats> for Collections {
    fn from(stats: &Stats) -> Self {
        Collections {
            minor: stats.minor_collections,
            major: stats.major_collections,
            last_resort: stats.last_resort_collections,
        }
    }
}

impl From<&Stats> for Pauses {
    fn from(stats: &Stats) -> Self {
        const SHARES: [f64; 13] =
            [0.0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999, 0.9999, 1.0];
        let by_kind = stats.pauses_by_kind.iter();
        let helping: Duration = stats.workers.iter().skip(1).map(|worker| worker.busy).sum();
        Pauses {
            all: (&stats.pauses).into(),
            time_to_safepoint_ms: milliseconds(stats.time_to_safepoint),
            idle_ms: milliseconds(stats.idle_time),
            by_kind: by_kind.map(|(kind, pauses)| (kind.to_string(), pauses.into())).collect(),
            quantiles: SHARES
                .map(|share| (share, milliseconds(stats.pauses.quantile(share))))
                .into(),
            thread_ms: milliseconds(stats.pauses.total() + helping),
        }
    }
}

impl From<&caroni::Pauses> for Distribution {
    fn from(pauses: &caroni::Pauses) -> Self {
        Distribution {
            count: pauses.count(),
            total_ms: milliseconds(pauses.total()),
            p50_ms: milliseconds(pauses.quantile(0.5)),
            p99_ms: milliseconds(pauses.quantile(0.99)),
            max_ms: milliseconds(pauses.max()),
        }
    }
}

impl From<&Stats> for Phases {
    fn from(stats: &Stats) -> Self {
        let phase = |time: PhaseTime| Phase {
            blocking_ms: milliseconds(time.blocking),
            background_ms: milliseconds(time.background),
        };
        Phases {
            scavenge: phase(stats.scavenge),
            mark: phase(stats.mark),
            sweep: phase(stats.sweep),
            compact: phase(stats.compact),
        }
    }
}

impl From<&caroni::WorkerStats> for Worker {
    fn from(stats: &caroni::WorkerStats) -> Self {
        Worker {
            copied_objects: stats.copied_objects,
            marked_objects: stats.marked_objects,
            compacted_objects: stats.compacted_objects,
            steals: stats.steals,
            ephemeron_visits: stats.ephemeron_visits,
            busy_ms: milliseconds(stats.busy),
            idle_ms: milliseconds(stats.idle),
        }
    }
}

impl HeapSizes {
    pub(crate) fn of(heap: &Heap, stats: &Stats, history: Vec<(f64, usize, usize)>) -> Self {
        let spaces = heap.spaces().into_iter().map(|(space, size)| {
            let (committed_bytes, used_bytes) = (size.committed_bytes, size.used_bytes);
            (space.to_string(), SpaceSize { committed_bytes, used_bytes })
        });
        HeapSizes {
            limit_bytes: stats.limit_bytes,
            peak_committed_bytes: stats.peak_committed_bytes,
            live_bytes: stats.live_bytes,
            nursery_bytes: stats.nursery_bytes,
            compacted_bytes: stats.compacted_bytes,
            spaces: spaces.collect(),
            history,
        }
    }
}
