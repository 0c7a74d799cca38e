//! New objects: how each is allocated, and what it is born with.

use std::array;
use std::sync::Arc;

use caroni::{Gc, Global, Kind, Mutator, OutOfMemory, Shape, Traced};

use super::{Content, Dice, Holder, Rooted};

#[derive(Clone, Copy)]
pub enum New<'a, I> {
    /// With up to three first fields. Those that the shape has no slot for are left out.
    Record(&'a Shape, &'a [Content<Rooted<'a, I>>]),
    Array(usize),
    /// So many bytes of one value.
    Filled(usize, u8),
    Bytes(&'a [u8]),
    Weak(Rooted<'a, I>),
    Ephemeron(Rooted<'a, I>, Rooted<'a, I>),
    /// Its bytes, and what it embeds at which offsets.
    Code(&'a [u8], &'a [(usize, Option<Rooted<'a, I>>)]),
    Foreign(Rooted<'a, I>),
}

/// An object as a model has it.
#[derive(Clone)]
pub struct Object<I> {
    pub kind: Kind,
    /// As [`cell`](super::cell) counts them.
    pub cells: Vec<Content<I>>,
    pub bytes: Vec<u8>,
}

impl<I: Copy> Object<I> {
    /// A weak reference's target, or an ephemeron's key.
    pub fn referent(&self) -> Option<I> {
        if matches!(self.kind, Kind::Weak | Kind::Ephemeron) { self.cells[0].id() } else { None }
    }
}

impl<I: Copy> New<'_, I> {
    pub fn allocate<'m>(self, m: &'m mut Mutator, dice: Dice<'_>) -> Result<Gc<'m>, OutOfMemory> {
        match self {
            New::Record(shape, fields) => match fields.len().min(shape.slots()) {
                0 => m.alloc(shape, ()),
                1 => record::<I, 1>(m, shape, fields, dice),
                2 => record::<I, 2>(m, shape, fields, dice),
                _ => record::<I, 3>(m, shape, fields, dice),
            },
            New::Array(len) => m.alloc_array(len),
            New::Filled(len, fill) => m.alloc_bytes(len, fill),
            New::Bytes(bytes) => m.alloc_bytes_from(bytes),
            New::Weak(target) => m.alloc_weak(target.local),
            New::Ephemeron(key, value) => m.alloc_ephemeron(key.local, value.local),
            New::Code(bytes, sites) => {
                let sites = sites.iter().map(|&(offset, it)| (offset, it.map(|it| it.local)));
                m.alloc_code(bytes, &Vec::from_iter(sites))
            }
            New::Foreign(held) => m.alloc_foreign(Arc::new(Holder(Traced::new(held.local.get(m))))),
        }
    }

    pub fn describe(self) -> Object<I> {
        let (kind, cells, bytes) = match self {
            New::Record(shape, fields) => {
                let mut cells = fields.to_vec();
                cells.resize(shape.slots(), Content::Null);
                (Kind::Record, cells, vec![0; shape.raw_bytes()])
            }
            New::Array(len) => (Kind::Array, vec![Content::Null; len], vec![]),
            New::Filled(len, fill) => (Kind::Bytes, vec![], vec![fill; len]),
            New::Bytes(bytes) => (Kind::Bytes, vec![], bytes.into()),
            New::Weak(target) => (Kind::Weak, vec![Content::Ref(target)], vec![]),
            New::Ephemeron(key, value) => {
                (Kind::Ephemeron, [key, value].map(Content::Ref).into(), vec![])
            }
            New::Code(bytes, sites) => {
                (Kind::Code, sites.iter().map(|site| site.1.into()).collect(), bytes.into())
            }
            New::Foreign(held) => (Kind::Foreign, vec![Content::Ref(held)], vec![]),
        };
        Object { kind, cells: cells.into_iter().map(|it| it.map(|it| it.id)).collect(), bytes }
    }
}

/// By any of the calls that allocate a record.
fn record<'m, I: Copy, const N: usize>(
    m: &'m mut Mutator,
    shape: &Shape,
    fields: &[Content<Rooted<'_, I>>],
    dice: Dice<'_>,
) -> Result<Gc<'m>, OutOfMemory> {
    let fields: [_; N] = array::from_fn(|slot| fields[slot].map(|it| it.local));
    m.scope(|m, scope| {
        let held = fields.map(|field| scope.hold(field.map(|it| it.get(m)).value()));
        match (dice(8), &fields[..]) {
            (0, [_, Content::Ref(child)]) => {
                let global = Global::new(child.get(m));
                m.alloc(shape, (held[0], &global))
            }
            (0..3, _) => m.alloc(shape, held),
            (3..5, _) => {
                match m.try_alloc(shape, held.map(|it| it.get(m))).map(|it| scope.root(it)) {
                    Some(record) => Ok(record.get(m)),
                    None => m.alloc(shape, held),
                }
            }
            (5, _) if dice(50) == 0 => {
                let record = m.alloc_pinned(shape, held)?.get(m);
                assert!(!record.is_young(), "{record:?} is born pinned, but young");
                Ok(record)
            }
            _ => m.alloc_with(shape, |m| fields.map(|field| field.map(|it| it.get(m)).value())),
        }
    })
}
