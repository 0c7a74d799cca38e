//! The search for room.
//!
//! Each of these is tried only if the last found none: a new nursery buffer; a scavenge; a free cell
//! of the old space, be it another allocator's; the usual full collection, if one is overdue; the last
//! resort, which compacts with no budget.

use std::time::Duration;

use super::{Generational, Local, minor};
use crate::memory::PAGE_WORDS;
use crate::runtime::allocation::{Need, Room, room_in_cell};
use crate::runtime::{Attached, Collector, Pause, Recovery};
use crate::space::{Refill, Section};
use crate::stats::Cause;
use crate::sync::ledger;

/// One mutator's, for one allocation.
#[derive(Clone, Copy)]
pub struct Search<'a, 'h> {
    pub plan: &'a Generational,
    pub heap: &'h Collector,
    pub mutator: &'a Attached,
    pub need: Need<'a>,
}

impl<'h> Search<'_, 'h> {
    /// Nearly every call is for a new nursery buffer, so only that is done in line.
    #[inline(always)]
    pub fn at_hand(self, sweeping: &mut Duration) -> Option<Room<'h>> {
        if let Need::Object(request) = self.need
            && !request.layout.header().needs_block()
            && self.plan.is_for_nursery(self.mutator, request)
            && self.has_nursery_room(request.layout.words(), sweeping)
        {
            return Some(Room::Buffer);
        }
        self.elsewhere(sweeping)
    }

    pub fn by_collecting(self) -> Recovery<'h> {
        // With no scavenge to come first, the cells are pooled in a stop of its own.
        if !self.plan.has_nursery
            && self.need.can_use_cells()
            && let Some(room) =
                self.heap.with_world_stopped(|| self.pooled(&mut Duration::default()))
        {
            return Recovery::Found(room);
        }
        Recovery::of(self.heap.try_pause(Cause::Allocation, |pause| self.in_pause(pause)))
    }

    fn in_pause(self, pause: &mut Pause<'_>) -> Option<Room<'h>> {
        let _phase = ledger::serial("finding room");
        let (policy, mut room, mut sweeping) = (&self.plan.policy, None, Duration::ZERO);
        if self.plan.has_nursery {
            minor::collect(self.plan, pause);
            room = self.pooled(&mut sweeping);
        }
        if room.is_none() && self.need.can_use_cells() {
            policy.lock().found_no_hole();
        }
        if room.is_none() && policy.lock().is_overdue() {
            pause.event.cause = Cause::HardLimit;
            pause.full();
            room = self.at_hand(&mut sweeping);
        }
        if room.is_none() {
            pause.last_resort(self.need.bytes());
            room = self.at_hand(&mut sweeping).filter(|_| !policy.lock().gives_up());
        }
        self.heap.recorder.update(|stats| stats.sweep.blocking += sweeping);
        room
    }

    /// With the world stopped, perhaps after another's collection. The last free cells may all be with
    /// other allocators, and a full collection to get at them would count as futile.
    fn pooled(self, sweeping: &mut Duration) -> Option<Room<'h>> {
        let (heap, room) = (self.heap, self.at_hand(sweeping));
        if room.is_some() || !self.need.can_use_cells() {
            return room;
        }
        heap.spaces.old.bound_refills();
        heap.for_all_allocators(|allocators| allocators.hand_back(&heap.spaces));
        self.at_hand(sweeping)
    }

    #[inline(always)]
    fn elsewhere(self, sweeping: &mut Duration) -> Option<Room<'h>> {
        let Search { plan, heap, mutator, need } = self;
        let (spaces, sweeper) = (&heap.spaces, &heap.sweeper);
        // Until something has been allocated, another scavenge would find no more room than this.
        let just_scavenged = || spaces.young.budget.spent_words() == 0;
        let must_scavenge = |words| !spaces.young.budget.affords(words) && !just_scavenged();

        let request = match need {
            Need::Pages(pages) if must_scavenge(pages * PAGE_WORDS) => return None,
            Need::Pages(pages) => {
                let fresh = sweeper.take_pages(spaces, pages, sweeping)?;
                Local::of(mutator).count_born_old(pages * PAGE_WORDS);
                return Some(Room::Pages(fresh));
            }
            Need::Object(request) => request,
        };
        let is_young = plan.is_for_nursery(mutator, request);
        if let Some(words) = request.block_words() {
            if is_young && must_scavenge(words) {
                return None;
            }
            let block = sweeper.take_block(spaces, words, sweeping);
            if block.is_some() || !need.can_use_cells() {
                return block.map(Room::Block);
            }
        }
        if is_young && !just_scavenged() {
            return None;
        }
        let by_layout = || spaces.old.section_for(request.layout.header());
        let section = request.fixed_section().unwrap_or_else(by_layout);
        let mut cell =
            |section| room_in_cell(heap, mutator, section, request.layout.words(), sweeping);
        // Data and pinned objects need no page of their own, if it comes to that.
        let can_mix = matches!(section, Section::Data | Section::Pinned);
        cell(section).or_else(|| can_mix.then(|| cell(Section::General))?)
    }

    fn has_nursery_room(self, words: usize, sweeping: &mut Duration) -> bool {
        let Search { heap, mutator, .. } = self;
        mutator.with_buffer(|buffer| {
            if buffer.room() < words {
                let own = &Local::of(mutator).ticket;
                let ticket = own.get().unwrap_or_else(|| heap.spaces.young.ticket());
                own.set(Some(ticket));
                if heap.sweeper.refill_young(&heap.spaces, (ticket, buffer), words, None, sweeping)
                    == Refill::Done
                {
                    mutator.charge(buffer.room());
                }
            }
            buffer.room() >= words
        })
    }
}
