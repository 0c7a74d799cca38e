//! An image, in executable memory.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::{env, process};

use memmap2::{Advice, Mmap, MmapMut};

use crate::abi::Trap;
use crate::compile::{Image, Tables};
use crate::error::{Error, Result};
use crate::types::Id;

const HUGE_PAGE: usize = 2 << 20;

pub struct Code {
    _memory: Mmap,
    start: u64,
    bytes: usize,
    /// Its module's index in the program.
    pub module: usize,
    pub tables: Tables,
}

impl Code {
    pub fn load(module: usize, Image { text, tables }: Image) -> Result<Code> {
        let (memory, start) =
            map(&text).map_err(|error| Error::refused("memory for code", error))?;
        let code = Code { _memory: memory, start, bytes: text.len(), module, tables };
        if env::var_os("CARONI_PERF_MAP").is_some() {
            code.tell_perf().map_err(|error| Error::refused("a map for perf", error))?;
        }
        Ok(code)
    }

    /// Names the functions by their indices, in the file where `perf` looks. The last takes in the stubs.
    fn tell_perf(&self) -> io::Result<()> {
        let file = File::options()
            .create(true)
            .append(true)
            .open(format!("/tmp/perf-{}.map", process::id()))?;
        let (mut file, starts) = (BufWriter::new(file), &self.tables.functions);
        for (index, &start) in starts.iter().enumerate() {
            let end = starts.get(index + 1).map_or(self.tables.functions_end, |&next| next);
            writeln!(file, "{:x} {:x} wasm-function[{index}]", self.address(start), end - start)?;
        }
        file.flush()
    }

    pub fn address(&self, offset: u32) -> u64 {
        self.start + u64::from(offset)
    }

    /// `None` if the address is not in this code.
    pub fn offset(&self, address: u64) -> Option<u32> {
        Some(address.wrapping_sub(self.start))
            .filter(|&it| it < self.bytes as u64)
            .map(|it| it as u32)
    }

    pub fn function(&self, index: u32) -> u64 {
        self.address(self.tables.functions[index as usize])
    }

    /// `None` in a stub or an entry.
    pub fn function_at(&self, offset: u32) -> Option<u32> {
        let after = self.tables.functions.partition_point(|&start| start <= offset) as u32;
        after.checked_sub(1).filter(|_| offset < self.tables.functions_end)
    }

    pub fn entry(&self, id: Id) -> u64 {
        let entries = &self.tables.entries;
        self.address(
            entries[entries.binary_search_by_key(&id, |it| it.0).expect("each type has one")].1,
        )
    }

    pub fn trap_at(&self, offset: u32) -> Option<Trap> {
        let traps = &self.tables.traps;
        traps.binary_search_by_key(&offset, |it| it.0).ok().map(|index| traps[index].1)
    }
}

/// A large program's code is more than the TLB covers in small pages.
fn map(text: &[u8]) -> io::Result<(Mmap, u64)> {
    let alignment = if text.len() < HUGE_PAGE / 2 { 4096 } else { HUGE_PAGE };
    let mut memory = MmapMut::map_anon(text.len().next_multiple_of(alignment) + alignment)?;
    // It is only advice, which a kernel may lack.
    _ = memory.advise(Advice::HugePage);
    let skipped = memory.as_ptr().align_offset(alignment);
    memory[skipped..][..text.len()].copy_from_slice(text);
    let start = memory[skipped..].as_ptr().expose_provenance() as u64;
    Ok((memory.make_exec()?, start))
}
