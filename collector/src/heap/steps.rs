//! The collector's work that mutators do, or set off, as the pacer tells them: every so many bytes
//! of allocation, when idle, and under `stress`.

use std::mem;
use std::time::Duration;

use super::{Attached, Collector, Pause};
use crate::mark::Role;
use crate::memory::WORD_BYTES;
use crate::options::Marking;
use crate::policy::{Action, Phase, Progress, ScavengeSample, stress_action};
use crate::stats::{Cause, PauseKind};
use crate::sync::{Instant, Relaxed, nap};
use crate::work::abort_on_panic;

/// How long an idle mutator sleeps before it looks for work again.
pub(super) const NAP: Duration = Duration::from_micros(200);

impl Collector {
    /// A safepoint, and then an allocation step if the mutator has allocated enough since its last.
    pub(super) fn settle_debt(&self, mutator: &Attached) {
        self.repay_loan(mutator);
        self.poll();
        if !mutator.owes_step() {
            return;
        }
        let (words, bypassed) = (mutator.debt.take(), mutator.bypassed.take());
        let is_spent = bypassed > 0 && self.spaces.young.bypass(bypassed);
        if self.pace_records(mutator) {
            self.try_pause(Cause::Allocation, |pause| pause.minor());
        } else if is_spent {
            self.perform(mutator, Action::Scavenge, Cause::Allocation);
        }
        let progress = self.progress(mutator);
        let next = self.policy.lock().on_allocation(progress, words * WORD_BYTES);
        if let Some((action, cause)) = next {
            self.perform(mutator, action, cause);
        }
        self.spaces.release_retired();
        self.call_markers();
        if progress.phase == Phase::Sweeping {
            self.call_sweeper();
        }
        self.tend_spares();
    }

    /// Does what fits before `deadline`.
    pub fn idle(&self, mutator: &Attached, deadline: Instant) {
        self.assert_owned();
        let left = || deadline.saturating_duration_since(Instant::now());
        let (progress, age) = (self.progress(mutator), self.recorder.age_at(Instant::now()));
        self.policy.lock().begin_idle(progress, age, left());
        loop {
            self.poll();
            let progress = self.progress(mutator);
            let Some(action) = self.policy.lock().when_idle(progress, left()) else { break };
            if !self.perform(mutator, action, Cause::Idle) {
                // Background markers have all the work. When they are done, there is a pause to take.
                if left() < 8 * NAP {
                    break;
                }
                self.call_markers();
                self.parked(|| nap(NAP));
            }
        }
        self.spaces.release_retired();
        self.call_markers();
        self.trim_spares();
    }

    pub(super) fn stress(&self, mutator: &Attached, round: u64) {
        let marks_in_pauses = self.options.marking == Marking::StopTheWorld;
        let action = stress_action(round, self.spaces.marking.is_on(), marks_in_pauses);
        self.perform(mutator, action, Cause::Stress);
    }

    pub(super) fn progress(&self, mutator: &Attached) -> Progress {
        let phase = if self.spaces.marking.is_on() {
            let drained = self.marking.has_run_dry();
            self.publish_shaded(mutator);
            let marked = self.marking.marked_words() * WORD_BYTES;
            Phase::Marking { marked, drained, bailed_out: self.marking.has_bailed_out() }
        } else if self.sweeper.has_unclaimed_pages() {
            Phase::Sweeping
        } else {
            Phase::Swept
        };
        let nursery = self.spaces.young.charged_words();
        let external = self.external_weight().saturating_add(self.record_weight());
        Progress { phase, nursery: nursery * WORD_BYTES, external }
    }

    /// The phase cannot have changed since the action was chosen, because this mutator has been
    /// running. If another's pause comes first, the action is dropped. `false` if it got nowhere.
    pub(super) fn perform(&self, mutator: &Attached, action: Action, cause: Cause) -> bool {
        let pause = |work: &dyn Fn(&mut Pause<'_>)| self.try_pause(cause, work).is_some();
        let insists = cause == Cause::Stress && self.is_generational();
        match action {
            Action::Scavenge if self.skips_nursery.load(Relaxed) && !insists => self.tick(mutator),
            Action::Scavenge => pause(&|pause| pause.minor()),
            Action::Start => pause(&|pause| pause.start_marking()),
            Action::Finish { patience } => pause(&|pause| pause.finish_marking(patience)),
            Action::Full => pause(&|pause| pause.full()),
            Action::Mark { bytes, time } => {
                self.mark_step(mutator, bytes / WORD_BYTES, time, cause)
            }
            Action::Sweep { pages, time } => self.sweep_step(pages, time, cause),
        }
    }

    /// Tells the pacer what a scavenge would have, while nothing is born young. Nobody is stopped,
    /// so other mutators' latest allocations count next time.
    fn tick(&self, mutator: &Attached) -> bool {
        self.repay_loan(mutator);
        mutator.allocators().report(&self.spaces);
        let bytes = self.spaces.young.take_bypassed_words() * WORD_BYTES;
        let interval = self.recorder.interval_until(Instant::now());
        self.recorder.resume();
        let sample = ScavengeSample {
            nursery: bytes,
            bypassed: bytes,
            promoted: bytes,
            interval,
            ..ScavengeSample::default()
        };
        let occupancy = self.occupancy();
        let mut policy = self.policy.lock();
        let was_skipping = policy.skips_nursery();
        policy.after_scavenge(sample, occupancy);
        // Otherwise another mutator has opened the nursery already.
        if was_skipping {
            self.open_nursery(&policy);
        }
        true
    }

    /// Tells whether the marking got any further meanwhile.
    fn mark_step(&self, mutator: &Attached, words: usize, time: Duration, cause: Cause) -> bool {
        self.publish_shaded(mutator);
        if !self.marking.has_shared_work() && !self.marking.has_bailed_out() {
            return false;
        }
        let (start, marked_before) = (Instant::now(), self.marking.marked_words());
        // The first check comes before any marking. Were it timed, a short step would never do any.
        let mut is_first = true;
        let proceed = |marked| {
            let has_time = mem::take(&mut is_first) || start.elapsed() < time;
            has_time && marked < words && !self.safepoint.is_requested()
        };
        let live = &mut *mutator.live.borrow_mut();
        let done = abort_on_panic(|| self.marking.help(&self.spaces, live, Role::Mutator, proceed));
        live.flush_if_many(&self.spaces);
        let time = start.elapsed();
        self.recorder.worker(0, done);
        self.recorder.foreground_marking.add(time);
        self.recorder.update(|stats| stats.mark.blocking += time);
        self.recorder.hold(PauseKind::MarkStep, Some(cause), start, time);
        self.marking.marked_words() != marked_before
    }

    pub(super) fn sweep_step(&self, pages: usize, time: Duration, cause: Cause) -> bool {
        let start = Instant::now();
        let proceed = || start.elapsed() < time && !self.safepoint.is_requested();
        (0..pages).all(|_| self.sweeper.sweep_next(&self.spaces) && proceed());
        self.recorder.sweep_step(Some(cause), start.elapsed());
        true
    }
}
