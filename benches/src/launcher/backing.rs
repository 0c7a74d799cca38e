//! Giving every run memory in the same state.
//!
//! A virtual machine may hand its free memory back to the host within seconds, and the next touch is
//! then several times as slow. A run would depend on how much the one before it had just freed.

use std::io;

use memmap2::MmapMut;

use crate::program::Program;

/// For what a process needs beside its heap.
const EXTRA_MIB: u32 = 64;

/// Stands in for a limit that is among a program's flags, or absent.
const USUAL_HEAP_MIB: u32 = 512;

/// A limit may be far more than the program uses, or than the machine has.
const MOST_MIB: u32 = 1024;

const SYSTEM_PAGE_BYTES: usize = 4096;

/// Touches and frees as much memory as the program may use, which is then the first to be reused.
pub fn prepare(program: &Program) -> io::Result<()> {
    let processes = 1 + usize::from(program.twinned);
    let mib = program.heap_mib.unwrap_or(USUAL_HEAP_MIB).min(MOST_MIB) + EXTRA_MIB;
    let mut memory = MmapMut::map_anon((processes * mib as usize) << 20)?;
    // A system without huge pages is no error.
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    memory.iter_mut().step_by(SYSTEM_PAGE_BYTES).for_each(|byte| *byte = 1);
    Ok(())
}
