//! One thread's marking loop.

use super::batch::{Batch, Scratch, are_neighbours};
use super::copying::Copies;
use super::far_queue::FarQueue;
use super::weak::{self, Waiting};
use super::{LiveWords, Marking};
use crate::memory::{Address, Bitmap, Lookahead, Page, PageKind, PageKinds};
use crate::object::{Code, Header, Object, References, SetAside, Slot, Slots};
use crate::space::Spaces;
use crate::stats::WorkerStats;
use crate::sync::{Acquire, Reader, Relaxed, RwLockReadGuard, SeqCst, fence};
use crate::trace::forwarding::{CopyFirst, Forward, Forwarded, self_forward};
use crate::work::{Crew, Grey, Item, Slice, Worklist};

/// Who marks, which says what may happen to an object meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// In a pause.
    Worker,
    /// A running mutator, which a layout change stops.
    Mutator,
    /// A layout change does not stop it, so it leaves code and changeable records on the bailout
    /// worklist.
    Background,
}

/// A weak reference's target, or an ephemeron's key.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Referent {
    White,
    Reached,
}

/// `COPYING` is whether some pages are being evacuated.
pub struct Marker<'a, const COPYING: bool> {
    marking: &'a Marking,
    spaces: &'a Spaces,
    role: Role,
    marks: Bitmap<'a>,
    kinds: PageKinds<'a>,
    pub worklist: Worklist<'a>,
    /// For a background marker.
    bailout: Option<Worklist<'a>>,
    /// For a background marker, from its first slice on.
    reader: Option<Reader>,
    /// Mutators are running, and their barrier looks at marks.
    fences: bool,
    keeps_weak: bool,
    far: FarQueue,
    lookahead: Lookahead<COPYING>,
    /// A batch takes it meanwhile.
    scratch: Option<Box<Scratch>>,
    live: &'a mut LiveWords,
    waiting: RwLockReadGuard<'a, Waiting>,
    found: SetAside,
    copies: Copies,
    /// Words of the objects and slices visited that the pacer has not been told of.
    unreported: usize,
    stats: WorkerStats,
}

impl<'a, const COPYING: bool> Marker<'a, COPYING> {
    pub fn new(
        marking: &'a Marking,
        spaces: &'a Spaces,
        live: &'a mut LiveWords,
        role: Role,
    ) -> Self {
        Marker {
            marking,
            spaces,
            role,
            marks: spaces.arena.marks(),
            kinds: spaces.arena.kinds(),
            worklist: Worklist::new(&marking.pool),
            bailout: (role == Role::Background).then(|| Worklist::new(&marking.bailout)),
            reader: None,
            fences: marking.barrier_reads_marks && role != Role::Worker,
            keeps_weak: role == Role::Worker && marking.keeps_weak.load(Relaxed),
            far: FarQueue::new(marking.prefetch),
            lookahead: Lookahead::default(),
            scratch: None,
            live,
            waiting: marking.weak.waiting(),
            found: SetAside::default(),
            copies: Copies::default(),
            unreported: 0,
            stats: WorkerStats::default(),
        }
    }

    /// Makes a white old object grey.
    #[inline(always)]
    fn shade(&mut self, object: Object) {
        if self.marks.set(object.address()) {
            self.worklist.push(Item::object(object));
        }
    }

    /// In a pause. Tells where the object lives from now on.
    pub fn reach_root(&mut self, root: Object) -> Object {
        self.stats.root_visits += 1;
        self.reach(root)
    }

    #[inline(always)]
    fn reach(&mut self, object: Object) -> Object {
        if self.is_condemned(object) {
            return self.evacuate(object);
        }
        self.shade_if_old(object);
        object
    }

    #[inline(always)]
    fn shade_if_old(&mut self, object: Object) {
        if self.kinds.of(object.address()).is_traced() {
            self.shade(object);
        }
    }

    /// Scans about `words` of private work, and tells whether any may be left.
    pub fn mark_some(&mut self, words: usize) -> bool {
        let needs_marks_first = self.fences || self.waiting.ephemerons.count() > 0;
        let watching = needs_marks_first || self.spaces.shapes.is_watching();
        match (watching, self.marking.batching && !needs_marks_first) {
            (false, false) => self.run::<false, false>(words),
            (false, true) => self.run::<false, true>(words),
            (true, false) => self.run::<true, false>(words),
            (true, true) => self.run::<true, true>(words),
        }
    }

    /// Feeds hungry workers. The references that wait for their prefetch may lead to most of its work.
    pub fn share(&mut self, crew: &Crew<'_>) {
        if self.marking.pool.is_hungry() {
            while let Some(object) = self.far.pop() {
                self.shade(object);
            }
        }
        self.worklist.share(crew);
    }

    /// Takes a segment that this marker may visit, if there is one now.
    pub fn try_refill(&mut self) -> bool {
        let bailout = &self.marking.bailout;
        let takes_bailed_out = self.bailout.is_none() && bailout.has_work();
        (takes_bailed_out && self.worklist.adopt(bailout.drain().next()))
            || self.worklist.try_refill()
    }

    /// `WATCHING` is whether any ephemeron waits for its key, any shape may be unused, or the barrier
    /// needs fences.
    #[inline(never)]
    fn run<const WATCHING: bool, const BATCHING: bool>(&mut self, words: usize) -> bool {
        let mut scanned = 0;
        while scanned < words {
            let Some(item) = self.worklist.pop() else {
                let Some(object) = self.far.pop() else { return false };
                self.shade(object);
                continue;
            };
            if WATCHING && self.fences {
                // Pairs with the fence of Steele's barrier: either that sees the mark, or this its
                // store.
                fence(SeqCst);
            }
            let slots = match item.unpack() {
                Grey::Slice(slice) => {
                    scanned += 1 + self.scan_slice(slice);
                    continue;
                }
                Grey::Condemned(object) => {
                    if COPYING {
                        self.evacuate(object);
                    }
                    continue;
                }
                Grey::Rescan(object) => object.first_slots(object.header().slots()),
                Grey::Object(object) => {
                    if WATCHING {
                        self.wake_ephemerons(object);
                        self.spaces.shapes.mark(object.header().shape());
                    }
                    let slots = self.visit(object);
                    if BATCHING {
                        scanned += self.scan_with_neighbours::<WATCHING>(object, slots);
                        continue;
                    }
                    self.lookahead.follow(object.address());
                    slots
                }
            };
            self.scan(slots);
            scanned += 1 + slots.count;
        }
        true
    }

    /// Accounts for a grey object, and returns the slots to be scanned now.
    #[inline(always)]
    fn visit(&mut self, object: Object) -> Slots {
        let header = object.header();
        if header.is_changeable() && !self.visit_changeable(object, header) {
            return object.first_slots(0);
        }
        self.count(object, 1, header.words());
        if header.slots() == 0 && (header.is_large() || header.has_hidden_slots()) {
            self.visit_unusual(object, header);
        }
        object.first_slots(header.slots())
    }

    /// Accounts for some objects on the page of `near`.
    #[inline(always)]
    fn count(&mut self, near: Object, objects: u64, words: usize) {
        self.stats.marked_objects += objects;
        self.unreported += words;
        self.live.add(&self.spaces.arena, near.address(), words);
    }

    /// Tells whether this marker may go on with the visit.
    #[inline(never)]
    fn visit_changeable(&mut self, object: Object, header: Header) -> bool {
        if let Some(bailout) = &mut self.bailout {
            bailout.push(Item::object(object));
            return false;
        }
        if header.is_code() && COPYING {
            Code::of(object).update(|target| self.reach(target));
        } else if header.is_code() {
            for target in Code::of(object).targets() {
                self.shade_if_old(target);
                if self.spaces.arena.is_candidate(target.address()) {
                    self.spaces.candidates.code.insert(object);
                }
            }
        }
        true
    }

    #[inline(never)]
    fn visit_unusual(&mut self, object: Object, header: Header) {
        match object.references(header) {
            References::Weak { target } => {
                if self.visit_weak(object, [target]) == Some(Referent::White) {
                    self.found.references.push(object);
                }
            }
            References::Ephemeron { key, value } => {
                self.stats.ephemeron_visits += 1;
                match self.visit_weak(object, [key, value]) {
                    Some(Referent::White) => self.found.ephemerons.push(object),
                    Some(Referent::Reached) => {
                        weak::shade_value(&self.spaces.arena, object, &mut self.worklist)
                    }
                    None => {}
                }
            }
            References::Foreign if self.role == Role::Worker => {
                self.marking.foreign.lock().iter_mut().for_each(|listed| listed.push(object));
            }
            References::Foreign => {}
            References::Strong(_) | References::Code(_) => {
                self.spaces.marking.count_live_large(object);
                Item::slices(object).for_each(|slice| self.worklist.push(slice));
            }
        }
    }

    /// `None` if it has scanned the object as a strong one.
    #[inline(always)]
    fn visit_weak<const N: usize>(&mut self, object: Object, slots: [Slot; N]) -> Option<Referent> {
        let (spaces, arena) = (self.spaces, &self.spaces.arena);
        if self.keeps_weak {
            self.scan_as_strong(object.first_slots(N));
            return None;
        }
        // No acquire: candidates are nominated in a pause, and a page taken since is none,
        // however stale its kind reads.
        for slot in slots {
            slot.get().as_object().inspect(|&target| spaces.candidates.record(arena, slot, target));
        }
        if COPYING {
            self.copies.weak.push(object);
        }
        Some(weak::white_referent(arena, object).map_or(Referent::Reached, |_| Referent::White))
    }

    #[cold]
    #[inline(never)]
    fn scan_as_strong(&mut self, slots: Slots) {
        self.scan(slots);
    }

    /// Tells how many slots that was. The epoch keeps the tail of an array that shrinks meanwhile.
    #[inline(never)]
    fn scan_slice(&mut self, slice: Slice) -> usize {
        let scan = |marker: &mut Self| {
            let slots = slice.slots();
            marker.scan(slots);
            if !slice.is_rescan {
                marker.unreported += slots.count;
            }
            slots.count
        };
        if self.bailout.is_none() {
            return scan(self);
        }
        let reader = self.reader.take().unwrap_or_else(|| self.spaces.retired.epochs.reader());
        let count = reader.pinned(|| scan(self));
        self.reader = Some(reader);
        count
    }

    /// Scans an object's slots, and the [`Batch`] that they lead to, if any. Tells how many words.
    #[inline(always)]
    fn scan_with_neighbours<const WATCHING: bool>(&mut self, host: Object, slots: Slots) -> usize {
        for index in (0..slots.count).rev() {
            let Some(target) = host.slot(index).acquire().as_object() else { continue };
            if are_neighbours(host, target) && self.kinds.of(host.address()).fills_its_page() {
                let batched = match target.address() < host.address() {
                    true => self.scan_batch::<WATCHING, true>(host, index + 1),
                    false => self.scan_batch::<WATCHING, false>(host, index + 1),
                };
                return 1 + slots.count + batched;
            }
            self.follow(Page::of(host.address()), host.slot(index), target);
        }
        1 + slots.count
    }

    /// Starts from the `first` object's first `count` slots. Tells how many words it visited.
    #[inline(never)]
    fn scan_batch<const WATCHING: bool, const DOWN: bool>(
        &mut self,
        first: Object,
        count: usize,
    ) -> usize {
        let mut scratch = self.scratch.take().unwrap_or_default();
        let mut batch = Batch::<DOWN>::around(first, self.marks, &mut scratch);
        let mut slots = first.first_slots(count);
        loop {
            for slot in Batch::<DOWN>::in_order(slots) {
                if let Some(target) = slot.acquire().as_object().filter(|&it| !batch.reach(it)) {
                    self.follow_out_of_batch(slot, target);
                }
            }
            let Some(object) = batch.pop() else { break };
            let header = object.header();
            if header.is_plain() {
                if WATCHING {
                    self.spaces.shapes.mark(header.shape());
                }
                batch.count(header.words());
                slots = object.first_slots(header.slots());
            } else {
                batch.leave_out(object);
                self.shade_out_of_batch(object);
                slots.count = 0;
            }
        }
        let (visited, (objects, words)) = (batch.words(), batch.mark());
        self.scratch = Some(scratch);
        self.count(first, objects, words);
        visited
    }

    /// This and the next are out of line, so that the batch stays in registers.
    #[cold]
    #[inline(never)]
    fn follow_out_of_batch(&mut self, slot: Slot, target: Object) {
        if !self.forwards(slot, target) {
            self.follow_far(slot, target);
        }
    }

    #[cold]
    #[inline(never)]
    fn shade_out_of_batch(&mut self, object: Object) {
        self.shade(object);
    }

    /// Last slot first, which follows the order in which the scavenger lays objects out.
    #[inline(always)]
    fn scan(&mut self, slots: Slots) {
        let page = Page::of(slots.first.0);
        for slot in slots.iter().rev() {
            if let Some(target) = slot.acquire().as_object() {
                self.follow(page, slot, target);
            }
        }
    }

    /// Shades the target of a slot on `page`, now or once it has been prefetched.
    #[inline(always)]
    fn follow(&mut self, page: Page, slot: Slot, target: Object) {
        if self.forwards(slot, target) {
            return;
        }
        if Page::of(target.address()) == page {
            self.shade_if_old(target);
        } else {
            self.follow_far(slot, target);
        }
    }

    #[inline(always)]
    fn follow_far(&mut self, slot: Slot, target: Object) {
        let kind = self.kinds.of(target.address());
        if kind.is_traced() {
            if kind == PageKind::Candidate && Page::of(slot.0) != Page::of(target.address()) {
                self.spaces.candidates.record_on(
                    &self.spaces.arena,
                    slot,
                    Page::of(target.address()),
                );
            }
            self.marks.prefetch(target.address());
            target.address().prefetch();
            if let Some(arrived) = self.far.push(target) {
                self.shade(arrived);
            }
        }
    }

    fn wake_ephemerons(&mut self, key: Object) {
        for ephemeron in self.waiting.ephemerons.on(key) {
            self.waiting.woken.fetch_add(1, Relaxed);
            self.stats.ephemeron_visits += 1;
            weak::shade_value(&self.spaces.arena, ephemeron, &mut self.worklist);
        }
    }

    /// Tells the pacer of the words marked since it last did, if they are at least so many, and returns them.
    pub fn report(&mut self, least: usize) -> usize {
        if self.unreported < least.max(1) {
            return 0;
        }
        self.marking.marked_words.fetch_add(self.unreported, Relaxed);
        std::mem::take(&mut self.unreported)
    }

    /// Hands over its unfinished work and its weak objects.
    pub fn finish(mut self) -> WorkerStats {
        while let Some(object) = self.far.pop() {
            self.shade(object);
        }
        self.report(0);
        if COPYING {
            self.marking.copying.retire(self.spaces, self.copies);
        }
        self.worklist.publish_all();
        self.bailout.iter_mut().for_each(Worklist::publish_all);
        self.marking.weak.add(self.found);
        self.stats.steals = self.worklist.steals();
        self.stats
    }
}

/// Copying. See [`Copying`](super::Copying).
impl<const COPYING: bool> Marker<'_, COPYING> {
    #[inline(always)]
    fn is_condemned(&self, object: Object) -> bool {
        COPYING && self.kinds.of(object.address()) == PageKind::Evacuating
    }

    /// Evacuates a slot's target, if that is condemned.
    #[inline(always)]
    fn forwards(&mut self, slot: Slot, target: Object) -> bool {
        let is_condemned = self.is_condemned(target);
        if is_condemned {
            // Another marker may be scanning the same slot, and look into the copy.
            slot.publish(self.evacuate(target).word());
        }
        is_condemned
    }

    /// Where a condemned object lives from now on.
    #[inline(always)]
    fn evacuate(&mut self, object: Object) -> Object {
        // Acquire pairs with the release in `Forward::forward`.
        let header = object.load_header(Acquire);
        if let Some(place) = header.place_of(object) {
            return place;
        }
        self.lookahead.follow(object.address());
        match self.copies.buffer.bump(header.words_unless_growing()) {
            Some(to) => self.copy(object, header, header, to),
            None => self.refill_and_evacuate(object, header),
        }
    }

    /// `moved` is the copy's header, and `to` the last room taken from the buffer.
    #[inline(always)]
    fn copy(&mut self, object: Object, header: Header, moved: Header, to: Address) -> Object {
        match CopyFirst::forward(object, header, moved, to, &mut self.copies.buffer) {
            Forwarded::Won(copy) => {
                self.stats.copied_objects += 1;
                if self.waiting.ephemerons.count() > 0 {
                    self.wake_ephemerons(object);
                }
                if !header.is_plain() {
                    self.shade_out_of_batch(copy);
                } else if header.slots() > 0 {
                    self.worklist.push(Item::slots_of(copy));
                }
                copy
            }
            Forwarded::Lost(place) => place,
        }
    }

    /// For an object that found no room, or that needs a hash word.
    #[cold]
    #[inline(never)]
    fn refill_and_evacuate(&mut self, object: Object, header: Header) -> Object {
        let (spaces, copies, moved) = (self.spaces, &mut self.copies, header.moved());
        let words = moved.words();
        if copies.buffer.room() >= words || self.marking.copying.refill(spaces, copies, words) {
            let to = copies.buffer.bump(words).expect("it has the room");
            if moved != header {
                Object::at(to).carry_identity(moved, object.identity_in_place(&spaces.arena.salts));
            }
            return self.copy(object, header, moved, to);
        }
        match self_forward(object, header) {
            Forwarded::Won(_) => {
                self.shade(object);
                object
            }
            Forwarded::Lost(place) => place,
        }
    }
}
