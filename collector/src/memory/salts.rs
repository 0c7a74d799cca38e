//! Salts, which tell the objects that start at an address now from those that did before.
//!
//! An identity hash comes from an address, and a nursery uses the same addresses again and again. So each
//! zone has a number to add to them. The first thread that needs it draws it, and it is forgotten
//! when the zone is emptied. A heap that hashes nothing never touches the table.
//!
//! All accesses are relaxed. Whoever reads a stale zero learns the salt from its failed attempt to set
//! another, and a salt is forgotten only by a thread that has the zone to itself and then hands it on.
//! Model: `loom-tests/tests/identity.rs`.

use std::io;
use std::ops::Range;

use super::page::ZONE_SHIFT;
use super::side_table::SideTable;
use super::{Address, PAGE_WORDS, Page, WORD_BYTES, ZONE_WORDS};
use crate::platform::Platform;
use crate::sync::{AtomicU64, Relaxed};

/// 2⁶⁴ divided by the golden ratio, whose multiples keep far apart.
const STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct Salts {
    /// Zero, or an odd number.
    zones: SideTable<AtomicU64, ZONE_SHIFT>,
    /// How many have been drawn. A pause lies between drawing a salt and forgetting it.
    drawn: AtomicU64,
}

impl Salts {
    pub(super) fn reserve(platform: &Platform, base: Address, bytes: usize) -> io::Result<Salts> {
        Ok(Salts { zones: SideTable::reserve(platform, base, bytes)?, drawn: AtomicU64::default() })
    }

    pub(super) fn commit(&self, range: Range<Address>) -> io::Result<()> {
        self.zones.commit(range)
    }

    /// A number of 61 bits for an address, which stays the same until its zone is emptied.
    #[inline]
    pub fn salted(&self, at: Address) -> u64 {
        let salt = match self.zones.view().at(at).load(Relaxed) {
            0 => self.draw(at),
            salt => salt,
        };
        salt.wrapping_add(at.bits() as u64) / WORD_BYTES as u64
    }

    #[cold]
    fn draw(&self, at: Address) -> u64 {
        let salt = self.drawn.fetch_add(1, Relaxed).wrapping_mul(STRIDE) | 1;
        self.zones.view().at(at).compare_exchange(0, salt, Relaxed, Relaxed).err().unwrap_or(salt)
    }

    pub fn has_salt(&self, at: Address) -> bool {
        self.zones.view().at(at).load(Relaxed) != 0
    }

    /// For whole zones in which no object's hash depends on its address any more.
    #[inline]
    pub fn forget(&self, zones: Range<Address>) {
        if self.drawn.load(Relaxed) > 0 {
            let salted = self.zones.view().within(zones).iter().filter(|it| it.load(Relaxed) != 0);
            salted.for_each(|zone| zone.store(0, Relaxed));
        }
    }

    /// Gives each address of a free page the number that its counterpart on another has, in a pause.
    pub fn carry(&self, from: Page, to: Page) {
        let distance = (from.start().bits() as u64).wrapping_sub(to.start().bits() as u64);
        let zone = |page: Page, offset| self.zones.view().at(page.start().plus(offset));
        for offset in (0..PAGE_WORDS).step_by(ZONE_WORDS) {
            match zone(from, offset).load(Relaxed) {
                0 => {}
                salt => zone(to, offset).store(salt.wrapping_add(distance), Relaxed),
            }
        }
    }
}
