//! Each thread's account of its own time, for a [`Profile`].
//!
//! A thread that a [`Profiler`] *follows* has a ledger, and charges each stretch of time to the phase
//! and the usage that it was in. Any other thread pays one test of a thread-local flag, on slow paths only.
//! The books are no part of the collector's protocols, so they use `std` under every backend.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;
use std::{mem, ptr};

use rustc_hash::FxHashMap;

use super::backend::{glance, note_phase};
use super::thread::{self, Thread};
#[cfg(manycore)]
use super::thread_local;
use super::{Instant, MODELLED};
use crate::profile::{PauseProfile, Phase, Profile, Tally, ThreadProfile, Usage};
use crate::stats::PauseKind;

/// One heap's ledgers.
#[derive(Default)]
pub struct Profiler {
    is_on: AtomicBool,
    ledgers: Mutex<Vec<Arc<Ledger>>>,
    pauses: Mutex<BTreeMap<PauseKind, PauseProfile>>,
}

struct Ledger {
    profiler: Weak<Profiler>,
    thread: Thread,
    /// Only a reader of the profile ever competes with the thread for this.
    book: Mutex<Book>,
}

type Doing = (Phase, Usage);

const IDLE: Doing = (Phase::Idle, Usage::Sleeping);

/// One pause's time by phase.
pub type Laps = BTreeMap<Phase, Duration>;

struct Book {
    /// `None` while the thread has nothing to do with the heap.
    doing: Option<Doing>,
    since: Instant,
    totals: FxHashMap<Doing, Tally>,
    /// Since the thread last set out to lead a pause.
    laps: Option<Laps>,
}

thread_local! {
    /// Whether there is a ledger. It has no destructor, so reading it is one instruction.
    static IS_FOLLOWED: Cell<bool> = const { Cell::new(false) };
    static LEDGER: RefCell<Option<Arc<Ledger>>> = const { RefCell::new(None) };
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[inline]
pub fn is_followed() -> bool {
    !MODELLED && IS_FOLLOWED.with(Cell::get)
}

fn with_ledger<R>(action: impl FnOnce(&Ledger) -> R) -> Option<R> {
    LEDGER.try_with(|ledger| ledger.borrow().as_deref().map(action)).ok().flatten()
}

#[inline]
fn with_book<R>(action: impl FnOnce(&mut Book) -> R) -> Option<R> {
    #[cold]
    #[inline(never)]
    fn open<R>(action: impl FnOnce(&mut Book) -> R) -> Option<R> {
        with_ledger(|ledger| action(&mut locked(&ledger.book)))
    }
    if is_followed() { open(action) } else { None }
}

impl Book {
    /// Charges the time up to `now`, and tells what the thread was doing.
    fn turn_to(&mut self, next: Option<Doing>, now: Instant) -> Option<Doing> {
        let time = now.saturating_duration_since(self.since);
        self.since = self.since.max(now);
        let before = mem::replace(&mut self.doing, next)?;
        self.totals.entry(before).or_default().time += time;
        self.laps.iter_mut().for_each(|laps| *laps.entry(before.0).or_default() += time);
        Some(before)
    }

    fn with(&self, usage: Usage) -> Option<Doing> {
        self.doing.map(|(phase, _)| (phase, usage))
    }

    fn count(&mut self, usage: Usage) {
        if let Some(doing) = self.with(usage) {
            self.totals.entry(doing).or_default().count += 1;
        }
    }
}

impl Profiler {
    /// Begins, or begins anew.
    pub fn start(&self) {
        locked(&self.pauses).clear();
        for ledger in locked(&self.ledgers).iter() {
            let book = &mut *locked(&ledger.book);
            (book.totals, book.since) = (FxHashMap::default(), glance());
        }
        self.is_on.store(!MODELLED, Relaxed);
    }

    pub fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    /// Has this thread's time count for this heap, as a mutator's, and for no other.
    #[inline]
    pub fn follow_mutator(self: &Arc<Self>) {
        if self.is_on() {
            self.follow((Phase::Program, Usage::Work));
        } else if is_followed() {
            unfollow();
        }
    }

    /// A thread that is followed already goes on with what it was doing.
    #[cold]
    fn follow(self: &Arc<Self>, doing: Doing) {
        if with_ledger(|ledger| ptr::eq(ledger.profiler.as_ptr(), &**self)) == Some(true) {
            return;
        }
        unfollow();
        let ledger = self.open(thread::current(), doing);
        if LEDGER.try_with(|own| own.replace(Some(ledger))).is_ok() {
            IS_FOLLOWED.with(|it| it.set(true));
        }
    }

    /// Lists a collector thread, even if it never gets a task.
    pub fn enrol(self: &Arc<Self>, thread: Thread) {
        self.open(thread, IDLE);
    }

    fn open(self: &Arc<Self>, thread: Thread, doing: Doing) -> Arc<Ledger> {
        let mut ledgers = locked(&self.ledgers);
        let known = ledgers.iter().find(|ledger| ledger.thread.id() == thread.id()).cloned();
        let ledger = known.unwrap_or_else(|| {
            let (totals, since) = (FxHashMap::default(), glance());
            let book = Mutex::new(Book { doing: None, since, totals, laps: None });
            let ledger = Arc::new(Ledger { profiler: Arc::downgrade(self), thread, book });
            ledgers.push(Arc::clone(&ledger));
            ledger
        });
        let mut book = locked(&ledger.book);
        if book.doing.is_none() {
            book.turn_to(Some(doing), glance());
        }
        drop(book);
        ledger
    }

    pub fn add_pause(&self, kind: PauseKind, laps: Laps) {
        let length = |laps: &Laps| laps.values().sum::<Duration>();
        let mut pauses = locked(&self.pauses);
        let of_kind = pauses.entry(kind).or_default();
        of_kind.count += 1;
        laps.iter().for_each(|(&phase, &time)| *of_kind.total.entry(phase).or_default() += time);
        if length(&laps) >= length(&of_kind.longest) {
            of_kind.longest = laps;
        }
    }

    pub fn snapshot(&self) -> Profile {
        let of_thread = |ledger: &Arc<Ledger>| {
            let book = &mut *locked(&ledger.book);
            book.turn_to(book.doing, glance());
            let times = BTreeMap::from_iter(book.totals.clone());
            let name = ledger.thread.name().map(String::from);
            (!times.is_empty()).then_some(ThreadProfile { name, times })
        };
        let threads = locked(&self.ledgers).iter().filter_map(of_thread).collect();
        Profile { threads, pauses: locked(&self.pauses).clone() }
    }
}

/// Closes this thread's ledger.
pub fn unfollow() {
    if with_book(|book| book.turn_to(None, glance())).is_some() {
        IS_FOLLOWED.with(|it| it.set(false));
        drop(LEDGER.with(RefCell::take));
    }
}

/// While this lives, its thread is in a phase, or uses its time in some way. The innermost counts.
#[must_use]
pub struct Stretch {
    before: Option<Doing>,
    /// The phase that the backend had been told of.
    noted: Option<&'static str>,
}

impl Drop for Stretch {
    #[inline]
    fn drop(&mut self) {
        if self.before.is_some() {
            with_book(|book| book.turn_to(self.before, glance()));
        }
        self.noted.map(note_phase);
    }
}

#[inline]
pub fn phase(phase: Phase) -> Stretch {
    let before = with_book(|book| book.turn_to(Some((phase, Usage::Work)), glance())).flatten();
    Stretch { before, noted: note_phase(phase.name()) }
}

#[inline]
pub fn serial(name: &'static str) -> Stretch {
    phase(Phase::Serial(name))
}

#[inline]
pub fn usage(usage: Usage) -> Stretch {
    let before = with_book(|book| {
        book.count(usage);
        book.turn_to(book.with(usage), glance())
    });
    Stretch { before: before.flatten(), noted: None }
}

/// For what has taken no time.
pub fn count(usage: Usage) {
    with_book(|book| book.count(usage));
}

/// The time, if this thread keeps a ledger.
#[inline]
pub fn stamp() -> Option<Instant> {
    is_followed().then(glance)
}

/// For a thread that has been sleeping: it has been waking since it was `called`.
pub fn was_called(called: Instant) {
    with_book(|book| book.turn_to(book.with(Usage::Waking), called));
}

/// Looks for work. The time counts as a failed steal if there is none.
#[inline]
pub fn steal<T>(attempt: impl FnOnce() -> Option<T>) -> Option<T> {
    with_book(|book| book.turn_to(book.doing, glance()));
    attempt().or_else(|| {
        with_book(|book| {
            book.count(Usage::FailedSteal);
            let failed = book.with(Usage::FailedSteal);
            let before = mem::replace(&mut book.doing, failed);
            book.turn_to(before, glance());
        });
        None
    })
}

/// For a thread that sets out to lead a pause.
pub fn begin_laps() {
    with_book(|book| {
        book.turn_to(book.doing, glance());
        book.laps = Some(Laps::new());
    });
}

pub fn end_laps() -> Option<Laps> {
    let laps = with_book(|book| {
        book.turn_to(book.doing, glance());
        book.laps.take()
    });
    laps.flatten()
}

/// What a task takes along, so that the collector thread that runs it is followed too.
pub struct Call(Option<(Arc<Profiler>, Phase, Instant)>);

impl Call {
    /// For a task in the given phase, or else in this thread's.
    #[inline]
    pub fn from_here(phase: Option<Phase>) -> Call {
        let of_ledger = |ledger: &Ledger| {
            let phase = phase.or(locked(&ledger.book).doing.map(|(own, _)| own))?;
            Some((ledger.profiler.upgrade()?, phase, glance()))
        };
        Call(if is_followed() { with_ledger(of_ledger).flatten() } else { None })
    }

    /// On the thread that runs the task, which lasts as long as the result.
    #[inline]
    pub fn answer(self) -> Stretch {
        let before = self.0.and_then(|(profiler, phase, called)| {
            profiler.follow(IDLE);
            with_book(|book| {
                let before = book.doing;
                if before.is_some_and(|(_, usage)| usage == Usage::Sleeping) {
                    book.turn_to(Some((phase, Usage::Waking)), called);
                }
                book.turn_to(Some((phase, Usage::Work)), glance());
                before
            })?
        });
        Stretch { before, noted: None }
    }
}
