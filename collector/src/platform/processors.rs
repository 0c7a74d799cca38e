//! Which processors a thread may run on, and where they lie. Only Linux tells, or lets it choose.

use std::fs;
use std::path::Path;

use super::Processor;

const SYSTEM: &str = "/sys/devices/system";

pub const CAN_CONFINE: bool = cfg!(target_os = "linux");

pub fn has_several_nodes() -> bool {
    list(&Path::new(SYSTEM).join("node/online")).len() > 1
}

/// Those of this thread, in the order of their numbers.
pub fn allowed() -> Vec<Processor> {
    describe(Path::new(SYSTEM), &system::allowed().unwrap_or_default())
}

fn describe(system: &Path, ids: &[usize]) -> Vec<Processor> {
    let nodes = list(&system.join("node/online"));
    let nodes = Vec::from_iter(
        nodes.iter().map(|node| list(&system.join(format!("node/node{node}/cpulist")))),
    );
    let processor = |&id: &usize| {
        let first_of = |file| {
            list(&system.join(format!("cpu/cpu{id}/{file}")))
                .into_iter()
                .find(|it| ids.contains(it))
        };
        Processor {
            id,
            node: nodes.iter().position(|members| members.contains(&id)).unwrap_or(0),
            group: first_of("cache/index3/shared_cpu_list").unwrap_or(0),
            is_sibling: first_of("topology/thread_siblings_list").is_some_and(|first| first != id),
        }
    };
    ids.iter().map(processor).collect()
}

/// Reads one such as `0-3,8`.
fn list(file: &Path) -> Vec<usize> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.parse().ok()?..=last.parse().ok()?)
    };
    fs::read_to_string(file)
        .unwrap_or_default()
        .trim()
        .split(',')
        .filter_map(range)
        .flatten()
        .collect()
}

pub use system::{confine, current};

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    pub fn allowed() -> Option<Vec<usize>> {
        let allowed = sched_getaffinity(None).ok()?;
        Some((0..CpuSet::MAX_CPU).filter(|&id| allowed.is_set(id)).collect())
    }

    pub fn current() -> usize {
        sched_getcpu()
    }

    /// Keeps this thread on these. Tells those that it had, unless the system refuses.
    pub fn confine(processors: &[usize]) -> Option<Vec<usize>> {
        let (before, mut chosen) = (allowed()?, CpuSet::new());
        processors.iter().for_each(|&id| chosen.set(id));
        sched_setaffinity(None, &chosen).ok().and(Some(before))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn allowed() -> Option<Vec<usize>> {
        None
    }

    pub fn current() -> usize {
        0
    }

    pub fn confine(_processors: &[usize]) -> Option<Vec<usize>> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_processor_has_its_node_its_cache_and_its_place_in_its_core() {
        let system = tempfile::tempdir().unwrap();
        let set = |file: String, text: String| {
            let path = system.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text + "\n").unwrap();
        };
        // Two nodes, numbered with a gap, of two cores. The second threads come after all the first.
        let members = |node: usize| {
            format!("{}-{},{}-{}", 2 * node, 2 * node + 1, 2 * node + 4, 2 * node + 5)
        };
        set("node/online".into(), "0,2".into());
        (0..2).for_each(|node| set(format!("node/node{}/cpulist", 2 * node), members(node)));
        for id in 0..8 {
            set(format!("cpu/cpu{id}/cache/index3/shared_cpu_list"), members(id % 4 / 2));
            set(
                format!("cpu/cpu{id}/topology/thread_siblings_list"),
                format!("{},{}", id % 4, id % 4 + 4),
            );
        }
        let found = describe(system.path(), &[0, 3, 4, 6]);
        let found =
            Vec::from_iter(found.iter().map(|it| (it.id, it.node, it.group, it.is_sibling)));
        assert_eq!(found, [(0, 0, 0, false), (3, 1, 3, false), (4, 0, 0, true), (6, 1, 3, false)]);
    }
}
