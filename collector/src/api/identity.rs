//! The identity hash.

use super::Gc;

impl Gc<'_> {
    /// A hash of which object this is, whatever it holds. It stays the same for the object's whole
    /// life and on every thread, however the object moves or changes its layout.
    ///
    /// All 64 bits are well mixed, so a table may use any of them. Two objects can have the same hash,
    /// and hashes differ from one run to the next. A hashed object takes eight more bytes once it has
    /// moved, which [`size`](Self::size) does not count.
    ///
    /// ```
    /// # let heap = caroni::Heap::new(Default::default())?;
    /// # let mut m = heap.attach()?;
    /// let array = caroni::Global::new(m.alloc_array(3)?);
    /// let hash = array.get(&m).identity_hash();
    /// m.collect();
    /// assert_eq!(array.get(&m).identity_hash(), hash);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn identity_hash(self) -> u64 {
        self.object.identify(&self.mutator().collector().spaces.arena).hash()
    }
}
