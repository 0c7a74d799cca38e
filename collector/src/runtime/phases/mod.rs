//! The phases that plans make their pauses of. Each runs one of the algorithms of `trace` on the gang,
//! from the runtime's roots, and accounts for it.

mod compacting;
mod marking;
mod parallel;
mod sweeping;
mod weak_roots;

pub use sweeping::sweep_step;
