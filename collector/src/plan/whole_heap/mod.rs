//! What the plans that stop the world for a whole collection have in common.
//!
//! Such a plan allocates small objects in old pages in its own way, and chooses the pages to evacuate.
//! The rest is here: the spaces of what cannot move, the order of a collection's phases, and when to
//! collect.

mod trigger;

use std::ops::RangeInclusive;
use std::time::Duration;

use self::trigger::{Collected, Trigger};
use crate::memory::{PAGE_BYTES, PAGE_WORDS, Page, PageKind, WORD_BYTES};
use crate::options::{Compaction, Marking, Options, Sweeping, Switch};
use crate::policy::{Moment, Occupancy, PLANNED_SHARE};
use crate::runtime::allocation::{Need, Room, room_in_cell};
use crate::runtime::embedder::backlog;
use crate::runtime::embedder::external;
use crate::runtime::{
    Attached, Collector, Depth, Pause, Recovery, RootSet, Runtime, Setup, sweep_step,
};
use crate::space::{Section, Spaces};
use crate::stats::{Cause, PauseKind};
use crate::sync::{Instant, Mutex, ledger, lock};
use crate::verify::Marks;

pub struct WholeHeap {
    trigger: Mutex<Trigger, lock::Policy>,
    sweeps_approximately: bool,
    leaves_dark_matter: bool,
}

/// One of the collections to try for an allocation.
pub type Attempt<'a> = &'a dyn Fn(&mut Pause<'_>);

/// What is in effect under any such plan.
pub fn resolve(options: &mut Options) {
    options.marking = Marking::StopTheWorld;
    options.approximate_sweep.resolve(true);
    options.pretenuring.resolve(false);
    options.old_buffers.resolve(false);
}

/// Finds room for what cannot move: whole pages, large and pinned objects, and code. It takes some
/// pages only if the plan `may_take` them. All else is for `small`, which is told the object's words.
#[inline(always)]
pub fn refill<'h>(
    (heap, mutator): (&'h Collector, &Attached),
    need: Need<'_>,
    sweeping: &mut Duration,
    may_take: impl Fn(usize) -> bool,
    small: impl FnOnce(usize, &mut Duration) -> Option<Room<'h>>,
) -> Option<Room<'h>> {
    let (spaces, sweeper) = (&heap.spaces, &heap.sweeper);
    let request = match need {
        Need::Pages(pages) if !may_take(pages) => return None,
        Need::Pages(pages) => return sweeper.take_pages(spaces, pages, sweeping).map(Room::Pages),
        Need::Object(request) => request,
    };
    let words = request.layout.words();
    if let Some(words) = request.block_words() {
        let may_take = may_take(words.div_ceil(PAGE_WORDS));
        let block = may_take.then(|| sweeper.take_block(spaces, words, sweeping)).flatten();
        if block.is_some() || !need.can_use_cells() {
            return block.map(Room::Block);
        }
    }
    if let Some(section) = request.fixed_section() {
        let cell = room_in_cell(heap, mutator, section, words, sweeping);
        // A pinned object needs no page of its own, if it comes to that.
        if cell.is_some() || section == Section::Code {
            return cell;
        }
    }
    small(words, sweeping)
}

impl WholeHeap {
    pub fn new(setup: Setup<'_>) -> WholeHeap {
        let Setup { options, spaces, sizing, .. } = setup;
        WholeHeap {
            trigger: Mutex::named(Trigger::new(options, spaces.arena.limit_bytes(), sizing)),
            sweeps_approximately: options.approximate_sweep == Switch::On,
            leaves_dark_matter: false,
        }
    }

    /// Says whether an ordinary collection leaves dead space between survivors, which the last resort
    /// would recover.
    pub fn leaving_dark_matter(self, leaves_dark_matter: bool) -> WholeHeap {
        WholeHeap { leaves_dark_matter, ..self }
    }

    /// An exact collection. Of the pages that can move, it evacuates those that `choose` keeps. One that
    /// must free some bytes slides them all together instead, which takes no room.
    pub fn collect(
        &self,
        pause: &mut Pause<'_>,
        depth: Depth,
        choose: impl FnOnce(&mut Vec<Page>),
    ) {
        let _phase = ledger::serial("beginning the marking");
        let heap = pause.heap;
        pause.event.kind = PauseKind::Full;
        pause.verify_between_collections();
        pause.finish_sweeping();

        let (start, used_before) = (Instant::now(), heap.spaces.used_bytes());
        let slides = match heap.options.compaction {
            Compaction::Off => false,
            compaction => compaction == Compaction::Sliding || depth != Depth::Full,
        };
        let mut condemned = if slides { Vec::new() } else { movable_pages(heap) };
        choose(&mut condemned);
        if heap.spaces.marking.is_sticky {
            heap.spaces.marking.clear(&heap.spaces.arena);
            heap.spaces.log.clear(&heap.spaces.arena);
        }
        heap.spaces.shapes.watch();
        pause.begin_marking();
        pause.evacuate_while_marking(condemned);
        pause.mark_from(&RootSet::strong(heap, &pause.world));
        pause.mark_through_foreign(None);
        let freed_shapes = pause.end_marking();
        pause.account_marking(start, Duration::ZERO);
        pause.verify(Marks::Exact);

        let _phase = ledger::serial("freeing and compacting");
        heap.spaces.large.free_white(&heap.spaces.arena);
        heap.spaces.old.release_dead_pages(&heap.spaces.arena);
        if slides {
            compact(pause, depth);
        }
        let usual = [Cause::Allocation, Cause::HardLimit];
        pause.begin_sweeping(pause.care(self.sweeps_approximately && !freed_shapes, &usual));

        let collected = Collected {
            used_before,
            after: occupancy(&heap.spaces),
            age: heap.recorder.age_at(start),
            time: start.elapsed(),
            has_finalizers_due: heap.finalizers.backlog() > 0,
        };
        pause.borrowed.contain(|| self.trigger.lock().after_collection(collected));
        if collected.has_finalizers_due {
            let unconfirmed = self.trigger.lock().unconfirmed();
            backlog::hurry(heap, unconfirmed);
        }
        pause.verify_between_collections();
    }

    /// After some allocation: collects if the heap has grown by as much as it may, not counting some
    /// `young` bytes. Tells whether it did.
    pub fn step(&self, heap: &Collector, young: usize) -> bool {
        if heap.options.sweeping == Sweeping::Lazy && heap.sweeper.has_unclaimed_pages() {
            heap.sweep_a_little();
        }
        let (now, external) = (occupancy(&heap.spaces), external::weight(heap));
        let cause = self.trigger.lock().due(now, young, external);
        cause.inspect(|&cause| _ = heap.try_pause(cause, |pause| pause.full())).is_some()
    }

    /// Tries some collections in turn until one makes room, and then the last resort.
    pub fn recover<'h>(
        &self,
        (heap, mutator): (&'h Collector, &Attached),
        need: Need<'_>,
        attempts: &[Attempt<'_>],
    ) -> Recovery<'h> {
        Recovery::of(heap.try_pause(Cause::Allocation, |pause| {
            let _phase = ledger::serial("finding room");
            let mut sweeping = Duration::ZERO;
            let mut after = |attempt: Attempt<'_>| {
                attempt(pause);
                let room = heap.plan.refill(heap, mutator, need, &mut sweeping);
                if room.is_none() {
                    heap.retire_buffers(mutator);
                }
                room
            };
            // A large object may fail while small ones would still find holes.
            let has_dark_matter = self.leaves_dark_matter && need.can_use_cells();
            let is_thrashing =
                self.trigger.lock().is_thrashing(heap.spaces.used_bytes(), has_dark_matter);
            let mut attempts = attempts.iter().filter(|_| !is_thrashing);
            let room = attempts.find_map(|&attempt| after(attempt)).or_else(|| {
                after(&|pause| pause.last_resort(need.bytes()))
                    .filter(|_| !self.trigger.lock().gives_up())
            });
            heap.recorder.update(|stats| stats.sweep.blocking += sweeping);
            room
        }))
    }

    /// Sweeps, and then collects once if that fits before the deadline and is due soon, or if the
    /// program has gone quiet.
    pub fn idle(&self, heap: &Collector, deadline: Instant) {
        let left = || deadline.saturating_duration_since(Instant::now());
        let (age, now) = (heap.recorder.age_at(Instant::now()), occupancy(&heap.spaces));
        let moment = Moment { age, allocated: self.trigger.lock().allocated(now) };
        self.trigger.lock().reducer.begin_idle(moment, left());
        let sweep = || {
            heap.poll();
            if heap.sweeper.has_unclaimed_pages() && !left().is_zero() {
                sweep_step(heap, usize::MAX, left().mul_f64(PLANNED_SHARE), Cause::Idle);
            }
        };
        sweep();
        let now = occupancy(&heap.spaces);
        let depth = self.trigger.lock().when_idle(now, left().mul_f64(PLANNED_SHARE));
        if let Some(depth) = depth {
            heap.try_pause(Cause::Idle, |pause| heap.plan.collect(pause, depth));
            sweep();
        }
    }

    /// The bytes by which the heap may grow after the last collection.
    pub fn allowance(&self) -> usize {
        self.trigger.lock().allowance()
    }

    /// For a plan that has freed some bytes in a way of its own.
    pub fn count_freed(&self, bytes: usize) {
        self.trigger.lock().count_freed(bytes);
    }

    /// For a buffer that is given up with so many words left. Many mutators can take all the room of
    /// an empty heap that way, which must not be mistaken for its being full.
    pub fn count_unused(&self, words: usize) {
        if words > 0 {
            self.trigger.lock().count_unused(words * WORD_BYTES);
        }
    }

    pub fn spares(&self) -> RangeInclusive<usize> {
        self.trigger.lock().spares()
    }
}

/// All objects count as old.
pub fn occupancy(spaces: &Spaces) -> Occupancy {
    let committed = spaces.arena.committed_pages() * PAGE_BYTES;
    Occupancy { committed, old: spaces.used_bytes(), ..Occupancy::default() }
}

/// The pages of small objects, but for code and those with a pin.
pub fn movable_pages(heap: &Runtime) -> Vec<Page> {
    let (arena, pinned) = (&heap.spaces.arena, heap.handles.pins.pages());
    let can_move =
        |page: &Page| arena.kinds().of(page.start()) == PageKind::Old && !pinned.contains(page);
    arena.pages().filter(can_move).collect()
}

fn compact(pause: &mut Pause<'_>, depth: Depth) {
    let (start, mut moved) = (Instant::now(), pause.slide());
    if let Depth::Freeing(bytes) = depth {
        moved += pause.relocate(bytes);
    }
    pause.count_compacted(moved.words);
    pause.account_compaction(start);
}
