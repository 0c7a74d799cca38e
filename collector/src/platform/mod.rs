//! All that the collector asks of the operating system, other than starting threads and reading the clock.
//!
//! Everything here works with POSIX calls alone, as it must on macOS. Linux's `madvise` does some of
//! it better, and is used where a trial shows that it works. So the portable way is compiled
//! everywhere, and the tests run it on Linux by having the kernel ignore `madvise`.

mod advice;
mod allocator;
mod limits;
mod process;
pub mod processors;
mod region;

use std::fs;
use std::path::Path;

pub use allocator::trim_allocator;
pub use limits::Limits;
pub use process::Process;
pub use region::Region;

/// One hardware thread.
#[derive(Clone, Copy, Debug)]
pub struct Processor {
    /// The system's number for it.
    pub id: usize,
    /// Nodes of memory are counted from zero.
    pub node: usize,
    /// The same for all that share a last-level cache.
    pub group: usize,
    /// One with a lower number shares its core.
    pub is_sibling: bool,
}

/// How a system hands out memory.
#[derive(Clone, Copy, Debug)]
pub struct Platform {
    /// The size of a system page, which is 4, 16 or 64 KiB.
    pub page_bytes: usize,
    /// The size of a transparent huge page, if the system will supply any.
    pub huge_page_bytes: Option<usize>,
    /// Whether `madvise` does what Linux says it does.
    pub takes_advice: bool,
    pub limits: Limits,
}

impl Platform {
    /// One that sets no limits and has no huge pages.
    pub const fn plain(page_bytes: usize) -> Platform {
        Platform { page_bytes, huge_page_bytes: None, takes_advice: true, limits: Limits::NONE }
    }

    pub fn of_process() -> Platform {
        let plain = Platform::plain(rustix::param::page_size());
        let takes_advice = Region::advice_zeroes(&plain);
        let huge_page_bytes = huge_page_bytes(Path::new("/sys/kernel/mm/transparent_hugepage"))
            .filter(|_| takes_advice);
        Platform { huge_page_bytes, takes_advice, limits: Limits::of_process(), ..plain }
    }

    /// Whether writable memory may count against a limit even while it is untouched. Of a system
    /// that is not Linux, we cannot tell.
    pub fn meters_commit(&self) -> bool {
        self.limits.commit.is_some() || !self.takes_advice
    }
}

fn huge_page_bytes(settings: &Path) -> Option<usize> {
    let read = |name| fs::read_to_string(settings.join(name)).ok();
    if read("enabled")?.contains("[never]") {
        return None;
    }
    // Before Linux 4.10 it is not stated. It is what one page of eight-byte table entries maps.
    let page = rustix::param::page_size();
    let stated = read("hpage_pmd_size").and_then(|bytes| bytes.trim().parse().ok());
    Some(stated.unwrap_or(page / size_of::<u64>() * page))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_size_of_a_huge_page_is_read_from_the_system() {
        let settings = tempfile::tempdir().unwrap();
        let set = |name, text| fs::write(settings.path().join(name), text).unwrap();
        assert_eq!(huge_page_bytes(settings.path()), None);
        set("enabled", "always [madvise] never\n");
        set("hpage_pmd_size", "536870912\n");
        assert_eq!(huge_page_bytes(settings.path()), Some(512 << 20));
        set("enabled", "always madvise [never]\n");
        assert_eq!(huge_page_bytes(settings.path()), None);
    }
}
