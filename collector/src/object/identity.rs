//! Identities, from which come hashes that survive moves, at no cost to objects that have none.
//!
//! ```text
//! unhashed ── a mutator asks ──► hashed in place ── a collection moves it ──► with a hash word
//! ```
//!
//! An object that is *hashed in place* has its [salted](Salts) address for an identity. Whoever moves
//! it adds a last word to the copy, the *hash word*, and keeps the identity there. That word is a tagged
//! integer, so a marker that scans the old tail of a shrunken array may read it.
//!
//! A running mutator changes one bit of the header, on which neither the size nor the slots depend. So
//! markers, sweepers and other mutators may see the header from before or after. Every other write to a
//! live object's header is made with the mutators stopped. Model: `loom-tests/tests/identity.rs`.

use super::{Header, Object, Slot, Word};
use crate::memory::{Arena, PageKind, Salts};
use crate::sync::Relaxed;

/// A tagged integer that an object keeps for life. Few objects share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity(pub Word);

impl Identity {
    /// Each bit of the identity affects every bit of this. The constants are those of SplitMix64.
    #[inline]
    pub fn hash(self) -> u64 {
        let fold = |bits: u64, shift: u32| bits ^ bits >> shift;
        let bits = fold(self.0.0, 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        fold(fold(bits, 27).wrapping_mul(0x94d0_49bb_1331_11eb), 31)
    }
}

impl Object {
    /// Its identity, which it has from now on. For a running mutator.
    #[inline]
    pub fn identify(self, arena: &Arena) -> Identity {
        let header = self.peek_header();
        if let Some(identity) = self.carried_identity(header) {
            return identity;
        }
        // A read-only object cannot take the bit, and never moves.
        if !header.is_hashed_in_place() && arena.kinds().of(self.address()) != PageKind::ReadOnly {
            self.address().word().fetch_or(Header::HASHED_IN_PLACE, Relaxed);
        }
        self.identity_in_place(&arena.salts)
    }

    /// Its identity, if it has one. A read-only object may have one because a neighbour was asked.
    pub fn identity(self, header: Header, arena: &Arena) -> Option<Identity> {
        let (at, salts) = (self.address(), &arena.salts);
        let is_in_place = header.is_hashed_in_place()
            || arena.kinds().of(at) == PageKind::ReadOnly && salts.has_salt(at);
        self.carried_identity(header).or_else(|| is_in_place.then(|| self.identity_in_place(salts)))
    }

    /// What it has if it is hashed in place. This reads nothing of the object.
    #[inline]
    pub fn identity_in_place(self, salts: &Salts) -> Identity {
        Identity(Word::from_int(salts.salted(self.address()) as i64).expect("it has 61 bits"))
    }

    /// What its hash word holds, if it has one.
    #[inline]
    pub fn carried_identity(self, header: Header) -> Option<Identity> {
        header.has_hash_word().then(|| Identity(self.hash_word(header).get()))
    }

    /// Fills the hash word of an object that has this header, or is about to. No mutator may be
    /// looking.
    #[inline]
    pub fn carry_identity(self, header: Header, identity: Identity) {
        debug_assert!(header.has_hash_word() && identity.0.as_int().is_some());
        self.hash_word(header).set(identity.0);
    }

    /// For a copy of an object that was hashed in place, with a word to spare after it.
    pub fn grow_to_carry(self, identity: Identity) {
        let header = self.header().moved();
        self.carry_identity(header, identity);
        self.set_header(header);
    }

    #[inline]
    fn hash_word(self, header: Header) -> Slot {
        Slot(self.address().plus(self.words(header)))
    }
}
