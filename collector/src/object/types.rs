//! What a typed object holds, for the code that meets it only at run time: the verifier, images and
//! snapshots. Collections need none of it, since the header still counts the slots.

use std::any::{self, TypeId};

use super::{Kind, Layout};
use crate::memory::WORD_BYTES;

/// Names a [`Type`] without unfolding it, since types may be recursive.
#[derive(Clone, Copy)]
pub struct TypeKey {
    pub id: TypeId,
    pub describe: fn() -> Type,
}

pub struct Type {
    pub id: TypeId,
    /// As it is written in Rust, without paths. Two types may have one name.
    pub name: String,
    pub form: Form,
}

pub enum Form {
    /// Its fields, as they were declared. In memory the slots come first, and then the scalars from the
    /// widest down, so there is padding only at the end.
    Record(Vec<Member>),
    Array(Content),
    /// UTF-8 that never changes.
    Text,
    Weak(Target),
    Ephemeron {
        key: Target,
        value: Target,
    },
}

pub struct Member {
    pub name: &'static str,
    pub content: Content,
    /// In bytes, from the word after the header.
    pub offset: usize,
}

/// What one field or element holds.
#[derive(Clone, Copy)]
pub enum Content {
    /// Any bits will do. Running mutators access it only at its own width.
    Scalar {
        name: &'static str,
        bytes: usize,
    },
    Link {
        target: Target,
        is_optional: bool,
    },
    /// Whatever an untyped slot may hold.
    Tagged,
}

/// The type of what a reference leads to, or `None` for any object.
pub type Target = Option<TypeKey>;

impl Type {
    pub fn of<T: ?Sized + 'static>(form: Form) -> Type {
        Type { id: TypeId::of::<T>(), name: without_paths(any::type_name::<T>()), form }
    }

    /// That of each of its objects, or for an array or text, of an empty one. It has no shape yet.
    pub fn layout(&self) -> Layout {
        let layout = match &self.form {
            Form::Record(members) => {
                let slots = members.iter().filter(|member| member.content.is_slot()).count();
                let bytes: usize = members.iter().map(|member| member.content.bytes()).sum();
                Layout::new(Kind::Record, slots, bytes - slots * WORD_BYTES)
            }
            Form::Array(content) if content.is_slot() => Layout::new(Kind::Array, 0, 0),
            Form::Array(_) | Form::Text => Layout::new(Kind::Bytes, 0, 0),
            Form::Weak(_) => Some(Layout::WEAK),
            Form::Ephemeron { .. } => Some(Layout::EPHEMERON),
        };
        layout.expect("a struct has few fields")
    }

    /// The types that its references name.
    pub fn targets(&self) -> Vec<TypeKey> {
        let target = |content: Content| match content {
            Content::Link { target, .. } => target,
            Content::Scalar { .. } | Content::Tagged => None,
        };
        match &self.form {
            Form::Record(members) => members.iter().filter_map(|it| target(it.content)).collect(),
            &Form::Array(content) => target(content).into_iter().collect(),
            Form::Text => Vec::new(),
            &Form::Weak(target) => target.into_iter().collect(),
            &Form::Ephemeron { key, value } => key.into_iter().chain(value).collect(),
        }
    }
}

impl Content {
    pub const fn is_slot(self) -> bool {
        !matches!(self, Content::Scalar { .. })
    }

    pub const fn bytes(self) -> usize {
        if let Content::Scalar { bytes, .. } = self { bytes } else { WORD_BYTES }
    }
}

/// `a::B<c::D>` becomes `B<D>`.
fn without_paths(name: &str) -> String {
    let words = name.split_inclusive(['<', '>', '[', ']', ',', ' ']);
    words.map(|word| word.rsplit("::").next().unwrap_or(word)).collect()
}
