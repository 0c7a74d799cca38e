//! Heap images: a graph of objects as bytes that any heap can load.
//!
//! [`save`] numbers the objects and writes them out. Loading has three steps. [`Image::parse`] checks
//! every byte, with no heap at hand, so a damaged image gets no further. [`Image::resolve`]
//! does the same for typed objects, against the program's types. [`load`] then lays the objects out
//! on fresh pages, which no collection can see, and adds those to a space in one go. An image refers
//! only to itself, so a running marking just takes all of it for black. `docs/images.md` has the format.

mod format;
mod load;
mod parse;
mod save;
mod types;

pub use load::{Layouts, load};
pub use parse::Image;
pub use save::save;
