//! What a machine is made of, as its file has it.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

macro_rules! shipped {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../machines/", $name, ".toml")))),*] };
}

const SHIPPED: [(&str, &str); 3] = shipped!("flat-64", "xeon-2x32", "epyc-2x48");

/// A machine's description.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Machine {
    /// The version of the file's format.
    pub format: u32,
    /// What records and reports call it.
    pub name: String,
    /// How many there are, and how they are grouped.
    pub cores: Cores,
    /// Their sizes and speed.
    pub caches: Caches,
    /// From core to core.
    pub transfers: Transfers,
    /// Each socket is one node of it.
    pub memory: Memory,
    /// What the operating system costs.
    pub system: System,
    /// What a thread does between its misses.
    pub work: Work,
}

/// Cores are numbered group by group, and groups socket by socket.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cores {
    /// Each with memory of its own.
    pub sockets: usize,
    /// A group shares a last-level cache.
    pub groups_per_socket: usize,
    /// Each runs one thread at a time.
    pub cores_per_group: usize,
}

/// There are two levels.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Caches {
    /// What each core has to itself. A hit here costs only the work.
    pub private_kib: f64,
    /// What each group shares.
    pub shared_mib: f64,
    /// The latency of a hit there.
    pub shared_ns: f64,
    /// How many misses one core can have under way.
    pub overlap: f64,
}

/// How long a line takes to pass between two cores.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transfers {
    /// Of one group.
    pub within_group_ns: f64,
    /// Of two groups of a socket.
    pub within_socket_ns: f64,
    /// Of two sockets.
    pub across_sockets_ns: f64,
    /// A core that reads what another has just written gets the line exclusively, as if it were to write too.
    pub migratory: bool,
}

/// A page lives on the node of the core that first touches it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Memory {
    /// On all nodes together. A heap without a limit takes its own from this.
    pub gib: f64,
    /// The latency from a core of the same node.
    pub local_ns: f64,
    /// From any other.
    pub remote_ns: f64,
    /// The bandwidth of each node, in gigabytes a second.
    pub gb_per_s: f64,
}

/// The scheduler, page faults and the clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct System {
    /// A call that finds nothing to do.
    pub system_call_ns: f64,
    /// What it costs a thread to wake another.
    pub call_us: f64,
    /// How long after that the other runs, if there is a core for it.
    pub wake_us: f64,
    /// How long a thread keeps a core that others wait for.
    pub time_slice_us: f64,
    /// How long a thread spins for a lock before it sleeps.
    pub lock_spin_us: f64,
    /// The first touch of 4 KiB.
    pub fault_us: f64,
    /// The first touch of a huge page of 2 MiB.
    pub huge_fault_us: f64,
    /// Reading the clock.
    pub clock_ns: f64,
}

/// The time for each access that hits, with the instructions around it, by the phase that a thread is in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Work {
    /// In a mutator.
    pub program_ns: f64,
    /// In a scavenge or an evacuation.
    pub copying_ns: f64,
    /// In marking, and in the collector's other phases.
    pub marking_ns: f64,
    /// What an atomic read-modify-write or a full fence adds.
    pub update_ns: f64,
}

/// How far apart two cores are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub(crate) enum Distance {
    SameCore = 0,
    SameGroup,
    SameSocket,
    OtherSocket,
}

impl Machine {
    /// The version of the format that this build reads and writes.
    pub const FORMAT: u32 = 1;

    /// The most that a machine may have.
    pub const MOST_CORES: usize = 256;

    /// Those of the machines that come with this crate. The first is the usual one.
    pub fn shipped_names() -> [&'static str; 3] {
        SHIPPED.map(|(name, _)| name)
    }

    /// One of those.
    pub fn shipped(name: &str) -> Option<Machine> {
        let (_, text) = SHIPPED.iter().find(|&&(known, _)| known == name)?;
        Some(Machine::parse(text).expect("a shipped machine is valid"))
    }

    /// Reads a machine's file.
    ///
    /// # Errors
    /// One line that names the place and the cause, if it is not valid.
    pub fn parse(text: &str) -> Result<Machine, String> {
        let describe = |error: toml::de::Error| {
            let before = error.span().filter(|it| it.end > 0).and_then(|it| text.get(..it.start));
            let place = before.map(|before| format!("line {}: ", before.split('\n').count()));
            format!("{}{}", place.unwrap_or_default(), error.message().replace('\n', "; "))
        };
        // A later format may have other keys, which are not its fault.
        let table: toml::Table = text.parse().map_err(describe)?;
        match table.get("format").map(toml::Value::as_integer) {
            Some(Some(format)) if format == i64::from(Machine::FORMAT) => {}
            Some(Some(format)) => {
                return Err(format!(
                    "it is of format {format}; this build reads {}",
                    Machine::FORMAT
                ));
            }
            _ => return Err(format!("it lacks `format = {}`", Machine::FORMAT)),
        }
        let machine: Machine = toml::from_str(text).map_err(describe)?;
        machine.check().map(|()| machine)
    }

    /// Whether every figure is one that the model can work with.
    ///
    /// # Errors
    /// The first that is not.
    pub fn check(&self) -> Result<(), String> {
        const LATENCY: RangeInclusive<f64> = 0.1..=1e5;
        const COST: RangeInclusive<f64> = 0.001..=1e5;
        macro_rules! within {
            ($($table:ident.$key:ident: $range:expr,)*) => {$(
                let (value, range) = (self.$table.$key as f64, $range);
                if !range.contains(&value) {
                    let (key, (least, most)) = (stringify!($table.$key), range.into_inner());
                    return Err(format!("`{key}` is {value}, but must be from {least} to {most}"));
                }
            )*};
        }
        let most_cores = Machine::MOST_CORES as f64;
        within! {
            cores.sockets: 1.0..=64.0,
            cores.groups_per_socket: 1.0..=most_cores,
            cores.cores_per_group: 1.0..=most_cores,
            caches.private_kib: 4.0..=1e6,
            caches.shared_mib: 0.0..=1e4,
            caches.shared_ns: LATENCY,
            caches.overlap: 1.0..=1024.0,
            transfers.within_group_ns: LATENCY,
            transfers.within_socket_ns: self.transfers.within_group_ns..=1e5,
            transfers.across_sockets_ns: self.transfers.within_socket_ns..=1e5,
            memory.gib: 0.25..=1e5,
            memory.local_ns: LATENCY,
            memory.remote_ns: self.memory.local_ns..=1e5,
            memory.gb_per_s: 1.0..=1e6,
            system.system_call_ns: LATENCY,
            system.call_us: COST,
            system.wake_us: COST,
            system.time_slice_us: 10.0..=1e6,
            system.lock_spin_us: 0.0..=1e5,
            system.fault_us: COST,
            system.huge_fault_us: COST,
            system.clock_ns: LATENCY,
            work.program_ns: COST,
            work.copying_ns: COST,
            work.marking_ns: COST,
            work.update_ns: COST,
        }
        if self.name.trim().is_empty() || self.name.contains(char::is_control) {
            return Err("`name` must be one line of text".into());
        }
        match self.cores.count() {
            ..=Machine::MOST_CORES => Ok(()),
            cores => {
                Err(format!("[cores] comes to {cores}, but at most {most_cores} can be simulated"))
            }
        }
    }
}

impl Cores {
    /// In all.
    pub fn count(self) -> usize {
        self.sockets * self.groups_per_socket * self.cores_per_group
    }

    /// The number of a core's group.
    pub fn group_of(self, core: usize) -> usize {
        core / self.cores_per_group
    }

    /// The number of its socket, which is also that of its node.
    pub fn socket_of(self, core: usize) -> usize {
        self.group_of(core) / self.groups_per_socket
    }

    pub(crate) fn distance(self, one: usize, other: usize) -> Distance {
        if one == other {
            Distance::SameCore
        } else if self.group_of(one) == self.group_of(other) {
            Distance::SameGroup
        } else if self.socket_of(one) == self.socket_of(other) {
            Distance::SameSocket
        } else {
            Distance::OtherSocket
        }
    }
}

impl Work {
    pub(crate) fn in_phase(self, phase: &str) -> f64 {
        match phase {
            crate::world::FIRST_PHASE => self.program_ns,
            "scavenge" | "evacuate" => self.copying_ns,
            _ => self.marking_ns,
        }
    }
}
