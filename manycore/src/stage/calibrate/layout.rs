//! How the cores that this process may use are grouped, and how big their caches are.

use std::path::{Path, PathBuf};
use std::{fs, thread};

use caroni_machine::{Cores, Machine};
use itertools::Itertools;

use crate::host::cores;
use crate::text::value;

/// For a system that does not tell.
const USUAL_PRIVATE_BYTES: usize = 1 << 20;
const USUAL_SHARED_BYTES: usize = 32 << 20;

/// A machine's groups are all alike, so uneven ones are evened out.
pub struct Layout {
    pub cores: Cores,
    /// One hardware thread of each core, by socket and group.
    sockets: Vec<Vec<Vec<usize>>>,
    first_socket: Vec<usize>,
    pub private_bytes: usize,
    pub shared_bytes: usize,
}

impl Layout {
    pub fn detect() -> Layout {
        let count = thread::available_parallelism().map_or(1, usize::from);
        let allowed = cores::allowed().unwrap_or_else(|_| (0..count).collect());
        Layout::read(Path::new("/sys/devices/system/cpu"), &allowed, count)
    }

    /// A quota may allow `most` of the processors at a time.
    fn read(root: &Path, cpus: &[usize], most: usize) -> Layout {
        let read = |path: PathBuf| Some(fs::read_to_string(path).ok()?.trim().to_owned());
        let of = |cpu: usize, file: &str| read(root.join(format!("cpu{cpu}/{file}")));
        let cache = |cpu: usize, level: &str, file: &str| {
            let index = (0..8)
                .find(|it| of(cpu, &format!("cache/index{it}/level")).as_deref() == Some(level))?;
            of(cpu, &format!("cache/index{index}/{file}"))
        };
        let one_each = cpus
            .iter()
            .copied()
            .unique_by(|&cpu| of(cpu, "topology/thread_siblings_list").ok_or(cpu));
        let one_each = one_each.take(most.min(Machine::MOST_CORES)).collect_vec();
        let sockets = crate::analysis::grouped(one_each.clone(), |&cpu| {
            of(cpu, "topology/physical_package_id")
        });
        let groups =
            |cpus| crate::analysis::grouped(cpus, |&cpu| cache(cpu, "3", "shared_cpu_list"));
        let sockets = sockets.into_iter().map(groups).collect_vec();
        let groups_per_socket = sockets.iter().map(Vec::len).min().unwrap_or(1);
        let cores_per_group = (one_each.len() / sockets.len() / groups_per_socket).max(1);
        let size = |level| value::size(&cache(one_each[0], level, "size")?).ok();
        Layout {
            cores: Cores { sockets: sockets.len(), groups_per_socket, cores_per_group },
            first_socket: sockets[0].concat(),
            sockets,
            private_bytes: size("2").unwrap_or(USUAL_PRIVATE_BYTES),
            shared_bytes: size("3").unwrap_or(USUAL_SHARED_BYTES),
        }
    }

    /// The system's number of one of the first socket's.
    pub fn core(&self, index: usize) -> usize {
        self.first_socket[index]
    }

    pub fn first_socket(&self) -> &[usize] {
        &self.first_socket
    }

    /// This and the next two are seen from the first core.
    pub fn in_same_group(&self) -> Option<usize> {
        let group = &self.sockets[0][0];
        (group.len() > 1).then(|| group[group.len() / 2])
    }

    pub fn in_other_group(&self) -> Option<usize> {
        Some(self.sockets[0].get(1)?[0])
    }

    pub fn on_other_socket(&self) -> Option<usize> {
        Some(self.sockets.get(1)?[0][0])
    }
}
