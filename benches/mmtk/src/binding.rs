//! MMTk's view of a runtime with one mutator, which stops only when it asks for a collection.

use std::ops::Range;
use std::sync::{Condvar, Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::{iter, mem, thread};

use mmtk::util::alloc::AllocationError;
use mmtk::util::{
    Address, ObjectReference, OpaquePointer, VMMutatorThread, VMThread, VMWorkerThread,
};
use mmtk::vm::slot::MemorySlice;
use mmtk::vm::{
    ActivePlan, Collection, GCThreadContext, ReferenceGlue, RootsWorkFactory, Scanning,
    SlotVisitor, VMBinding,
};
use mmtk::{MMTK, Mutator, memory_manager};

use crate::object::{Ref, WORD};
use crate::{Status, fail};

pub static INSTANCE: OnceLock<&MMTK<Vm>> = OnceLock::new();
/// The address of MMTk's `Mutator`. The workers touch it only while the mutator is blocked.
pub static MUTATOR: OnceLock<Address> = OnceLock::new();
/// The slots of the shadow stack, which the mutator gives before any call that may collect.
pub static ROOTS: Mutex<Range<Address>> = Mutex::new(Address::ZERO..Address::ZERO);

/// Set by the mutator, and cleared by the worker that ends the collection.
static BLOCKED: Mutex<bool> = Mutex::new(false);
static BLOCKED_CHANGED: Condvar = Condvar::new();
static PAUSES: Mutex<Vec<Duration>> = Mutex::new(Vec::new());

/// Those since the last call.
pub fn take_pauses() -> Vec<Duration> {
    mem::take(&mut PAUSES.lock().unwrap())
}

/// MMTk tells threads apart by an address that it never follows.
pub fn mutator_thread() -> VMMutatorThread {
    VMMutatorThread(VMThread(OpaquePointer::from_address(Address::from_ref(&MUTATOR))))
}

fn worker_thread() -> VMWorkerThread {
    VMWorkerThread(VMThread(OpaquePointer::from_address(Address::from_ref(&INSTANCE))))
}

fn the_mutator() -> &'static mut Mutator<Vm> {
    // SAFETY: it is never freed, and MMTk asks for it only while its thread is blocked.
    unsafe { MUTATOR.wait().as_mut_ref() }
}

fn set_blocked(blocked: bool) {
    *BLOCKED.lock().unwrap() = blocked;
    BLOCKED_CHANGED.notify_all();
}

fn await_blocked(wanted: bool) {
    drop(BLOCKED_CHANGED.wait_while(BLOCKED.lock().unwrap(), |blocked| *blocked != wanted));
}

#[derive(Default)]
pub struct Vm;

impl VMBinding for Vm {
    type VMObjectModel = Vm;
    type VMScanning = Vm;
    type VMCollection = Vm;
    type VMActivePlan = Vm;
    type VMReferenceGlue = Vm;
    type VMSlot = Address;
    type VMMemorySlice = Range<Address>;

    const MIN_ALIGNMENT: usize = WORD;
    const MAX_ALIGNMENT: usize = WORD;
    const USE_ALLOCATION_OFFSET: bool = false;
    const ALLOC_END_ALIGNMENT: usize = WORD;
}

impl Collection<Vm> for Vm {
    fn stop_all_mutators<F: FnMut(&'static mut Mutator<Vm>)>(_: VMWorkerThread, mut visit: F) {
        await_blocked(true);
        visit(the_mutator());
    }

    fn resume_mutators(_: VMWorkerThread) {
        set_blocked(false);
    }

    fn block_for_gc(_: VMMutatorThread) {
        let start = Instant::now();
        set_blocked(true);
        await_blocked(false);
        PAUSES.lock().unwrap().push(start.elapsed());
    }

    fn spawn_gc_thread(_: VMThread, GCThreadContext::Worker(worker): GCThreadContext<Vm>) {
        thread::spawn(|| memory_manager::start_worker(INSTANCE.wait(), worker_thread(), worker));
    }

    fn out_of_memory(_: VMThread, error: AllocationError) {
        fail(Status::OutOfMemory, format!("out of memory: {error:?}"));
    }
}

impl ActivePlan<Vm> for Vm {
    fn is_mutator(thread: VMThread) -> bool {
        thread == mutator_thread().0
    }

    fn mutator(_: VMMutatorThread) -> &'static mut Mutator<Vm> {
        the_mutator()
    }

    fn mutators<'a>() -> Box<dyn Iterator<Item = &'a mut Mutator<Vm>> + 'a> {
        Box::new(iter::once(the_mutator()))
    }

    fn number_of_mutators() -> usize {
        1
    }
}

impl Scanning<Vm> for Vm {
    fn scan_object<V: SlotVisitor<Address>>(
        _: VMWorkerThread,
        object: ObjectReference,
        visitor: &mut V,
    ) {
        let object = Ref(object);
        (0..object.layout().references).for_each(|index| visitor.visit_slot(object.field(index)));
    }

    fn scan_roots_in_mutator_thread(
        _: VMWorkerThread,
        _: &'static mut Mutator<Vm>,
        mut factory: impl RootsWorkFactory<Address>,
    ) {
        factory.create_process_roots_work(ROOTS.lock().unwrap().iter_slots().collect());
    }

    fn scan_vm_specific_roots(_: VMWorkerThread, _: impl RootsWorkFactory<Address>) {}

    fn notify_initial_thread_scan_complete(_: bool, _: VMWorkerThread) {}

    fn supports_return_barrier() -> bool {
        false
    }

    fn prepare_for_roots_re_scanning() {}
}

impl ReferenceGlue<Vm> for Vm {
    type FinalizableType = ObjectReference;

    fn clear_referent(_: ObjectReference) {
        unreachable!("weak references are switched off")
    }

    fn get_referent(_: ObjectReference) -> Option<ObjectReference> {
        unreachable!("weak references are switched off")
    }

    fn set_referent(_: ObjectReference, _: ObjectReference) {
        unreachable!("weak references are switched off")
    }

    fn enqueue_references(_: &[ObjectReference], _: VMWorkerThread) {
        unreachable!("weak references are switched off")
    }
}
