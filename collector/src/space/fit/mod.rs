//! The old space's stock of free cells, and the policies that choose among them.

mod best;
mod first;
mod holes;
mod size_classes;
mod worst;

use self::holes::Holes;
use self::size_classes::SweptPages;
use super::{Buffer, FreeList};
use crate::options::Fit;

/// The free cells of one section of the old space. A lock covers it.
pub trait Stock: Send {
    /// Takes in cells that no allocator has.
    fn add(&mut self, cells: FreeList);

    /// Finds room for `words`. A stock that cuts cells drops those that are not usable.
    fn take(&mut self, words: usize, is_usable: &dyn Fn(&Buffer) -> bool) -> Option<Grant>;

    /// The size of the cells that it expects to grant.
    fn words(&self) -> usize;

    fn is_empty(&self) -> bool;

    fn clear(&mut self);
}

#[expect(clippy::large_enum_variant, reason = "it is only ever returned, and a box would allocate")]
pub enum Grant {
    /// All the free cells of some pages. One of them has the room.
    Pages(FreeList),
    /// Just that room, or a bounded refill. Other threads may get more on its page.
    Room(Buffer),
}

pub fn stock(fit: Fit) -> Box<dyn Stock> {
    match fit {
        Fit::SizeClasses => Box::new(SweptPages::default()),
        Fit::First => Box::new(Holes::chosen_by(first::choose)),
        Fit::Best => Box::new(Holes::chosen_by(best::choose)),
        Fit::Worst => Box::new(Holes::chosen_by(worst::choose)),
    }
}
