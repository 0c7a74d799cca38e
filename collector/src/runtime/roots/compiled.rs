//! The stack frames of compiled code, which only its own runtime can walk.
//!
//! They settle as scopes do, if the runtime can tell which have not run since a scavenge. But markers cannot
//! read them, so the first scavenge of each marking visits the settled ones too.

use std::cell::Cell;
use std::mem::{self, offset_of};
use std::ptr::NonNull;

use super::stays_young;
use crate::object::{Object, Word};
use crate::space::Spaces;

/// The words that a mutator's compiled code holds outside the heap, as precise roots.
///
/// The methods are called while that mutator is at a safepoint, one at a time, but **on any thread**. They must
/// not panic or use the heap.
///
/// # Safety
/// That must be sound for the type. Each word that it shows is null, an integer or a current reference of this
/// heap, and no call shows one place twice.
pub unsafe trait Frames {
    /// Shows `update` every word, and keeps what that leaves in it.
    fn visit_all(&self, update: &mut dyn FnMut(&mut u64));

    /// The same for a scavenge, which needs only the words that are not *settled*. A word may settle once
    /// `update` has returned `true` for it, and stays so until it is written.
    ///
    /// Without this, each scavenge costs as much as the stack is deep.
    fn visit_changed(&self, update: &mut dyn FnMut(&mut u64) -> bool) {
        self.visit_all(&mut |word| _ = update(word));
    }

    /// The same for the words that [`visit_changed`](Self::visit_changed) would leave out.
    fn visit_settled(&self, _update: &mut dyn FnMut(&mut u64)) {}
}

/// What a mutator keeps for its compiled code.
#[derive(Default)]
#[repr(C)]
pub struct CompiledFrames {
    own: [Cell<u64>; Self::OWN_WORDS],
    frames: Cell<Option<NonNull<dyn Frames>>>,
    /// A marking has begun since the last scavenge.
    owes_settled: Cell<bool>,
    /// A fresh object that was born old, and whose first stores have had no barrier.
    pub unrecorded: Cell<Option<Object>>,
}

type Update<'a> = &'a mut dyn FnMut(Object) -> Object;

impl CompiledFrames {
    pub const OWN: usize = offset_of!(CompiledFrames, own);
    pub const OWN_WORDS: usize = 8;

    #[track_caller]
    pub fn with<R>(&self, frames: &dyn Frames, body: impl FnOnce() -> R) -> R {
        struct Unlink<'a>(&'a CompiledFrames);
        impl Drop for Unlink<'_> {
            fn drop(&mut self) {
                self.0.frames.set(None);
            }
        }
        assert!(self.frames.get().is_none(), "this thread has compiled frames on the heap already");
        // SAFETY: only the lifetime changes, and the pointer is gone before the borrow ends.
        let frames: NonNull<dyn Frames> = unsafe { mem::transmute::<&dyn Frames, _>(frames) };
        self.frames.set(Some(frames));
        let _unlink = Unlink(self);
        body()
    }

    pub fn begin_marking(&self) {
        self.owes_settled.set(true);
    }

    pub fn visit_all(&self, update: Update<'_>) {
        self.frames().inspect(|it| it.visit_all(&mut |word| _ = follow(word, update)));
    }

    pub fn visit_settled(&self, update: Update<'_>) {
        self.frames().inspect(|it| it.visit_settled(&mut |word| _ = follow(word, update)));
    }

    pub fn visit_changed(&self, spaces: &Spaces, update: Update<'_>) {
        if self.owes_settled.take() {
            self.visit_settled(update);
        }
        let settles = |object| !stays_young(spaces, object);
        self.frames()
            .inspect(|it| it.visit_changed(&mut |word| follow(word, update).is_none_or(settles)));
    }

    fn frames(&self) -> Option<&dyn Frames> {
        // SAFETY: `with` cannot return while its thread is stopped or parked.
        self.frames.get().map(|frames| unsafe { frames.as_ref() })
    }
}

fn follow(word: &mut u64, update: Update<'_>) -> Option<Object> {
    let object = update(Word(*word).as_object()?);
    *word = object.word().0;
    Some(object)
}
