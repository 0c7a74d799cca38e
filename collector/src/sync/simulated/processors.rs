//! Stands in for `platform/processors.rs`.

use caroni_machine::thread;
pub use caroni_machine::thread::core as current;

use crate::platform::Processor;

pub const CAN_CONFINE: bool = true;

pub fn has_several_nodes() -> bool {
    caroni_machine::machine().is_some_and(|machine| machine.cores.sockets > 1)
}

pub fn allowed() -> Vec<Processor> {
    let Some(cores) = caroni_machine::machine().map(|machine| machine.cores) else {
        return Vec::new();
    };
    let processor = |id| Processor {
        id,
        node: cores.socket_of(id),
        group: cores.group_of(id),
        is_sibling: false,
    };
    (0..cores.count()).map(processor).collect()
}

pub fn confine(processors: &[usize]) -> Option<Vec<usize>> {
    Some(thread::confine(processors))
}
