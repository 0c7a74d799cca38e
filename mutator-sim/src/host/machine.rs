//! What a measurement was taken on.

use std::{env, fmt, fs, thread};

use serde::{Deserialize, Serialize};
use sysinfo::{CpuRefreshKind, RefreshKind, System};

/// The computer and the build.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Machine {
    /// The processor's model.
    pub processor: String,
    /// The cores that this process may use, given its affinity and its cgroup's quota.
    pub cores: usize,
    /// Physical memory, or the limit of the cgroup or the Slurm job where that is less.
    pub memory_bytes: u64,
    /// The transparent huge page mode: `always`, `madvise`, `never` or `unavailable`.
    pub huge_pages: String,
    /// The operating system, its kernel and the architecture.
    pub os: String,
    /// The version of Caroni.
    pub version: String,
    /// Whether this is a debug build, whose times are not worth comparing.
    pub debug_build: bool,
    /// The load average over the minute before the run.
    #[serde(default)]
    pub load: Option<f64>,
}

impl Machine {
    pub(crate) fn detect() -> Self {
        let system =
            System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let brand = system.cpus().first().map(|cpu| cpu.brand().trim());
        let os = System::long_os_version().unwrap_or_else(|| env::consts::OS.into());
        Machine {
            processor: brand.filter(|brand| !brand.is_empty()).unwrap_or("unknown").into(),
            cores: thread::available_parallelism().map_or(1, usize::from),
            memory_bytes: super::memory::total_bytes(),
            huge_pages: huge_page_mode().unwrap_or_else(|| "unavailable".into()),
            os: format!("{os}, {}, {}", System::kernel_long_version(), env::consts::ARCH),
            version: env!("CARGO_PKG_VERSION").into(),
            debug_build: cfg!(debug_assertions),
            load: Some(System::load_average().one),
        }
    }

    /// Whether times from the two may be pooled, as those of a cluster's equal nodes may.
    pub fn is_like(&self, other: &Machine) -> bool {
        // Equal nodes differ a little in the memory that their firmware keeps.
        self.memory_bytes.abs_diff(other.memory_bytes) <= self.memory_bytes / 50
            && (&self.processor, self.cores) == (&other.processor, other.cores)
            && (&self.os, &self.huge_pages) == (&other.os, &other.huge_pages)
            && (&self.version, self.debug_build) == (&other.version, other.debug_build)
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Machine { processor, cores, huge_pages, version, .. } = self;
        let gibibytes = self.memory_bytes as f64 / f64::from(1 << 30);
        let plural = if *cores == 1 { "" } else { "s" };
        write!(f, "{processor}, {cores} usable core{plural}, {gibibytes:.1} GiB, ")?;
        write!(f, "huge pages: {huge_pages}, Caroni {version}")?;
        if self.debug_build {
            f.write_str(" (debug build: measure with --release)")?;
        }
        Ok(())
    }
}

/// Linux lists the modes, and brackets the one in force.
fn huge_page_mode() -> Option<String> {
    let modes = fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled").ok()?;
    Some(modes.split_once('[')?.1.split_once(']')?.0.into())
}
