//! The miniature heaps that models race on.

use caroni_loom::layers::memory::{Address, Arena, Page};
use caroni_loom::layers::object::{Layout, Object, Roots, Slot, Word};
use caroni_loom::layers::space::Spaces;
use caroni_loom::{Kind, Options};

use crate::checker::Plain;
use crate::variant::defaults;

/// Roots that are each a part of their own, so that different workers may get them.
pub struct Handles<const N: usize>([Plain<Object>; N]);

impl<const N: usize> Handles<N> {
    pub fn new(targets: [Object; N]) -> Self {
        Handles(targets.map(Plain::new))
    }

    pub fn all_to(object: Object) -> Self {
        Handles::new([object; N])
    }

    pub fn targets(&self) -> [Object; N] {
        self.0.each_ref().map(Plain::get)
    }

    /// The one object that they all still refer to.
    pub fn target(&self) -> Object {
        let targets = self.targets();
        assert_eq!(targets, [targets[0]; N], "the object has split in two");
        targets[0]
    }
}

impl<const N: usize> Roots for Handles<N> {
    fn parts(&self) -> usize {
        N
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        self.0[part].set(update(self.0[part].get()));
    }
}

pub fn arena(pages: usize) -> Arena {
    Arena::new(pages, false).unwrap()
}

/// Spaces that poison what they free.
pub fn spaces(pages: usize) -> Spaces {
    spaces_with(pages, defaults())
}

pub fn spaces_with(pages: usize, mut options: Options) -> Spaces {
    options.verify = true;
    Spaces::new(arena(pages), &options)
}

pub fn int(value: i64) -> Word {
    Word::from_int(value).unwrap()
}

pub fn array_layout(len: usize) -> Layout {
    Layout::new(Kind::Array, len, 0).unwrap()
}

/// Writes a small array of `contents` into allocated memory.
pub fn array(at: Address, contents: &[Word]) -> Object {
    let object = array_layout(contents.len()).place_small(at);
    contents.iter().enumerate().for_each(|(index, &word)| object.slot(index).set(word));
    object
}

/// What this thread sees in an array.
pub fn contents(array: Object) -> Vec<Word> {
    let header = array.header();
    assert_eq!(header.kind(), Some(Kind::Array), "{array:?} has the header {header:x?}");
    array.strong_slots(header).iter().map(Slot::get).collect()
}

/// The objects on a page of small ones, which fillers must keep walkable.
pub fn objects_on(page: Page) -> Vec<Object> {
    let (mut objects, mut at) = (Vec::new(), page.start());
    while at < page.end() {
        let header = Object::at(at).header();
        assert!(header.words() > 0, "{at:?} has the header {header:x?}");
        objects.extend(header.kind().map(|_| Object::at(at)));
        at = at.plus(header.words());
    }
    assert_eq!(at, page.end());
    objects
}

/// The slots that the next scavenge would visit, in address order, each as often as it would.
pub fn remembered_slots(spaces: &Spaces) -> Vec<Slot> {
    let mut slots = Vec::new();
    for part in spaces.remembered.slots.take_parts(&spaces.arena, &spaces.large) {
        spaces.remembered.slots.drain(&spaces.arena, &part, &mut slots);
    }
    spaces.remembered.slots.add(&spaces.arena, slots.iter().copied());
    slots.sort_by_key(|slot| slot.0);
    slots
}
