//! Figures that show which races and rare paths a run has reached.

use strum::{Display, EnumCount, EnumIter, IntoEnumIterator};

#[derive(Clone, Copy, Display, EnumCount, EnumIter)]
#[strum(serialize_all = "snake_case")]
pub enum Count {
    /// Weak references and ephemerons that were cleared while they were reachable.
    WeakCleared,
    /// Finalisers that have run, and foreign values that were dropped.
    Finalized,
    /// Bulky objects for which a heap that never compacts had no room.
    Refused,
    YoungPins,
    RecoveredShapes,
    ReadOnlyImages,
    /// Pages that large arrays gave up, in whole or in part.
    ShrunkPages,
    /// Calls of `memory_pressure` and `write_snapshot`.
    Interruptions,
    /// Untyped writes that typed objects have refused.
    RefusedWrites,
    /// Operations under hundreds of scopes.
    DeepOps,
    /// Operations that began while marking was on. The others ended while it was.
    MarkingOps,
    MarkingLayoutChanges,
    MarkingPatches,
    MarkingForeignStores,
    MarkingPretenured,
    MarkingImages,
    MarkingHashes,
    MarkingTypedStores,
}

#[derive(Default)]
pub struct Counts([u64; Count::COUNT]);

impl Counts {
    pub fn add(&mut self, count: Count, amount: impl Into<u64>) {
        self.0[count as usize] += amount.into();
    }

    pub fn iter(&self) -> impl Iterator<Item = (Count, u64)> {
        Count::iter().zip(self.0)
    }
}
