//! Tagged words, headers, and the objects made of them.
//!
//! Every object is a header, then its tagged slots, then its raw bytes. A shape says how many
//! there are of each, so one loop scans every kind of object:
//!
//! ```text
//! small                    │ header │ slot │ slot │ … │ raw │ raw │ … │
//! large   │ slots │ bytes  │ header │ slot │ slot │ … │ raw │ raw │ … │
//!         ▲ start of its block
//! ```
//!
//! One that has moved since it was hashed has one more word at its end, for its [`Identity`].

mod code;
mod contents;
mod header;
mod identity;
mod layout;
mod raw;
mod reference;
mod roots;
mod scan;
mod types;
mod weak;
mod word;

pub use code::Code;
pub use contents::Contents;
pub use header::{Header, Kind, Status};
pub use identity::Identity;
pub use layout::{LARGE_PREFIX_WORDS, Layout, MAX_PAGED_WORDS, MAX_SMALL_WORDS, block_words};
pub use raw::RawBytes;
pub use reference::{Object, Slot, Slots, write_filler};
pub use roots::{NoRoots, Roots};
pub use scan::References;
pub use types::{Content, Form, Member, Target, Type, TypeKey};
pub use weak::{ByKey, SetAside};
pub use word::Word;
