//! The address space that holds a heap's objects, and the system's memory behind it.
//!
//! Most systems charge only for memory that is touched, and there all of it is committed at the
//! start. Under `ulimit -d` or strict overcommit it is *metered*: see [`Commit`].

use std::io;
use std::ops::Range;

use super::commit::Commit;
use super::huge_pages::HugePages;
use super::{Address, PAGE_BYTES, PAGE_WORDS, WORD_BYTES};
use crate::platform::{Limits, Platform};
use crate::sync::{AtomicU64, Mapping, Mutex, lock, scaled};

/// Address space for each byte of the limit. The slack lets a large object find adjacent pages
/// when the free ones are scattered.
const RESERVATION_FACTOR: usize = scaled(4, 1);

/// The limit of a heap that was given none: three quarters of the memory that the process may use,
/// which leaves the rest for side tables and the program, or a quarter of its address space.
pub fn default_limit(limits: &Limits) -> usize {
    let memory = limits.memory.min(limits.commit.unwrap_or(usize::MAX)) / 4 * 3;
    limits.address_space.map_or(memory, |bytes| memory.min(bytes / 4))
}

/// Where address space is short, the slack is at most a third of what the limit leaves of it.
fn pages_to_reserve(limits: &Limits, limit_pages: usize) -> usize {
    let left =
        (limits.address_space.unwrap_or(usize::MAX) / PAGE_BYTES).saturating_sub(limit_pages);
    limit_pages + (left / 3).min(limit_pages * (RESERVATION_FACTOR - 1))
}

pub struct Reservation {
    mapping: Mapping<AtomicU64>,
    /// The first page, which starts on a huge page if there are any.
    base: Address,
    pages: usize,
    metered: Option<Mutex<Commit, lock::Commit>>,
    huge: Option<HugePages>,
}

impl Reservation {
    pub fn new(platform: &Platform, limit_pages: usize, huge_pages: bool) -> io::Result<Self> {
        let pages = pages_to_reserve(&platform.limits, limit_pages);
        let huge_bytes = platform.huge_page_bytes.filter(|_| huge_pages);
        let huge = huge_bytes.and_then(|bytes| HugePages::new(bytes, limit_pages, pages));
        let alignment = huge.as_ref().map_or(PAGE_BYTES, HugePages::bytes_each);
        let words = pages * PAGE_WORDS + alignment / WORD_BYTES;
        let mapping = Mapping::<AtomicU64>::reserve(platform, words)?;
        let start = mapping.as_slice().as_ptr().expose_provenance();
        let base = Address::from_bits(start.next_multiple_of(alignment));
        let is_metered = platform.meters_commit() || mapping.commit(0..words).is_err();
        let metered = is_metered.then(|| Mutex::named(Commit::new(platform)));
        let reservation = Reservation { mapping, base, pages, metered, huge };
        reservation.advise_afresh(0..pages);
        Ok(reservation)
    }

    pub fn base(&self) -> Address {
        self.base
    }

    pub fn pages(&self) -> usize {
        self.pages
    }

    pub fn is_metered(&self) -> bool {
        self.metered.is_some()
    }

    /// Fails if the system cannot spare so many more bytes for the heap.
    pub fn afford(&self, bytes: usize) -> io::Result<()> {
        self.metered.as_ref().map_or(Ok(()), |commit| commit.lock().afford(bytes))
    }

    /// Makes free pages writable.
    pub fn commit(&self, pages: Range<usize>) -> io::Result<()> {
        let Some(mut commit) = self.metered.as_ref().map(Mutex::lock) else { return Ok(()) };
        if commit.has_all(pages.clone()) {
            return Ok(());
        }
        // A huge page can be faulted in only if all of it is writable.
        let rounded = |huge: &HugePages| huge.rounded(pages.clone(), |last| !commit.has_any(last));
        let whole = self.huge.as_ref().map_or(pages.clone(), rounded);
        let mut add =
            |pages| commit.add(pages, true, |pages| self.mapping.commit(self.words_of(pages)));
        add(whole).or_else(|_| add(pages))
    }

    /// The same, for a collection, which may use what the heap otherwise leaves to the process.
    pub fn commit_from_headroom(&self, pages: Range<usize>) -> io::Result<()> {
        let Some(mut commit) = self.metered.as_ref().map(Mutex::lock) else { return Ok(()) };
        commit.add(pages, false, |pages| self.mapping.commit(self.words_of(pages)))
    }

    /// Call it before pages that may have been given back are touched.
    pub fn expect_use(&self, pages: Range<usize>) {
        if let Some(huge) = &self.huge {
            huge.fill_hole(pages, |pages, wanted| self.advise(pages, wanted));
        }
    }

    /// Makes committed memory resident, if the system can do that while it is in use.
    #[must_use]
    pub fn populate(&self, range: Range<Address>) -> bool {
        self.mapping.populate(self.words(range))
    }

    /// Makes committed memory resident by writing zeroes here and there.
    ///
    /// # Safety
    /// No thread may be using it.
    pub unsafe fn touch(&self, range: Range<Address>) {
        // SAFETY: the caller's promise.
        unsafe { self.mapping.touch(self.words(range)) }
    }

    /// Gives back the whole system pages within a committed range, which then read as zero.
    ///
    /// # Safety
    /// No thread may be using the range. If it is made of whole pages, they must be
    /// [committed](Self::commit) again before they are written.
    pub unsafe fn discard(&self, range: Range<Address>) {
        let [start, end] = [range.start, range.end].map(|at| self.base.words_until(at));
        let (pages, words) = (start / PAGE_WORDS..end.div_ceil(PAGE_WORDS), self.words(range));
        if let Some(commit) =
            self.metered.as_ref().filter(|_| words == self.words_of(pages.clone()))
        {
            let mut commit = commit.lock();
            // SAFETY: the caller's promise.
            if commit.remove(pages.clone(), || unsafe { self.mapping.decommit(words.clone()) }) {
                // No huge page can overlap what is not writable, so this needs no hole.
                return self.advise_afresh(pages);
            }
        }
        if let Some(huge) = &self.huge {
            huge.make_hole(pages, |pages, wanted| self.advise(pages, wanted));
        }
        // SAFETY: the caller's promise.
        unsafe { self.mapping.discard(words) }
    }

    /// # Safety
    /// If that succeeds, nothing may write to the range or give it back.
    pub unsafe fn protect(&self, range: Range<Address>) -> io::Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.mapping.protect(self.words(range)) }
    }

    /// For pages that have just been mapped.
    fn advise_afresh(&self, pages: Range<usize>) {
        let huge = self.huge.as_ref().map_or(0..0, |huge| huge.within(pages.clone()));
        if huge != pages {
            self.advise(pages, false);
        }
        self.advise(huge, true);
    }

    fn advise(&self, pages: Range<usize>, wants_huge_pages: bool) {
        self.mapping.advise_huge_pages(self.words_of(pages), wants_huge_pages);
    }

    fn words_of(&self, pages: Range<usize>) -> Range<usize> {
        self.words(self.base.plus(pages.start * PAGE_WORDS)..self.base.plus(pages.end * PAGE_WORDS))
    }

    /// A range's place in the mapping.
    fn words(&self, range: Range<Address>) -> Range<usize> {
        let start = Address::from_bits(self.mapping.as_slice().as_ptr().addr());
        start.words_until(range.start)..start.words_until(range.end)
    }
}
