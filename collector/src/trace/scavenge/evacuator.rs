//! What every scavenger does: moving the condemned objects that one worker reaches, and updating the
//! slots that refer to them.

use std::{hint, mem};

use super::weak::Unreached;
use super::{Forward, Forwarded, Scavenge, Source, Tally, in_place, self_forward};
use crate::memory::{Address, LINE_WORDS, Lookahead, PageKind, PageKinds};
use crate::object::{Header, Kind, MAX_PAGED_WORDS, Object, SetAside, Slot, Slots, Word};
use crate::space::{Allocators, Buffer, Part, Refill, Section, Ticket};
use crate::sync::{Acquire, scaled};
use crate::work::{Grey, Item, Worklist};

/// Among slots whose targets lie anywhere, a target is prefetched so many slots ahead, and its slot twice
/// as many.
const SLOTS_AHEAD: usize = 12;

/// The slots of an object with this many are taken to be such.
const WIDE_SLOTS: usize = scaled(32, 8);

/// Scanning so many slots that refer to young objects takes far longer than handing work to another worker.
const LONG_SLOTS: usize = scaled(128, 8);

/// So many objects behind one such slot are scanned before the next slot. The rest wait, since other
/// workers cannot take the slots meanwhile.
const EAGER_OBJECTS: usize = scaled(128, 1);

/// Each copy prefetches this far on in its buffer. Forwarding waits for the copy's stores, and so for any
/// miss among them.
const COPY_AHEAD_BYTES: usize = 1024;

/// What scavengers differ in: where the objects wait that have been placed and not yet scanned.
pub trait Frontier {
    type Forward: Forward;

    const LAST_SLOT_FIRST: bool;

    /// A copy with slots, which is the last one in the survivor buffer.
    fn add_young(&mut self, copy: Object);

    /// A promoted object with slots, or a slice of one.
    fn add(&mut self, item: Item);

    /// A mark of what is waiting now.
    #[inline(always)]
    fn queued(&self) -> usize {
        0
    }

    /// Takes back the last object that has been added since, if the order of the scan allows that.
    #[inline(always)]
    fn take_newer_than(&mut self, _queued: usize) -> Option<Object> {
        None
    }

    /// The copies in the survivor buffer came to an `end`, and the next will be at `start`.
    fn buffer_replaced(&mut self, _end: Address, _start: Address) {}

    /// So many more words have been scanned or copied.
    #[inline(always)]
    fn account(&mut self, _words: usize) {}

    /// It is about to scan many slots, and what is behind them.
    fn before_long_scan(&mut self) {}
}

pub struct Evacuator<'a, F, const MARKING: bool> {
    scavenge: &'a Scavenge<'a>,
    kinds: PageKinds<'a>,
    pub frontier: F,
    /// The markers' worklist.
    grey: Worklist<'a>,
    lookahead: Lookahead<true>,
    pub survivors: Buffer,
    /// From its first such buffer on.
    ticket: Option<Ticket>,
    /// The scavenge's tenuring age, until this worker finds the survivor budget spent.
    tenuring_age: usize,
    old: &'a mut Allocators,
    separates_data: bool,
    /// Each section had no room for an object of this size, so it has none for a bigger one.
    refused_words: [usize; Section::ALL.len()],
    /// The part of the remembered set that it is at.
    remembered: Vec<Slot>,
    /// Old slots that still refer to young objects. They may share a page with slots that another worker
    /// is draining, so they join the remembered set after the trace.
    to_remember: Vec<Slot>,
    set_aside: SetAside,
    tally: Tally,
}

impl<'a, F: Frontier, const MARKING: bool> Evacuator<'a, F, MARKING> {
    pub fn new(scavenge: &'a Scavenge<'a>, frontier: F, old: &'a mut Allocators) -> Self {
        Evacuator {
            scavenge,
            kinds: scavenge.spaces.arena.kinds(),
            frontier,
            separates_data: scavenge.spaces.old.separates_data,
            grey: Worklist::new(scavenge.grey),
            lookahead: Lookahead::default(),
            survivors: Buffer::default(),
            ticket: None,
            tenuring_age: scavenge.promotion.age,
            old,
            refused_words: Section::ALL.map(|_| usize::MAX),
            remembered: Vec::new(),
            to_remember: Vec::new(),
            set_aside: SetAside::default(),
            tally: Tally::default(),
        }
    }

    /// Comes before any worker moves anything.
    pub fn keep_pinned(&mut self) {
        let pinned = self.scavenge.roots.pinned();
        // All are claimed first, since queueing one may call helpers.
        pinned.iter().for_each(|&object| _ = self_forward(object, object.header()));
        pinned.iter().for_each(|&object| self.promote_in_place(object, object.header()));
    }

    /// Evacuates what one part of the roots, or one of the round's other sources, refers to.
    pub fn start_from(&mut self, task: usize) {
        let Scavenge { roots, sources, .. } = self.scavenge;
        let (mut visits, copied) = (0, self.tally.stats.copied_objects);
        match task.checked_sub(roots.parts()).map(|source| &sources[source]) {
            None => {
                roots.visit(task, &mut |root| {
                    visits += 1;
                    self.frontier.account(1);
                    self.reach(root).unwrap_or(root)
                });
                self.tally.stats.root_visits += visits;
            }
            Some(Source::Remembered(part)) => visits = self.scan_remembered(part),
            Some(Source::Weak(objects)) => objects.iter().for_each(|&weak| self.scan_hidden(weak)),
        }
        let copied = self.tally.stats.copied_objects - copied;
        self.tally.idle_roots += visits.saturating_sub(copied) as usize;
    }

    /// Forgets the slots that are not strong. Tells how many there were in all.
    #[inline(never)]
    fn scan_remembered(&mut self, part: &Part) -> u64 {
        let (Scavenge { spaces, weak_slots, .. }, mut slots) =
            (self.scavenge, mem::take(&mut self.remembered));
        spaces.remembered.slots.drain(&spaces.arena, part, &mut slots);
        let visits = slots.len();
        if !weak_slots.is_empty() {
            slots.retain(|slot| !weak_slots.contains(&slot.0));
        }
        self.scan_scattered(slots.len(), |index| slots[index], false);
        slots.clear();
        self.remembered = slots;
        visits as u64
    }

    /// Updates so many slots, whose targets have little to do with each other. Each target's own come
    /// right after it, since a program that reads the one mostly goes on to the others.
    #[inline(always)]
    fn scan_scattered(&mut self, count: usize, slot: impl Fn(usize) -> Slot, are_young: bool) {
        self.frontier.account(count);
        for next in 0..count + 2 * SLOTS_AHEAD {
            let behind = |steps: usize| next.checked_sub(steps).filter(|&it| it < count).map(&slot);
            behind(0).inspect(|slot| slot.0.prefetch_to_write());
            if let Some(target) = behind(SLOTS_AHEAD).and_then(|slot| slot.get().as_object())
                && self.kinds.of(target.address()) == PageKind::Condemned
            {
                // What an object was made with lies just before it.
                [LINE_WORDS, 0]
                    .iter()
                    .for_each(|&words| target.address().minus(words).prefetch_to_write());
            }
            if let Some(slot) = behind(2 * SLOTS_AHEAD) {
                let queued = self.frontier.queued();
                if are_young {
                    _ = self.update(slot)
                } else {
                    self.update_promoted(slot)
                }
                for _ in 0..EAGER_OBJECTS {
                    let Some(copy) = self.frontier.take_newer_than(queued) else { break };
                    if !self.scan_if_narrow(copy) {
                        self.frontier.add(Item::object(copy));
                        break;
                    }
                }
            }
        }
    }

    /// Once the whole trace is over.
    pub fn finish(mut self) -> Tally {
        let spaces = self.scavenge.spaces;
        spaces.young.retire(self.ticket.unwrap_or_default(), &mut self.survivors);
        self.scavenge.shared.iter().for_each(|shared| shared.recall(spaces, self.old));
        self.old.flush(spaces);
        self.grey.publish_all();
        spaces.remembered.slots.add(&spaces.arena, self.to_remember.iter().copied());
        if !self.set_aside.is_empty() {
            self.scavenge.set_aside.lock().append(self.set_aside);
        }
        self.tally
    }

    #[inline(always)]
    pub fn scan_item(&mut self, item: Item) {
        match item.unpack() {
            Grey::Object(object) => self.scan(object),
            Grey::Slice(slice) => self.scan_wide(slice.slots(), false),
            Grey::Rescan(_) | Grey::Condemned(_) => unreachable!("those are for markers"),
        }
    }

    #[inline(always)]
    pub fn scan(&mut self, object: Object) {
        if self.scan_if_narrow(object) {
            return;
        }
        match object.header() {
            header if header.has_hidden_slots() => self.scan_hidden(object),
            header if header.slots() == 0 => self.frontier.account(1),
            header => {
                let is_young = self.kinds.of(object.address()) == PageKind::Young;
                self.scan_wide(object.first_slots(header.slots()), is_young);
            }
        }
    }

    #[inline(never)]
    fn scan_wide(&mut self, slots: Slots, are_young: bool) {
        let is_condemned = |target: Object| self.kinds.of(target.address()) == PageKind::Condemned;
        if slots.count >= LONG_SLOTS
            && slots.from(slots.count / 2).first.get().as_object().is_some_and(is_condemned)
        {
            self.frontier.before_long_scan();
        }
        self.scan_scattered(slots.count, |index| slots.from(index).first, are_young);
    }

    /// Tells whether the object has a few strong slots, and has been scanned.
    #[inline(always)]
    fn scan_if_narrow(&mut self, object: Object) -> bool {
        let count = object.header().slots();
        if !(1..WIDE_SLOTS).contains(&count) {
            return false;
        }
        let slot = |step| object.slot(if F::LAST_SLOT_FIRST { count - 1 - step } else { step });
        // Closures here would be too big for the compiler to inline.
        if self.kinds.of(object.address()) == PageKind::Young {
            for step in 0..count {
                self.update(slot(step));
            }
        } else {
            for step in 0..count {
                self.update_promoted(slot(step));
            }
        }
        self.frontier.account(1 + count);
        true
    }

    #[inline(never)]
    fn scan_hidden(&mut self, object: Object) {
        let (scavenge, header) = (self.scavenge, object.header());
        let slots = object.all_slots(header);
        self.frontier.account(1 + slots.count);
        self.tally.stats.ephemeron_visits += u64::from(header.kind() == Some(Kind::Ephemeron));
        match (scavenge.unreached, scavenge.unreached_referent(object)) {
            (Unreached::Keep, _) | (_, None) => {}
            (Unreached::SetAside, _) => return self.set_aside.push(object),
            (Unreached::Clear, _) => return slots.iter().for_each(|slot| slot.set(Word::NULL)),
        }
        if self.kinds.of(object.address()) == PageKind::Young {
            return slots.iter().for_each(|slot| _ = self.update(slot));
        }
        slots.iter().for_each(|slot| self.update_promoted(slot));
        let is_young = |referent: Object| self.kinds.of(referent.address()) == PageKind::Young;
        if slots.first.get().as_object().is_some_and(is_young) {
            scavenge.spaces.remembered.weak.insert(object);
        }
    }

    #[inline(always)]
    fn update_promoted(&mut self, slot: Slot) {
        if self.update_old(slot) {
            self.to_remember.push(slot);
        }
    }

    /// Points a slot at its target's new place, and returns that if the target was condemned.
    #[inline(always)]
    fn update(&mut self, slot: Slot) -> Option<Object> {
        let target = self.reach(slot.get().as_object()?)?;
        slot.set(target.word());
        Some(target)
    }

    /// Updates an old object's slot, and tells whether it must be remembered.
    #[inline(always)]
    fn update_old(&mut self, slot: Slot) -> bool {
        if MARKING && let Some(target) = slot.get().as_object() {
            self.scavenge.spaces.candidates.record(&self.scavenge.spaces.arena, slot, target);
        }
        self.update(slot).is_some_and(|target| self.kinds.of(target.address()) == PageKind::Young)
    }

    /// Where a condemned object lives from now on. Each slot is visited once, so any other object
    /// was old before this scavenge, and gives `None`.
    #[inline(always)]
    fn reach(&mut self, object: Object) -> Option<Object> {
        let kind = self.kinds.of(object.address());
        if kind != PageKind::Condemned {
            if MARKING
                && kind.is_traced()
                && self.scavenge.spaces.arena.marks().set(object.address())
            {
                self.grey.push(Item::object(object));
            }
            return None;
        }
        // Acquire pairs with the release in `Forward::forward`.
        let header = object.load_header(Acquire);
        Some(match header.place_of(object) {
            Some(place) => place,
            None => self.evacuate(object, header),
        })
    }

    #[inline(always)]
    fn evacuate(&mut self, object: Object, header: Header) -> Object {
        if !header.is_simple_to_copy() {
            return self.evacuate_big_or_hashed(object, header);
        }
        self.copy(object, header, header)
    }

    #[inline(never)]
    fn evacuate_big_or_hashed(&mut self, object: Object, header: Header) -> Object {
        if object.words(header) > MAX_PAGED_WORDS {
            return self.leave_in_place(object, header);
        }
        self.copy(object, header, header.moved())
    }

    /// `moved` is the copy's header, but for its age. It differs if the copy needs a hash word.
    #[inline(always)]
    fn copy(&mut self, object: Object, header: Header, moved: Header) -> Object {
        self.lookahead.follow(object.address());
        let words = moved.words();
        let young = header.age() < self.tenuring_age;
        let (buffer, aged) = if young {
            (&mut self.survivors, moved.older())
        } else {
            (&mut self.old[Self::section(self.separates_data, header)].buffer, moved)
        };
        let Some(to) = buffer.bump(words) else { return self.refill_and_evacuate(object, header) };
        to.prefetch_beyond::<COPY_AHEAD_BYTES>();
        if moved != header {
            let identity = object.identity_in_place(&self.scavenge.spaces.arena.salts);
            Object::at(to).carry_identity(moved, identity);
        }
        match F::Forward::forward(object, header, aged, to, buffer) {
            Forwarded::Won(copy) => {
                self.tally.stats.copied_objects += 1;
                if young {
                    self.tally.kept_words += words;
                } else {
                    self.count_promotion(header, words);
                }
                self.queue(copy, header, young);
                copy
            }
            Forwarded::Lost(winner) => winner,
        }
    }

    #[inline(always)]
    fn section(separates_data: bool, header: Header) -> Section {
        if separates_data {
            // A branch that always goes one way costs less than looking at each header.
            hint::cold_path();
            if header.is_data() {
                return Section::Data;
            }
        }
        Section::General
    }

    #[cold]
    #[inline(never)]
    fn refill_and_evacuate(&mut self, object: Object, header: Header) -> Object {
        let (words, section) = (header.moved().words(), Self::section(self.separates_data, header));
        let refused = self.refused_words[section as usize];
        if header.age() < self.tenuring_age {
            self.refill_survivors(words);
        } else if words >= refused || !self.refill_old(section, words) {
            self.refused_words[section as usize] = refused.min(words);
            return self.leave_in_place(object, header);
        }
        self.evacuate(object, header)
    }

    fn refill_survivors(&mut self, words: usize) {
        let Scavenge { spaces, sweeper, buffer_words, .. } = self.scavenge;
        let (end, sweeping) = (self.survivors.top, &mut self.tally.sweeping);
        // Buffers of a chosen size all come from one lane, since their size is what is being studied.
        let new_ticket =
            || if buffer_words.is_some() { Ticket::default() } else { spaces.young.ticket() };
        let ticket = *self.ticket.get_or_insert_with(new_ticket);
        if sweeper.refill_young(
            spaces,
            (ticket, &mut self.survivors),
            words,
            *buffer_words,
            sweeping,
        ) != Refill::Done
        {
            self.tenuring_age = 0;
        }
        self.frontier.buffer_replaced(end, self.survivors.top);
    }

    fn refill_old(&mut self, section: Section, words: usize) -> bool {
        let Scavenge { spaces, sweeper, shared, .. } = self.scavenge;
        let (own, sweeping) = (&mut self.old[section], &mut self.tally.sweeping);
        match shared {
            None => sweeper.refill(spaces, own, words, sweeping),
            Some(shared) => shared.refill((spaces, sweeper), (section, own), words, sweeping),
        }
    }

    #[inline(never)]
    fn leave_in_place(&mut self, object: Object, header: Header) -> Object {
        if let Forwarded::Lost(winner) = self_forward(object, header) {
            return winner;
        }
        self.promote_in_place(object, header);
        object
    }

    /// For an object that this worker has made stay.
    fn promote_in_place(&mut self, object: Object, header: Header) {
        let words = object.footprint(header);
        self.count_promotion(header, words);
        if header.is_large() {
            Item::slices(object).for_each(|slice| self.frontier.add(slice));
        } else {
            in_place::note(self.scavenge.spaces, object);
            self.queue(object, header, false);
        }
    }

    #[inline(always)]
    fn count_promotion(&mut self, header: Header, words: usize) {
        self.tally.promoted_words += words;
        self.tally.overflow_words += if header.age() == 0 { words } else { 0 };
    }

    #[inline(always)]
    fn queue(&mut self, object: Object, header: Header, young: bool) {
        if header.slots() == 0 && !header.has_hidden_slots() {
            self.frontier.account(header.words());
        } else if young {
            self.frontier.add_young(object);
        } else {
            self.frontier.add(Item::object(object));
        }
    }
}
