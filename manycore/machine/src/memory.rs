//! The machine's memory: which node each page lives on, page faults, and each node's bandwidth.

use std::io;
use std::ops::Range;

use crate::address_space::Table;
use crate::{LINE_BYTES, Machine, Picoseconds, microseconds};

pub const PAGE_BYTES: usize = 4096;
pub const HUGE_PAGE_BYTES: usize = 2 << 20;

/// Bandwidth is shared out in periods of this length, since threads do not ask in the order of their clocks.
const PERIOD: Picoseconds = 256_000;
/// So many are remembered, which is far more than one thread can be ahead of another.
const PERIODS: usize = 8192;

/// Offsets are from the start of the window.
pub struct Memory {
    /// One more than a page's node, or zero if it is absent.
    homes: Table<u8, PAGE_BYTES>,
    wants_huge: Table<u8, HUGE_PAGE_BYTES>,
    /// For each node, a ring of periods: the number of each, and the lines moved in it.
    traffic: Vec<Vec<(u64, u32)>>,
    lines_per_period: u32,
    fault: Picoseconds,
    huge_fault: Picoseconds,
    pub resident_pages: usize,
    pub peak_pages: usize,
}

impl Memory {
    pub fn new(machine: &Machine) -> io::Result<Memory> {
        let bytes_per_period = machine.memory.gb_per_s * PERIOD as f64 / 1e3;
        Ok(Memory {
            homes: Table::new()?,
            wants_huge: Table::new()?,
            traffic: vec![vec![(0, 0); PERIODS]; machine.cores.sockets],
            lines_per_period: (bytes_per_period / LINE_BYTES as f64) as u32,
            fault: microseconds(machine.system.fault_us),
            huge_fault: microseconds(machine.system.huge_fault_us),
            resident_pages: 0,
            peak_pages: 0,
        })
    }

    /// `None` if the page is absent.
    #[inline]
    pub fn home(&mut self, offset: usize) -> Option<usize> {
        usize::from(self.homes.entries()[offset / PAGE_BYTES]).checked_sub(1)
    }

    /// When a node can have moved so many lines that are asked for at `time`.
    #[inline]
    pub fn serve(&mut self, node: usize, time: Picoseconds, mut lines: u32) -> Picoseconds {
        let mut period = time / PERIOD;
        loop {
            let (number, moved) = &mut self.traffic[node][period as usize % PERIODS];
            if *number != period {
                (*number, *moved) = (period, 0);
            }
            let taken = lines.min(self.lines_per_period - *moved);
            *moved += taken;
            lines -= taken;
            if lines == 0 {
                return time.max(period * PERIOD);
            }
            period += 1;
        }
    }

    /// Makes an absent page resident on a node. Tells when that is done: the system zeroes it, which takes
    /// bandwidth too.
    #[cold]
    pub fn fault(&mut self, offset: usize, node: usize, mut time: Picoseconds) -> Picoseconds {
        let (bytes, cost) = match self.wants_huge.entries()[offset / HUGE_PAGE_BYTES] {
            0 => (PAGE_BYTES, self.fault),
            _ => (HUGE_PAGE_BYTES, self.huge_fault),
        };
        let (first, pages) = (offset / bytes * bytes / PAGE_BYTES, bytes / PAGE_BYTES);
        for page in first..first + pages {
            if self.homes.entries()[page] == 0 {
                self.homes.entries()[page] = node as u8 + 1;
                self.resident_pages += 1;
                let zeroed = self.serve(node, time, (PAGE_BYTES / LINE_BYTES) as u32);
                time = zeroed.max(time + cost / pages as Picoseconds);
            }
        }
        self.peak_pages = self.peak_pages.max(self.resident_pages);
        time
    }

    pub fn huge_fault_per_page(&self) -> Picoseconds {
        self.huge_fault / (HUGE_PAGE_BYTES / PAGE_BYTES) as Picoseconds
    }

    pub fn advise_huge_pages(&mut self, range: Range<usize>, wanted: bool) {
        let blocks = range.start / HUGE_PAGE_BYTES..range.end.div_ceil(HUGE_PAGE_BYTES);
        self.wants_huge.entries()[blocks].fill(wanted.into());
    }

    /// Makes whole pages absent.
    pub fn discard(&mut self, range: Range<usize>) {
        let homes = &mut self.homes.entries()[range.start / PAGE_BYTES..range.end / PAGE_BYTES];
        for home in homes.iter_mut().filter(|home| **home != 0) {
            *home = 0;
            self.resident_pages -= 1;
        }
    }
}
