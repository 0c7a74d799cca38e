//! Living under `ulimit -v`, as on the login nodes of clusters.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{env, io};

use rustix::process::{Resource, getrlimit};

fn limit() -> Option<usize> {
    getrlimit(Resource::As).current.map(|bytes| bytes as usize)
}

/// The largest heap limit that leaves address space for side tables, threads and the program.
pub fn largest_heap() -> usize {
    limit().map_or(usize::MAX, |bytes| bytes / 3 * 2)
}

/// glibc's `malloc` reserves 64 MiB for each thread, so many threads would use up what the heap has
/// left. It reads its bound only when a program starts, so this starts the program again with one.
pub fn bound_malloc_arenas() -> io::Result<()> {
    const BOUND: &str = "MALLOC_ARENA_MAX";
    const ARENA_BYTES: usize = 64 << 20;
    let is_unbounded = cfg!(target_env = "gnu") && env::var_os(BOUND).is_none();
    let Some(bytes) = limit().filter(|_| is_unbounded) else { return Ok(()) };
    let arenas = (bytes / 8 / ARENA_BYTES).max(1);
    let mut again = Command::new(env::current_exe()?);
    Err(again.args(env::args_os().skip(1)).env(BOUND, arenas.to_string()).exec())
}
