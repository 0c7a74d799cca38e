//! Whether packing the large space is worth its cost.

use super::tuning::packing::WORTH_PACKING;

/// What packing the large space would do for a last resort, in pages.
#[derive(Clone, Copy, Debug)]
pub struct Packing {
    /// What the allocation needs in a row. None under memory pressure.
    pub needed: usize,
    /// It may start in the last page of the large space.
    pub is_for_block: bool,
    /// It finds room as things are.
    pub fits: bool,
    /// What the limit leaves.
    pub free: usize,
    /// The large space, before and after.
    pub before: usize,
    pub after: usize,
}

impl Packing {
    /// Whether to pack: if the allocation would fit only then, or if that would double the room for
    /// small objects.
    pub fn pays(self) -> bool {
        let gain = self.before.saturating_sub(self.after);
        match self {
            Packing { needed: 0, .. } => gain > self.before / WORTH_PACKING,
            Packing { fits: true, .. } => !self.is_for_block && gain > self.free,
            _ => self.free + gain + usize::from(self.is_for_block) >= self.needed,
        }
    }
}
