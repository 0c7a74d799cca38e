//! Weak references and ephemerons.
//!
//! A marker sets aside each one whose *referent* (the target, or the key) is white. When markers
//! run dry, each ephemeron set aside either has its value shaded or is filed under its key, and a
//! marker that later visits the key shades the value. An ephemeron is thus looked at a fixed number
//! of times, whatever the order of a chain. What still has a white referent at the end is cleared.
//!
//! A referent never changes, and a young one counts as alive, so all but that clearing can run
//! beside the mutators. Reading a weak object needs no barrier: what is read reaches a root or a
//! young object, which the final pause scans, or an old object, through the write barrier.
//! Model: `loom-tests/tests/weak.rs`.

use std::mem;

use super::shade;
use crate::memory::{Arena, PageKind};
use crate::object::{ByKey, Object, SetAside, Word};
use crate::stats::WorkerStats;
use crate::sync::{AtomicBool, AtomicUsize, Mutex, Relaxed, RwLock, RwLockReadGuard, lock, scaled};
use crate::work::{ShareOut, Worklist, in_chunks};

/// Weak objects that a thread looks at before it checks whether it should stop.
const BATCH: usize = scaled(256, 1);

#[derive(Default)]
pub struct WeakObjects {
    /// Those whose referents were white when they were visited.
    found: Mutex<SetAside, lock::Weak>,
    /// Whether those include ephemerons. It changes under their lock.
    has_unsettled: AtomicBool,
    /// Weak references whose targets were still white when markers ran dry.
    suspects: Mutex<Vec<Object>, lock::Weak>,
    /// Markers read it for as long as they run, so no key is visited while it is being filed.
    waiting: RwLock<Waiting, lock::Weak>,
}

#[derive(Default)]
pub struct Waiting {
    pub ephemerons: ByKey,
    /// How many of them have had their keys visited since they were filed.
    pub woken: AtomicUsize,
}

/// A weak object's target or key, if that is an old object that is not marked.
pub fn white_referent(arena: &Arena, weak: Object) -> Option<Object> {
    // No acquire: acquiring the weak object covered its referent, which only a pause changes.
    weak.slot(0).get().as_object().filter(|&referent| is_white(arena, referent))
}

/// Whether the marking has yet to reach an object. Young and read-only ones count as reached.
#[inline]
pub fn is_white(arena: &Arena, object: Object) -> bool {
    survivor(arena, object).is_none()
}

/// Where an object that is not white lives from now on.
#[inline]
pub fn survivor(arena: &Arena, object: Object) -> Option<Object> {
    match arena.kinds().of(object.address()) {
        kind if kind.is_traced() => arena.marks().get(object.address()).then_some(object),
        // No acquire: a marker asks only whether there is a copy. Whoever uses the address does so
        // after the trace, whose end orders it after the copying.
        PageKind::Evacuating => object.header().place_of(object),
        _ => Some(object),
    }
}

/// Shades the value of an ephemeron whose key lives.
pub fn shade_value(arena: &Arena, ephemeron: Object, worklist: &mut Worklist<'_>) {
    if let Some(value) = ephemeron.slot(1).acquire().as_object() {
        shade(arena, value, worklist);
    }
}

impl WeakObjects {
    pub fn waiting(&self) -> RwLockReadGuard<'_, Waiting> {
        self.waiting.read()
    }

    pub fn add(&self, more: SetAside) {
        if !more.is_empty() {
            self.with_found(|found| found.append(more));
        }
    }

    pub fn has_unsettled(&self) -> bool {
        self.has_unsettled.load(Relaxed)
    }

    fn with_found<R>(&self, change: impl FnOnce(&mut SetAside) -> R) -> R {
        let mut found = self.found.lock();
        let (had_any, result) = (!found.ephemerons.is_empty(), change(&mut found));
        if had_any == found.ephemerons.is_empty() {
            self.has_unsettled.store(!had_any, Relaxed);
        }
        result
    }

    /// Deals with a batch of the ephemerons set aside. `false` if there were none, or if a marker is
    /// still running, which will come here itself.
    pub fn settle(
        &self,
        arena: &Arena,
        worklist: &mut Worklist<'_>,
        stats: &mut WorkerStats,
    ) -> bool {
        let Some(mut waiting) = self.waiting.try_write() else { return false };
        let ephemerons = self.with_found(|found| last_batch(&mut found.ephemerons));
        stats.ephemeron_visits += ephemerons.len() as u64;
        for &ephemeron in &ephemerons {
            match white_referent(arena, ephemeron) {
                Some(key) => waiting.ephemerons.file(key, ephemeron),
                None => shade_value(arena, ephemeron, worklist),
            }
        }
        !ephemerons.is_empty()
    }

    /// Spares the final pause some weak objects whose referents turned out to live. `false` if
    /// there is nothing more to do about that.
    pub fn prune(&self, arena: &Arena) -> bool {
        let mut references = last_batch(&mut self.found.lock().references);
        if !references.is_empty() {
            references.retain(|&weak| white_referent(arena, weak).is_some());
            self.suspects.lock().append(&mut references);
            return true;
        }
        // Filing them anew drops the woken ones. It halves their number, so the total is linear.
        let Some(mut waiting) = self.waiting.try_write() else { return false };
        let mostly_woken = 2 * waiting.woken.load(Relaxed) > waiting.ephemerons.count();
        if mostly_woken {
            let filed = mem::take(&mut *waiting).ephemerons;
            self.with_found(|found| found.ephemerons.extend(filed.into_ephemerons()));
        }
        mostly_woken
    }

    /// Gives up every weak object that markers have set aside.
    pub fn take_all(&self) -> impl Iterator<Item = Object> {
        let SetAside { references, ephemerons } = self.with_found(mem::take);
        let suspects = mem::take(&mut *self.suspects.lock());
        let filed = mem::take(&mut *self.waiting.write()).ephemerons.into_ephemerons();
        [references, ephemerons, suspects].into_iter().flatten().chain(filed)
    }

    pub fn clear_dead(&self, arena: &Arena, stats: &mut WorkerStats, share_out: ShareOut<'_>) {
        stats.ephemeron_visits += self.waiting().ephemerons.count() as u64;
        in_chunks(share_out, &Vec::from_iter(self.take_all()), 4 * BATCH, |batch| {
            for weak in batch.iter().filter(|&&weak| white_referent(arena, weak).is_some()) {
                weak.all_slots(weak.header()).iter().for_each(|slot| slot.set(Word::NULL));
            }
        });
    }
}

fn last_batch(objects: &mut Vec<Object>) -> Vec<Object> {
    objects.split_off(objects.len().saturating_sub(BATCH))
}
