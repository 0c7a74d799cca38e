//! A whole heap with a background marker, driven through the public API.

use caroni_loom::layers::memory::PAGE_BYTES;
use caroni_loom::{
    Compaction, Gc, Global, Heap, Local, Marking, Mutator, Options, Sweeping, Value,
};

use crate::checker::outcomes;
use crate::variant::{barriers, defaults};

/// One background marker, and a sweep that frees whatever it missed before the final pause ends.
pub fn options() -> Options {
    let mut options = defaults();
    options.gc_threads = 1;
    options.marking = Marking::Concurrent;
    options.sweeping = Sweeping::Eager;
    options.heap_limit = Some(3 * PAGE_BYTES);
    options.nursery = Some(PAGE_BYTES);
    options
}

/// The same, with every old page a candidate for evacuation.
pub fn compacting() -> Options {
    let mut options = options();
    options.compaction = Compaction::Always;
    options
}

/// Tagged as a reference, to an address outside the heap.
pub const FORGED: u64 = 0x1001;

/// A mutator of a whole heap, and that heap's only root.
pub struct Scene {
    pub m: Mutator,
    pub root: Global,
}

impl Scene {
    /// Everything that `build` makes is old, and marking is off.
    pub fn new(options: Options, build: impl FnOnce(&mut Mutator) -> Global) -> Scene {
        let mut m = Heap::new(options).unwrap().attach().unwrap();
        let root = build(&mut m);
        while root.get(&m).is_young() {
            m.scavenge();
        }
        Scene { m, root }
    }

    /// The root is `[null, [parcel]]`, so a marker is done with it before it finds the parcel.
    pub fn with_parcel(options: Options) -> Scene {
        Scene::new(options, |m| Global::new(record(m, [Value::Null, holding(m, parcel(m))])))
    }

    pub fn root(&self) -> Gc<'_> {
        self.root.get(&self.m)
    }

    /// Ends the marking, and checks that no reference leads into what the sweep has freed.
    pub fn finish(&mut self) {
        self.m.finish_marking();
        self.m.verify().unwrap();
    }

    pub fn live_words(&self) -> usize {
        self.m.heap().stats().live_bytes / size_of::<u64>()
    }

    pub fn compacted_words(&self) -> usize {
        self.m.heap().stats().compacted_bytes / size_of::<u64>()
    }
}

/// Runs a model that marks, and checks that the background marker gets work in some schedules and
/// none in others.
pub fn check_with_marker(preemptions: usize, model: impl Fn() -> Scene + Send + Sync + 'static) {
    let took_part = outcomes(preemptions, move || model().m.heap().stats().workers[0].steals > 0);
    assert_eq!(took_part, [false, true]);
}

pub fn record<'m, const N: usize>(m: &'m Mutator, slots: [Value<'m>; N]) -> Gc<'m> {
    m.try_alloc(&m.heap().shape(N, 0).unwrap(), slots).unwrap()
}

pub fn holding<'m>(m: &'m Mutator, value: Value<'m>) -> Value<'m> {
    Value::Ref(record(m, [value]))
}

pub const PARCEL_WORDS: usize = 4;

/// `[[7]]`. The inner object is lost if the outer one is marked and never visited.
pub fn parcel(m: &Mutator) -> Value<'_> {
    holding(m, holding(m, Value::Int(7)))
}

pub fn rooted_parcel(m: &Mutator) -> Global {
    Global::new(parcel(m).as_gc().unwrap())
}

/// An array of a parcel and three nulls.
pub fn array(m: &mut Mutator) -> Global {
    let array = m.alloc_array(4).unwrap();
    array.set(0, parcel(array.mutator()));
    Global::new(array)
}

#[track_caller]
pub fn assert_parcel(value: Value<'_>) {
    let inner = value.as_gc().and_then(|outer| outer.get_ref(0));
    assert_eq!(inner.map(|inner| inner.get(0)), Some(Value::Int(7)));
}

/// Hands the parcel of [`Scene::with_parcel`] to `put`, and then cuts the marker's path to it.
pub fn take_parcel<'m, R>(root: Gc<'m>, put: impl FnOnce(Value<'m>) -> R) -> R {
    let holder = root.get_ref(1).unwrap();
    let result = put(holder.get(0));
    holder.set(0, Value::Null);
    result
}

/// Moves the parcel to where a marker may have been already.
pub fn move_parcel(root: Gc<'_>) {
    take_parcel(root, |parcel| root.set(0, parcel));
}

/// Leaves a new object in the root as the parcel's only holder. Initialising it takes no barrier.
pub fn rewrap_parcel(root: Gc<'_>) {
    take_parcel(root, |parcel| root.set(0, holding(root.mutator(), parcel)));
}

/// For each barrier: the root is `[null, holder]`, and the parcel in `holder` moves to the root,
/// where a marker may have been already. `find` reads it, and `remove` takes it out of the holder.
pub fn check_moving_out(
    holder: fn(&mut Mutator) -> Global,
    find: for<'m> fn(Gc<'m>) -> Value<'m>,
    remove: fn(&mut Mutator, Local<'_>),
) {
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::new(variant.of(options()), |m| {
                let holder = holder(m);
                Global::new(record(m, [Value::Null, Value::Ref(holder.get(m))]))
            });
            scene.m.start_marking();
            scene.m.scope(|m, scope| {
                let root = scene.root.get(m);
                let holder = scope.root(root.get_ref(1).unwrap());
                root.set(0, find(holder.get(m)));
                remove(m, holder);
            });
            scene.finish();
            assert_parcel(scene.root().get(0));
            scene
        });
    }
}
