//! Walking the pages, to list every object whether reachable or not.

use crate::memory::PageKind;
use crate::object::Object;
use crate::runtime::Collector;
use crate::space::Stage;

/// Calls `visit` for each object, in address order, with the world stopped.
pub fn census(heap: &Collector, visit: &mut dyn FnMut(Object)) {
    heap.inspect(|_| walk(heap, visit));
}

/// The world must be stopped.
pub fn walk(heap: &Collector, visit: &mut dyn FnMut(Object)) {
    let (spaces, arena) = (&heap.spaces, &heap.spaces.arena);
    heap.sweeper.finish(spaces);
    let mut blocks = spaces.large.blocks().into_iter().peekable();
    for page in arena.pages() {
        while let Some(block) = blocks.next_if(|block| block.start < page.end()) {
            if block.stage != Stage::Filling {
                visit(block.object());
            }
        }
        if spaces.arena.has_blocks(page) || arena.kinds().of(page.start()) == PageKind::Free {
            continue;
        }
        let mut at = page.start();
        while at < page.end() {
            let header = Object::at(at).header();
            if header.kind().is_some() {
                visit(Object::at(at));
            }
            at = at.plus(header.words());
        }
    }
}
