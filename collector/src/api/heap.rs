//! The heap, as its users hold it.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use super::{Mutator, Shape};
use crate::error::HeapError;
use crate::object::{Kind, Layout};
use crate::options::{Options, Sizing};
use crate::policy::SizingRule;
use crate::profile::Profile;
use crate::runtime::Collector;
use crate::space::ShapeSpace;
use crate::stats::{Cause, Event, Space, SpaceStats, Span, Stats};
use crate::sync::{Arc, Instant};

/// A garbage-collected heap, with its own memory and collector threads.
///
/// A clone is another handle to the same heap. When the last handle and the last [`Mutator`] are
/// dropped, the remaining finalisers run, the threads are joined and the memory is unmapped.
#[derive(Clone)]
pub struct Heap {
    pub(crate) collector: Arc<Collector>,
    pub(super) shapes: Arc<ShapeSpace>,
}

impl Heap {
    /// Reserves the heap's address space and starts its threads.
    ///
    /// # Errors
    /// If the options are not [valid](Options::validate), or the system refuses the address space
    /// or a thread.
    pub fn new(options: Options) -> Result<Heap, HeapError> {
        Heap::with(options, None)
    }

    /// As [`new`](Self::new), with a sizing policy of your own.
    ///
    /// # Errors
    /// As for `new`, or if [`Options::sizing`] names another.
    pub fn with_sizing(options: Options, rule: impl SizingRule) -> Result<Heap, HeapError> {
        if options.sizing != Sizing::Auto {
            return Err(HeapError::Conflict {
                option: "sizing",
                reason: "the heap is given a rule of its own",
            });
        }
        Heap::with(options, Some(Box::new(rule)))
    }

    fn with(options: Options, sizing: Option<Box<dyn SizingRule>>) -> Result<Heap, HeapError> {
        options.validate()?;
        let plan = options.plan;
        let collector = Collector::new(options, sizing, |setup| plan.build(setup))?;
        Ok(Heap { shapes: Arc::clone(&collector.spaces.shapes), collector: Arc::new(collector) })
    }

    /// Makes this thread a mutator, until the result is dropped. Waits for a pause in progress.
    /// A thread pool's jobs use [`enter`](Self::enter) instead.
    ///
    /// # Errors
    /// If this thread is attached already or in a job, or a [`fork`](Mutator::prepare_fork) has left the heap
    /// unusable.
    pub fn attach(&self) -> Result<Mutator, HeapError> {
        Mutator::attach(self.clone())
    }

    /// Defines a record of `slots` tagged slots, followed by `raw_bytes` that the collector never
    /// looks at. Each call makes a distinct shape.
    ///
    /// # Errors
    /// If the heap has no ids left, or no address space could hold such a record.
    pub fn shape(&self, slots: usize, raw_bytes: usize) -> Result<Shape, HeapError> {
        Shape::new(self, Layout::new(Kind::Record, slots, raw_bytes))
    }

    /// As [`shape`](Self::shape), for records that [`Mutator::reshape`] may change. Background
    /// threads leave such records for mutators and pauses to mark.
    ///
    /// # Errors
    /// As for `shape`, or if the record would be larger than 128 KiB.
    pub fn changeable_shape(&self, slots: usize, raw_bytes: usize) -> Result<Shape, HeapError> {
        Shape::new(self, Layout::new(Kind::Record, slots, raw_bytes).and_then(Layout::changeable))
    }

    /// The options that the heap was made with.
    pub fn options(&self) -> &Options {
        &self.collector.requested
    }

    /// The totals so far. Any thread may ask at any time.
    pub fn stats(&self) -> Stats {
        self.collector.stats()
    }

    /// Makes the totals and the peak of [`stats`](Self::stats) begin anew, as after a warm-up. What
    /// the heap has learnt of the program stays. Work that is under way may count on either side.
    pub fn reset_stats(&self) {
        self.collector.assert_owned();
        self.collector.recorder.reset();
        self.collector.spaces.arena.reset_peak();
    }

    /// The size of each space. Any thread may ask at any time, at a cost that grows with the heap.
    pub fn spaces(&self) -> BTreeMap<Space, SpaceStats> {
        self.collector.assert_owned();
        self.collector.spaces.usage()
    }

    /// The time since the heap was made, which is the clock of its events and spans.
    pub fn age(&self) -> Duration {
        self.collector.recorder.age_at(Instant::now())
    }

    /// Starts keeping a [`Span`] of all that any thread does for the collector. They pile up until
    /// they are taken.
    pub fn record_timeline(&self) {
        self.collector.recorder.timeline.turn_on();
    }

    /// The spans that have ended since the last call. In an [observer](Self::observe), those of its
    /// pause are among them, unless another thread has taken them.
    pub fn take_timeline(&self) -> Vec<Span> {
        self.collector.recorder.timeline.take()
    }

    /// Starts dividing each thread's time, and each pause, by where it goes. A second call begins anew.
    ///
    /// A mutator counts from when it next attaches or allocates in earnest, until it detaches or turns to
    /// another heap. Each lock that it takes then costs some tens of nanoseconds more.
    pub fn record_profile(&self) {
        self.collector.record_profile();
    }

    /// The times since [`record_profile`](Self::record_profile), and none before it is called.
    pub fn profile(&self) -> Profile {
        self.collector.assert_owned();
        self.collector.recorder.profiler.snapshot()
    }

    /// Calls `prologue` at the start of each pause that stops the world to collect, on the mutator
    /// that began it. The handles that it drops keep nothing alive through that pause.
    ///
    /// The other mutators are stopped, so it must not wait for them or for a lock that one may hold.
    /// If it panics, the pause does nothing.
    pub fn before_collection(&self, prologue: impl Fn(Cause) + Send + Sync + 'static) {
        self.collector.recorder.precede(Arc::new(prologue));
    }

    /// Calls `observer` after each pause that stops the world to collect, on the mutator that began
    /// it. The others are running again by then, but their next pause waits for the call to return.
    ///
    /// An observer that holds a clone of its heap keeps the heap from ever being dropped.
    pub fn observe(&self, observer: impl Fn(&Event) + Send + Sync + 'static) {
        self.collector.recorder.observe(Arc::new(observer));
    }
}

impl fmt::Debug for Heap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Heap").field("options", self.options()).finish_non_exhaustive()
    }
}
