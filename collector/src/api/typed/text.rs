//! Strings. They never change, so a mutator can lend their bytes until it may next collect.

use std::fmt;

use super::reference::{Described, key_of};
use super::{Ref, Typed};
use crate::error::OutOfMemory;
use crate::object::{Contents, Form, Kind, Layout, Object, Target, Type};

impl Described for str {
    type Extent = usize;

    const KEY: Target = key_of::<str>(|| Type::of::<str>(Form::Text));

    #[inline(always)]
    fn extent(text: Object) -> usize {
        text.data_len()
    }
}

impl<'m> Ref<'m, '_, str> {
    /// The text, in place. Compare these, and not the references, to compare two strings' contents.
    #[inline(always)]
    pub fn as_str(self) -> &'m str {
        // SAFETY: nothing writes a string once it is published, and nothing moves it during `'m`. It was
        // copied from a `str`, or checked as its image was loaded.
        unsafe { str::from_utf8_unchecked(self.object.address().plus(1).frozen_bytes(self.extent)) }
    }
}

impl fmt::Display for Ref<'_, '_, str> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl<'h> Typed<'h> {
    /// Allocates a copy of `text`.
    #[inline(always)]
    pub fn alloc_str(&mut self, text: &str) -> Result<Ref<'_, 'h, str>, OutOfMemory> {
        let layout = move || Layout::new(Kind::Bytes, 0, text.len());
        let object =
            self.allocate_sized::<str>(layout, move || Contents::Bytes(text.as_bytes()))?;
        // SAFETY: it has that type's header, and that length.
        Ok(unsafe { Ref::with_extent(object, text.len(), self) })
    }
}
