//! The slow path of allocation: placing an object in the room that has been found for it.

use super::room::{Birthplace, Need, Request, Room};
use super::{Attached, Collector};
use crate::error::OutOfMemory;
use crate::memory::PageKind;
use crate::object::{Contents, Layout, Object, Word};
use crate::space::{FreshBlock, Section};

impl Collector {
    /// Allocates a small object if that needs no collection, and no other mutator wants one.
    pub fn try_allocate(
        &self,
        mutator: &Attached,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Option<Object> {
        self.assert_owned();
        self.repay_loan(mutator);
        if layout.header().is_large()
            || self.safepoint.is_requested()
            || mutator.owes_step()
            || self.stress_due(mutator).is_some()
        {
            return None;
        }
        let request = Request { layout, is_pinned: false };
        let room = self.room_at_hand(mutator, Need::Object(request))?;
        Some(self.place(mutator, room, request, contents))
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
        self.allocate_slowly(mutator, Request { layout, is_pinned: false }, contents)
    }

    /// The same, among objects that the caller pins before its next safepoint.
    pub fn allocate_to_pin(
        &self,
        mutator: &Attached,
        layout: &Layout,
        contents: Contents<'_>,
    ) -> Result<Object, OutOfMemory> {
        self.allocate_slowly(mutator, Request { layout, is_pinned: true }, contents)
    }

    fn allocate_slowly(
        &self,
        mutator: &Attached,
        request: Request<'_>,
        contents: Contents<'_>,
    ) -> Result<Object, OutOfMemory> {
        let (need, layout) = (Need::Object(request), request.layout);
        let Contents::Slots(slots) = contents else {
            return Ok(self.place(mutator, self.make_room(mutator, need)?, request, contents));
        };
        mutator.with_frame(|frame| {
            let held: Vec<_> = slots.iter().map(|&word| frame.hold(word)).collect();
            // Placing a large object is a safepoint too, so the slots are written last.
            let object =
                self.place(mutator, self.make_room(mutator, need)?, request, Contents::Slots(&[]));
            let moved: Vec<Word> = held.into_iter().map(|held| held.get()).collect();
            Contents::Slots(&moved).write(object, layout, true);
            self.record_first_slots(mutator, object, moved.len());
            Ok(object)
        })
    }

    #[inline(always)]
    fn place(
        &self,
        mutator: &Attached,
        room: Room<'_>,
        request: Request<'_>,
        contents: Contents<'_>,
    ) -> Object {
        let object = match room {
            Room::Buffer(place) => self.place_small(mutator, place, request, contents),
            Room::Block(block) => self.place_in_block(mutator, block, request, contents),
            Room::Pages(_) => unreachable!("no object needs whole pages"),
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

    #[inline(always)]
    fn place_small(
        &self,
        mutator: &Attached,
        place: Birthplace,
        request: Request<'_>,
        contents: Contents<'_>,
    ) -> Object {
        let layout = request.layout;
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
        if self.birthplace(mutator, request) != Birthplace::Young {
            mutator.count_old_allocation(layout.words());
        }
        object
    }

    /// Filling a large object can take long, so pauses do not wait for it, and its contents hold no
    /// reference.
    #[inline(never)]
    fn place_in_block(
        &self,
        mutator: &Attached,
        block: FreshBlock<'_>,
        request: Request<'_>,
        contents: Contents<'_>,
    ) -> Object {
        let layout = request.layout;
        let fill = || {
            let object = layout.place_large(block.start);
            contents.write(object, layout, block.zeroed);
            object
        };
        let object = if layout.header().is_large() { self.parked(fill) } else { fill() };
        match self.birthplace(mutator, request) {
            Birthplace::Young => {
                block.publish(PageKind::Young);
                mutator.debt.update(|debt| debt + layout.words());
            }
            Birthplace::Old(section) => {
                block.publish(if section == Section::Code {
                    PageKind::Code
                } else {
                    PageKind::OldLarge
                });
                mutator.count_old_allocation(layout.words());
            }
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
