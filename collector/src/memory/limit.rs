//! The ceiling of a heap that was given no limit.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

use super::arena::RESERVATION_FACTOR;

/// Three quarters of the memory that this process may use, by the machine's size and its control
/// groups. The rest is left for side tables and the program. The reservation takes at most half of
/// the address space.
pub fn limit_of_process() -> usize {
    let machine = rustix::system::sysinfo();
    let physical = machine.totalram.saturating_mul(u64::from(machine.mem_unit));
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = of_control_groups(&groups, Path::new("/sys/fs/cgroup"));
    let memory = group.map_or(physical, |group| group.min(physical)) / 4 * 3;
    let reservable = |address_space| address_space / 2 / RESERVATION_FACTOR as u64;
    getrlimit(Resource::As).current.map_or(memory, |bytes| reservable(bytes).min(memory)) as usize
}

/// The tightest limit on the listed groups or any of their ancestors, in either cgroup version.
fn of_control_groups(listing: &str, root: &Path) -> Option<u64> {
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
    fn a_job_is_bound_by_the_limit_of_its_parent_group() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("job/step")).unwrap();
        fs::write(root.path().join("job/memory.max"), "1048576\n").unwrap();
        fs::write(root.path().join("job/step/memory.max"), "max\n").unwrap();
        assert_eq!(of_control_groups("0::/job/step\n", root.path()), Some(1 << 20));
        assert_eq!(of_control_groups("0::/\n3:cpu:/job\n", root.path()), None);
    }
}
