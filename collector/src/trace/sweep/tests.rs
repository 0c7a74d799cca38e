//! What an approximate sweep frees, and what it leaves.

use std::iter;

use super::page::{Care, sweep_all};
use crate::memory::{Address, Arena, PAGE_WORDS, Page, PageKind};
use crate::object::{Contents, Kind, Layout, Object};
use crate::options::Options;
use crate::space::Spaces;
use crate::sync::Relaxed;

const WORDS: usize = 4;
const OBJECTS: usize = PAGE_WORDS / WORDS;

/// One page, full of numbered objects.
struct Full {
    spaces: Spaces,
    page: Page,
}

impl Full {
    fn new(kind: PageKind) -> Full {
        let spaces = Spaces::new(Arena::new(1, false).unwrap(), &Options::default());
        let page = spaces.arena.take(1).unwrap().first;
        spaces.old.adopt(&spaces.arena, page, kind, PAGE_WORDS);
        spaces.arena.info(page).used_words.store(PAGE_WORDS as u32, Relaxed);
        let (full, layout) =
            (Full { spaces, page }, Layout::new(Kind::Array, WORDS - 1, 0).unwrap());
        for number in 0..OBJECTS {
            Contents::Slots(&[]).write(layout.place_small(full.at(number)), &layout, false);
        }
        full
    }

    fn at(&self, number: usize) -> Address {
        self.page.start().plus(number * WORDS)
    }

    /// Sweeps with all but the `dead` marked, and lists the numbers that are then no objects.
    fn sweep(&self, care: Care, dead: &[usize]) -> Vec<usize> {
        let (arena, live) = (&self.spaces.arena, (0..OBJECTS).filter(|it| !dead.contains(it)));
        live.for_each(|number| _ = arena.marks().set(self.at(number)));
        let info = arena.info(self.page);
        info.live_words.store(((OBJECTS - dead.len()) * WORDS) as u32, Relaxed);
        sweep_all(&self.spaces, iter::once(self.page), care);

        let header = |number| Object::at(self.at(number)).header();
        let next = |&number: &usize| Some(number + header(number).words() / WORDS);
        let fillers = iter::successors(Some(0), |number| next(number).filter(|&it| it < OBJECTS))
            .filter(|&number| header(number).kind().is_none());
        let freed = Vec::from_iter(fillers.flat_map(|first| first..next(&first).unwrap()));
        assert_eq!(info.used_words.load(Relaxed) as usize, (OBJECTS - freed.len()) * WORDS);
        assert_eq!(info.dark_words.load(Relaxed) as usize, (dead.len() - freed.len()) * WORDS);
        freed
    }
}

#[test]
fn an_approximate_sweep_frees_the_wide_gaps_and_a_thorough_one_the_dark_matter() {
    let wide =
        Vec::from_iter([0..1, 90..130, 1000..3000, OBJECTS - 1..OBJECTS].into_iter().flatten());
    let mut dead = [&wide[..], &[7, 200, 201]].concat();
    dead.sort_unstable();
    let full = Full::new(PageKind::Old);
    assert_eq!(full.sweep(Care::Approximate, &dead), wide);
    assert_eq!(full.sweep(Care::Thorough, &dead), dead);
}

#[test]
fn crumbs_are_found_even_if_nothing_has_died_since() {
    let full = Full::new(PageKind::Old);
    assert_eq!(full.sweep(Care::Approximate, &[7]), [0; 0]);
    assert_eq!(full.sweep(Care::Thorough, &[7]), [7]);
}

#[test]
fn an_approximate_sweep_leaves_at_most_a_sixty_fourth_of_a_page() {
    let scattered = |count| Vec::from_iter((1..=count).map(|number| 2 * number));
    let (most, more) = (scattered(OBJECTS / 64), scattered(OBJECTS / 64 + 1));
    assert_eq!(Full::new(PageKind::Old).sweep(Care::Approximate, &most), [0; 0]);
    assert_eq!(Full::new(PageKind::Old).sweep(Care::Approximate, &more), more);
}

#[test]
fn code_is_never_skimmed() {
    assert_eq!(Full::new(PageKind::Code).sweep(Care::Approximate, &[7]), [7]);
}
