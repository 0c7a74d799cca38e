//! The collectors that are compared: Caroni's presets, its peers, and the floor.

use anyhow::{Result, bail};
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use strum::{Display, VariantArray};

use crate::toolchain::Toolchain;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, Display, VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Collector {
    CaroniDefault,
    CaroniThroughput,
    CaroniLatency,
    V8Default,
    V8Tuned,
    HotspotParallel,
    HotspotTuned,
    HotspotG1,
    HotspotZgc,
    HotspotShenandoah,
    Go,
    Boehm,
    MmtkGenimmix,
    MmtkStickyimmix,
    MmtkImmix,
    /// A bump allocator that never collects.
    Floor,
}

use Collector::*;

impl Collector {
    pub fn all() -> impl Iterator<Item = Collector> + Clone {
        Self::VARIANTS.iter().copied()
    }

    pub fn toolchain(self) -> Toolchain {
        match self {
            CaroniDefault | CaroniThroughput | CaroniLatency => Toolchain::Caroni,
            V8Default | V8Tuned => Toolchain::Node,
            HotspotParallel | HotspotTuned | HotspotG1 | HotspotZgc | HotspotShenandoah => {
                Toolchain::Java
            }
            Go => Toolchain::Go,
            Boehm => Toolchain::Boehm,
            MmtkGenimmix | MmtkStickyimmix | MmtkImmix => Toolchain::Mmtk,
            Floor => Toolchain::Floor,
        }
    }

    pub fn is_caroni(self) -> bool {
        self.toolchain() == Toolchain::Caroni
    }

    /// Whether it has a program for this workload.
    pub fn runs(self, workload: &str) -> bool {
        match workload {
            "binary-trees" | "gcbench" | "splay" | "ring" => true,
            "graph" => self != Floor,
            "requests" => self.is_caroni() || self.toolchain() == Toolchain::Java,
            _ => self.is_caroni(),
        }
    }

    /// Caroni's presets, and the others that are named in full or by family, as by `hotspot`. No
    /// names select all.
    pub fn select(names: &[String]) -> Result<Vec<Collector>> {
        let peers = Self::all().filter(|collector| !collector.is_caroni());
        let valid = peers.flat_map(Self::names).chain(["none".into()]).unique().collect_vec();
        if let Some(unknown) = names.iter().find(|name| !valid.contains(name)) {
            bail!("no peer is named {unknown:?}; choose from {}", valid.join(", "));
        }
        let named = |peer: Self| names.iter().any(|name| peer.answers_to(name));
        Ok(Self::all().filter(|&one| one.is_caroni() || names.is_empty() || named(one)).collect())
    }

    pub fn answers_to(self, name: &str) -> bool {
        self.names().iter().any(|own| own == name)
    }

    fn names(self) -> [String; 2] {
        let name = self.to_string();
        [name.split_once('-').map_or(&*name, |(family, _)| family).into(), name]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peers(names: &[&str]) -> Result<Vec<Collector>> {
        let chosen = Collector::select(&names.iter().map(|&name| name.into()).collect_vec())?;
        assert_eq!(chosen[..3], [CaroniDefault, CaroniThroughput, CaroniLatency]);
        Ok(chosen[3..].into())
    }

    #[test]
    fn peers_are_chosen_by_name_or_family() {
        assert_eq!(peers(&["hotspot-g1", "v8"]).unwrap(), [V8Default, V8Tuned, HotspotG1]);
        assert_eq!(peers(&["none"]).unwrap(), []);
        assert_eq!(peers(&[]).unwrap(), Collector::VARIANTS[3..]);
    }

    #[test]
    fn an_unknown_peer_is_refused_with_the_valid_ones() {
        let error = peers(&["g1"]).unwrap_err().to_string();
        assert!(error.contains("\"g1\"") && error.contains("hotspot-g1"), "{error}");
    }
}
