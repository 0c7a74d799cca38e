//! Values as a model has them, and what they keep alive.

use std::hash::Hash;

use caroni::{Gc, Local, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// A value in which an `R` stands for an object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Content<R> {
    #[default]
    Null,
    Int(i64),
    Ref(R),
}

/// An object in a scoped handle, and its identity.
#[derive(Clone, Copy)]
pub struct Rooted<'s, I> {
    pub local: Local<'s>,
    pub id: I,
}

impl<R> Content<R> {
    pub fn id(self) -> Option<R> {
        if let Content::Ref(id) = self { Some(id) } else { None }
    }

    pub fn map<T>(self, translate: impl FnOnce(R) -> T) -> Content<T> {
        match self {
            Content::Null => Content::Null,
            Content::Int(int) => Content::Int(int),
            Content::Ref(object) => Content::Ref(translate(object)),
        }
    }
}

impl<'m> Content<Gc<'m>> {
    pub fn value(self) -> Value<'m> {
        if let Content::Int(int) = self { Value::Int(int) } else { self.id().into() }
    }
}

impl<R> From<Option<R>> for Content<R> {
    fn from(object: Option<R>) -> Self {
        object.map_or(Content::Null, Content::Ref)
    }
}

/// What an exact collection leaves. `open` gives an object's weak target or key, if it has one, and
/// its cells, which count only once that is alive. It is called once for each survivor.
pub fn kept_alive<I: Copy + Eq + Hash, C: IntoIterator<Item = Content<I>>>(
    roots: impl IntoIterator<Item = I>,
    mut open: impl FnMut(I) -> (Option<I>, C),
) -> FxHashSet<I> {
    let (mut pending, mut live) = (Vec::from_iter(roots), FxHashSet::default());
    let mut values_by_key = FxHashMap::<I, Vec<I>>::default();
    while let Some(id) = pending.pop() {
        if live.insert(id) {
            pending.extend(values_by_key.remove(&id).unwrap_or_default());
            let (referent, cells) = open(id);
            let children = cells.into_iter().filter_map(Content::id);
            match referent.filter(|key| !live.contains(key)) {
                Some(key) => values_by_key.entry(key).or_default().extend(children),
                None => pending.extend(children),
            }
        }
    }
    live
}
