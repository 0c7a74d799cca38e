//! The mutator's side: allocation, the write barrier and a shadow stack. Their fast paths are
//! inlined into the workloads, as a JIT compiler inlines them.

use std::array;

use mmtk::util::Address;
use mmtk::util::alloc::{AllocatorInfo, BumpPointer};
use mmtk::vm::ObjectModel;
use mmtk::{AllocationSemantics, MMTK, MMTKBuilder, Mutator, memory_manager};

use crate::binding::{INSTANCE, MUTATOR, ROOTS, Vm, mutator_thread};
use crate::object::{Layout, Ref, WORD};

pub struct Heap {
    /// A copy of the default allocator's, which goes back to `home` for every call into MMTk.
    bump: BumpPointer,
    home: Address,
    /// The table that has a bit for each word: has this old object yet to be remembered? A plan
    /// with no barrier has none.
    unlogged_bits: Option<Address>,
    largest_small_object: usize,
    /// A byte indexes it with no bounds check. No workload nests more than 70 deep.
    roots: [Option<Ref>; 256],
    top: u8,
    mmtk: &'static MMTK<Vm>,
    mutator: *mut Mutator<Vm>,
}

impl Heap {
    /// By MMTk's defaults, the heap is half of the machine's memory, and each core has a thread.
    pub fn new(plan: &str, heap_mib: Option<usize>, threads: Option<usize>) -> Heap {
        let mut builder = MMTKBuilder::new_no_env_vars();
        let mut options = format!(
            "plan={plan} transparent_hugepages=true no_finalizer=true no_reference_types=true"
        );
        options.extend(heap_mib.map(|mib| format!(" gc_trigger=FixedHeapSize:{mib}m")));
        options.extend(threads.map(|threads| format!(" threads={threads}")));
        assert!(builder.set_options_bulk_by_str(&options), "MMTk refuses {options}");
        let mmtk = *INSTANCE.get_or_init(|| Box::leak(memory_manager::mmtk_init(&builder)));
        let mutator = Box::into_raw(memory_manager::bind_mutator(mmtk, mutator_thread()));
        MUTATOR.set(Address::from_mut_ptr(mutator)).expect("there is one heap");
        memory_manager::initialize_collection(mmtk, mutator_thread().0);

        let selector = memory_manager::get_allocator_mapping(mmtk, AllocationSemantics::Default);
        let AllocatorInfo::BumpPointer { bump_pointer_offset } = AllocatorInfo::new::<Vm>(selector)
        else {
            unreachable!("the Immix plans allocate by bumping a pointer")
        };
        let constraints = mmtk.get_plan().constraints();
        let log_bits = *Vm::GLOBAL_LOG_BIT_SPEC.extract_side_spec();
        Heap {
            bump: BumpPointer::default(),
            home: Address::from_mut_ptr(mutator) + bump_pointer_offset,
            unlogged_bits: constraints.generational.then(|| log_bits.get_starting_address()),
            largest_small_object: constraints.max_non_los_default_alloc_bytes,
            roots: [None; _],
            top: 0,
            mmtk,
            mutator,
        }
    }

    /// A small object that begins with these references, and is otherwise zero.
    #[inline(always)]
    pub fn alloc<const N: usize>(&mut self, layout: Layout, mut first: [Option<Ref>; N]) -> Ref {
        let mut start = self.bump.cursor;
        if start + layout.bytes() <= self.bump.limit {
            self.bump.cursor = start + layout.bytes();
        } else {
            first.into_iter().rev().for_each(|target| self.push(target));
            start = self.alloc_slowly(layout.bytes(), AllocationSemantics::Default);
            first = array::from_fn(|_| self.pop());
        }
        // SAFETY: MMTk zeroes what it hands out. The default spaces need no `post_alloc`.
        let object = unsafe { Ref::new(start, layout) };
        first.into_iter().enumerate().for_each(|(index, target)| object.init(index, target));
        object
    }

    /// A zeroed object of any size.
    pub fn alloc_array(&mut self, layout: Layout) -> Ref {
        let (bytes, semantics) = (layout.bytes(), AllocationSemantics::Los);
        if bytes <= self.largest_small_object {
            return self.alloc(layout, []);
        }
        // SAFETY: MMTk zeroes what it hands out.
        let object = unsafe { Ref::new(self.alloc_slowly(bytes, semantics), layout) };
        self.call(|mutator| memory_manager::post_alloc(mutator, object.0, bytes, semantics));
        object
    }

    #[inline(always)]
    pub fn set(&mut self, object: Ref, index: usize, target: Option<Ref>) {
        object.init(index, target);
        let Some(bits) = self.unlogged_bits else { return };
        let word = object.0.to_raw_address().as_usize() / WORD;
        // SAFETY: MMTk maps the table for all of the heap, and changes it only in a collection.
        if unsafe { (bits + word / 8).load::<u8>() } >> (word % 8) & 1 != 0 {
            self.remember(object, index, target);
        }
    }

    pub fn collect(&mut self) {
        let (mmtk, force, exhaustive) = (self.mmtk, true, true);
        self.call(|_| mmtk.handle_user_collection_request(mutator_thread(), force, exhaustive));
    }

    /// Drops all roots, and collects.
    pub fn clear(&mut self) {
        self.top = 0;
        self.collect();
    }

    #[inline(always)]
    pub fn push(&mut self, root: impl Into<Option<Ref>>) {
        self.roots[usize::from(self.top)] = root.into();
        self.top += 1;
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Ref> {
        self.top -= 1;
        self.roots[usize::from(self.top)]
    }

    /// The latest root, which is not null.
    #[inline(always)]
    pub fn peek(&self) -> Ref {
        self.roots[usize::from(self.top - 1)].expect("the root is an object")
    }

    #[cold]
    #[inline(never)]
    fn alloc_slowly(&mut self, bytes: usize, semantics: AllocationSemantics) -> Address {
        self.call(|mutator| memory_manager::alloc(mutator, bytes, WORD, 0, semantics))
    }

    #[cold]
    #[inline(never)]
    fn remember(&mut self, object: Ref, index: usize, target: Option<Ref>) {
        // SAFETY: no collection is running, so this thread has the mutator to itself.
        let barrier = unsafe { &mut (*self.mutator).barrier };
        barrier.object_reference_write_slow(
            object.0,
            object.field(index),
            target.map(|target| target.0),
        );
    }

    /// Enters MMTk, which may collect.
    fn call<T>(&mut self, enter: impl FnOnce(&mut Mutator<Vm>) -> T) -> T {
        let roots = Address::from_mut_ptr(self.roots.as_mut_ptr());
        *ROOTS.lock().unwrap() = roots..roots + usize::from(self.top) * WORD;
        // SAFETY: `home` lies in the mutator, which is this thread's until it blocks inside MMTk.
        unsafe {
            self.home.store(self.bump);
            let result = enter(&mut *self.mutator);
            self.bump = self.home.load();
            result
        }
    }
}
