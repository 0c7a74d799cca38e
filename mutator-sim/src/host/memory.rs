//! The memory that this process and its runs have.

use std::path::{Path, PathBuf};
use std::{env, fs};

use memmap2::MmapMut;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Physical memory, or less in a control group or a Slurm job.
pub fn total_bytes() -> u64 {
    let limits = in_control_groups(&["memory.max", "memory.limit_in_bytes"]);
    let limits = limits.iter().filter_map(|text| text.trim().parse().ok());
    // Not every cluster enforces a job's share with a control group. Zero stands for all, and
    // a node whose memory Slurm was never told has 1 MiB.
    let mebibytes = env::var("SLURM_MEM_PER_NODE").ok().and_then(|text| text.parse::<u32>().ok());
    let job = mebibytes.filter(|&it| it > 1).map(|it| u64::from(it) << 20);
    limits.chain(job).fold(system().total_memory(), u64::min)
}

/// A number that rises when the kernel kills a process of this control group for lack of memory.
pub fn kills() -> u64 {
    let texts = in_control_groups(&["memory.events", "memory.oom_control"]);
    let text = texts.into_iter().next().or_else(|| fs::read_to_string("/proc/vmstat").ok());
    let count = |line: &str| line.strip_prefix("oom_kill ")?.parse().ok();
    text.and_then(|text| text.lines().find_map(count)).unwrap_or(0)
}

/// Touches and frees this much memory, which is then the first that the kernel gives out again.
///
/// A virtual machine may hand its free memory back to the host within seconds, and the next touch is
/// then several times as slow. A run would depend on how much the one before it had just freed.
pub fn warm(bytes: u64) {
    const SYSTEM_PAGE_BYTES: usize = 4096;
    let spare = system().available_memory().min(total_bytes()) / 2;
    // Where this process cannot map so much, neither can the run.
    let Ok(mut memory) = MmapMut::map_anon(bytes.min(spare) as usize) else { return };
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    memory.iter_mut().step_by(SYSTEM_PAGE_BYTES).for_each(|byte| *byte = 1);
}

fn system() -> System {
    let memory = MemoryRefreshKind::nothing().with_ram();
    System::new_with_specifics(RefreshKind::nothing().with_memory(memory))
}

/// The contents of the files with these names, from this process's own group outwards.
fn in_control_groups(names: &[&str]) -> Vec<String> {
    let listing = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let groups = control_groups(&listing, Path::new("/sys/fs/cgroup"));
    let paths = groups.iter().flat_map(|group| names.iter().map(|name| group.join(name)));
    paths.flat_map(fs::read_to_string).collect()
}

fn control_groups(listing: &str, root: &Path) -> Vec<PathBuf> {
    let group = |line| {
        let (controllers, path) = str::split_once(line, ':')?.1.split_once(":/")?;
        let tree = root.join(["", "memory"].iter().find(|&&name| name == controllers)?);
        Some(Path::new(path).ancestors().map(move |group| tree.join(group)))
    };
    listing.lines().filter_map(group).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_bounded_by_its_own_group_and_each_above_it() {
        let groups = |listing| control_groups(listing, Path::new("/c"));
        assert_eq!(
            groups("0::/slurm/job_7\n"),
            ["/c/slurm/job_7", "/c/slurm", "/c"].map(Path::new)
        );
        assert_eq!(groups("5:cpu:/a\n4:memory:/b\n"), ["/c/memory/b", "/c/memory"].map(Path::new));
    }
}
