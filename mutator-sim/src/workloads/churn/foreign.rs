//! Foreign objects, whose Rust values refer back into the heap and share parts with each other.

use std::iter;
use std::sync::Arc;

use caroni::{Gc, Mutator, Trace, Traced, Tracer, Value};

use super::actor::{Actor, Held, Link};
use super::identity::{Form, Id};
use super::model::{Content, Object};
use super::node::{Item, Node};
use super::operations::attach;
use super::wills::Notice;
use super::{Checked, NO_PANIC, vocabulary};
use crate::stage::Mutex;

/// A foreign object's value. Its fields are the `links`, from 1 on, and then the `chain`.
pub struct Native {
    pub id: Id,
    links: [Mutex<Stored>; Form::FOREIGN_LINKS],
    chain: Option<Arc<Chain>>,
    /// Sent when the value is dropped.
    notice: Option<Notice>,
}

type Stored = vocabulary::Content<Traced>;

/// A list that never changes. Its tail is another value's too, and may outlive that one's object.
struct Chain {
    target: Traced,
    id: Id,
    next: Option<Arc<Chain>>,
}

impl Native {
    pub fn new(id: Id) -> Native {
        Native { id, links: Default::default(), chain: None, notice: None }
    }

    pub fn of(gc: Gc<'_>) -> Arc<Native> {
        gc.foreign().expect("every foreign object has such a value")
    }

    /// A handle that the collector has cleared reads as null, which the model does not expect.
    pub fn get<'m>(&self, m: &'m Mutator, field: usize) -> Value<'m> {
        let Some(link) = self.links.get(field - 1) else {
            let part = self.chain().nth(field - 1 - Form::FOREIGN_LINKS);
            return part.and_then(|part| part.target.get(m)).into();
        };
        match &*link.lock().expect(NO_PANIC) {
            Stored::Null => Value::Null,
            Stored::Int(int) => Value::Int(*int),
            Stored::Ref(handle) => handle.get(m).into(),
        }
    }

    pub fn set(&self, field: usize, value: Value<'_>) {
        match (&mut *self.links[field - 1].lock().expect(NO_PANIC), value) {
            (Stored::Ref(handle), Value::Ref(gc)) => handle.set(gc),
            (link, Value::Ref(gc)) => *link = Stored::Ref(Traced::new(gc)),
            (link, Value::Int(int)) => *link = Stored::Int(int),
            (link, Value::Null) => *link = Stored::Null,
        }
    }

    fn chain(&self) -> impl Iterator<Item = &Arc<Chain>> {
        iter::successors(self.chain.as_ref(), |part| part.next.as_ref())
    }
}

impl Drop for Native {
    fn drop(&mut self) {
        self.notice.take().into_iter().for_each(Notice::send);
    }
}

impl Trace for Native {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        for link in &self.links {
            if let Stored::Ref(handle) = &*link.lock().expect(NO_PANIC) {
                tracer.visit(handle);
            }
        }
        self.chain.iter().for_each(|chain| tracer.follow(chain));
    }
}

impl Trace for Chain {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(&self.target);
        self.next.iter().for_each(|next| tracer.follow(next));
    }
}

pub fn allocate<'m>(
    actor: &mut Actor<'_>,
    m: &'m mut Mutator,
    mut value: Native,
) -> Checked<Gc<'m>> {
    value.notice = Some(actor.make_will(value.id, 0));
    Ok(m.alloc_foreign(Arc::new(value))?)
}

/// Moves an object to the head of a chain that is shared with another value. While the foreign
/// object is allocated, only its value holds these. Then it may close a cycle through both heaps.
pub fn share(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let donor = actor.search(m, |_, id| id.form() == Form::Foreign)?;
    let next = donor.and_then(|donor| {
        let donor = Native::of(donor.gc);
        let excess = donor.chain().count().saturating_sub(Form::LONGEST_CHAIN - 1);
        donor.chain().nth(excess).cloned()
    });
    let link = actor.pick_link(m)?;
    let Some(head) = actor.swap(link, Item::default())?.node() else { return Ok(()) };
    let id = actor.seat.fresh_id(Form::Foreign);
    let (mut value, mut object) = (Native::new(id), Object::new(id));
    value.chain = Some(Arc::new(Chain { target: Traced::new(head.gc), id: head.id, next }));
    for (cell, part) in iter::zip(&mut object.cells[1 + Form::FOREIGN_LINKS..], value.chain()) {
        *cell = Content::Ref(part.id);
    }
    actor.seat.journal.births.push((id, object));
    m.scope(|m, scope| {
        let foreign = Held::new(scope, Node { gc: allocate(actor, m, value)?, id });
        let back = actor.create(m, Some(foreign))?;
        let host = actor.get(back.gc.mutator(), foreign)?;
        if actor.may_write(host.place(1)) {
            actor.swap(Link { host, slot: 1 }, back)?;
        }
        attach(actor, host)
    })
}
