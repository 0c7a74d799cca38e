//! Who holds each cache line, and what an access to it costs.
//!
//! A line is *exclusive* to the core that fetched it last, or *shared* by cores that only read it. A write
//! needs it exclusively. A miss is served by another core, by a group's cache or by memory. Transfers of one
//! line queue behind each other, which is what makes a shared counter slower with more threads.
//!
//! Caches have no sets. A line stays with the core that fetched it last until that has fetched as many others
//! as it has room for, counted from the line's last use. The other readers of a shared line note their copies
//! in a table of a fixed size, where a copy stays until it is stale, or another takes its place.

use std::io;
use std::ops::Range;

use crate::address_space::{Table, Zeroable};
use crate::description::Distance;
use crate::line_numbers::LineNumbers;
use crate::memory::Memory;
use crate::{Access, LINE_BYTES, Machine, Picoseconds, nanoseconds};

/// A line is *fought over* if it passes to another core within this time of arriving.
const FIGHT: Picoseconds = 10_000_000;

/// The lines that a core can remember having a shared copy of.
const COPIES: usize = 4096;
const NO_COPY: (usize, u32) = (usize::MAX, 0);

/// A miss beside a line that was used within so many fetches is one that the hardware has seen coming.
const STREAM_FETCHES: u32 = 32;

#[derive(Clone, Copy)]
struct Line {
    /// When it reaches its holder.
    ready: Picoseconds,
    /// The counts of fetches of its holder and of that one's group, at its last use.
    stamp: u32,
    group_stamp: u32,
    /// Changes whenever shared copies become stale.
    version: u32,
    /// One more than the number of the core that fetched it last, or zero.
    holder: u16,
    /// The same for the core that it took the line from, if that had it exclusively.
    loser: u16,

    /// How far apart its copies lie. With only one, it is exclusive.
    spread: Distance,
    is_fought_over: bool,
    /// Its holder has written it.
    is_dirty: bool,
}

// SAFETY: zeroes are a line that nobody holds.
unsafe impl Zeroable for Line {}

struct Core {
    fetches: u32,
    group: usize,
    node: usize,
    /// When it can begin another miss.
    next_miss: Picoseconds,
    /// Lines and their versions.
    copies: Box<[(usize, u32)]>,
}

#[derive(Clone, Copy, PartialEq)]
enum Source {
    /// One or more private caches, of which the farthest that must answer is so far away.
    Cores(Distance),
    Group(Distance),
    Memory,
}

/// What a miss comes to.
#[derive(Default)]
pub struct Miss {
    /// When the thread goes on.
    pub resumed: Picoseconds,
    pub is_transfer: bool,
    /// Parts of its wait.
    pub fault: Picoseconds,
    pub congestion: Picoseconds,
}

pub struct Caches {
    lines: Table<Line, LINE_BYTES>,
    cores: Vec<Core>,
    /// What each group has fetched from outside it.
    group_fetches: Vec<u32>,
    pub memory: Memory,
    private_lines: u32,
    group_lines: u32,
    overlap: f64,
    migrates: bool,
    dice: u64,
    /// These two by distance.
    transfer: [Picoseconds; 4],
    group_hit: [Picoseconds; 4],
    local: Picoseconds,
    remote: Picoseconds,
}

impl Caches {
    pub fn new(machine: &Machine) -> io::Result<Caches> {
        let Machine { cores, caches, transfers, memory, .. } = *machine;
        let private_lines = caches.private_kib * 1024.0 / LINE_BYTES as f64;
        let shared_lines = caches.shared_mib * 1024.0 * 1024.0 / LINE_BYTES as f64;
        let core = |core| Core {
            fetches: 0,
            group: cores.group_of(core),
            node: cores.socket_of(core),
            next_miss: 0,
            copies: vec![NO_COPY; COPIES].into(),
        };
        let (near, far) = (transfers.within_socket_ns, transfers.across_sockets_ns);
        Ok(Caches {
            lines: Table::new()?,
            cores: (0..cores.count()).map(core).collect(),
            group_fetches: vec![0; cores.sockets * cores.groups_per_socket],
            memory: Memory::new(machine)?,
            private_lines: private_lines as u32,
            group_lines: (shared_lines + private_lines) as u32,
            overlap: caches.overlap,
            migrates: transfers.migratory,
            dice: 0,
            transfer: [0.0, transfers.within_group_ns, near, far].map(nanoseconds),
            group_hit: [caches.shared_ns, caches.shared_ns, near, far].map(nanoseconds),
            local: nanoseconds(memory.local_ns),
            remote: nanoseconds(memory.remote_ns),
        })
    }

    /// If so, the order of accesses to it matters, and each must wait its turn in virtual time.
    #[inline(always)]
    pub fn is_fought_over(&mut self, number: usize, now: Picoseconds) -> bool {
        let line = &self.lines.entries()[number];
        line.is_fought_over && now < line.ready + FIGHT
    }

    /// When the thread goes on, if the core has the line.
    #[inline(always)]
    pub fn hit(
        &mut self,
        number: usize,
        access: Access,
        core: usize,
        now: Picoseconds,
    ) -> Option<Picoseconds> {
        let (line, own) = (&mut self.lines.entries()[number], &self.cores[core]);
        if access.writes() && line.spread != Distance::SameCore {
            return None;
        }
        if usize::from(line.holder) == core + 1
            && own.fetches.wrapping_sub(line.stamp) < self.private_lines
        {
            (line.stamp, line.group_stamp) = (own.fetches, self.group_fetches[own.group]);
            line.is_dirty |= access.writes();
            return Some(if access.waits() { now.max(line.ready) } else { now });
        }
        let has_copy = line.spread != Distance::SameCore
            && own.copies[number % COPIES] == (number, line.version);
        has_copy.then_some(now)
    }

    pub fn miss(&mut self, number: usize, access: Access, core: usize, asked: Picoseconds) -> Miss {
        let (line, node) = (self.lines.entries()[number], self.cores[core].node);

        if self.has_yet_to_lose(line, core, asked) {
            return Miss { resumed: asked, ..Miss::default() };
        }
        let (source, mut miss, mut home) = (self.source(line, access, core), Miss::default(), node);
        if source == Source::Memory && LineNumbers::is_in_region(number) {
            match self.memory.home(number * LINE_BYTES) {
                Some(known) => home = known,
                None if access.is_prefetch() => return Miss { resumed: asked, ..miss },
                None => miss.fault = self.memory.fault(number * LINE_BYTES, node, asked) - asked,
            }
        }
        miss.is_transfer = matches!(source, Source::Cores(_));
        let now = asked + miss.fault;
        let was_recent = miss.is_transfer && now < line.ready + FIGHT;
        let is_queued = was_recent && line.is_fought_over;
        let is_shared_read = !access.writes() && line.spread != Distance::SameCore;
        let latency = match source {
            Source::Cores(distance) if !is_shared_read => self.transfer[distance as usize],
            Source::Cores(distance) | Source::Group(distance) => self.group_hit[distance as usize],
            Source::Memory if home == node => self.local,
            Source::Memory => self.remote,
        };

        let latency = if is_queued { self.jittered(latency) } else { latency };

        let was_foreseen = !is_queued && self.continues_stream(number, core);
        let wanted = if was_foreseen { now.saturating_sub(latency) } else { now };
        let mut begun = wanted.max(self.cores[core].next_miss);
        if source == Source::Memory {
            // A line that is written goes back later.
            let served = self.memory.serve(home, begun, 1 + u32::from(access.writes()));
            (miss.congestion, begun) = (served - begun, served);
        }
        self.cores[core].next_miss = begun + (latency as f64 / self.overlap) as Picoseconds;
        let arrived = latency + if is_queued { begun.max(line.ready) } else { begun };
        // A store or a prefetch holds its thread only while all the core's misses are under way.
        let waits = access.waits() || is_queued && !access.is_prefetch();
        miss.resumed = now.max(if waits { arrived } else { begun.saturating_sub(latency) });

        let changes_hands = usize::from(line.holder) != core + 1;
        let is_fought_over = was_recent && (changes_hands || line.is_fought_over);
        let ready = if is_shared_read && miss.is_transfer { line.ready } else { arrived };
        self.hand_over(number, Line { ready, is_fought_over, ..line }, source, access, core);
        miss
    }

    /// A request takes half of a transfer to reach the holder, which goes on using the line until then.
    fn has_yet_to_lose(&self, line: Line, core: usize, now: Picoseconds) -> bool {
        let reply =
            || self.transfer[self.distance(core, usize::from(line.holder) - 1) as usize] / 2;
        line.is_fought_over && usize::from(line.loser) == core + 1 && now + reply() < line.ready
    }

    /// From a half to one and a half times as long, by a fixed sequence. With exact times, threads that fight
    /// over a line fall into step, and one of them wins every time.
    fn jittered(&mut self, latency: Picoseconds) -> Picoseconds {
        self.dice = self
            .dice
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        latency / 2 + latency * (self.dice >> 56) / 256
    }

    fn distance(&self, one: usize, other: usize) -> Distance {
        let [ours, theirs] = [one, other].map(|core| &self.cores[core]);
        match (one == other, ours.group == theirs.group, ours.node == theirs.node) {
            (true, ..) => Distance::SameCore,
            (_, true, _) => Distance::SameGroup,
            (.., true) => Distance::SameSocket,
            _ => Distance::OtherSocket,
        }
    }

    fn source(&self, line: Line, access: Access, core: usize) -> Source {
        let Some(holder) = usize::from(line.holder).checked_sub(1) else { return Source::Memory };
        let (held, distance) = (&self.cores[holder], self.distance(core, holder));
        if held.fetches.wrapping_sub(line.stamp) < self.private_lines {
            Source::Cores(if access.writes() { distance.max(line.spread) } else { distance })
        } else if self.group_fetches[held.group].wrapping_sub(line.group_stamp) < self.group_lines {
            Source::Group(distance)
        } else {
            Source::Memory
        }
    }

    fn continues_stream(&mut self, number: usize, core: usize) -> bool {
        let (lines, fetches) = (self.lines.entries(), self.cores[core].fetches);
        let is_fresh = |line: &Line| {
            usize::from(line.holder) == core + 1
                && fetches.wrapping_sub(line.stamp) < STREAM_FETCHES
        };
        LineNumbers::is_in_region(number)
            && [number - 1, number + 1]
                .iter()
                .any(|&beside| lines.get(beside).is_some_and(is_fresh))
    }

    fn hand_over(
        &mut self,
        number: usize,
        mut line: Line,
        source: Source,
        access: Access,
        core: usize,
    ) {
        let is_taken = matches!(source, Source::Cores(_)) && line.spread == Distance::SameCore;
        line.loser = if is_taken { line.holder } else { 0 };
        match source {
            Source::Cores(distance) if !(access.writes() || self.migrates && line.is_dirty) => {
                line.spread = line.spread.max(distance);
                for reader in [usize::from(line.holder) - 1, core] {
                    self.cores[reader].copies[number % COPIES] = (number, line.version);
                }
            }
            _ => (line.spread, line.version) = (Distance::SameCore, line.version.wrapping_add(1)),
        }
        let is_from_outside = match source {
            Source::Cores(distance) | Source::Group(distance) => distance > Distance::SameGroup,
            Source::Memory => true,
        };
        let own = &mut self.cores[core];
        let group_fetches = &mut self.group_fetches[own.group];
        own.fetches = own.fetches.wrapping_add(1);
        *group_fetches = group_fetches.wrapping_add(is_from_outside.into());
        (line.holder, line.stamp, line.group_stamp) =
            (core as u16 + 1, own.fetches, *group_fetches);
        self.lines.entries()[number] = Line { is_dirty: access.writes(), ..line };
    }

    /// For a line whose number goes to another.
    pub fn forget(&mut self, number: usize) {
        let line = &mut self.lines.entries()[number];
        (line.holder, line.spread, line.is_fought_over, line.is_dirty) =
            (0, Distance::SameCore, false, false);
        line.version = line.version.wrapping_add(1);
    }

    /// For whole pages of the window that go back to the system.
    pub fn discard(&mut self, range: Range<usize>) {
        // Their lines' versions begin again, so old copies would match.
        let numbers = range.start / LINE_BYTES..range.end / LINE_BYTES;
        for core in &mut self.cores {
            for place in numbers.clone().take(COPIES).map(|number| number % COPIES) {
                if numbers.contains(&core.copies[place].0) {
                    core.copies[place] = NO_COPY;
                }
            }
        }
        self.lines.clear(range.clone());
        self.memory.discard(range);
    }

    pub fn expect_dense_use(&self, range: Range<usize>) {
        self.lines.expect_dense_use(range);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::PAGE_BYTES;

    #[test]
    fn a_copy_does_not_outlive_its_page() {
        let mut caches = Caches::new(&Machine::shipped("flat-64").unwrap()).unwrap();
        let number = PAGE_BYTES / LINE_BYTES;
        let share = |caches: &mut Caches, readers: [usize; 2]| {
            readers.into_iter().for_each(|core| _ = caches.miss(number, Access::Load, core, 0));
        };
        share(&mut caches, [0, 1]);
        assert!(caches.hit(number, Access::Load, 0, 0).is_some());
        caches.discard(PAGE_BYTES..2 * PAGE_BYTES);
        share(&mut caches, [2, 3]);
        assert!(caches.hit(number, Access::Load, 2, 0).is_some());
        assert!(caches.hit(number, Access::Load, 0, 0).is_none());
    }
}
