//! The machine that runs are made on: what it is, and what it gives them.

pub mod address_space;
pub mod cores;
pub mod machine;
pub mod plain_loop;
