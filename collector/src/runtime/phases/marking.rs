//! The phases of a marking: beginning it, tracing in a pause, and ending it.

use std::time::Duration;

use crate::memory::Page;
use crate::object::{NoRoots, Roots};
use crate::runtime::roots::Table;
use crate::runtime::{Pause, RootSet};
use crate::stats::{Activity, WorkerStats};
use crate::sync::{Arc, Instant, ledger};
use crate::trace::mark::{Round, SettledRoots, survivor};
use crate::work::Tasks;

impl Pause<'_> {
    /// Turns marking on, and leaves markers the weak roots to sift. The sweep must be over.
    pub fn begin_marking(&self) {
        self.begin_marking_from(Vec::new());
    }

    /// The same, and leaves them the settled roots to shade. Scavenges must see to the others.
    pub fn begin_marking_settled_roots(&self) {
        let (heap, mut strong) = (self.heap, Vec::<Arc<dyn SettledRoots>>::new());
        for mutator in heap.threads.mutators.all().iter() {
            mutator.compiled.begin_marking();
            strong.extend(mutator.stack.begin_marking().then(|| Arc::clone(&mutator.state) as _));
        }
        strong.extend(unmarked(&heap.handles.globals));
        self.begin_marking_from(strong);
    }

    fn begin_marking_from(&self, strong: Vec<Arc<dyn SettledRoots>>) {
        let heap = self.heap;
        heap.spaces.marking.turn_on();
        heap.expect_markers();
        heap.marking.begin(strong, heap.weak_roots().into_iter().filter_map(unmarked).collect());
    }

    /// Marks all that some roots lead to, and all that is grey.
    pub fn mark_from(&self, roots: &dyn Roots) {
        self.trace(&Round { roots, parts: &Tasks::new(roots.parts()), deadline: None });
    }

    /// Marks until no object is grey and no settled root is left (`true`), or the deadline has passed.
    pub fn drain(&self, deadline: Option<Instant>) -> bool {
        self.trace(&Round { roots: &NoRoots, parts: &Tasks::new(0), deadline })
    }

    fn trace(&self, round: &Round<'_>) -> bool {
        let _phase = ledger::serial("gathering grey objects");
        let (heap, spaces, start) = (self.heap, &self.heap.spaces, Instant::now());
        let mut between_rounds = WorkerStats::default();
        heap.marking.gather(spaces, &mut between_rounds);
        let finished = loop {
            heap.in_parallel(Activity::Mark, &|crew| {
                let live = &mut heap.workers[crew.worker()].lock().live;
                heap.marking.work(spaces, crew, round, live)
            });
            if !heap.marking.gather(spaces, &mut between_rounds) {
                break true;
            }
            if round.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break false;
            }
        };
        heap.recorder.worker(0, between_rounds);
        heap.recorder.foreground_marking.add(start.elapsed());
        finished
    }

    pub fn flush_live_words(&self) {
        let (heap, spaces) = (self.heap, &self.heap.spaces);
        heap.workers.iter().for_each(|worker| worker.lock().live.flush(spaces));
        heap.threads
            .mutators
            .all()
            .iter()
            .for_each(|mutator| mutator.live.borrow_mut().flush(spaces));
    }

    /// Clears whatever refers weakly to the objects that are still white, and frees the unused shapes
    /// if they were being watched. Tells whether there were any: no dead record may outlast its shape,
    /// whose id will be used again.
    pub fn end_marking(&mut self) -> bool {
        let _phase = ledger::serial("ending the marking");
        let heap = self.heap;
        self.flush_live_words();
        let mut clearing = WorkerStats::default();
        heap.marking.finish(&heap.spaces, &mut clearing, &heap.sharing(Activity::Clear));
        let freed_shapes = heap.spaces.shapes.reclaim();
        heap.recorder.worker(0, clearing);
        self.clear_weak_roots();
        if heap.marking.copying.is_on() {
            self.follow_evacuated();
        }
        freed_shapes
    }

    /// Has the marking that is about to trace move the objects of these pages, for as long as there
    /// are free pages to copy them to.
    pub fn evacuate_while_marking(&self, pages: Vec<Page>) {
        self.heap.marking.copying.begin(&self.heap.spaces, pages);
    }

    /// Updates the references that markers have not followed, and frees the pages.
    fn follow_evacuated(&mut self) {
        let (heap, arena) = (self.heap, &self.heap.spaces.arena);
        let follow = |object| survivor(arena, object).expect("the dead have been cleared");
        let roots = RootSet::weak(heap, &self.world);
        heap.share_out(Activity::Update, roots.parts(), &|_, part| {
            roots.visit(part, &mut |root| follow(root));
        });
        self.foreign_roots.iter_mut().for_each(|root| *root = follow(*root));
        let moved = heap.marking.copying.finish(&heap.spaces);
        self.count_compacted(moved);
    }

    /// Adds the time since `start` to that of marking, but for `other_work` that has been added to
    /// another phase's.
    pub fn account_marking(&self, start: Instant, other_work: Duration) {
        self.heap.recorder.update(|stats| stats.mark.blocking += start.elapsed() - other_work);
    }
}

fn unmarked(table: &Arc<Table>) -> Option<Arc<dyn SettledRoots>> {
    table.begin_marking().then(|| Arc::clone(table) as _)
}
