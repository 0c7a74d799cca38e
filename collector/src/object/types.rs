//! What a typed object holds, for the code that meets it only at run time: the verifier, images and
//! snapshots. Collections need none of it, since the header still counts the slots.

use std::any::{self, TypeId};
use std::fmt;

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

#[derive(Clone, Copy)]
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

    /// Whether one of its objects can be of this kind and size. Hidden slots count.
    pub fn fits(&self, kind: Kind, slots: usize, raw_bytes: usize) -> bool {
        let layout = self.layout();
        layout.header().kind() == Some(kind)
            && match self.form {
                Form::Array(content) if content.is_slot() => raw_bytes == 0,
                Form::Array(content) => slots == 0 && raw_bytes.is_multiple_of(content.bytes()),
                Form::Text => slots == 0,
                _ => (slots, raw_bytes) == (layout.slots(), layout.raw_bytes()),
            }
    }

    /// An object's fields, or as many elements as take `array_bytes`. A weak object's links are optional,
    /// since it may be cleared.
    pub fn members(&self, array_bytes: usize) -> impl Iterator<Item = Member> {
        let link = |name, target, slot: usize| {
            let content = Content::Link { target, is_optional: true };
            Some(Member { name, content, offset: slot * WORD_BYTES })
        };
        let (fields, hidden, element) = match self.form {
            Form::Record(ref fields) => (&fields[..], [None; 2], None),
            Form::Array(content) => (&[][..], [None; 2], Some(content)),
            Form::Text => (&[][..], [None; 2], None),
            Form::Weak(target) => (&[][..], [link("target", target, 0), None], None),
            Form::Ephemeron { key, value } => {
                (&[][..], [link("key", key, 0), link("value", value, 1)], None)
            }
        };
        let elements = element.into_iter().flat_map(move |content| {
            let offsets = (0..array_bytes).step_by(content.bytes());
            offsets.map(move |offset| Member { name: "element", content, offset })
        });
        fields.iter().copied().chain(hidden.into_iter().flatten()).chain(elements)
    }

    /// The same, with one element to stand for all.
    pub fn declared(&self) -> impl Iterator<Item = Member> {
        self.members(1)
    }
}

impl Content {
    pub const fn is_slot(self) -> bool {
        !matches!(self, Content::Scalar { .. })
    }

    pub const fn bytes(self) -> usize {
        if let Content::Scalar { bytes, .. } = self { bytes } else { WORD_BYTES }
    }

    pub fn target(self) -> Target {
        if let Content::Link { target, .. } = self { target } else { None }
    }
}

/// As it is declared in Rust. Images have this text, so it must not change.
impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let target = self.target().map_or_else(|| "Any".into(), |key| (key.describe)().name);
        match self {
            Content::Scalar { name, .. } => f.write_str(name),
            Content::Link { is_optional: true, .. } => write!(f, "Option<Link<{target}>>"),
            Content::Link { .. } => write!(f, "Link<{target}>"),
            Content::Tagged => f.write_str("Tagged"),
        }
    }
}

/// `a::B<c::D>` becomes `B<D>`.
fn without_paths(name: &str) -> String {
    let words = name.split_inclusive(['<', '>', '[', ']', ',', ' ']);
    words.map(|word| word.rsplit("::").next().unwrap_or(word)).collect()
}
