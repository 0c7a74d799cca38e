//! Allocating objects of every kind and size, through every form of allocation.

use caroni::{Gc, Mutator, Shape, Value};

use super::actor::{Actor, Held};
use super::counts::Count;
use super::foreign::{self, Native};
use super::identity::{Form, Id, RECORDS};
use super::model::{Content, EXTRA, Object};
use super::node::Node;
use super::typed::{self, Sort};
use super::vocabulary::{self, New};
use super::{Checked, code, shapes};
use crate::error::Error;

/// The most words that a header can count.
pub const SMALL_WORDS: usize = 16 * 1024;
pub const PAGE_BYTES: usize = 256 << 10;
const SMALL_RECORDS: usize = RECORDS.len() - 2;

/// A heap that never compacts may have no hole for an object of more words than this.
const BULKY_WORDS: usize = 64;

impl Actor<'_> {
    /// Allocates any object but a holder, with `child` in field 1 if there is such a field.
    pub fn create<'m>(&mut self, m: &'m mut Mutator, child: Option<Held<'_>>) -> Checked<Node<'m>> {
        self.create_as(m, child, Self::draw_form)
    }

    /// If the heap is right to refuse a bulky form, it draws another.
    pub fn create_as<'m>(
        &mut self,
        m: &'m mut Mutator,
        child: Option<Held<'_>>,
        draw: impl Fn(&mut Self) -> Form,
    ) -> Checked<Node<'m>> {
        m.scope(|m, scope| {
            let held = loop {
                let form = draw(self);
                match self.allocate(m, form, child) {
                    Err(error @ Error::OutOfMemory(_)) if form.words() > BULKY_WORDS => {
                        self.refused(error)?
                    }
                    node => break Held::new(scope, node?),
                }
            };
            self.get(m, held)
        })
    }

    /// Only a heap that never compacts may refuse something bulky and go on.
    pub fn refused(&mut self, error: impl Into<Error>) -> Checked {
        self.count(Count::Refused, true);
        if self.stage.compacts { Err(error.into()) } else { Ok(()) }
    }

    /// Mostly small, with a long tail up to objects of several pages.
    pub fn draw_form(&mut self) -> Form {
        let words = match self.below(4000) {
            0 => return Form::Record(SMALL_RECORDS + self.below(2)),
            1 => SMALL_WORDS - 4 + self.below(8),
            2 => 1 + self.below(3 * SMALL_WORDS),
            // Just over or under what divides a page evenly.
            3..5 => (2 * SMALL_WORDS / (1 + self.below(16))) - 4 + self.below(8),
            5..60 => 1 + self.below(600),
            60..1300 => 1 + self.below(16),
            1300..1700 => return Form::Shrinking(2 + self.below(15)),
            1700..1900 => return Form::Changeable,
            1900..2020 => return Form::Bespoke(self.below(Form::MAX_SIZE)),
            2020..2080 => return code::draw_form(self),
            2080..2180 => return Form::Foreign,
            2180..2600 => return Sort::Cell.form(self.below(4)),
            _ => return Form::Record(self.below(SMALL_RECORDS)),
        };
        if self.one_in(3) {
            return Sort::ALL[self.below(Sort::ALL.len())].form(words);
        }
        if self.one_in(2) { Form::Array(words) } else { Form::Bytes(8 * words + self.below(8)) }
    }

    fn allocate<'m>(
        &mut self,
        m: &'m mut Mutator,
        form: Form,
        child: Option<Held<'_>>,
    ) -> Checked<Node<'m>> {
        let (id, child) = (self.seat.fresh_id(form), child.filter(|_| form.fields().contains(&1)));
        let gc = match form {
            Form::Record(shape) => self.record(m, &self.stage.shapes.records[shape], id, child)?,
            Form::Changeable => {
                self.record(m, self.stage.shapes.changeable(form.slots()), id, child)?
            }
            Form::Bespoke(_) => {
                let shape = shapes::bespoke(m.heap(), form)?;
                self.record(m, &shape, id, child)?
            }
            Form::Code(_) => {
                let mut child = child;
                let sites = Vec::from_iter(id.sites().map(|offset| (offset, child.take())));
                self.make(m, New::Code(&id.payload(), &sites))?
            }
            Form::Foreign => {
                let value = Native::new(id);
                value.set(1, child.map(|child| child.local.get(m)).into());
                foreign::allocate(self, m, value)?
            }
            Form::Typed(..) => typed::allocate(m, id, child)?,
            Form::Array(len) | Form::Shrinking(len) => {
                let array = self.make(m, New::Array(len))?;
                ensure!(array.get(0) == Value::Null, "{id:?} is born with slot 0 set");
                array.set(0, id.bits());
                child.inspect(|child| array.set(1, child.local));
                array
            }
            _ if self.one_in(2) => self.make(m, New::Bytes(&id.payload()))?,
            _ => {
                let fill = self.below(3) as u8;
                write_payload(self.make(m, New::Filled(form.raw_len(), fill))?, id, fill)?
            }
        };
        let mut object = Object::new(id);
        if let Some(child) = child {
            object.cells[1] = Content::Ref(child.id);
        }
        self.seat.journal.births.push((id, object));
        self.stage.shapes.recognise(gc, id)
    }

    pub fn record<'m>(
        &mut self,
        m: &'m mut Mutator,
        shape: &Shape,
        id: Id,
        child: Option<Held<'_>>,
    ) -> Checked<Gc<'m>> {
        let fields = [vocabulary::Content::Int(id.bits()), child.into()];
        write_payload(self.make(m, New::Record(shape, &fields))?, id, 0)
    }

    fn make<'m>(&mut self, m: &'m mut Mutator, new: New<'_, Id>) -> Checked<Gc<'m>> {
        Ok(new.allocate(m, &mut |bound| self.below(bound))?)
    }

    /// Allocates a weak reference, or an ephemeron if there is a value, and its holder.
    pub fn create_holder<'m>(
        &mut self,
        m: &'m mut Mutator,
        referent: Held<'_>,
        value: Option<Held<'_>>,
    ) -> Checked<Node<'m>> {
        let id = self.seat.fresh_id(if value.is_some() { Form::Ephemeron } else { Form::Weak });
        let gc = m.scope(|m, scope| {
            let new = value.map_or(New::Weak(referent), |value| New::Ephemeron(referent, value));
            let weak = scope.root(match typed::holds_typed(id) {
                true => typed::allocate_weak(m, referent, value)?,
                false => self.make(m, new)?,
            });
            Checked::Ok(m.alloc(&self.stage.shapes.holder, (id.bits(), weak, referent.id.bits()))?)
        })?;
        let mut object = Object::new(id);
        object.referent = Some(referent.id);
        object.cells[EXTRA] = value.map_or(Content::Null, |value| Content::Ref(value.id));
        self.seat.journal.births.push((id, object));
        self.stage.shapes.recognise(gc, id)
    }
}

/// The bytes that an object takes. A large one has whole cache lines, and two words before its header.
pub fn footprint(gc: Gc<'_>) -> usize {
    let size = gc.size();
    if size > PAGE_BYTES / 8 { (size + 16).next_multiple_of(64) } else { size }
}

/// Overwrites a new object's raw bytes, which must all be `fill`.
fn write_payload(gc: Gc<'_>, id: Id, fill: u8) -> Checked<Gc<'_>> {
    let mut found = vec![!fill; gc.raw_len()];
    gc.read_bytes(0, &mut found);
    ensure!(found.iter().all(|&byte| byte == fill), "{id:?} is born with stale bytes");
    gc.write_bytes(0, &id.payload());
    Ok(gc)
}
