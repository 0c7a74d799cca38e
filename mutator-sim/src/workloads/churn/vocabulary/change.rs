//! Reading, changing and pinning an object of any kind.

use caroni::{Gc, Kind, Local, Mutator, Pinned, Shape, Trace, Traced, Tracer, Value};

use super::Content;

/// The value of a foreign object.
pub(super) struct Holder(pub Traced);

impl Trace for Holder {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(&self.0);
    }
}

pub fn cell_count(gc: Gc<'_>) -> usize {
    match gc.kind() {
        Kind::Weak | Kind::Foreign => 1,
        Kind::Ephemeron => 2,
        _ => gc.len(),
    }
}

/// An object's *cells* are its slots, or what it embeds, traces or holds weakly.
pub fn cell(gc: Gc<'_>, index: usize) -> Value<'_> {
    match gc.kind() {
        Kind::Weak => gc.weak_target().into(),
        Kind::Ephemeron => gc.ephemeron().map_or(Value::Null, |(key, it)| [key.into(), it][index]),
        Kind::Foreign => gc.foreign::<Holder>().expect("it holds").0.get(gc.mutator()).into(),
        Kind::Code => gc.embedded(index),
        _ => gc.get(index),
    }
}

/// Sets a cell with no safepoint: a slot, an ephemeron's value, or a foreign object's reference.
pub fn store(gc: Gc<'_>, index: usize, value: Value<'_>) {
    match (gc.kind(), index, value) {
        (Kind::Ephemeron, 1, _) => gc.set_ephemeron_value(value),
        (Kind::Foreign, 0, Value::Ref(to)) => gc.foreign::<Holder>().expect("it holds").0.set(to),
        _ => gc.set(index, value),
    }
}

/// These may reach a safepoint, so their objects are in handles.
#[derive(Clone, Copy)]
pub enum Change<'a> {
    /// Any cell that [`store`] sets, or one of code.
    Store(usize, Content<Local<'a>>),
    Invalidate,
    Shrink(usize),
    Reshape(&'a Shape),
}

impl Change<'_> {
    pub fn apply(self, m: &mut Mutator, host: Local<'_>) {
        match self {
            Change::Store(index, content) if host.get(m).kind() == Kind::Code => {
                m.scope(|m, scope| {
                    m.patch(host, index, scope.hold(content.map(|it| it.get(m)).value()))
                });
            }
            Change::Store(index, content) => {
                store(host.get(m), index, content.map(|it| it.get(m)).value())
            }
            Change::Invalidate => m.invalidate(host),
            Change::Shrink(len) => m.shrink(host, len),
            Change::Reshape(shape) => m.reshape(host, shape),
        }
    }
}

pub struct Pin<I> {
    pub handle: Pinned,
    pub id: I,
    address: usize,
}

impl<I> Pin<I> {
    pub fn new(gc: Gc<'_>, id: I) -> Self {
        let handle = Pinned::new(gc);
        Pin { address: address(&handle, gc.mutator()), handle, id }
    }

    pub fn has_moved(&self, m: &Mutator) -> bool {
        address(&self.handle, m) != self.address
    }
}

/// Where the slots start, which no layout change alters.
fn address(handle: &Pinned, m: &Mutator) -> usize {
    handle.raw_bytes(m).addr() - 8 * handle.get(m).len()
}
