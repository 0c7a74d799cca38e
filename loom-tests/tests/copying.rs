//! Marking that copies: two workers reach objects on a condemned page.

use caroni_loom::WorkerStats;
use caroni_loom::layers::memory::{PAGE_WORDS, Page, PageKind};
use caroni_loom::layers::object::{Layout, Object, Roots, Word};
use caroni_loom::layers::space::{Buffer, BumpSpace, Section};
use caroni_loom::layers::sync::Relaxed;
use caroni_loom::layers::trace::mark::Round;
use caroni_loom::layers::work::{Tasks, alone};

use crate::bare::{Bare, Rooted};
use crate::checker::{outcomes, race};
use crate::miniature::{array, array_layout, contents, int, objects_on, spaces};

const PARCEL_WORDS: usize = 4;

/// What `build` places first is condemned, until it turns the page. One page is free.
fn condemning<T>(build: impl FnOnce(&mut Bare) -> T) -> (Bare, T) {
    let (bare, built) = Bare::new(3, build);
    bare.marking.copying.begin(&bare.spaces, vec![bare.spaces.arena.page(0)]);
    (bare, built)
}

fn holding(bare: &mut Bare, word: Word) -> Object {
    bare.place(array_layout(1), &[word])
}

/// `[[7]]`. The inner object is lost unless some worker scans the outer one where it ends up.
fn parcel(bare: &mut Bare) -> Object {
    let inner = holding(bare, int(7));
    holding(bare, inner.word())
}

fn target(host: Object, index: usize) -> Object {
    contents(host)[index].as_object().unwrap()
}

fn has_moved(bare: &Bare, object: Object) -> bool {
    Page::of(object.address()) == bare.spaces.arena.page(2)
}

/// Two workers trace from the roots, and the marking ends with so many words `live`, each marked
/// and counted once. Tells what each worker did in the first round.
fn trace(bare: &Bare, roots: &dyn Roots, live: usize) -> [WorkerStats; 2] {
    let (spaces, arena) = (&bare.spaces, &bare.spaces.arena);
    let round = Round { roots, parts: &Tasks::new(roots.parts()), deadline: None };
    let stats = race(|| bare.work(&round), || bare.work_as(1, &round));
    bare.drain();
    bare.marking.finish(spaces, &mut WorkerStats::default(), &alone);
    let copied = bare.marking.copying.finish(spaces);

    let words_on = |page| -> usize {
        let objects = objects_on(page).into_iter();
        objects.inspect(|&it| assert!(bare.is_marked(it))).map(|it| it.header().words()).sum()
    };
    let mut found = 0;
    for page in arena.pages().filter(|&page| arena.is_old_page(page)) {
        let (info, words) = (arena.info(page), words_on(page));
        assert_eq!(arena.kinds().of(page.start()), PageKind::Old);
        assert_eq!(
            [&info.live_words, &info.used_words].map(|it| it.load(Relaxed)),
            [words as u32; 2]
        );
        assert!(page != arena.page(2) || words == copied);
        found += words;
    }
    assert_eq!((found, spaces.marking.live().words), (live, live));
    stats.into()
}

#[test]
fn an_object_that_two_slots_share_is_copied_once() {
    let copied_by_first = outcomes(2, || {
        let (bare, hosts) = condemning(|bare| {
            let parcel = parcel(bare);
            bare.turn_page();
            [(); 2].map(|()| holding(bare, parcel.word()))
        });

        let [first, second] = trace(&bare, &Rooted(&hosts), 4 + PARCEL_WORDS);

        let parcel = target(hosts[0], 0);
        assert_eq!((target(hosts[1], 0), contents(target(parcel, 0))), (parcel, vec![int(7)]));
        assert_eq!(first.copied_objects + second.copied_objects, 2);
        assert!(!bare.spaces.arena.is_old_page(bare.spaces.arena.page(0)));
        first.copied_objects
    });
    assert!(matches!(copied_by_first[..], [0, .., 2]), "{copied_by_first:?}");
}

/// Two roots to `[7]`. A worker looks into it at once, as would one that it passed the address to.
struct Inspected(Object);

impl Roots for Inspected {
    fn parts(&self) -> usize {
        2
    }

    fn visit(&self, _: usize, update: &mut dyn FnMut(Object) -> Object) {
        assert_eq!(contents(update(self.0)), [int(7)]);
    }
}

#[test]
fn a_worker_that_finds_a_forwarding_address_finds_a_whole_copy() {
    let copied_by_first = outcomes(3, || {
        let (bare, object) = condemning(|bare| {
            let object = holding(bare, int(7));
            bare.turn_page();
            object
        });
        trace(&bare, &Inspected(object), 2)[0].copied_objects
    });
    assert_eq!(copied_by_first, [0, 1]);
}

/// The object is so long that a buffer for it takes the whole free page.
#[test]
fn an_object_moves_or_is_self_forwarded_for_both_when_only_one_worker_has_room() {
    const WORDS: usize = PAGE_WORDS / 8;
    let moved = outcomes(2, || {
        let (bare, hosts) = condemning(|bare| {
            let mut slots = [int(0); WORDS - 1];
            slots[0] = holding(bare, int(7)).word();
            let long = bare.place(array_layout(slots.len()), &slots);
            bare.turn_page();
            [(); 2].map(|()| holding(bare, long.word()))
        });

        trace(&bare, &Rooted(&hosts), 4 + WORDS + 2);

        let long = target(hosts[0], 0);
        assert_eq!((target(hosts[1], 0), contents(target(long, 0))), (long, vec![int(7)]));
        assert_eq!(long.header(), array_layout(WORDS - 1).header());
        has_moved(&bare, long)
    });
    assert_eq!(moved, [false, true]);
}

/// Both roots' batches may take in their neighbour. A copy is visited, and not only scanned, if a
/// worker finds it white in the neighbour's slot.
#[test]
fn a_copy_that_a_second_scan_of_its_slot_finds_white_is_whole_and_counted_once() {
    let visited_a_copy = outcomes(2, || {
        let (bare, (shared, roots)) = condemning(|bare| {
            let parcel = parcel(bare);
            bare.turn_page();
            let shared = holding(bare, parcel.word());
            (shared, [(); 2].map(|()| holding(bare, shared.word())))
        });

        let [first, second] = trace(&bare, &Rooted(&roots), 6 + PARCEL_WORDS);

        assert_eq!(contents(target(target(shared, 0), 0)), [int(7)]);
        first.marked_objects + second.marked_objects > 3
    });
    assert_eq!(visited_a_copy, [false, true]);
}

/// The first one's value is the second one's key, which may be filed by the time that it moves.
#[test]
fn ephemerons_follow_their_keys_and_values_whoever_moves_them() {
    let copied_by_second = outcomes(2, || {
        let (bare, roots) = condemning(|bare| {
            let chain = [1, 2, 3].map(|number| holding(bare, int(number)).word());
            bare.turn_page();
            let [first, second] =
                [0, 1].map(|at| bare.place(Layout::EPHEMERON, &chain[at..at + 2]));
            [first, second, holding(bare, chain[0])]
        });

        let [_, second] = trace(&bare, &Rooted(&roots), 3 * 2 + 2 * 3 + 2);

        for (ephemeron, index, number) in [(0, 0, 1), (0, 1, 2), (1, 0, 2), (1, 1, 3)] {
            let object = roots[ephemeron].slot(index).get().as_object().expect("the key is alive");
            assert!(has_moved(&bare, object));
            assert_eq!(contents(object), [int(number)]);
        }
        second.copied_objects > 0
    });
    assert_eq!(copied_by_second, [false, true]);
}

#[test]
fn buffers_that_two_workers_cut_and_retire_never_overlap_and_their_counts_add_up() {
    let is_packed = outcomes(3, || {
        let (spaces, to_space) = (&spaces(1), BumpSpace::default());
        let copy_two = |tag| {
            let mut buffer = Buffer::default();
            let copies = [(); 2].map(|()| {
                let fresh = || spaces.old.fresh_page(&spaces.arena, Section::General);
                assert!(to_space.refill(spaces, &mut buffer, 2, fresh));
                (array(buffer.bump(2).unwrap(), &[int(tag)]), tag)
            });
            to_space.retire(spaces, &mut buffer);
            copies
        };
        let (ours, theirs) = race(|| copy_two(1), || copy_two(2));

        let (page, mut copies) = (spaces.arena.page(0), [ours, theirs].concat());
        copies.sort_unstable();
        assert_eq!(objects_on(page), Vec::from_iter(copies.iter().map(|copy| copy.0)));
        copies.iter().for_each(|&(copy, tag)| assert_eq!(contents(copy), [int(tag)]));
        let on_page = spaces.arena.info(page).used_words.load(Relaxed);
        assert_eq!((on_page, spaces.old.used_words()), (8, 8));
        copies[3].0.address() == page.start().plus(6)
    });
    assert_eq!(is_packed, [false, true]);
}
