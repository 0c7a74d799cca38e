//! Charging a thread for one access to memory.

use std::mem;
use std::ops::Range;
use std::panic::Location;

use crate::line_numbers::LineNumbers;
use crate::world::{self, World};
use crate::{Cause, LINE_BYTES};

/// What is done to a cache line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// The thread waits for the line.
    Load,
    /// It goes on meanwhile, unless the line is fought over.
    Store,
    /// An atomic read-modify-write, which waits to have the line exclusively.
    Update,
    /// It goes on meanwhile, and never faults. Only the lines of regions can be prefetched.
    Prefetch,
    /// The same, but the line comes exclusively.
    PrefetchToWrite,
}

impl Access {
    #[inline(always)]
    pub(crate) fn writes(self) -> bool {
        matches!(self, Access::Store | Access::Update | Access::PrefetchToWrite)
    }

    #[inline(always)]
    pub(crate) fn waits(self) -> bool {
        matches!(self, Access::Load | Access::Update)
    }

    #[inline(always)]
    pub(crate) fn is_prefetch(self) -> bool {
        matches!(self, Access::Prefetch | Access::PrefetchToWrite)
    }
}

/// Charges this thread for an access, which the caller then makes. Other threads may run first.
#[inline(always)]
#[track_caller]
pub fn access(address: usize, access: Access) {
    // One function for each of the usual kinds, in which the tests of the kind fold away.
    macro_rules! specialised {
        ($kind:expr) => {{
            #[inline(never)]
            fn charge(address: usize, place: &'static Location<'static>) {
                charge_in_time(address, $kind, Cause::Transfer(place));
            }
            charge(address, Location::caller())
        }};
    }
    match access {
        Access::Load => specialised!(Access::Load),
        Access::Store => specialised!(Access::Store),
        Access::Update => specialised!(Access::Update),
        Access::Prefetch => specialised!(Access::Prefetch),
        Access::PrefetchToWrite => specialised!(Access::PrefetchToWrite),
    }
}

/// One [`access`] for each line of a range.
#[track_caller]
pub fn access_all(addresses: Range<usize>, kind: Access) {
    if !addresses.is_empty() {
        for line in addresses.start / LINE_BYTES..addresses.end.div_ceil(LINE_BYTES) {
            access(line * LINE_BYTES, kind);
        }
    }
}

/// For the word of a lock, whose users are always ordered exactly.
#[inline(never)]
pub fn access_lock(address: usize, access: Access, place: &'static Location<'static>) {
    charge_in_turn(address, access, Cause::LockTransfer(place));
}

/// For the holder of the lock at `word`. It is taken to touch the first few lines of the data, and one of
/// any memory that this owns. They are all asked for at once.
pub fn access_guarded<T>(
    word: usize,
    data: *const T,
    access: Access,
    place: &'static Location<'static>,
) {
    const TOUCHED_BYTES: usize = 3 * LINE_BYTES;
    let end = data.addr() + size_of::<T>().min(TOUCHED_BYTES);
    world::try_with(|world| {
        let (asked, own) = (world.scheduler.running.now, world.numbers.of(word));
        let lines = word / LINE_BYTES + 1..end.div_ceil(LINE_BYTES);
        let mut last = asked;
        for line in lines.map(Some).chain(mem::needs_drop::<T>().then_some(None)) {
            let number =
                line.map_or(LineNumbers::behind(own), |line| world.numbers.of(line * LINE_BYTES));
            world.scheduler.running.now = asked;
            world.charge(number, access, Cause::LockTransfer(place));
            last = last.max(world.scheduler.running.now);
        }
        world.scheduler.running.now = last;
    });
}

#[inline(always)]
fn charge_in_time(address: usize, access: Access, cause: Cause) {
    let is_early = world::try_with(
        #[inline(always)]
        |world| {
            let Some(number) = world.number_for(address, access) else { return false };
            let running = &world.scheduler.running;
            let is_early = running.now >= running.quantum_ends
                || running.now > running.turn_ends
                    && world.caches.is_fought_over(number, running.now);
            if !is_early {
                world.charge(number, access, cause);
            }
            is_early
        },
    );
    if is_early == Some(true) {
        charge_in_turn(address, access, cause);
    }
}

#[inline(never)]
fn charge_in_turn(address: usize, access: Access, cause: Cause) {
    world::take_turn();
    world::try_with(|world| {
        world.number_for(address, access).map(|it| world.charge(it, access, cause))
    });
}

impl World {
    #[inline(always)]
    fn number_for(&mut self, address: usize, access: Access) -> Option<usize> {
        if access.is_prefetch() {
            self.numbers.in_window(address)
        } else {
            Some(self.numbers.of(address))
        }
    }

    #[inline(always)]
    fn charge(&mut self, number: usize, access: Access, cause: Cause) {
        let running = &mut self.scheduler.running;
        match self.caches.hit(number, access, running.core, running.now) {
            Some(resumed) => running.now = resumed,
            None => self.charge_miss(number, access, cause),
        }
        self.scheduler.running.now +=
            self.work + if access == Access::Update { self.update } else { 0 };
    }

    #[inline(never)]
    fn charge_miss(&mut self, number: usize, access: Access, cause: Cause) {
        let running = &mut self.scheduler.running;
        let miss = self.caches.miss(number, access, running.core, running.now);
        let waited = miss.resumed - mem::replace(&mut running.now, miss.resumed);
        let stalls = [
            (miss.is_transfer, cause, waited),
            (miss.fault > 0, Cause::Fault, miss.fault),
            (miss.congestion > 0, Cause::Bandwidth, miss.congestion.min(waited - miss.fault)),
        ];
        for (_, cause, time) in stalls.into_iter().filter(|&(occurred, ..)| occurred) {
            let phase = self.task().phase;
            self.stalls.add(cause, phase, time);
        }
    }
}
