//! The rules that say how far the old space may grow before the next major collection ends.

mod growth_factor;
mod square_root;

use super::tuning::sizing::MIN_GROWTH;
use crate::options::{Options, Sizing};

/// A heap sizing policy of your own. See [`Heap::with_sizing`](crate::Heap::with_sizing).
pub trait SizingRule: Send + 'static {
    /// The bytes by which the old data may grow before the next major collection should have ended.
    /// The collector adds room for a nursery, and keeps the sum within the heap limit.
    ///
    /// It is called when the heap is made, and in the pause that ends each major collection. So it
    /// must not wait for a mutator, or be one. If it panics, that cycle allows 8 MiB, and the panic
    /// goes on in the mutator that collected.
    fn growth(&mut self, measured: &Measurements) -> usize;
}

/// What a [`SizingRule`] decides by. Each rate is a recent average, and a guess until it is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measurements {
    /// What the last major collection found alive. While finalisers are due, it is only the part that
    /// an earlier one found too, since they may be about to release the rest.
    pub live_bytes: usize,
    /// The heap limit in force.
    pub limit_bytes: usize,
    /// Bytes allocated in a second of the mutators' time.
    pub allocation_rate: f64,
    /// Bytes by which the old space grows in such a second.
    pub promotion_rate: f64,
    /// Bytes marked in a second, by one background marker or one pause.
    pub marking_speed: f64,
}

/// The heap limit alone decides.
struct Fixed;

impl SizingRule for Fixed {
    fn growth(&mut self, _: &Measurements) -> usize {
        usize::MAX
    }
}

/// A heap's rule, and the goal that it has set.
pub struct HeapSizer {
    rule: Box<dyn SizingRule>,
    /// The heap is free to use its whole limit.
    pub is_fixed: bool,
    /// The old data by which the next major collection should have ended.
    pub goal: usize,
}

impl HeapSizer {
    /// `own` takes the place of the rule that the options name.
    pub fn new(options: &Options, own: Option<Box<dyn SizingRule>>) -> HeapSizer {
        let is_auto_fixed = options.sizing == Sizing::Auto && options.heap_limit.is_some();
        let is_fixed = own.is_none() && (options.sizing == Sizing::Fixed || is_auto_fixed);
        let rule = own.unwrap_or_else(|| match options.sizing {
            _ if is_fixed => Box::new(Fixed),
            Sizing::SquareRoot => Box::new(square_root::SquareRoot),
            _ => Box::new(growth_factor::GrowthFactor),
        });
        HeapSizer { rule, is_fixed, goal: 0 }
    }

    /// Lets the heap grow from `old` bytes. A user's rule may panic, so nothing may follow this call.
    pub fn set_goal(&mut self, old: usize, measured: &Measurements) {
        self.goal = old + MIN_GROWTH;
        self.goal = old.saturating_add(self.rule.growth(measured));
    }
}
