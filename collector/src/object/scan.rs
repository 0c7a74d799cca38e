//! The one place that knows where each kind of object keeps its references.
//!
//! Hot loops first try [`Header::slots`], which is all there is to a plain small object, and come here
//! for the rest.

use super::{Code, Header, Kind, Object, Slot, Slots};

/// Where an object's references are, and what they mean to a trace.
#[derive(Clone, Copy)]
pub enum References {
    /// A record's or an array's slots. Raw bytes have none.
    Strong(Slots),
    Weak {
        target: Slot,
    },
    Ephemeron {
        key: Slot,
        value: Slot,
    },
    /// They are in its Rust value, which only the embedder can trace.
    Foreign,
    /// They are among its bytes.
    Code(Code),
}

impl Object {
    #[inline]
    pub fn references(self, header: Header) -> References {
        match header.kind() {
            Some(Kind::Weak) => References::Weak { target: self.slot(0) },
            Some(Kind::Ephemeron) => {
                References::Ephemeron { key: self.slot(0), value: self.slot(1) }
            }
            Some(Kind::Foreign) => References::Foreign,
            Some(Kind::Code) => References::Code(Code::of(self)),
            _ => References::Strong(self.strong_slots(header)),
        }
    }

    /// Replaces each reference, weak or strong, with what `update` makes of it, in a pause.
    #[inline]
    pub fn update_references(self, mut update: impl FnMut(Object) -> Object) {
        let header = self.header();
        if header.is_code() {
            std::hint::cold_path();
            return Code::of(self).update(update);
        }
        for slot in self.all_slots(header).iter() {
            slot.update(&mut update);
        }
    }

    /// All that it refers to, weakly or strongly.
    pub fn targets(self) -> impl Iterator<Item = Object> {
        let header = self.header();
        let embedded = header.is_code().then(|| Code::of(self).targets());
        let in_slots = self.all_slots(header).iter().filter_map(|slot| slot.get().as_object());
        in_slots.chain(embedded.into_iter().flatten())
    }
}
