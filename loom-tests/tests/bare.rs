//! Marking without a heap around it, for races between several markers.

use caroni_loom::layers::memory::PAGE_WORDS;
use caroni_loom::layers::object::{Layout, Object, Roots, Word};
use caroni_loom::layers::space::{OldAllocator, Spaces};
use caroni_loom::layers::trace::mark::{LiveWords, Marking, Round};
use caroni_loom::layers::work::{Gang, Tasks};
use caroni_loom::{Options, WorkerStats};

use crate::miniature::spaces_with;
use crate::variant::defaults;

pub struct Bare {
    pub spaces: Spaces,
    pub marking: Marking,
    allocator: OldAllocator,
}

impl Bare {
    /// Returns what `build` does, with its objects white and marking on.
    pub fn new<T>(pages: usize, build: impl FnOnce(&mut Bare) -> T) -> (Bare, T) {
        Bare::for_workers(2, pages, build)
    }

    /// Its pool has a shard for each of so many. One spares a model that is not about the pool many schedules.
    pub fn for_workers<T>(
        workers: usize,
        pages: usize,
        build: impl FnOnce(&mut Bare) -> T,
    ) -> (Bare, T) {
        let mut options = defaults();
        options.gc_threads = workers;
        Bare::with(options, pages, build)
    }

    pub fn with<T>(
        options: Options,
        pages: usize,
        build: impl FnOnce(&mut Bare) -> T,
    ) -> (Bare, T) {
        let (marking, allocator) = (Marking::new(&options), OldAllocator::default());
        let mut bare = Bare { spaces: spaces_with(pages, options), marking, allocator };
        bare.turn_page();
        let built = build(&mut bare);
        bare.allocator.flush(&bare.spaces);
        bare.spaces.marking.turn_on();
        (bare, built)
    }

    pub fn turn_page(&mut self) {
        assert!(self.allocator.grow(&self.spaces, PAGE_WORDS));
    }

    pub fn place(&mut self, layout: Layout, slots: &[Word]) -> Object {
        let object = layout.place_small(self.allocator.buffer.bump(layout.words()).unwrap());
        slots.iter().enumerate().for_each(|(index, &word)| object.slot(index).set(word));
        object
    }

    /// One worker's part in a round of a pause.
    pub fn work(&self, round: &Round<'_>) -> WorkerStats {
        self.work_as(0, round)
    }

    pub fn work_as(&self, worker: usize, round: &Round<'_>) -> WorkerStats {
        let stats = std::sync::OnceLock::new();
        Gang::new(1).unwrap().run_as(worker, None, &|crew| {
            let mut live = LiveWords::default();
            stats.set(self.marking.work(&self.spaces, crew, round, &mut live)).unwrap();
            live.flush(&self.spaces);
        });
        stats.into_inner().unwrap()
    }

    /// Marks from what is grey, as a final pause does. Tells how many objects that visited.
    pub fn drain(&self) -> u64 {
        let round = Round { roots: &Rooted(&[]), parts: &Tasks::new(0), deadline: None };
        let mut visited = 0;
        while self.marking.gather(&self.spaces, &mut WorkerStats::default()) {
            visited += self.work(&round).marked_objects;
        }
        visited
    }

    pub fn is_marked(&self, object: Object) -> bool {
        self.spaces.arena.marks().get(object.address())
    }
}

/// Roots that are a part each.
pub struct Rooted<'a>(pub &'a [Object]);

impl Roots for Rooted<'_> {
    fn parts(&self) -> usize {
        self.0.len()
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        update(self.0[part]);
    }
}
