//! Running compiled code.
//!
//! A [`Store`] has one mutator, and each of its parts has a file: what it has [linked](addresses), its
//! [roots and frames](frames), and the [way in and out](machine) of compiled code. The rest are things to do with
//! one: [`instantiate`], [`calls`] in both directions, and [`objects`] and [`strings`].

mod addresses;
mod calls;
mod code;
mod constants;
mod frames;
mod helpers;
mod instantiate;
mod link;
mod machine;
mod memory;
pub mod objects;
mod program;
mod store;
pub mod strings;
mod tables;
mod tally;
mod value;

pub use self::addresses::{Export, HostFunction, Instance};
pub use self::link::{Provided, Resolver};
pub use self::program::Program;
pub use self::store::Store;
pub use self::tally::Tally;
pub use self::value::{Func, Handle, Value};
