//! The plans. Each puts spaces and phases together into a collector, behind the runtime's
//! [`Plan`] interface.
//!
//! To add one, write a module like `semispace` and give it a line in the list below.

mod whole_heap;

use strum::{Display, EnumIter, EnumString, VariantNames};

use crate::error::HeapError;
use crate::options::Options;
use crate::runtime::{Plan, Setup};

/// Declares each plan's module, which has `check`, `resolve` and `build`.
macro_rules! plans {
    ($($kind:ident in $module:ident: $doc:literal,)*) => {
        $(mod $module;)*

        /// A collector's algorithm. Each has the whole API.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Display, EnumIter, EnumString, VariantNames)]
        #[strum(serialize_all = "kebab-case")]
        #[non_exhaustive]
        pub enum PlanKind {
            $(#[doc = $doc] $kind,)*
        }

        impl PlanKind {
            /// Refuses the options that would have no effect.
            pub(crate) fn check(self, options: &Options) -> Result<(), HeapError> {
                match self { $(PlanKind::$kind => $module::check(options),)* }
            }

            /// Why it refuses one.
            pub(crate) fn refusal(self) -> &'static str {
                match self {
                    $(PlanKind::$kind => concat!("the ", stringify!($module), " plan has no use for it"),)*
                }
            }

            /// Makes the options say what the plan does.
            pub(crate) fn resolve(self, options: &mut Options) {
                match self { $(PlanKind::$kind => $module::resolve(options),)* }
            }

            pub(crate) fn build(self, setup: Setup<'_>) -> Result<Box<dyn Plan>, HeapError> {
                match self { $(PlanKind::$kind => $module::build(setup),)* }
            }
        }
    };
}

plans! {
    Generational in generational: "A copied nursery, and an old space that is marked concurrently.",
    Semispace in semispace: "Each collection copies all that is alive, so half the heap is a reserve.",
    Immix in immix: "Mark-region: lines and blocks, with opportunistic evacuation.",
    StickyImmix in sticky_immix: "Immix, made generational by sticky marks and an object log.",
}
