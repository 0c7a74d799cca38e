//! A hash map of ephemerons.
//!
//! The collector clears an ephemeron without telling its map. An insertion reuses such a bucket if it
//! meets one, and a rebuild drops the rest and sizes the table by the entries that are left.
//!
//! That alone can grow for ever. A collection counts the table and its cleared ephemerons as live, so it
//! puts off the next one, and more entries pile up meanwhile. Hence a map that is most of the heap, and
//! whose keys have been dying, collects before it grows. The insertions that filled it pay for that.

use std::convert::Infallible;

use super::buckets::{Buckets, Tag, buckets_for, tag_of};
use super::{alias, alloc_vacant, vacate};
use crate::api::typed::reference::Described;
use crate::api::typed::{
    Ephemeron, Exactly, FieldType, HeapType, Link, Loaded, Local, Record, Ref, Rooted, Typed,
};
use crate::error::OutOfMemory;
use crate::object::{Object, Target};

/// A smaller table does little to put off a collection.
const MIN_BUCKETS_TO_COLLECT: usize = 1 << 14;

/// About what a bucket and its share of the ephemerons take, in a crowded table.
const BUCKET_BYTES: usize = 32;

/// An [`IdentityMap`](super::IdentityMap) whose entries live only as long as their keys do.
///
/// The map keeps no key alive, and neither does a value that refers to its own key. An entry goes when a
/// collection finds its key dead, and later insertions reclaim its room. If the map takes up most of the
/// heap and many of its keys have died, an insertion may run full collections to spare it from growing.
///
/// `insert` may allocate, so it is a method of [`Local`]. The rest are methods of [`Ref`].
///
/// ```
/// use caroni::typed::WeakMap;
///
/// # let heap = caroni::Heap::new(Default::default())?;
/// heap.attach()?.typed(|m| {
///     m.scope(|m, scope| {
///         let widths = scope.root(WeakMap::<str, f64>::new(m)?);
///         let word = scope.root(m.alloc_str("first")?);
///         widths.insert(m, word, 31.5)?;
///         word.set(m.alloc_str("second")?);
///         widths.insert(m, word, 48.0)?;
///         m.collect();
///         assert_eq!(Vec::from_iter(widths.get(m).iter()), [(word.get(m), 48.0)]);
///         Ok::<(), caroni::OutOfMemory>(())
///     })
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Many mutators may read a map at once, but changing it takes a lock of your own. Mutators that race, or
/// a forged image, may get wrong answers or panics, but never undefined behaviour or an endless loop.
pub struct WeakMap<K: ?Sized, V>(Infallible, Exactly<K>, Exactly<V>);

/// An ephemeron's value is an object, and a map's need not be.
#[derive(Record)]
struct WeakMapValue<V: FieldType> {
    value: V,
}

type Entry<K, V> = Option<Link<Ephemeron<K, WeakMapValue<V>>>>;

mod record {
    use super::{Entry, Tag};
    use crate::api::typed::{FieldType, HeapType, Link, Record};

    #[derive(Record)]
    pub(super) struct WeakMap<K: HeapType + ?Sized, V: FieldType> {
        /// The buckets that are not empty.
        pub(super) used: usize,
        /// The entries that were found cleared since the table last grew.
        pub(super) deaths: usize,
        pub(super) tags: Link<[Tag]>,
        pub(super) entries: Link<[Entry<K, V>]>,
    }
}

impl<K: HeapType + ?Sized, V: FieldType> Described for WeakMap<K, V> {
    type Extent = ();

    const KEY: Target = record::WeakMap::<K, V>::KEY;

    #[inline(always)]
    fn extent(_: Object) {}
}

impl<K: HeapType + ?Sized, V: FieldType> WeakMap<K, V> {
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
            let entries = scope.root(alloc_vacant(m, buckets)?);
            m.alloc(record::NewWeakMap::<K, V> { used: 0, deaths: 0, tags, entries }).map(alias)
        })
    }
}

impl<'m, 'h, K: HeapType + ?Sized, V: FieldType> Ref<'m, 'h, WeakMap<K, V>> {
    /// The number of entries whose keys no collection has found dead. This walks the whole table.
    pub fn len(self) -> usize {
        self.living().count()
    }

    /// Whether it has no such entries. This may walk the whole table.
    pub fn is_empty(self) -> bool {
        self.living().next().is_none()
    }

    /// The key's value, if it has one.
    #[inline]
    pub fn get(self, key: Ref<'_, 'h, K>) -> Option<Loaded<'m, 'h, V>> {
        Some(self.find(key)?.1.get(WeakMapValue::value))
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
        let (index, value) = self.find(key)?;
        self.buckets().release(index);
        vacate(self.entries(), index);
        Some(value.get(WeakMapValue::value))
    }

    /// The keys and their values, in no particular order. Entries may be removed meanwhile.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (Ref<'m, 'h, K>, Loaded<'m, 'h, V>)> {
        let entries = self.entries().iter().filter_map(|entry| entry?.entry());
        entries.map(|(key, value)| (key, value.get(WeakMapValue::value)))
    }

    #[inline(always)]
    fn find(self, key: Ref<'_, 'h, K>) -> Option<(usize, Ref<'m, 'h, WeakMapValue<V>>)> {
        let entries = self.entries();
        self.buckets().find(tag_of(key), |index| {
            let (found, value) = entries.get(index)?.entry()?;
            (found == key).then_some((index, value))
        })
    }

    /// The indices of the entries that are not cleared.
    fn living(self) -> impl Iterator<Item = usize> {
        self.buckets().in_use().filter(move |&index| !self.is_dead(index))
    }

    /// Whether the table would grow for entries that are likely to be dead.
    fn should_collect(self) -> bool {
        let (buckets, len) = (self.entries().len(), self.len());
        let deaths = self.deaths() + (self.buckets().in_use().count() - len);
        buckets >= MIN_BUCKETS_TO_COLLECT
            && buckets_for(len) > buckets
            && deaths >= len / 4
            && buckets * BUCKET_BYTES >= self.mutator().heap().stats().live_bytes / 2
    }

    #[inline]
    fn is_dead(self, index: usize) -> bool {
        self.entries().get(index).is_none_or(|entry| entry.is_cleared())
    }

    #[inline(always)]
    fn record(self) -> Ref<'m, 'h, record::WeakMap<K, V>> {
        alias(self)
    }

    #[inline(always)]
    fn used(self) -> usize {
        self.record().get(record::WeakMap::used)
    }

    #[inline(always)]
    fn deaths(self) -> usize {
        self.record().get(record::WeakMap::deaths)
    }

    #[inline(always)]
    fn buckets(self) -> Buckets<'m, 'h> {
        Buckets(self.record().get(record::WeakMap::tags))
    }

    #[inline(always)]
    fn entries(self) -> Ref<'m, 'h, [Entry<K, V>]> {
        self.record().get(record::WeakMap::entries)
    }
}

impl<'h, K: HeapType + ?Sized, V: FieldType> Local<'_, 'h, WeakMap<K, V>> {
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
        m.scope(|m, scope| {
            if let Some((_, found)) = self.get(m).find(key.get(m)) {
                // A new borrow, since one that is returned would also last through the code below.
                let found = scope.root(found).get(m);
                let old = found.get(WeakMapValue::value);
                found.set(WeakMapValue::value, V::get(value, m));
                return Ok(Some(old));
            }
            if self.get(m).buckets().is_crowded(self.get(m).used()) {
                self.rebuild(m)?;
            }
            let value = scope.root(m.alloc(NewWeakMapValue::<V> { value })?);
            let entry = m.alloc_ephemeron(key, value)?;
            let (map, key) = (self.get(entry.mutator()), key.get(entry.mutator()));
            let (index, was_empty) = map.buckets().claim(tag_of(key), |index| map.is_dead(index));
            if map.entries().get(index).is_some() {
                map.record().set(record::WeakMap::deaths, map.deaths() + 1);
            }
            map.entries().set(index, Some(entry));
            map.record().set(record::WeakMap::used, map.used() + usize::from(was_empty));
            Ok(None)
        })
    }

    /// Moves the living entries to a table that suits their number.
    #[cold]
    #[inline(never)]
    fn rebuild(self, m: &mut Typed<'h>) -> Result<(), OutOfMemory> {
        if self.get(m).should_collect() {
            let before = self.get(m).entries().len();
            m.collect();
            self.try_rebuild(m)?;
            // That collection has sized the heap for the old table.
            if self.get(m).entries().len() < before {
                m.collect();
            }
            return Ok(());
        }
        // Running out of memory takes a full collection, after which a smaller table may do.
        self.try_rebuild(m).or_else(|_| self.try_rebuild(m))
    }

    fn try_rebuild(self, m: &mut Typed<'h>) -> Result<(), OutOfMemory> {
        let buckets = buckets_for(self.get(m).len());
        let new = WeakMap::<K, V>::with_buckets(m, buckets)?;
        let (map, mut used) = (self.get(new.mutator()), 0);
        for from in map.living() {
            new.entries().set(new.buckets().adopt(map.buckets(), from), map.entries().get(from));
            used += 1;
        }
        let earlier = if buckets > map.entries().len() { 0 } else { map.deaths() };
        let dropped = map.buckets().in_use().count() - used;
        map.record().set(record::WeakMap::deaths, earlier + dropped);
        map.record().set(record::WeakMap::used, used);
        map.record().set(record::WeakMap::tags, new.buckets().0);
        map.record().set(record::WeakMap::entries, new.entries());
        Ok(())
    }
}
