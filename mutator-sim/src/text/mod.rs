//! Values and tables as people type and read them.

pub mod assignment;
pub mod columns;
pub mod value;
