//! The other collectors that peers.toml has, and which of them are installed.

use std::process::Command;

use anyhow::{Context, Result, bail};
use itertools::Itertools;
use serde::Deserialize;

pub const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

/// A bump allocator that never collects, and so has no heap size.
pub const FLOOR: &str = "floor";

/// That of `install`, for a toolchain that is missing.
const NOT_INSTALLED_STATUS: i32 = 4;

#[derive(Clone, Deserialize)]
pub struct Peer {
    pub name: String,
    #[serde(default)]
    pub workloads: Vec<String>,
}

pub fn is_caroni(program: &str) -> bool {
    program.starts_with("caroni-")
}

/// By its name in full, or by its family, as `hotspot`.
pub fn answers_to(program: &str, name: &str) -> bool {
    program == name || family(program) == name
}

fn family(program: &str) -> &str {
    program.split('-').next().unwrap_or_default()
}

/// What `install` calls its toolchain.
pub fn toolchain(program: &str) -> &str {
    match family(program) {
        "v8" => "node",
        "hotspot" => "java",
        other => other,
    }
}

/// Those that the names select, and the others. No names select all.
pub fn select(names: &[String]) -> Result<(Vec<Peer>, Vec<Peer>)> {
    #[derive(Deserialize)]
    struct File {
        program: Vec<Peer>,
    }
    let File { program: mut peers } = toml::from_str(include_str!("../peers.toml"))?;
    peers.retain(|peer| !is_caroni(&peer.name));
    let valid = peers.iter().flat_map(|peer| [family(&peer.name), &peer.name]).chain(["none"]);
    let valid = valid.unique().collect_vec();
    if let Some(unknown) = names.iter().find(|name| !valid.contains(&name.as_str())) {
        bail!("no peer is named {unknown:?}; choose from {}", valid.join(", "));
    }
    let is_named = |peer: &Peer| names.iter().any(|name| answers_to(&peer.name, name));
    Ok(peers.into_iter().partition(|peer| names.is_empty() || is_named(peer)))
}

/// Brings the programs that these `commands` run up to date. Gives those that are not installed, and
/// says so at once.
pub fn build<'a>(peers: &'a [Peer], commands: &str) -> Result<Vec<&'a Peer>> {
    let mut missing = Vec::new();
    let toolchains = peers.iter().map(|peer| toolchain(&peer.name)).unique();
    for name in toolchains.filter(|name| commands.contains(&format!("/installed/{name}"))) {
        let install = format!("{FOLDER}/install");
        let status = Command::new(&install).args(["--build-only", name]).status();
        let theirs = peers.iter().filter(|peer| toolchain(&peer.name) == name).collect_vec();
        let names = theirs.iter().map(|peer| &peer.name).join(", ");
        match status.with_context(|| format!("cannot run {install}"))?.code() {
            Some(0) => {}
            Some(NOT_INSTALLED_STATUS) => {
                eprintln!("Skipping {names}; to install: benches/install {name}");
                missing.extend(theirs);
            }
            _ => bail!("cannot build {names}; mend that, or leave them out of --peers"),
        }
    }
    Ok(missing)
}
