//! Finding room, when the fast path has given up.
//!
//! First comes the pacer's step, if one is due. Then, each only if the last found no room: a new
//! nursery buffer; a scavenge; a free cell of the old space, be it another allocator's; a full
//! collection, which compacts with no budget. After a collection the room is taken before the other
//! mutators resume, so that they cannot cause a false out-of-memory.

use std::iter;
use std::time::Duration;

use super::backlog::Urgency;
use super::{Attached, Collector, Pause};
use crate::error::OutOfMemory;
use crate::memory::{PAGE_BYTES, PAGE_WORDS, WORD_BYTES};
use crate::object::{Layout, block_words};
use crate::policy::Action;
use crate::space::{FreshBlock, FreshPages, Refill, Section};
use crate::stats::Cause;

/// The space that an object is meant for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Birthplace {
    Young,
    Old(Section),
}

/// An object to be allocated.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub layout: &'a Layout,
    /// It is to be pinned at once.
    pub is_pinned: bool,
}

impl Request<'_> {
    /// The size of its block, if it is to have one. Small code is kept with other code.
    fn block_words(self) -> Option<usize> {
        let header = self.layout.header();
        let has_block = header.is_large() || header.needs_block() && !header.is_code();
        has_block.then(|| block_words(self.layout.words()))
    }
}

#[derive(Clone, Copy)]
pub enum Need<'a> {
    Object(Request<'a>),
    Pages(usize),
}

impl Need<'_> {
    /// The free bytes in a row that would be sure to meet it.
    fn bytes(self) -> usize {
        match self {
            Need::Object(request) => request.block_words().unwrap_or(PAGE_WORDS) * WORD_BYTES,
            Need::Pages(pages) => pages * PAGE_BYTES,
        }
    }

    fn can_use_cells(self) -> bool {
        matches!(self, Need::Object(request) if !request.layout.header().is_large())
    }
}

pub enum Room<'a> {
    /// In the mutator's buffer for that space.
    Buffer(Birthplace),
    Block(FreshBlock<'a>),
    Pages(FreshPages<'a>),
}

impl Collector {
    /// Takes whole pages, collecting if need be. They count as allocation in the old generation.
    pub fn take_pages(
        &self,
        mutator: &Attached,
        pages: usize,
    ) -> Result<FreshPages<'_>, OutOfMemory> {
        self.repay_loan(mutator);
        let Room::Pages(fresh) = self.make_room(mutator, Need::Pages(pages))? else {
            unreachable!("pages were asked for")
        };
        mutator.count_old_allocation(pages * PAGE_WORDS);
        Ok(fresh)
    }

    pub(super) fn make_room(
        &self,
        mutator: &Attached,
        need: Need<'_>,
    ) -> Result<Room<'_>, OutOfMemory> {
        if need.bytes().div_ceil(PAGE_BYTES) > self.spaces.arena.limit_pages() {
            return Err(OutOfMemory);
        }
        if let Some(round) = self.stress_due(mutator) {
            self.stress(mutator, round);
        }
        self.settle_debt(mutator);
        self.pay_ahead(mutator, need);
        if let Some(room) = self.room_at_hand(mutator, need) {
            return Ok(room);
        }
        // The finalisers that a collection makes due may drop handles.
        self.collect_through_finalizers(
            Urgency::Desperate,
            || self.climb_ladder(mutator, need),
            Result::is_ok,
        )
    }

    /// Sees one cycle to its end, if the pacer would not get to that after so big an allocation.
    fn pay_ahead(&self, mutator: &Attached, need: Need<'_>) {
        let is_small = matches!(need, Need::Object(request) if request.block_words().is_none());
        let is_too_bulky = |nursery| self.policy.lock().is_too_bulky(need.bytes(), nursery);
        let nursery = || self.spaces.young.charged_words() * WORD_BYTES;
        if is_small || !is_too_bulky(nursery()) {
            return;
        }
        if nursery() > 0 {
            self.perform(mutator, Action::Scavenge, Cause::Allocation);
        }
        let cycle = self.spaces.old.is_odd_cycle();
        while self.spaces.old.is_odd_cycle() == cycle && is_too_bulky(0) {
            let progress = self.progress(mutator);
            let (action, cause) = self.policy.lock().hurry(progress);
            // The work that is left may be waiting for a marker that the system does not run.
            if !self.perform(mutator, action, cause) && matches!(action, Action::Mark { .. }) {
                self.policy.lock().found_no_work();
            }
            self.poll();
        }
    }

    /// Once there is no room at hand.
    fn climb_ladder(&self, mutator: &Attached, need: Need<'_>) -> Result<Room<'_>, OutOfMemory> {
        loop {
            if let Some(room) = self.pooled_room_without_scavenge(mutator, need) {
                return Ok(room);
            }
            let collect = |pause: &mut Pause<'_>| self.collect_for(pause, mutator, need);
            if let Some(room) = self.try_pause(Cause::Allocation, collect) {
                return room.ok_or(OutOfMemory);
            }
            if let Some(room) = self.room_at_hand(mutator, need) {
                return Ok(room);
            }
        }
    }

    /// Finds room without collecting, though perhaps by sweeping.
    #[inline(always)]
    pub(super) fn room_at_hand(&self, mutator: &Attached, need: Need<'_>) -> Option<Room<'_>> {
        let mut sweeping = Duration::ZERO;
        let room = self.find_room(mutator, need, &mut sweeping);
        self.recorder.sweep_step(None, sweeping);
        room
    }

    fn collect_for(
        &self,
        pause: &mut Pause<'_>,
        mutator: &Attached,
        need: Need<'_>,
    ) -> Option<Room<'_>> {
        let (mut room, mut sweeping) = (None, Duration::ZERO);
        if self.is_generational() {
            pause.minor();
            room = self.pooled_room(mutator, need, &mut sweeping);
        }
        if room.is_none() {
            if need.can_use_cells() {
                self.policy.lock().found_no_hole();
            }
            pause.last_resort(need.bytes());
            room = self
                .find_room(mutator, need, &mut sweeping)
                .filter(|_| !self.policy.lock().gives_up());
        }
        self.recorder.update(|stats| stats.sweep.blocking += sweeping);
        room
    }

    /// With no scavenge to come first, the cells are pooled in a stop of its own.
    fn pooled_room_without_scavenge(&self, mutator: &Attached, need: Need<'_>) -> Option<Room<'_>> {
        if self.is_generational() || !need.can_use_cells() {
            return None;
        }
        let pool = || self.pooled_room(mutator, need, &mut Duration::default());
        let room = self.handshake(|| self.try_stop(), pool);
        self.call_markers();
        room
    }

    /// With the world stopped, perhaps after another's collection. The last free cells may all be with
    /// other allocators, and a full collection to get at them would count as futile.
    fn pooled_room(
        &self,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'_>> {
        let room = self.find_room(mutator, need, sweeping);
        if room.is_some() || !need.can_use_cells() {
            return room;
        }
        self.spaces.old.ration();
        self.for_all_allocators(|allocators| allocators.hand_back(&self.spaces));
        self.find_room(mutator, need, sweeping)
    }

    /// Nearly every call is for a new nursery buffer, so only that is done in line.
    #[inline(always)]
    fn find_room(
        &self,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'_>> {
        if let Need::Object(request) = need
            && !request.layout.header().needs_block()
            && self.birthplace(mutator, request) == Birthplace::Young
            && self.has_nursery_room(mutator, request.layout.words(), sweeping)
        {
            return Some(Room::Buffer(Birthplace::Young));
        }
        self.find_other_room(mutator, need, sweeping)
    }

    fn find_other_room(
        &self,
        mutator: &Attached,
        need: Need<'_>,
        sweeping: &mut Duration,
    ) -> Option<Room<'_>> {
        let (spaces, sweeper) = (&self.spaces, &self.sweeper);
        // Until something has been allocated, another scavenge would find no more room than this.
        let just_scavenged = || spaces.young.spent_words() == 0;
        let must_scavenge = |words| !spaces.young.affords(words) && !just_scavenged();
        let request = match need {
            Need::Pages(pages) if must_scavenge(pages * PAGE_WORDS) => return None,
            Need::Pages(pages) => {
                sweeper.contribute(spaces, pages, sweeping);
                let take = || FreshPages::take(spaces, pages);
                return sweeper.sweep_until(spaces, sweeping, take).map(Room::Pages);
            }
            Need::Object(request) => request,
        };
        let (header, words) = (request.layout.header(), request.layout.words());
        let place = self.birthplace(mutator, request);
        if let Some(words) = request.block_words() {
            if place == Birthplace::Young && must_scavenge(words) {
                return None;
            }
            let block = sweeper.take_block(spaces, words, sweeping);
            if block.is_some() || !need.can_use_cells() {
                return block.map(Room::Block);
            }
        }
        let section = match place {
            Birthplace::Old(section) => section,
            Birthplace::Young => just_scavenged().then_some(spaces.old.section_for(header))?,
        };
        let allocators = &mut mutator.allocators();
        // Data and pinned objects need no page of their own, if it comes to that.
        let can_mix = matches!(section, Section::Data | Section::Pinned);
        let mut sections = iter::once(section).chain(can_mix.then_some(Section::General));
        let found = sections.find(|&section| {
            let allocator = &mut allocators[section];
            allocator.buffer.room() >= words || sweeper.refill(spaces, allocator, words, sweeping)
        });
        found.map(|section| Room::Buffer(Birthplace::Old(section)))
    }

    pub(super) fn birthplace(&self, mutator: &Attached, request: Request<'_>) -> Birthplace {
        let header = request.layout.header();
        if request.is_pinned {
            Birthplace::Old(Section::Pinned)
        } else if self.pretenures(mutator) || header.is_code() {
            Birthplace::Old(self.spaces.old.section_for(header))
        } else {
            Birthplace::Young
        }
    }

    fn has_nursery_room(&self, mutator: &Attached, words: usize, sweeping: &mut Duration) -> bool {
        mutator.with_buffer(|buffer| {
            if buffer.room() < words
                && self.sweeper.refill_young(&self.spaces, buffer, words, None, sweeping)
                    == Refill::Done
            {
                mutator.debt.update(|debt| debt + buffer.room());
                mutator.uses_nursery.set(true);
            }
            buffer.room() >= words
        })
    }
}
