//! Forwarding: two workers reach one object, first in the bare protocol, then in whole scavenges.

use caroni_loom::layers::memory::{Arena, PAGE_WORDS, Page, PageKind};
use caroni_loom::layers::object::{Header, Object, Roots, Word, block_words};
use caroni_loom::layers::space::{
    Allocators, Buffer, FreshBlock, OldAllocator, Refill, Spaces, Ticket,
};
use caroni_loom::layers::trace::forwarding::{
    ClaimFirst, CopyFirst, Forward, Forwarded, self_forward,
};
use caroni_loom::layers::trace::scavenge::{Promotion, Scavenge, Tally};
use caroni_loom::layers::trace::sweep::Sweeper;
use caroni_loom::layers::work::{Gang, Pool, alone};

use crate::checker::{Plain, costly, outcomes, race};
use crate::miniature::{
    Handles, arena, array, array_layout, contents, int, remembered_slots, spaces_with,
};
use crate::variant::{Variant, copiers, once_each, remembered_sets, worklists};

const WORDS: usize = 3;

fn payload() -> [Word; WORDS - 1] {
    [int(1), int(2)]
}

/// An object that two workers have both found unclaimed. Each has a fresh page to copy it to.
struct Contested {
    arena: Arena,
    object: Object,
    header: Header,
    /// Whether a loser may read the copy without waiting for the winner.
    is_whole_at_once: bool,
}

impl Contested {
    fn new(is_whole_at_once: bool) -> Contested {
        let arena = arena(3);
        let object = array(arena.page(2).start(), &payload());
        (0..2).for_each(|worker| arena.page(worker).start().poison(WORDS));
        arena.kinds().set(arena.page(2), PageKind::Condemned);
        Contested { arena, object, header: object.header(), is_whole_at_once }
    }

    fn copy_by(&self, worker: usize) -> Object {
        Object::at(self.arena.page(worker).start())
    }

    fn forward<F: Forward>(&self, worker: usize) -> (bool, Object) {
        self.arena.kinds().set(self.arena.page(worker), PageKind::Young);
        let mut buffer = Buffer::new(self.copy_by(worker).address(), WORDS);
        let (to, aged) = (buffer.bump(WORDS).unwrap(), self.header.older());
        let (won, place) =
            self.inspect(F::forward(self.object, self.header, aged, to, &mut buffer));
        assert_eq!(buffer.room(), if won { 0 } else { WORDS }, "only a loser takes its room back");
        (won, place)
    }

    fn self_forward(&self) -> (bool, Object) {
        self.inspect(self_forward(self.object, self.header))
    }

    /// Looks at the object at once, with only the protocol to make it visible. Tells whether this
    /// worker won, and where the object is.
    fn inspect(&self, forwarded: Forwarded) -> (bool, Object) {
        let (Forwarded::Won(place) | Forwarded::Lost(place)) = forwarded;
        let won = matches!(forwarded, Forwarded::Won(_));
        assert!(self.arena.kinds().of(place.address()).is_young(), "its page looks free");
        if won || self.is_whole_at_once {
            assert_eq!(contents(place), payload());
        }
        (won, place)
    }
}

fn both_forward<F: Forward>(is_whole_at_once: bool) {
    let winners = outcomes(3, move || {
        let contested = Contested::new(is_whole_at_once);
        let (ours, theirs) = race(|| contested.forward::<F>(0), || contested.forward::<F>(1));
        let copy = contested.copy_by(usize::from(theirs.0));
        assert_eq!((ours.1, theirs.1), (copy, copy));
        assert_eq!(copy.header().age(), 1);
        (ours.0, theirs.0)
    });
    assert_eq!(winners, [(false, true), (true, false)]);
}

fn one_forwards_and_one_self_forwards<F: Forward>(is_whole_at_once: bool) {
    let winners = outcomes(3, move || {
        let contested = Contested::new(is_whole_at_once);
        let (mover, keeper) = race(|| contested.forward::<F>(0), || contested.self_forward());
        let place = if mover.0 { contested.copy_by(0) } else { contested.object };
        assert_eq!((mover.1, keeper.1), (place, place));
        (mover.0, keeper.0)
    });
    assert_eq!(winners, [(false, true), (true, false)]);
}

#[test]
fn competing_forwarders_see_one_complete_copy() {
    both_forward::<CopyFirst>(true);
}

#[test]
fn competing_claimers_see_one_address_and_its_pages_kind() {
    both_forward::<ClaimFirst>(false);
}

#[test]
fn an_object_either_moves_or_is_self_forwarded_for_both_workers() {
    one_forwards_and_one_self_forwards::<CopyFirst>(true);
    one_forwards_and_one_self_forwards::<ClaimFirst>(false);
}

pub const KEEP_YOUNG: Promotion = Promotion { age: 1, survivor_words: PAGE_WORDS };

pub fn young_array(spaces: &Spaces, contents: &[Word]) -> Object {
    let (mut buffer, words) = (Buffer::default(), 1 + contents.len());
    spaces.young.set_budget(PAGE_WORDS, 1);
    assert_eq!(
        spaces.young.refill(&spaces.arena, (Ticket::default(), &mut buffer), words, None),
        Refill::Done
    );
    let object = array(buffer.bump(words).unwrap(), contents);
    spaces.young.retire(Ticket::default(), &mut buffer);
    object
}

/// Scavenges with two workers. Tells what they did together, and what the helper did.
pub fn scavenge(
    variant: Variant,
    spaces: &Spaces,
    roots: &dyn Roots,
    promotion: Promotion,
) -> (Tally, Tally) {
    let (sweeper, tallies) = (Sweeper::new(0), [(); 2].map(|()| Plain::new(Tally::default())));
    let (grey, options) = (Pool::default(), variant.options());
    let scavenge = Scavenge::begin(spaces, &sweeper, &grey, roots, promotion, &options, &alone);
    Gang::new(2).unwrap().run(None, &|crew| {
        tallies[crew.worker()].set(scavenge.work(crew, &mut Allocators::default()));
    });
    scavenge.finish(&alone);
    let [mut total, helper] = tallies.each_ref().map(Plain::get);
    total += helper;
    (total, helper)
}

#[test]
fn a_scavenge_copies_once_what_a_root_and_an_old_slot_share() {
    for variant in once_each(copiers().chain(remembered_sets())) {
        let copied_by_helper = outcomes(variant.bound(3), move || {
            let (spaces, mut old) = (spaces_with(3, variant.options()), OldAllocator::default());
            let shared = young_array(&spaces, &payload());
            assert!(old.grow(&spaces, 2));
            let slot = array(old.buffer.bump(2).unwrap(), &[shared.word()]).slot(0);
            old.settle(&spaces);
            spaces.remembered.slots.add(&spaces.arena, [slot].into_iter());
            let roots = Handles::<1>::all_to(shared);

            let (total, helper) = scavenge(variant, &spaces, &roots, KEEP_YOUNG);

            assert_eq!(slot.get(), roots.target().word());
            assert_eq!(contents(roots.target()), payload());
            assert_eq!(
                remembered_slots(&spaces),
                [slot],
                "the slot still refers to a young object"
            );
            assert_eq!((total.stats.copied_objects, total.kept_words), (1, WORDS));
            helper.stats.copied_objects
        });
        assert_eq!(copied_by_helper, [0, 1]);
    }
}

#[test]
fn a_scavenge_loses_nothing_when_only_one_worker_finds_room() {
    for variant in copiers() {
        let stayed = outcomes(variant.bound(3), move || {
            let spaces = spaces_with(2, variant.options());
            let child = young_array(&spaces, &payload());
            let nursery = Page::of(child.address());
            let roots = Handles::<2>::all_to(young_array(&spaces, &[child.word()]));

            let (total, _) = scavenge(variant, &spaces, &roots, Promotion::ALL);

            let child = contents(roots.target())[0].as_object().unwrap();
            assert_eq!(contents(child), payload());
            for object in [roots.target(), child] {
                assert_eq!(spaces.arena.kinds().of(object.address()), PageKind::Old);
            }
            assert_eq!((total.promoted_words, spaces.old.used_words()), (2 + WORDS, 2 + WORDS));
            Page::of(child.address()) == nursery
        });
        // Workers that share their free cells leave each other none to lack.
        let shares_cells = variant == Variant::NoCopyBuffer;
        assert_eq!(stayed, if shares_cells { &[false][..] } else { &[false, true] });
    }
}

#[test]
fn a_young_large_object_that_two_workers_reach_is_promoted_once() {
    costly();
    for variant in once_each(worklists().chain(remembered_sets())) {
        let promoted_by_helper = outcomes(2, move || {
            let (spaces, layout) =
                (spaces_with(3, variant.options()), array_layout(PAGE_WORDS / 2));
            let child = young_array(&spaces, &payload());
            let block = FreshBlock::take(&spaces, block_words(layout.words())).unwrap();
            let large = layout.place_large(block.start);
            let ends = [large.slot(0), large.slot(layout.slots() - 1)];
            ends.iter().for_each(|slot| slot.set(child.word()));
            block.publish(PageKind::Young);
            let roots = Handles::<2>::all_to(large);

            let (total, helper) = scavenge(variant, &spaces, &roots, KEEP_YOUNG);

            assert_eq!((roots.target(), large.header()), (large, layout.header()));
            assert_eq!(spaces.arena.kinds().of(large.address()), PageKind::OldLarge);
            assert_eq!((total.promoted_words, total.kept_words), (layout.words(), WORDS));
            assert_eq!(ends[0].get(), ends[1].get());
            assert_eq!(contents(ends[0].get().as_object().unwrap()), payload());
            assert_eq!(remembered_slots(&spaces), ends);
            helper.promoted_words > 0
        });
        assert_eq!(promoted_by_helper, [false, true]);
    }
}

/// Roots, and objects that must not move.
struct Pinning(Handles<1>, [Object; 2]);

impl Roots for Pinning {
    fn parts(&self) -> usize {
        self.0.parts()
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        self.0.visit(part, update);
    }

    fn pinned(&self) -> &[Object] {
        &self.1
    }
}

/// The first pinned object is enough work to call a helper, whose root leads to the second.
#[test]
fn a_helper_moves_no_pinned_object() {
    for variant in copiers() {
        let visited_by_helper = outcomes(2, move || {
            let spaces = spaces_with(2, variant.options());
            let pinned = [(); 2].map(|()| young_array(&spaces, &[]));
            let roots = Pinning(Handles::all_to(pinned[1]), pinned);

            let (total, helper) = scavenge(variant, &spaces, &roots, KEEP_YOUNG);

            assert_eq!(roots.0.target(), pinned[1]);
            assert_eq!((total.stats.copied_objects, total.promoted_words), (0, 2));
            helper.stats.root_visits
        });
        assert_eq!(visited_by_helper, [0, 1]);
    }
}
