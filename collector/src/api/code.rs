//! Code objects: raw bytes with references embedded in them.

use super::{Gc, Mutator, Storable, Value};
use crate::error::OutOfMemory;
use crate::object::{Code, Object};
use crate::runtime::code;

/// Code is born old, in a space of its own, and never moves. Its bytes are not executable. Its slots
/// hold the offsets of its embedded values, and neither they nor the bytes can be set through a
/// [`Gc`]. [`patch`](Self::patch) and [`invalidate`](Self::invalidate) briefly stop the heap's other
/// mutators. All of these panic if given anything but code of this heap, or read-only code.
impl Mutator {
    /// Allocates a copy of `bytes`, in which the eight bytes at each offset in `embedded` are
    /// replaced by its value. The collector keeps those that are references up to date.
    ///
    /// # Errors
    /// If the object does not fit after a full collection.
    ///
    /// # Panics
    /// Unless the offsets ascend by at least eight and end within the bytes.
    #[track_caller]
    pub fn alloc_code(
        &mut self,
        bytes: &[u8],
        embedded: &[(usize, impl Storable + Copy)],
    ) -> Result<Gc<'_>, OutOfMemory> {
        let offsets = embedded.iter().map(|&(offset, _)| offset);
        assert!(
            Code::admits(offsets, bytes.len()),
            "embedded values must ascend, and lie apart within the bytes"
        );
        let embedded: Vec<_> =
            embedded.iter().map(|&(offset, value)| (offset, value.word(self))).collect();
        let object = code::allocate(self.collector(), &self.state, bytes, &embedded)?;
        Ok(Gc::new(object, self))
    }

    /// Replaces the embedded value with this index, unless the code has been invalidated.
    ///
    /// # Panics
    /// If the index is out of bounds.
    #[track_caller]
    pub fn patch(&mut self, code: impl Storable, index: usize, value: impl Storable) {
        let (code, value) = (self.writable_code(code), value.word(self));
        Gc::new(code, self).embedded(index);
        code::patch(self.collector(), &self.state, code, index, value);
    }

    /// Copies `from` over the code's bytes from `offset` on. Other mutators go on running.
    ///
    /// # Panics
    /// If that would go out of bounds, or touch an embedded value.
    #[track_caller]
    pub fn patch_bytes(&self, code: impl Storable, offset: usize, from: &[u8]) {
        let code = Code::of(self.writable_code(code));
        assert!(
            !code.embeds_within(offset..offset.saturating_add(from.len())),
            "the bytes overlap an embedded value"
        );
        code.bytes.write(offset, from);
    }

    /// Lets go of all that the code embeds. Those bytes become zeros like any others, and the slots
    /// null.
    #[track_caller]
    pub fn invalidate(&mut self, code: impl Storable) {
        code::invalidate(self.collector(), &self.state, self.writable_code(code));
    }

    #[track_caller]
    fn writable_code(&self, handle: impl Storable) -> Object {
        let object = self.changeable_object(handle);
        assert!(object.header().is_code(), "only code can be patched or invalidated");
        object
    }
}

impl<'m> Gc<'m> {
    /// The value with this index that code embeds, or null once the code is invalidated. Panics for
    /// any other kind.
    #[track_caller]
    pub fn embedded(self, index: usize) -> Value<'m> {
        assert!(self.object.header().is_code(), "only code embeds values");
        let offset = self.get(index).as_int();
        offset.map_or(Value::Null, |offset| {
            Value::new(Code::of(self.object).word_at(offset as usize), self.mutator())
        })
    }
}
