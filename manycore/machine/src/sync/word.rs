//! A word that threads can sleep on, as on a futex.

use std::panic::Location;

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use crate::access::{access_guarded, access_lock};
use crate::{Access, microseconds, picoseconds, world};

/// The source line that uses a lock, to which its transfers are put down.
pub type Place = &'static Location<'static>;

/// A spinning thread pauses this many times before it sleeps.
const PAUSES: u64 = 100;

#[derive(Debug, Default)]
pub struct Word(AtomicU32);

impl Word {
    pub const fn new() -> Word {
        Word(AtomicU32::new(0))
    }

    fn address(&self) -> usize {
        self.0.as_ptr().addr()
    }

    pub fn load(&self, place: Place) -> u32 {
        access_lock(self.address(), Access::Load, place);
        self.0.load(SeqCst)
    }

    /// One read-modify-write. Gives the value that it found, as an error if `change` left it.
    pub fn update(&self, place: Place, change: impl FnMut(u32) -> Option<u32>) -> Result<u32, u32> {
        access_lock(self.address(), Access::Update, place);
        self.0.fetch_update(SeqCst, SeqCst, change)
    }

    pub fn swap(&self, value: u32, place: Place) -> u32 {
        access_lock(self.address(), Access::Update, place);
        self.0.swap(value, SeqCst)
    }

    /// Gives up after the machine's time for that. Tells the last value.
    pub fn spin_while(&self, value: u32, place: Place) -> u32 {
        let patience = world::try_with(|world| microseconds(world.machine.system.lock_spin_us));
        let (pause, mut paused) = (patience.unwrap_or(0) / PAUSES, 0);
        loop {
            let found = self.load(place);
            if found != value || paused >= PAUSES {
                return found;
            }
            // The later looks would only hit, so fewer of them do.
            let pauses = 1 + paused / 4;
            world::spend(|_| pauses * pause);
            paused += pauses;
        }
    }

    /// It may also return for no reason. Tells whether its patience ran out.
    pub fn sleep_while(&self, value: u32, patience: Option<Duration>) -> bool {
        world::sleep_on(self.address(), patience.map(picoseconds), || self.0.load(SeqCst) != value)
    }

    pub fn wake(&self, most: usize) {
        world::wake(self.address(), most);
    }

    /// Charges the holder of this word's lock for the data, which follows it.
    pub fn touch<T>(&self, data: *const T, access: Access, place: Place) {
        access_guarded(self.address(), data, access, place);
    }
}

/// What one thread waits for, and any may give. Giving it twice is as good as once.
#[derive(Debug, Default)]
pub struct Permit(Word);

impl Permit {
    const GIVEN: u32 = 1;
    const AWAITED: u32 = 2;

    #[track_caller]
    pub fn give(&self) {
        if self.0.swap(Permit::GIVEN, Location::caller()) == Permit::AWAITED {
            self.0.wake(1);
        }
    }

    #[track_caller]
    pub fn take(&self, patience: Option<Duration>) {
        let (place, mut has_patience) = (Location::caller(), true);
        loop {
            let next = |state| {
                Some(if state == Permit::GIVEN || !has_patience { 0 } else { Permit::AWAITED })
            };
            if self.0.update(place, next) == Ok(Permit::GIVEN) || !has_patience {
                return;
            }
            has_patience = !self.0.sleep_while(Permit::AWAITED, patience);
        }
    }
}
