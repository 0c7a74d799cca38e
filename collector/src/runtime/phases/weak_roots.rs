//! Clearing the weak roots of dead objects, which makes their finalisers due.

use crate::runtime::Pause;
use crate::runtime::embedder::RecordKind;
use crate::runtime::roots::{BATCH, Deaths, Group, Table};
use crate::stats::{Activity, WorkerStats};
use crate::trace::mark::is_white;
use crate::trace::scavenge::Scavenge;

impl Pause<'_> {
    /// After a scavenge's trace that did not start from the finalisers' roots.
    pub fn clear_young_weak_roots(&self, scavenge: &Scavenge<'_>) {
        let heap = self.heap;
        for kind in RecordKind::ALL {
            let table = heap.embedder.records.roots(kind);
            self.clear(Some(kind), &table.take_changed(), |groups| {
                table.scavenge(&heap.spaces, groups, &mut |object| scavenge.survivor(object))
            });
        }
    }

    /// Does what markers have left of noting the weak roots whose objects are white.
    pub fn sift_weak_roots(&self) {
        let heap = self.heap;
        heap.visit_batches(Activity::Clear, &|it| heap.marking.sift_weak_roots(&heap.spaces, it));
    }

    /// With nothing left to mark.
    pub fn clear_weak_roots(&self) {
        let (heap, arena) = (self.heap, &self.heap.spaces.arena);
        self.sift_weak_roots();
        let clear_white = |Group { chunk, roots }: &Group| {
            let dead = chunk.select(*roots, |object| is_white(arena, object));
            chunk.clear(dead);
            (dead != 0).then_some((chunk.id, dead))
        };
        let clear = |kind, table: &Table| {
            self.clear(kind, &table.noted(), |groups| {
                groups.iter().filter_map(clear_white).collect()
            });
        };
        clear(None, &heap.handles.traced);
        RecordKind::ALL
            .into_iter()
            .for_each(|kind| clear(Some(kind), heap.embedder.records.roots(kind)));
    }

    fn clear(
        &self,
        kind: Option<RecordKind>,
        groups: &[Group],
        clear: impl Fn(&[Group]) -> Deaths + Sync,
    ) {
        let (heap, batches) = (self.heap, Vec::from_iter(groups.chunks(BATCH)));
        if groups.is_empty() {
            return;
        }
        let root_visits = groups.iter().map(|group| u64::from(group.roots.count_ones())).sum();
        heap.recorder.worker(0, WorkerStats { root_visits, ..WorkerStats::default() });
        heap.share_out(Activity::Clear, batches.len(), &|_, batch| {
            let deaths = clear(batches[batch]);
            if let Some(kind) = kind {
                heap.finalizers.report(kind, deaths);
            }
        });
    }
}
