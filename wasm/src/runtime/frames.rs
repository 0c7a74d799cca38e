//! A store's roots, and walking its compiled frames.
//!
//! Every frame begins with its caller's frame pointer and the return address, and the code's tables say which of
//! the caller's words are roots there.
//!
//! So that a scavenge need not walk a deep stack, it plants *return barriers* among the frames that it leaves with
//! only old objects: it replaces a return address with that of code which takes the barrier off a list. All that is
//! beyond a barrier has not run since, and is settled.

use std::cell::{Cell, RefCell};
use std::iter;
use std::ptr::NonNull;
use std::sync::Arc;

use caroni::Mutator;
use caroni::compiled::{self, Frames, offset};

use super::code::Code;
use super::machine::{self, Landing, return_barrier};
use crate::abi::{Own, Trap, WORD};

/// The frames from one barrier to the next.
const SPACING: usize = 64;
/// No frame is smaller than its two words.
const MOST_BARRIERS: usize = 2 * machine::FRAME_BYTES / (2 * WORD * SPACING);

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Barrier {
    /// The innermost frame that is settled.
    frame: u64,
    pub return_address: u64,
}

/// The collector uses it from any thread, but only while the store's own is at a safepoint. No borrow of its
/// cells lasts over one.
pub struct Roots {
    pub context: NonNull<u8>,
    /// What [`Handle`](super::Handle)s stand for.
    pub handles: RefCell<Vec<u64>>,
    pub code: RefCell<Vec<Arc<Code>>>,
    /// Outermost first. The list ends at [`Own::barriers`].
    barriers: Box<[Cell<Barrier>]>,
    /// What the handler of faults has found.
    pub fault: Cell<Option<Trap>>,
    /// The instruction at which compiled code was last left early.
    pub failed_at: Cell<Option<u64>>,
}

/// A frame that is waiting for a call to return.
#[derive(Clone, Copy)]
struct Frame {
    pointer: u64,
    resumes_at: u64,
    /// Where its callee has that address, or a barrier's.
    return_slot: *mut u64,
    is_settled: bool,
}

impl Roots {
    /// # Safety
    /// It must not outlive the mutator, whose own words nothing else may use meanwhile.
    pub unsafe fn new(m: &Mutator) -> Roots {
        let (handles, code, fault, failed_at) = Default::default();
        let barriers = vec![Cell::default(); MOST_BARRIERS].into();
        Roots { context: compiled::context(m), handles, code, barriers, fault, failed_at }
    }

    /// Takes the own words over, before the first safepoint.
    pub fn reset(&self) {
        let own = self.own();
        [&own.roots, &own.exit, &own.entry].into_iter().for_each(|word| word.set(0));
        self.set_barriers(0);
    }

    #[inline]
    pub fn own(&self) -> &Own {
        // SAFETY: by the promise to `new`.
        unsafe { self.context.add(offset::OWN).cast().as_ref() }
    }

    /// Runs `action` if the address is in the store's code. The handler of faults may call it.
    pub fn in_code<R>(&self, address: u64, action: impl FnOnce(&Code, u32) -> R) -> Option<R> {
        let all = self.code.try_borrow().ok()?;
        let (code, offset) =
            all.iter().rev().find_map(|code| Some((code, code.offset(address)?)))?;
        Some(action(code, offset))
    }

    /// The indices of the module and the function that have this address.
    pub fn function_at(&self, address: u64) -> Option<(usize, u32)> {
        self.in_code(address, |code, offset| Some((code.module, code.function_at(offset)?)))?
    }

    /// The call in the innermost function, while a helper runs.
    pub fn innermost_call(&self) -> Option<u64> {
        let mut calls = self.frames().map(|frame| frame.resumes_at.wrapping_sub(1));
        calls.find(|&address| self.function_at(address).is_some())
    }

    fn barriers(&self) -> &[Cell<Barrier>] {
        let bytes = self.own().barriers.get() as usize - self.barriers.as_ptr().addr();
        &self.barriers[..bytes / size_of::<Barrier>()]
    }

    fn set_barriers(&self, count: usize) {
        self.own().barriers.set(self.barriers[count..].as_ptr().expose_provenance() as u64);
    }

    /// Forgets the barriers in the callees of the frames up to this address, which will not return.
    pub fn unwind_to(&self, frame: u64) {
        self.set_barriers(self.barriers().partition_point(|it| it.get().frame > frame));
    }

    /// From the innermost, while a helper runs.
    fn frames(&self) -> impl Iterator<Item = Frame> {
        let (mut callee, mut barriers, mut is_settled) =
            (self.own().exit.get(), self.barriers().iter().rev(), false);
        iter::from_fn(move || {
            let record = (callee != 0).then_some(callee as *mut u64)?;
            // SAFETY: the chain is of live frames, and each has these two words.
            let ([pointer, found], return_slot) =
                unsafe { (record.cast::<[u64; 2]>().read(), record.add(1)) };
            let barrier =
                (found == return_barrier()).then(|| barriers.next().expect("each is listed").get());
            (callee, is_settled) = (pointer, is_settled || barrier.is_some());
            Some(Frame {
                pointer,
                resumes_at: barrier.map_or(found, |it| it.return_address),
                return_slot,
                is_settled,
            })
        })
    }

    /// Tells whether it is a compiled one.
    fn visit_frame(&self, frame: Frame, update: &mut impl FnMut(&mut u64)) -> bool {
        let visit = |code: &Code, offset| {
            for &distance in code.tables.roots_at(offset) {
                // SAFETY: the frame has a word there, which its code will read again.
                update(unsafe { &mut *((frame.pointer - u64::from(distance)) as *mut u64) });
            }
        };
        self.in_code(frame.resumes_at, visit).is_some()
    }

    fn visit_outside_frames(&self, update: &mut impl FnMut(&mut u64)) {
        self.own().roots.update(|mut word| (update(&mut word), word).1);
        self.handles.borrow_mut().iter_mut().for_each(update);
    }

    /// The innermost handler since the last entry into compiled code. The caller must go there.
    pub fn catch(&self, exception: u64) -> Option<Landing> {
        let entry = self.own().entry.get();
        let landing =
            self.frames().take_while(|frame| frame.pointer < entry).find_map(|frame| {
                self.in_code(frame.resumes_at, |code, offset| {
                    let handler = code.tables.handler_at(offset)?;
                    let stack = frame.pointer - u64::from(handler.frame_bytes);
                    Some(Landing {
                        address: code.address(handler.address),
                        stack,
                        frame: frame.pointer,
                        exception,
                    })
                })?
            })?;
        self.unwind_to(landing.frame);
        Some(landing)
    }
}

// SAFETY: the safepoint gives the cells to one thread at a time. Stack maps list only traced values, handles are
// made only of current words, and `visit_changed` settles a frame only if every word from it outwards may.
unsafe impl Frames for Roots {
    fn visit_all(&self, mut update: &mut dyn FnMut(&mut u64)) {
        self.visit_outside_frames(&mut update);
        self.frames().for_each(|frame| _ = self.visit_frame(frame, &mut update));
    }

    fn visit_settled(&self, mut update: &mut dyn FnMut(&mut u64)) {
        self.frames()
            .filter(|frame| frame.is_settled)
            .for_each(|frame| _ = self.visit_frame(frame, &mut update));
    }

    fn visit_changed(&self, update: &mut dyn FnMut(&mut u64) -> bool) {
        self.visit_outside_frames(&mut |word| _ = update(word));
        // The compiled frames beyond the last that still has a young object.
        let mut quiet = Vec::new();
        for frame in self.frames().take_while(|frame| !frame.is_settled) {
            let mut settles = true;
            let is_compiled = self.visit_frame(frame, &mut |word| settles &= update(word));
            if settles { quiet.extend(is_compiled.then_some(frame)) } else { quiet.clear() }
        }
        for frame in quiet.iter().rev().skip(SPACING - 1).step_by(SPACING) {
            let count = self.barriers().len();
            self.barriers[count]
                .set(Barrier { frame: frame.pointer, return_address: frame.resumes_at });
            self.set_barriers(count + 1);
            // SAFETY: it is a live frame's, and the barrier leads on to the same place.
            unsafe { frame.return_slot.write(return_barrier()) };
        }
    }
}
