//! How the processors that this process may use are put together.

use std::path::Path;
use std::{fmt, fs};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::cores;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    pub sockets: usize,
    pub numa_nodes: usize,
    pub physical_cores: usize,
    /// More than the physical cores where those have hyperthreads.
    pub hardware_threads: usize,
}

impl Topology {
    /// Only Linux tells.
    pub fn detect() -> Option<Self> {
        Self::read(Path::new("/sys/devices/system/cpu"), &cores::allowed().ok()?)
    }

    fn read(root: &Path, cpus: &[usize]) -> Option<Self> {
        let folders = cpus.iter().map(|cpu| root.join(format!("cpu{cpu}"))).collect_vec();
        let distinct = |file: &str| {
            let texts = folders.iter().map(|cpu| fs::read_to_string(cpu.join(file)));
            texts.process_results(|texts| texts.unique().count()).ok()
        };
        // A processor's folder links to its node's, unless the kernel knows no NUMA.
        let entries = folders.iter().flat_map(fs::read_dir).flatten().flatten();
        let names = entries.map(|entry| entry.file_name());
        let nodes = names.filter(|name| name.as_encoded_bytes().starts_with(b"node"));
        Some(Topology {
            sockets: distinct("topology/physical_package_id")?,
            numa_nodes: nodes.unique().count().max(1),
            physical_cores: distinct("topology/thread_siblings_list")?,
            hardware_threads: cpus.len(),
        })
    }
}

impl fmt::Display for Topology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            (self.sockets, "socket"),
            (self.numa_nodes, "NUMA node"),
            (self.physical_cores, "physical core"),
            (self.hardware_threads, "hardware thread"),
        ];
        let plural = |count| if count == 1 { "" } else { "s" };
        let parts = parts.map(|(count, noun)| format!("{count} {noun}{}", plural(count)));
        f.write_str(&parts.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hyperthreads_are_told_from_cores_among_the_processors_that_may_be_used() {
        // Two sockets of two cores, whose second threads are numbered after all the first.
        let root = tempfile::tempdir().unwrap();
        for cpu in 0..8 {
            let (folder, core) = (root.path().join(format!("cpu{cpu}/topology")), cpu % 4);
            fs::create_dir_all(&folder).unwrap();
            fs::create_dir(folder.with_file_name(format!("node{}", core / 2))).unwrap();
            fs::write(folder.join("physical_package_id"), (core / 2).to_string()).unwrap();
            fs::write(folder.join("thread_siblings_list"), format!("{core},{}", core + 4)).unwrap();
        }
        let of = |cpus: &[usize]| Topology::read(root.path(), cpus).map(|it| it.to_string());
        let all = "2 sockets, 2 NUMA nodes, 4 physical cores, 8 hardware threads";
        assert_eq!(of(&[0, 1, 2, 3, 4, 5, 6, 7]).unwrap(), all);
        assert_eq!(
            of(&[1, 5]).unwrap(),
            "1 socket, 1 NUMA node, 1 physical core, 2 hardware threads"
        );
        assert_eq!(of(&[8]), None);
    }
}
