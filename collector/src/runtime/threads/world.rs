//! Stopping and releasing everything that runs on a heap: its mutators and background markers.

use super::safepoint::{PATIENCE, Stopped};
use super::{Attached, Registration, Safepoint};
use crate::object::Object;
use crate::profile::{Phase, Usage};
use crate::runtime::{Collector, Runtime, allocation};
use crate::stats::PauseKind;
use crate::sync::thread::{self, Thread, ThreadId};
use crate::sync::{Instant, MODELLED, ledger};
use crate::work::{abort_on_panic, complain};

/// While this lives, no other mutator or marker runs, no grey object is private, no array's tail
/// waits to be freed, and every page is walkable. Sweepers may still be at work.
pub struct StoppedWorld<'a> {
    markers: Option<Stopped<'a>>,
    heap: &'a Runtime,
    _mutators: Stopped<'a>,
}

impl Drop for StoppedWorld<'_> {
    fn drop(&mut self) {
        self.heap.handles.freeze(false);
        self.markers = None;
        self.heap.threads.marker_safepoint.leave();
    }
}

fn name_latecomer(thread: &Thread) {
    let (name, id) = (thread.name().unwrap_or("<unnamed>"), thread.id());
    complain(&format!(
        "a pause has waited {PATIENCE:?} for thread '{name}' ({id:?}), and goes on waiting. A mutator \
         must block only within Mutator::park, and call Mutator::poll in long loops. A call into \
         rayon blocks: park around it, or use Mutator::join."
    ));
}

impl Collector {
    /// `None` if another mutator got there first, and its stop is over.
    pub fn try_stop_mutators(&self) -> Option<Stopped<'_>> {
        self.assert_owned();
        let _stopping = ledger::phase(Phase::ToSafepoint);
        let safepoint = &self.threads.safepoint;
        let interrupt =
            || self.threads.mutators.all().iter().for_each(|it| it.interrupt(safepoint));
        let stopped = safepoint.stop(interrupt, |stopped| self.name_latecomers(stopped));
        self.threads.check_intact();
        stopped
    }

    fn name_latecomers(&self, mut excused: Vec<ThreadId>) {
        excused.extend(self.threads.away.lock().iter().chain([&thread::current().id()]));
        let all = self.threads.mutators.all();
        let late =
            all.iter().filter(|it| !it.presence.is_resting() && !excused.contains(&it.thread));
        late.for_each(|it| name_latecomer(&it.handle));
    }

    pub fn try_stop(&self) -> Option<StoppedWorld<'_>> {
        let _stopping = ledger::phase(Phase::ToSafepoint);
        let mutators = self.try_stop_mutators()?;
        let marker_safepoint = &self.threads.marker_safepoint;
        marker_safepoint.enter();
        let markers = marker_safepoint.stop(|| (), |_| ());
        debug_assert!(markers.is_some(), "only the thread that stopped the mutators stops markers");
        abort_on_panic(|| {
            let _retiring = ledger::serial("retiring buffers");
            let mut mutators = self.threads.mutators.all();
            self.end_abandoned(&mut mutators);
            mutators.iter().for_each(|mutator| self.retire_buffers(mutator));
            drop(mutators);
            self.spaces.young.seal(&self.spaces.arena);
            self.handles.freeze(true);
            while !self.spaces.retired.release(&self.spaces) {}
        });
        Some(StoppedWorld { markers, heap: self, _mutators: mutators })
    }

    /// Runs `action` with the world stopped, to look at the heap. It changes nothing, so it may panic.
    pub fn inspect<R>(&self, action: impl FnOnce(&StoppedWorld<'_>) -> R) -> R {
        let world = loop {
            if let Some(world) = self.try_stop() {
                break world;
            }
        };
        let result = action(&world);
        drop(world);
        self.call_markers();
        result
    }

    /// Runs `action` within a stop, after any others that come first, and records how long that held
    /// other mutators.
    pub fn handshake<S, R>(
        &self,
        try_stop: impl Fn() -> Option<S>,
        action: impl FnOnce() -> R,
    ) -> R {
        let (start, stopped) = loop {
            let start = Instant::now();
            if let Some(stopped) = try_stop() {
                break (start, stopped);
            }
        };
        let result = abort_on_panic(action);
        let held_others = self.threads.mutators.count_in_use() > 1;
        drop(stopped);
        if held_others {
            self.recorder.hold(PauseKind::Handshake, None, start, start.elapsed());
        }
        result
    }

    /// Runs `change` on an object while no other mutator runs. Another's pause may come first.
    pub fn exclusively<R>(
        &self,
        mutator: &Attached,
        object: Object,
        change: impl FnOnce(Object) -> R,
    ) -> R {
        mutator.with_frame(|frame| {
            let root = frame.push(object);
            let change = || {
                for mutator in self.threads.mutators.all().iter() {
                    allocation::retire_old_buffer(self, mutator);
                    self.plan.flush_stores(self, mutator);
                }
                change(root.get())
            };
            self.handshake(|| self.try_stop_mutators(), change)
        })
    }

    /// Stops the world for an `action` that is no collection.
    pub fn with_world_stopped<R>(&self, action: impl FnOnce() -> R) -> R {
        let result = self.handshake(|| self.try_stop(), action);
        self.call_markers();
        result
    }

    /// A safepoint: lets another mutator stop the world, if one wants to.
    #[inline]
    pub fn poll(&self) {
        if self.threads.safepoint.is_requested() {
            self.yield_to_stop();
        }
    }

    #[cold]
    fn yield_to_stop(&self) {
        self.assert_owned();
        self.threads.safepoint.yield_to_stop();
        self.threads.check_intact();
    }

    /// Runs `action` as a mutator that pauses do not wait for. The thread is in the middle of a call
    /// to the heap, so it can begin no job.
    pub fn parked<R>(&self, action: impl FnOnce() -> R) -> R {
        let (away, own) = (&self.threads.away, thread::current().id());
        let leave = |safepoint: &Safepoint| {
            (!MODELLED).then(|| away.lock().push(own));
            safepoint.leave();
        };
        self.away(leave, action, |safepoint| {
            safepoint.enter();
            (!MODELLED).then(|| away.lock().retain(|&other| other != own));
        })
    }

    /// The same for the program's own `action`, which may begin jobs.
    pub fn resting<R>(&self, thread: &Registration, action: impl FnOnce() -> R) -> R {
        let action = || {
            let _parked = ledger::usage(Usage::Sleeping);
            action()
        };
        self.away(|safepoint| thread.rest(safepoint), action, |safepoint| thread.resume(safepoint))
    }

    fn away<R>(
        &self,
        leave: impl FnOnce(&Safepoint),
        action: impl FnOnce() -> R,
        come_back: impl Fn(&Safepoint),
    ) -> R {
        struct Unpark<'a, F: Fn(&Safepoint)>(&'a Collector, F);
        impl<F: Fn(&Safepoint)> Drop for Unpark<'_, F> {
            fn drop(&mut self) {
                match self.0.own() {
                    Ok(()) => self.1(&self.0.threads.safepoint),
                    Err(_) => self.0.threads.owner.give_up(),
                }
            }
        }
        self.assert_owned();
        leave(&self.threads.safepoint);
        let unpark = Unpark(self, come_back);
        let result = action();
        drop(unpark);
        self.assert_owned();
        self.threads.check_intact();
        result
    }
}
