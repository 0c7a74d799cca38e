//! The calls before and after each pause must alternate, and leave out no pause.

use std::sync::Arc;

use caroni::{Heap, PauseKind};

use super::{Checked, NO_PANIC};
use crate::stage::{
    Mutex,
    thread::{self, ThreadId},
};

#[derive(Default)]
pub struct Callbacks(Arc<Mutex<Calls>>);

#[derive(Default)]
struct Calls {
    /// The thread whose pause has been announced, and not yet observed.
    open: Option<ThreadId>,
    pairs: u64,
    unpaired: u64,
}

impl Callbacks {
    /// While no other mutator runs. The heap may have paused before, and may outlive the workload.
    pub fn register(&self, heap: &Heap) {
        self.0.lock().expect(NO_PANIC).pairs = pauses(heap);
        let (before, after) = (Arc::downgrade(&self.0), Arc::downgrade(&self.0));
        heap.before_collection(move |_| {
            let Some(calls) = before.upgrade() else { return };
            let calls = &mut *calls.lock().expect(NO_PANIC);
            calls.unpaired += u64::from(calls.open.replace(thread::current().id()).is_some());
        });
        heap.observe(move |_| {
            let Some(calls) = after.upgrade() else { return };
            let calls = &mut *calls.lock().expect(NO_PANIC);
            calls.unpaired += u64::from(calls.open.take() != Some(thread::current().id()));
            calls.pairs += 1;
        });
    }

    /// While no other mutator runs.
    pub fn check(&self, heap: &Heap) -> Checked {
        let Calls { open, pairs, unpaired } = *self.0.lock().expect(NO_PANIC);
        ensure!(open.is_none() && unpaired == 0, "the calls around a pause do not pair up");
        let pauses = pauses(heap);
        ensure!(pairs == pauses, "{pairs} of {pauses} pauses had their callbacks");
        Ok(())
    }
}

/// Those that stop the world.
fn pauses(heap: &Heap) -> u64 {
    heap.stats().pauses_by_kind.range(..=PauseKind::Full).map(|(_, kind)| kind.count()).sum()
}
