//! The choices of how the collector works. `docs/mechanisms.md` compares them.

use strum::{Display, EnumString, VariantNames};

/// How the young generation is collected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Young {
    /// By all collector threads, which share a worklist.
    Parallel,
    /// By one thread, breadth-first, with Cheney's scan and allocation pointers.
    Cheney,
    /// There is none: every object is born old.
    None,
}

/// How the young generation is laid out, and which of its survivors become old.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Tenuring {
    /// As `SecondSurvival`, but nearly all on their first, while most survivors survive again.
    /// It goes well with [pretenuring](super::Options::pretenuring).
    Adaptive,
    /// Semispaces, from which an object is promoted on its second survival.
    SecondSurvival,
    /// The same, and also once to-space is a quarter full.
    QuarterFull,
    /// Eden and two survivor spaces. An object is promoted when it has reached the
    /// [threshold](super::Options::tenuring_threshold), or finds the survivor space full.
    Eden,
}

/// How a worker of a parallel scavenge wins an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Forwarding {
    /// It copies the object, and then races to install the forwarding address.
    CopyFirst,
    /// It races first, and copies only if it has won.
    ClaimFirst,
}

/// Where the write barrier notes the old objects' slots that refer to young ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Remembered {
    /// In a bitmap of each page's slots.
    Bitmaps,
    /// In a list, which is sorted, deduplicated and filtered when it is full.
    StoreBuffer,
    /// In a byte for every 512, which any store into an old object sets. A scavenge reads them all.
    Cards,
}

/// What a mutator does about a store into an old object while marking runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Barrier {
    /// It shades the object that it stores.
    Dijkstra,
    /// It makes the host grey again, if that is marked.
    Steele,
    /// It shades the object that it overwrites, and any that it reads from a weak reference.
    Yuasa,
}

/// Which old objects share pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum OldLayout {
    /// Any.
    Unified,
    /// Objects that can hold no reference have pages of their own.
    Separate,
}

/// Which free cell of the old space an object gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Fit {
    /// A thread takes all of a page's cells, and bumps through one of the smallest class that fits.
    SizeClasses,
    /// The one with the lowest address. This and the next two take a lock for each object.
    First,
    /// The smallest that fits.
    Best,
    /// The largest.
    Worst,
}

/// Which old objects a major collection moves. Unless this is `Off`, a heap that runs out of room,
/// or is told of memory pressure, slides all of them together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Compaction {
    /// Those of the emptiest pages, if the heap is fragmented, and as many as fit the pause target.
    Selective,
    /// None, ever.
    Off,
    /// All that there is room to evacuate. For testing.
    Always,
    /// All, by sliding them together in their order.
    Sliding,
}

/// A mechanism that suits some choices of the other options better than others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Switch {
    /// On if it suits them. [`Options::in_effect`](super::Options::in_effect) tells.
    Auto,
    /// On regardless.
    On,
    /// Off regardless.
    Off,
}

impl Switch {
    pub(crate) fn resolve(&mut self, suits: bool) {
        if *self == Switch::Auto {
            *self = if suits { Switch::On } else { Switch::Off };
        }
    }
}
