//! The slow path of allocation: placing an object in the room that has been found for it.

use super::room::{Birthplace, Need, Room};
use super::{Attached, Collector};
use crate::error::OutOfMemory;
use crate::memory::PAGE_WORDS;
use crate::object::{Contents, Layout, Object, Word};
use crate::space::{Filled, FreshPages, Section};

impl Collector {
    /// Allocates a small object if that needs no collection, and no other mutator wants one.
    pub fn try_allocate(
        &self,
        mutator: &Attached,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Option<Object> {
        self.repay_loan(mutator);
        if layout.header().is_large()
            || self.safepoint.is_requested()
            || mutator.owes_step()
            || self.stress_due(mutator).is_some()
        {
            return None;
        }
        let room = self.room_at_hand(mutator, Need::Small(layout.header()))?;
        Some(self.place(mutator, room, layout, contents))
    }

    /// Allocates, collecting if need be. References among the contents are rooted meanwhile.
    pub fn allocate(
        &self,
        mutator: &Attached,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Result<Object, OutOfMemory> {
        if let Some(object) = self.try_allocate(mutator, layout, contents) {
            return Ok(object);
        }
        let need = match layout.header().is_large() {
            true => Need::Pages(layout.pages()),
            false => Need::Small(layout.header()),
        };
        let Contents::Slots(slots) = contents else {
            return Ok(self.place(mutator, self.make_room(mutator, need)?, layout, contents));
        };
        mutator.with_frame(|frame| {
            let held: Vec<_> = slots.iter().map(|&word| frame.hold(word)).collect();
            // Placing a large object is a safepoint too, so the slots are written last.
            let object =
                self.place(mutator, self.make_room(mutator, need)?, layout, Contents::Slots(&[]));
            let moved: Vec<Word> = held.iter().map(|held| held.get()).collect();
            Contents::Slots(&moved).write(object, layout, true);
            self.record_first_slots(mutator, object, moved.len());
            Ok(object)
        })
    }

    fn place(
        &self,
        mutator: &Attached,
        room: Room<'_>,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Object {
        let object = match room {
            Room::Buffer(place) => self.place_small(mutator, place, layout, contents),
            Room::Pages(pages) => self.place_large(mutator, pages, layout, contents),
        };
        if let Contents::Slots(slots) = contents {
            self.record_first_slots(mutator, object, slots.len());
        }
        // Under `stress` the fast path stays shut, so that every allocation is counted here.
        if self.options.stress.is_some() {
            mutator.allocations.update(|count| count + 1);
        } else if !self.safepoint.is_requested() {
            self.open_fast_path(mutator);
        }
        object
    }

    fn open_fast_path(&self, mutator: &Attached) {
        if !self.pretenures(mutator) {
            mutator.open_fast_path();
        } else if !self.spaces.old.separates_data {
            self.grant_loan(mutator);
        }
    }

    fn place_small(
        &self,
        mutator: &Attached,
        place: Birthplace,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Object {
        let at = match place {
            Birthplace::Young => mutator.with_buffer(|buffer| buffer.bump(layout.words())),
            Birthplace::Old(section) => mutator.allocators()[section].buffer.bump(layout.words()),
        };
        let object = layout.place_small(at.expect("the room was just found"));
        contents.write(object, layout, false);
        if let Birthplace::Old(section) = place
            && self.spaces.marking.is_on()
        {
            // It must be black before another thread can reach it.
            mutator.allocators()[section].settle(&self.spaces);
        }
        if self.birthplace(mutator, layout.header()) != Birthplace::Young {
            mutator.count_old_allocation(layout.words());
        }
        object
    }

    /// Filling the pages can take long, so pauses do not wait for it. The contents hold no reference.
    fn place_large(
        &self,
        mutator: &Attached,
        pages: FreshPages<'_>,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Object {
        let run = pages.run;
        let object = self.parked(|| {
            let object = layout.place_large(run.first.start());
            contents.write(object, layout, run.zeroed);
            object
        });
        let (place, words) = (self.birthplace(mutator, layout.header()), run.pages * PAGE_WORDS);
        if place == Birthplace::Young {
            pages.publish_young();
            mutator.debt.update(|debt| debt + words);
        } else {
            let is_code = place == Birthplace::Old(Section::Code);
            pages.publish_old(&[Filled { first: run.first, words: 0, span: run.pages, is_code }]);
            mutator.count_old_allocation(words);
        }
        object
    }

    /// The barrier for a new object's fields, which only one that is born old needs.
    fn record_first_slots(&self, mutator: &Attached, object: Object, count: usize) {
        if !self.spaces.arena.kinds().of(object.address()).is_young() {
            for slot in object.first_slots(count).iter() {
                self.record_store(mutator, object, slot, slot.get());
            }
        }
    }

    /// If `stress` wants a collection before this mutator's next allocation, its number.
    pub(super) fn stress_due(&self, mutator: &Attached) -> Option<u64> {
        let (every, next) = (self.options.stress?.get(), mutator.allocations.get() + 1);
        next.is_multiple_of(every).then_some(next / every)
    }
}
