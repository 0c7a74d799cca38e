//! The collector's work that mutators do, or set off, as the pacer tells them: every so many bytes
//! of allocation, when idle, and under `stress`.

use std::mem;
use std::time::Duration;

use super::policy::{Action, Phase, Progress, ScavengeSample, stress_action};
use super::{Generational, Local, barrier, cycle, minor, occupancy};
use crate::memory::WORD_BYTES;
use crate::options::Marking;
use crate::profile;
use crate::runtime::allocation::{self, Need};
use crate::runtime::embedder::external;
use crate::runtime::{Attached, Collector, Pause, Step, sweep_step};
use crate::stats::{Cause, PauseKind};
use crate::sync::{Instant, Relaxed, ledger, nap};
use crate::trace::mark::Role;
use crate::work::abort_on_panic;

/// How long an idle mutator sleeps before it looks for work again.
const NAP: Duration = Duration::from_micros(200);

const DRAWS_PER_STEP: usize = 2;

/// One running mutator, working for the plan.
#[derive(Clone, Copy)]
pub struct Steps<'a> {
    pub plan: &'a Generational,
    pub heap: &'a Collector,
    pub mutator: &'a Attached,
}

impl Steps<'_> {
    pub fn after_allocation(self, step: Step) {
        let Steps { plan, heap, mutator } = self;
        let bypassed = Local::of(mutator).bypassed.take();
        let is_spent = bypassed > 0 && heap.spaces.young.budget.bypass(bypassed);
        if step.is_nursery_burdened {
            heap.try_pause(Cause::Allocation, |pause| minor::collect(plan, pause));
        } else if is_spent {
            self.perform(Action::Scavenge, Cause::Allocation);
        }
        let next = self.consult(step.allocated_words * WORD_BYTES);
        // Many mutators would queue for the policy during a cycle. One with nothing to do goes on for a few draws.
        mutator.set_step(if next.is_some() {
            0
        } else {
            DRAWS_PER_STEP * heap.spaces.young.draw()
        });
        if let Some((action, cause)) = next {
            self.perform(action, cause);
        }
    }

    /// What the pacer has for a mutator that has `allocated` since its last step.
    fn consult(self, allocated: usize) -> Option<(Action, Cause)> {
        let (calm, progress) = (&self.plan.calm, self.progress());
        if calm.covers(progress) {
            return None;
        }
        let mut policy = self.plan.policy.lock();
        let next = policy.on_allocation(progress, allocated);
        calm.end();
        if next.is_none() {
            calm.begin(&mut policy, progress);
        }
        next
    }

    /// Sees one cycle to its end, if the pacer would not get to that after so big an allocation.
    pub fn pay_ahead(self, need: Need<'_>) {
        let (policy, spaces) = (&self.plan.policy, &self.heap.spaces);
        let is_small = matches!(need, Need::Object(request) if request.block_words().is_none());
        let is_too_bulky = |nursery| policy.lock().is_too_bulky(need.bytes(), nursery);
        let nursery = || spaces.young.budget.charged_words() * WORD_BYTES;
        if is_small || !is_too_bulky(nursery()) {
            return;
        }
        if nursery() > 0 {
            self.perform(Action::Scavenge, Cause::Allocation);
        }
        let cycle = spaces.old.is_odd_cycle();
        while spaces.old.is_odd_cycle() == cycle && is_too_bulky(0) {
            let progress = self.progress();
            let (action, cause) = policy.lock().hurry(progress);
            // The work that is left may be waiting for a marker that the system does not run.
            if !self.perform(action, cause) && matches!(action, Action::Mark { .. }) {
                policy.lock().found_no_work();
            }
            self.heap.poll();
        }
    }

    /// Does what fits before `deadline`.
    pub fn idle(self, deadline: Instant) {
        let (policy, heap) = (&self.plan.policy, self.heap);
        let left = || deadline.saturating_duration_since(Instant::now());
        let (progress, age) = (self.progress(), heap.recorder.age_at(Instant::now()));
        let mut locked = policy.lock();
        locked.begin_idle(progress, age, left());
        self.plan.calm.end();
        drop(locked);
        loop {
            heap.poll();
            let progress = self.progress();
            let Some(action) = policy.lock().when_idle(progress, left()) else { break };
            if !self.perform(action, Cause::Idle) {
                // Background markers have all the work. When they are done, there is a pause to take.
                if left() < 8 * NAP {
                    break;
                }
                heap.call_markers();
                heap.parked(|| nap(NAP));
            }
        }
    }

    pub fn stress(self, round: u64) {
        let marks_in_pauses = self.heap.options.marking == Marking::StopTheWorld;
        let action = stress_action(round, self.heap.spaces.marking.is_on(), marks_in_pauses);
        self.perform(action, Cause::Stress);
    }

    fn progress(self) -> Progress {
        let heap = self.heap;
        let phase = if heap.spaces.marking.is_on() {
            let drained = heap.marking.has_run_dry();
            barrier::publish(heap, self.mutator);
            let marked = heap.marking.marked_words() * WORD_BYTES;
            Phase::Marking { marked, drained, bailed_out: heap.marking.has_bailed_out() }
        } else if heap.sweeper.has_unclaimed_pages() {
            Phase::Sweeping
        } else {
            Phase::Swept
        };
        let nursery = heap.spaces.young.allocated_words() * WORD_BYTES;
        Progress { phase, nursery, external: external::weight(heap) }
    }

    /// The phase cannot have changed since the action was chosen, because this mutator has been
    /// running. If another's pause comes first, the action is dropped. `false` if it got nowhere.
    fn perform(self, action: Action, cause: Cause) -> bool {
        let Steps { plan, heap, .. } = self;
        let pause = |work: &dyn Fn(&mut Pause<'_>)| heap.try_pause(cause, work).is_some();
        let insists = cause == Cause::Stress && plan.has_nursery;
        match action {
            Action::Scavenge if plan.skips_nursery.load(Relaxed) && !insists => self.tick(),
            Action::Scavenge => return pause(&|pause| minor::collect(plan, pause)),
            Action::Start => return pause(&|pause| cycle::start(plan, pause)),
            Action::Finish { patience } => {
                return pause(&|pause| cycle::finish(plan, pause, patience));
            }
            Action::Full => return pause(&|pause| pause.full()),
            Action::Mark { bytes, time } => return self.mark(bytes / WORD_BYTES, time, cause),
            Action::Sweep { pages, time } => sweep_step(heap, pages, time, cause),
        }
        true
    }

    /// Tells the pacer what a scavenge would have, while nothing is born young. Nobody is stopped,
    /// so other mutators' latest allocations count next time.
    fn tick(self) {
        let Steps { plan, heap, mutator } = self;
        allocation::retire_old_buffer(heap, mutator);
        mutator.allocators().report(&heap.spaces);
        let bytes = heap.spaces.young.budget.take_bypassed_words() * WORD_BYTES;
        let interval = heap.recorder.interval_until(Instant::now());
        heap.recorder.resume();
        let sample = ScavengeSample {
            nursery: bytes,
            bypassed: bytes,
            promoted: bytes,
            interval,
            ..ScavengeSample::default()
        };
        let occupancy = occupancy::now(heap);
        let mut policy = plan.policy.lock();
        let was_skipping = policy.skips_nursery();
        policy.after_scavenge(sample, occupancy);
        // Otherwise another mutator has opened the nursery already.
        if was_skipping {
            plan.open_nursery(&heap.spaces, &heap.recorder, &policy);
        }
    }

    /// Tells whether the marking got any further meanwhile.
    fn mark(self, words: usize, time: Duration, cause: Cause) -> bool {
        let Steps { heap, mutator, .. } = self;
        barrier::publish(heap, mutator);
        if !heap.marking.has_shared_work() && !heap.marking.has_bailed_out() {
            return false;
        }
        heap.want_more_markers();
        let (start, marked_before) = (Instant::now(), heap.marking.marked_words());
        // The first check comes before any marking. Were it timed, a short step would never do any.
        let mut is_first = true;
        let proceed = |marked| {
            let has_time = mem::take(&mut is_first) || start.elapsed() < time;
            has_time && marked < words && !heap.threads.safepoint.is_requested()
        };
        let _phase = ledger::phase(profile::Phase::Concurrent("concurrent mark"));
        let live = &mut *mutator.live.borrow_mut();
        let done = abort_on_panic(|| heap.marking.help(&heap.spaces, live, Role::Mutator, proceed));
        if live.has_many() {
            live.flush(&heap.spaces);
        }
        let time = start.elapsed();
        heap.recorder.worker(0, done);
        heap.recorder.foreground_marking.add(time);
        heap.recorder.update(|stats| stats.mark.blocking += time);
        heap.recorder.hold(PauseKind::MarkStep, Some(cause), start, time);
        heap.marking.marked_words() != marked_before
    }
}
