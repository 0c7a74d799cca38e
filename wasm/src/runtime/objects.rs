//! Objects, for the runtime and its hosts.

use std::{ptr, slice};

use caroni::compiled::{self, SHAPE_SHIFT};
use caroni::{Gc, Global, Kind};

use super::value::{from_word, to_word};
use super::{Handle, Store, Value};
use crate::abi::{BODY, ELEMENTS, Event, HEADER, LENGTH, Trap, length_word};
use crate::error::{Error, Result};
use crate::types::{HOST, Heap, Id, Type, array_bytes, array_layout};

const FIELD: Type = Type::nullable(Heap::Extern);

/// A reference, until its store's next safepoint.
#[derive(Clone, Copy)]
pub struct Object<'s> {
    store: &'s Store<'s>,
    word: u64,
}

impl<'s> Object<'s> {
    /// # Safety
    /// The word is a current reference.
    #[inline]
    pub(super) unsafe fn new(store: &'s Store<'_>, word: u64) -> Object<'s> {
        Object { store, word }
    }

    #[inline]
    pub(super) fn word(self) -> u64 {
        self.word
    }

    #[inline]
    pub fn hold(self) -> Handle {
        // SAFETY: it is current.
        unsafe { self.store.hold(self.word) }
    }

    #[inline]
    pub(super) fn at<T>(self, offset: isize) -> *mut T {
        ptr::with_exposed_provenance_mut(self.word.wrapping_add_signed(offset as i64) as usize)
    }

    /// Its type, or a number that no type has.
    #[inline]
    pub fn id(self) -> Id {
        // SAFETY: every object has a header, which only a pause changes.
        let lower_half = unsafe { self.at::<u32>(HEADER as isize).read() };
        (lower_half >> SHAPE_SHIFT).wrapping_sub(self.store.first_shape)
    }

    /// That of an array or a string.
    #[inline]
    pub(super) fn length(self) -> u32 {
        debug_assert!(self.gc().size() > 8);
        // SAFETY: those have one there.
        unsafe { self.at::<u32>(LENGTH as isize).read() }
    }

    pub(super) fn gc(self) -> Gc<'s> {
        // SAFETY: it is current.
        unsafe { compiled::value(self.store.m, self.word) }.as_gc().expect("it is a reference")
    }

    /// # Safety
    /// It is an array of such elements, which nothing else uses meanwhile.
    #[inline]
    pub(super) unsafe fn elements<T>(self) -> &'s mut [T] {
        // SAFETY: the caller's promise.
        unsafe { slice::from_raw_parts_mut(self.at(ELEMENTS as isize), self.length() as usize) }
    }

    /// # Safety
    /// It is an array of UTF-16 units, which nothing writes meanwhile.
    #[inline]
    pub(super) unsafe fn units(self) -> &'s [u16] {
        // SAFETY: the caller's promise.
        unsafe { slice::from_raw_parts(self.at(ELEMENTS as isize), self.length() as usize) }
    }

    fn element_offset(self, ty: Type, index: u32, count: u32) -> isize {
        assert!(
            u64::from(index) + u64::from(count) <= self.length().into(),
            "the caller has checked"
        );
        ELEMENTS as isize + (index as usize * ty.bytes()) as isize
    }

    /// # Safety
    /// It is an array of such references.
    #[inline]
    pub(super) unsafe fn element(self, ty: Type, index: u32) -> u64 {
        // SAFETY: the caller's promise.
        unsafe { self.at::<u64>(self.element_offset(ty, index, 1)).read() }
    }

    /// # Safety
    /// It has a field of this type there, and the word is a current one of that type.
    #[inline]
    pub(super) unsafe fn write(self, ty: Type, offset: isize, word: u64) {
        let to = self.at::<u8>(offset);
        // SAFETY: the caller's promise.
        unsafe {
            match ty.is_traced() {
                true => {
                    compiled::store(self.store.m, self.word, to.expose_provenance() as u64, word)
                }
                false => to.copy_from(word.to_le_bytes().as_ptr(), ty.bytes()),
            }
        }
    }

    /// # Safety
    /// It is an array of this type, and the word is a current one of that.
    #[inline]
    pub(super) unsafe fn set_element(self, ty: Type, index: u32, word: u64) {
        // SAFETY: the caller's promise.
        unsafe { self.write(ty, self.element_offset(ty, index, 1), word) }
    }

    /// Copies the first `count` of `source`'s elements, to its own from `start` on.
    ///
    /// # Safety
    /// Both are arrays of such references.
    pub(super) unsafe fn copy_from(self, start: u32, ty: Type, source: Object<'_>, count: u32) {
        // SAFETY: the caller's promise.
        (0..count).for_each(|index| unsafe {
            self.set_element(ty, start + index, source.element(ty, index))
        });
    }
}

/// The slow path of an array's allocation. Its elements are of so many bytes, or else slots.
#[inline]
pub(super) fn allocate_array<'s>(
    store: &'s mut Store<'_>,
    shape: u32,
    bytes: usize,
    length: u32,
) -> Result<Object<'s>> {
    // SAFETY: each caller has the shape of such an array. Its first word is for the length, which is no reference.
    unsafe {
        let word = compiled::allocate(store.m, shape, array_layout(bytes, length))?;
        let array = Object::new(store, word);
        array.at::<u64>(BODY as isize).write(length_word(length));
        Ok(array)
    }
}

/// An array of zeros. The `id` is that of a type with such elements.
#[inline]
pub(super) fn new_array<'s>(
    store: &'s mut Store<'_>,
    id: Option<Id>,
    element: Type,
    length: u32,
) -> Result<Object<'s>> {
    if store.program.counts {
        store.tally.add(Event::NewArray, array_bytes(element.element_bytes(), length) as u64);
    }
    allocate_array(
        store,
        id.map_or(0, |id| store.first_shape + id),
        element.element_bytes(),
        length,
    )
}

/// An array of a module's type, with the values that a function gives for each index.
pub(super) fn new_array_of(
    store: &mut Store<'_>,
    id: Option<Id>,
    ty: Type,
    length: u32,
    value: impl Fn(u32) -> Value,
) -> Result<Handle> {
    let array = new_array(store, id, ty, length)?.hold();
    for index in 0..length {
        // SAFETY: it has been made for this type.
        unsafe { store.object(array).set_element(ty, index, to_word(store, value(index), ty)?) };
    }
    Ok(array)
}

/// A struct, from all of its fields, or with none for zeros.
pub(super) fn new_struct(store: &mut Store<'_>, id: Id, values: &[Value]) -> Result<Handle> {
    let layout = store.types().record(id);
    // SAFETY: that is its shape, and each field is written with a word of its type.
    unsafe {
        let word = compiled::allocate(store.m, store.first_shape + id, layout.in_heap())?;
        let object = Object::new(store, word);
        for (&(ty, place), &value) in layout.fields.iter().zip(values) {
            object.write(ty, layout.offset(place) as isize, to_word(store, value, ty)?);
        }
        Ok(object.hold())
    }
}

pub(super) fn is_exception(store: &Store<'_>, object: Handle) -> bool {
    store.types().ids_of(Heap::Exn).contains(&store.object(object).id())
}

/// The first value that an exception carries, if that is traced.
pub fn payload(store: &Store<'_>, exception: Handle) -> Option<Value> {
    let object = is_exception(store, exception).then(|| store.object(exception))?;
    let layout = store.types().record(object.id());
    let &(ty, place) = layout.fields.get(1).filter(|(ty, _)| ty.is_traced())?;
    // SAFETY: it has that slot.
    Some(unsafe { from_word(store, object.at::<u64>(layout.offset(place) as isize).read(), ty) })
}

/// An array of bytes, of the type that has this index in one of the program's modules.
pub fn new_bytes(store: &mut Store<'_>, module: usize, index: u32, bytes: &[u8]) -> Result<Handle> {
    let (id, length) =
        (store.program.naming(module).id(index), bytes.len().try_into().map_err(|_| Trap::Array)?);
    assert_eq!(store.types().element(id).ty, Type::I8);
    let array = new_array(store, Some(id), Type::I8, length)?;
    // SAFETY: it is new, and has such elements.
    unsafe { array.elements() }.copy_from_slice(bytes);
    Ok(array.hold())
}

/// An object of the host's, which a module sees as external. Its fields are null, `i31` or objects.
pub fn new_host(store: &mut Store<'_>, fields: &[Value]) -> Result<Handle> {
    new_array_of(store, Some(HOST), FIELD, fields.len() as u32, |index| fields[index as usize])
}

impl Object<'_> {
    /// Its length, if it is an array of bytes.
    pub fn bytes(self) -> Option<u32> {
        let (types, id) = (self.store.types(), self.id());
        (types.ids_of(Heap::Array(None)).contains(&id) && types.element(id).ty == Type::I8)
            .then(|| self.length())
    }

    /// How many fields it has, if it is the host's.
    #[inline]
    pub fn fields(self) -> Option<u32> {
        (self.id() == HOST).then(|| self.length())
    }

    /// `None` unless it is the host's, and has so many.
    #[inline]
    pub fn field(self, index: u32) -> Option<Value> {
        // SAFETY: it is such an array.
        (index < self.fields()?)
            .then(|| unsafe { from_word(self.store, self.element(FIELD, index), FIELD) })
    }

    pub fn set_field(self, index: u32, value: Value) -> Result<()> {
        self.fields()
            .filter(|&count| index < count)
            .ok_or_else(|| Error::Host("there is no such field".into()))?;
        // SAFETY: it is such an array.
        unsafe { self.set_element(FIELD, index, to_word(self.store, value, FIELD)?) };
        Ok(())
    }

    pub fn is(self, other: Object<'_>) -> bool {
        self.word == other.word
    }

    pub fn identity_hash(self) -> u64 {
        self.gc().identity_hash()
    }

    /// A root that outlasts every scope.
    pub fn keep(self) -> Kept {
        Kept(Global::new(self.gc()))
    }

    /// `None` unless it is a weak reference whose target is alive.
    pub fn weak_target(self) -> Option<Handle> {
        let target = Some(self.gc()).filter(|it| it.kind() == Kind::Weak)?.weak_target()?;
        // SAFETY: it is current.
        Some(unsafe { self.store.hold(compiled::word(self.store.m, target)) })
    }
}

pub fn new_weak(store: &mut Store<'_>, target: Handle) -> Result<Handle> {
    let target = store.object(target).word;
    let weak = store.m.scope(|m, scope| {
        // SAFETY: opening a scope is no safepoint.
        let target =
            scope.root(unsafe { compiled::value(m, target) }.as_gc().expect("it is a reference"));
        m.alloc_weak(target).map(|weak| compiled::word(weak.mutator(), weak))
    })?;
    // SAFETY: nor is closing one.
    Ok(unsafe { store.hold(weak) })
}

/// For the store that it was made in.
pub struct Kept(Global);

impl Kept {
    pub fn get(&self, store: &Store<'_>) -> Handle {
        // SAFETY: it is current.
        unsafe { store.hold(compiled::word(store.m, &self.0)) }
    }
}
