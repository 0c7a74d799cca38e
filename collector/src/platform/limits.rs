//! How much memory the system lets this process have.
//!
//! The files that are read here are Linux's. Where one is missing, it sets no limit.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// Each is in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// On resident memory: the machine's size, or less in a control group.
    pub memory: usize,
    /// On writable memory, touched or not: `ulimit -d`, or strict overcommit.
    pub commit: Option<usize>,
    /// What is left of the address space under `ulimit -v`.
    pub address_space: Option<usize>,
}

impl Limits {
    pub const NONE: Limits = Limits { memory: usize::MAX, commit: None, address_space: None };

    pub(super) fn of_process() -> Limits {
        let group = of_control_groups(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
        let strict = of_overcommit(&read(OVERCOMMIT_MODE), &read("/proc/meminfo"));
        Limits {
            memory: physical_bytes().min(group.unwrap_or(usize::MAX)),
            commit: [rlimit(Resource::Data), strict].into_iter().flatten().min(),
            address_space: left_of(Resource::As, "VmSize:"),
        }
    }

    /// How many more bytes could be committed just now. To find out by trying would take them, for a
    /// moment, from the other threads.
    pub fn commit_left(&self) -> Option<usize> {
        self.commit?;
        [left_of(Resource::Data, "VmData:"), left_of_overcommit()].into_iter().flatten().min()
    }
}

const OVERCOMMIT_MODE: &str = "/proc/sys/vm/overcommit_memory";

fn read(path: &str) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn rlimit(resource: Resource) -> Option<usize> {
    getrlimit(resource).current.map(|bytes| bytes as usize)
}

/// A limit, less the field of the process's status that counts against it.
fn left_of(resource: Resource, field: &str) -> Option<usize> {
    let limit = rlimit(resource)?;
    Some(limit.saturating_sub(field_bytes(&read("/proc/self/status"), field).unwrap_or(0)))
}

/// The kernel keeps two reserves, so that a user and root can still end a process.
fn left_of_overcommit() -> Option<usize> {
    let mode = Some(read(OVERCOMMIT_MODE)).filter(|mode| is_strict(mode))?;
    let meminfo = read("/proc/meminfo");
    let reserves = ["/proc/sys/vm/user_reserve_kbytes", "/proc/sys/vm/admin_reserve_kbytes"];
    let reserved: usize = reserves.iter().filter_map(|path| field_bytes(&read(path), "")).sum();
    let taken = field_bytes(&meminfo, "Committed_AS:")? + reserved;
    Some(of_overcommit(&mode, &meminfo)?.saturating_sub(taken))
}

fn is_strict(overcommit_mode: &str) -> bool {
    overcommit_mode.trim() == "2"
}

fn physical_bytes() -> usize {
    // SAFETY: `sysconf` only answers a question.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    usize::try_from(pages).map_or(usize::MAX, |pages| pages * rustix::param::page_size())
}

/// What all processes together may commit, if the kernel is strict about it.
fn of_overcommit(mode: &str, meminfo: &str) -> Option<usize> {
    field_bytes(meminfo, "CommitLimit:").filter(|_| is_strict(mode))
}

/// From a line such as `VmSize:  1024 kB`.
fn field_bytes(text: &str, name: &str) -> Option<usize> {
    let value = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(value.split_whitespace().next()?.parse::<usize>().ok()? * 1024)
}

/// The tightest limit on the listed groups or any of their ancestors, in either cgroup version.
fn of_control_groups(listing: &str, root: &Path) -> Option<usize> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            "memory" => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let read =
            |group| fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    };
    listing.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_strict_overcommit_sets_a_limit() {
        let meminfo = "MemTotal:  8192 kB\nCommitLimit:    4096 kB\nCommitted_AS:  12 kB\n";
        let limits = ["0\n", "1\n", "2\n", ""].map(|mode| of_overcommit(mode, meminfo));
        assert_eq!(limits, [None, None, Some(4 << 20), None]);
    }

    #[test]
    fn a_job_is_bound_by_the_limit_of_its_parent_group() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        fs::write(root.path().join("job/memory.max"), "1048576\n").unwrap();
        fs::write(root.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(of_control_groups("0::/job/step\n", root.path()), Some(1 << 20));
        assert_eq!(of_control_groups("0::/\n3:cpu:/job\n", root.path()), None);
    }
}
