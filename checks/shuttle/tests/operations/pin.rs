//! Pinning.

use caroni_shuttle::{Mutator, Pinned};

use super::Done;
use crate::actor::Actor;
use crate::model::Id;
use crate::node::id_of;

pub struct Pin {
    pinned: Pinned,
    id: Id,
    /// As `Debug` shows it, with its address.
    shown: String,
}

impl Pin {
    pub fn release(self, m: &Mutator) {
        let gc = self.pinned.get(m);
        assert_eq!((id_of(gc), format!("{gc:?}")), (self.id, self.shown), "a pinned object moved");
    }
}

pub fn pin(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    let node = actor.any_node(m);
    let pin =
        Pin { pinned: Pinned::new(node.gc), id: node.twin.id, shown: format!("{:?}", node.gc) };
    actor.pins.borrow_mut().push(pin);
    Ok(())
}

pub fn unpin(m: &mut Mutator, actor: &Actor<'_>) -> Done {
    if let Some(pin) = actor.pins.borrow_mut().pop() {
        pin.release(m);
    }
    Ok(())
}
