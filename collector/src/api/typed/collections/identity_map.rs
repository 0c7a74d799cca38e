//! A hash map whose keys are compared by identity.

use std::convert::Infallible;

use super::buckets::{Buckets, Tag, buckets_for, tag_of};
use super::{alias, alloc_vacant, load, vacate};
use crate::api::typed::reference::Described;
use crate::api::typed::{Exactly, FieldType, HeapType, Link, Loaded, Local, Ref, Rooted, Typed};
use crate::error::OutOfMemory;
use crate::object::{Object, Target};

/// A hash map in the heap, from objects to values of any [`FieldType`]. It keeps both alive.
///
/// Two keys are the same only if they are one object, whatever they hold. The map uses
/// [`Ref::identity_hash`], so a collection leaves it no work to do.
///
/// `insert` may allocate, so it is a method of [`Local`]. The rest are methods of [`Ref`].
///
/// ```
/// use caroni::typed::IdentityMap;
///
/// # let heap = caroni::Heap::new(Default::default())?;
/// heap.attach()?.typed(|m| {
///     m.scope(|m, scope| {
///         let ages = scope.root(IdentityMap::<str, u8>::new(m)?);
///         let ada = scope.root(m.alloc_str("Ada")?);
///         let namesake = scope.root(m.alloc_str("Ada")?);
///         ages.insert(m, ada, 36)?;
///         m.collect();
///         assert_eq!(ages.get(m).get(ada.get(m)), Some(36));
///         assert_eq!(ages.get(m).get(namesake.get(m)), None);
///         Ok::<(), caroni::OutOfMemory>(())
///     })
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Many mutators may read a map at once, but changing it takes a lock of your own. Mutators that race, or
/// a forged image, may get wrong answers or panics, but never undefined behaviour or an endless loop.
pub struct IdentityMap<K: ?Sized, V>(Infallible, Exactly<K>, Exactly<V>);

mod record {
    use super::Tag;
    use crate::api::typed::{FieldType, HeapType, Link, Record};

    #[derive(Record)]
    pub(super) struct IdentityMap<K: HeapType + ?Sized, V: FieldType> {
        pub len: usize,
        /// The buckets that are not empty.
        pub used: usize,
        pub tags: Link<[Tag]>,
        pub keys: Link<[Option<Link<K>>]>,
        pub values: Link<[V::Stored]>,
    }
}

impl<K: HeapType + ?Sized, V: FieldType> Described for IdentityMap<K, V> {
    type Extent = ();

    const KEY: Target = record::IdentityMap::<K, V>::KEY;

    #[inline(always)]
    fn extent(_: Object) {}
}

impl<K: HeapType + ?Sized, V: FieldType> IdentityMap<K, V> {
    /// Allocates an empty map.
    pub fn new<'m, 'h>(m: &'m mut Typed<'h>) -> Result<Ref<'m, 'h, Self>, OutOfMemory> {
        Self::with_buckets(m, 0)
    }

    fn with_buckets<'m, 'h>(
        m: &'m mut Typed<'h>,
        buckets: usize,
    ) -> Result<Ref<'m, 'h, Self>, OutOfMemory> {
        m.scope(|m, scope| {
            let tags = scope.root(alloc_vacant(m, buckets)?);
            let keys = scope.root(alloc_vacant(m, buckets)?);
            let values = scope.root(alloc_vacant(m, buckets)?);
            m.alloc(record::NewIdentityMap::<K, V> { len: 0, used: 0, tags, keys, values })
                .map(alias)
        })
    }
}

impl<'m, 'h, K: HeapType + ?Sized, V: FieldType> Ref<'m, 'h, IdentityMap<K, V>> {
    /// The number of entries.
    #[inline]
    pub fn len(self) -> usize {
        self.record().get(record::IdentityMap::len)
    }

    /// Whether it has no entries.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The key's value, if it has one.
    #[inline]
    pub fn get(self, key: Ref<'_, 'h, K>) -> Option<Loaded<'m, 'h, V>> {
        Some(load::<V>(self.values(), self.find(key)?))
    }

    /// Whether the key has a value.
    #[inline]
    pub fn contains_key(self, key: Ref<'_, 'h, K>) -> bool {
        self.find(key).is_some()
    }

    /// Takes out the key's entry, if it has one, and returns the value.
    #[inline]
    #[track_caller]
    pub fn remove(self, key: Ref<'_, 'h, K>) -> Option<Loaded<'m, 'h, V>> {
        let index = self.find(key)?;
        let value = load::<V>(self.values(), index);
        self.record().set(record::IdentityMap::len, self.len() - 1);
        self.buckets().release(index);
        vacate(self.keys(), index);
        vacate(self.values(), index);
        Some(value)
    }

    /// The keys and their values, in no particular order. Entries may be removed meanwhile.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (Ref<'m, 'h, K>, Loaded<'m, 'h, V>)> {
        let values = self.values();
        let keys = self.keys().iter().enumerate();
        keys.filter_map(move |(index, key)| Some((key?, load::<V>(values, index))))
    }

    #[inline(always)]
    fn find(self, key: Ref<'_, 'h, K>) -> Option<usize> {
        let keys = self.keys();
        self.buckets().find(tag_of(key), |index| (keys.get(index) == Some(key)).then_some(index))
    }

    #[inline(always)]
    fn record(self) -> Ref<'m, 'h, record::IdentityMap<K, V>> {
        alias(self)
    }

    #[inline(always)]
    fn used(self) -> usize {
        self.record().get(record::IdentityMap::used)
    }

    #[inline(always)]
    fn buckets(self) -> Buckets<'m, 'h> {
        Buckets(self.record().get(record::IdentityMap::tags))
    }

    #[inline(always)]
    fn keys(self) -> Ref<'m, 'h, [Option<Link<K>>]> {
        self.record().get(record::IdentityMap::keys)
    }

    #[inline(always)]
    fn values(self) -> Ref<'m, 'h, [V::Stored]> {
        self.record().get(record::IdentityMap::values)
    }
}

impl<'h, K: HeapType + ?Sized, V: FieldType> Local<'_, 'h, IdentityMap<K, V>> {
    /// Gives the key this value, and returns the one that it had. If memory runs out, the map stays as it
    /// was. Replacing a value allocates nothing.
    #[inline]
    #[track_caller]
    pub fn insert<'m>(
        self,
        m: &'m mut Typed<'h>,
        key: Local<'_, 'h, K>,
        value: Rooted<'_, 'h, V>,
    ) -> Result<Option<Loaded<'m, 'h, V>>, OutOfMemory> {
        if let Some(index) = self.get(m).find(key.get(m)) {
            let values = self.get(m).values();
            let old = load::<V>(values, index);
            values.set(index, V::to_stored(V::get(value, m)));
            return Ok(Some(old));
        }
        if self.get(m).buckets().is_crowded(self.get(m).used()) {
            self.rebuild(m)?;
        }
        let (map, key, value) = (self.get(m), key.get(m), V::get(value, m));
        let (index, was_empty) = map.buckets().claim(tag_of(key), |_| false);
        map.values().set(index, V::to_stored(value));
        map.keys().set(index, Some(key));
        map.record().set(record::IdentityMap::len, map.len() + 1);
        map.record().set(record::IdentityMap::used, map.used() + usize::from(was_empty));
        Ok(None)
    }

    /// Moves the entries to a table that suits their number and has no tombstones.
    #[cold]
    #[inline(never)]
    fn rebuild(self, m: &mut Typed<'h>) -> Result<(), OutOfMemory> {
        let buckets = buckets_for(self.get(m).buckets().in_use().count());
        let new = IdentityMap::<K, V>::with_buckets(m, buckets)?;
        let map = self.get(new.mutator());
        let (old_buckets, old_keys, old_values) = (map.buckets(), map.keys(), map.values());
        let (buckets, keys, values) = (new.buckets(), new.keys(), new.values());
        for from in old_buckets.in_use() {
            let to = buckets.adopt(old_buckets, from);
            keys.set(to, old_keys.get(from));
            values.set(to, old_values.get(from));
        }
        map.record().set(record::IdentityMap::used, map.len());
        map.record().set(record::IdentityMap::tags, buckets.0);
        map.record().set(record::IdentityMap::keys, keys);
        map.record().set(record::IdentityMap::values, values);
        Ok(())
    }
}
