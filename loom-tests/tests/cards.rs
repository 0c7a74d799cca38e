//! Card marking: the barrier's stores, the bitmap of objects' starts, and scavenges of dirty cards.

use caroni_loom::layers::memory::{Bitmap, PAGE_WORDS};
use caroni_loom::layers::object::{NoRoots, Object, Slot, Word, write_filler};
use caroni_loom::layers::space::{Allocators, OldAllocator, Section, Spaces};
use caroni_loom::layers::trace::scavenge::{Promotion, Scavenge};
use caroni_loom::layers::trace::sweep::{Care, Sweeper};
use caroni_loom::layers::work::{Gang, Pool, alone};
use caroni_loom::{Global, Remembered};

use crate::checker::{check, outcomes, race};
use crate::cycle::{number_in, store_new};
use crate::forwarding::{KEEP_YOUNG, scavenge, young_array};
use crate::miniature::{Handles, array, contents, int, remembered_slots, spaces_with};
use crate::scene::{Scene, options};
use crate::variant::Variant;

const CARDS: Variant = Variant::Remembered(Remembered::Cards);
const CARD_WORDS: usize = Bitmap::CELL_WORDS;

/// Arrays of these lengths, end to end from the start of a fresh old page. The rest of it is free.
fn old_arrays<const N: usize>(spaces: &Spaces, lengths: [usize; N]) -> [Object; N] {
    let mut allocators = Allocators::default();
    let allocator = &mut allocators[Section::General];
    assert!(allocator.grow(spaces, PAGE_WORDS));
    let arrays =
        lengths.map(|len| array(allocator.buffer.bump(1 + len).unwrap(), &vec![int(0); len]));
    allocators.hand_back(spaces);
    arrays
}

/// A store with its barrier.
fn store(spaces: &Spaces, host: Object, index: usize, value: Word) -> Slot {
    let slot = host.slot(index);
    spaces.arena.cards().mark(slot.0);
    slot.publish(value);
    slot
}

/// The table's last slot is one card further on than its first, in a card where no object starts.
#[test]
fn racing_stores_into_one_card_or_its_neighbour_survive_a_scavenge() {
    for theirs in [1, CARD_WORDS] {
        check(2, move || {
            let mut scene = Scene::new(CARDS.of(options()), |m| {
                Global::new(m.alloc_array(CARD_WORDS + 1).unwrap())
            });
            let (heap, table) = (scene.m.heap().clone(), &scene.root);
            race(
                || store_new(&mut scene.m, table, 0, 10),
                || store_new(&mut heap.attach().unwrap(), table, theirs, 11),
            );
            scene.m.scavenge();
            scene.m.verify().unwrap();
            assert_eq!([0, theirs].map(|slot| number_in(scene.root(), slot)), [Some(10), Some(11)]);
        });
    }
}

#[test]
fn objects_that_two_allocators_place_in_one_card_are_both_found() {
    check(3, || {
        let (spaces, mut lender) = (&spaces_with(2, CARDS.options()), OldAllocator::default());
        assert!(lender.grow(spaces, PAGE_WORDS));
        let [mut ours, mut theirs] = [(); 2].map(|()| {
            let mut allocator = OldAllocator::default();
            lender.lend(&mut allocator, 2);
            allocator
        });
        let young = young_array(spaces, &[]).word();
        let place = |allocator: &mut OldAllocator| {
            let slot = store(spaces, array(allocator.buffer.bump(2).unwrap(), &[int(0)]), 0, young);
            allocator.flush(spaces);
            slot
        };
        let slots = race(|| place(&mut ours), || place(&mut theirs));
        assert_eq!(remembered_slots(spaces), [slots.0, slots.1]);
    });
}

/// The dead object's reference is stale: it leads into the nursery, to what is no object.
#[test]
fn a_scavenge_leaves_alone_a_dead_object_that_a_sweeper_is_freeing_in_a_dirty_card() {
    let swept_in_background = outcomes(3, || {
        let (options, sweeper) = (CARDS.options(), Sweeper::new(0));
        let spaces = &spaces_with(2, options.clone());
        let [dead, host] = old_arrays(spaces, [3, 1]);
        spaces.marking.mark_for_good(&spaces.arena, host);
        spaces.remembered.cards().unwrap().keep_marked(&spaces.arena);
        sweeper.begin(spaces, spaces.marking.turn_off(), Care::Thorough);
        let (young, stale) = (young_array(spaces, &[int(7)]), young_array(spaces, &[]));
        write_filler(stale.address(), 1);
        dead.slot(2).set(stale.word());
        store(spaces, host, 0, young.word());

        let promote = || {
            let grey = Pool::default();
            let scavenge = Scavenge::begin(
                spaces,
                &sweeper,
                &grey,
                &NoRoots,
                Promotion::ALL,
                &options,
                &alone,
            );
            Gang::new(1).unwrap().run(None, &|crew| {
                let tally = scavenge.work(crew, &mut Allocators::default());
                assert_eq!((tally.stats.copied_objects, tally.promoted_words), (1, 2));
            });
            scavenge.finish(&alone);
        };
        let ((), swept) = race(promote, || sweeper.sweep_next(spaces));

        assert_eq!(contents(contents(host)[0].as_object().unwrap()), [int(7)]);
        swept
    });
    assert_eq!(swept_in_background, [false, true]);
}

/// The host's slot stops referring to a young object, so only the promoted one keeps the card dirty.
#[test]
fn an_object_promoted_into_the_card_being_scanned_has_its_slot_remembered() {
    let in_the_card = outcomes(2, || {
        let spaces = &spaces_with(4, CARDS.options());
        let [host] = old_arrays(spaces, [1]);
        let child = young_array(spaces, &[int(7)]);
        let parent = young_array(spaces, &[child.word()]);
        parent.set_header(parent.header().older());
        store(spaces, host, 0, parent.word());
        let roots = Handles::<1>::all_to(parent);

        let (total, _) = scavenge(CARDS, spaces, &roots, KEEP_YOUNG);

        let parent = roots.target();
        assert_eq!((total.promoted_words, total.kept_words), (2, 2));
        assert_eq!(contents(host), [parent.word()]);
        assert_eq!(contents(contents(parent)[0].as_object().unwrap()), [int(7)]);
        assert_eq!(remembered_slots(spaces), [parent.slot(0)]);
        Bitmap::cell_start(parent.address()) == host.address()
    });
    assert_eq!(in_the_card.last(), Some(&true));
}
