//! What the models are built from, read once so that edits during an audit do not reach it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use walkdir::WalkDir;

use crate::mutant::SOURCE;

const DERIVE: &str = "collector/derive";
const MODELS: &str = "loom-tests";

/// Texts by their path from the workspace's root.
pub type Sources = BTreeMap<String, String>;

pub fn read_file(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}

/// The Rust files and manifests of the collector, its derive macro and the models.
pub fn paths(root: &Path) -> Result<Vec<String>> {
    let mut paths = Vec::new();
    for folder in
        [SOURCE, DERIVE, MODELS].map(|name| root.join(name)).iter().filter(|it| it.exists())
    {
        for entry in WalkDir::new(folder) {
            let path = entry?.into_path();
            if path.is_file() && path.extension().is_some_and(|it| it == "rs" || it == "toml") {
                paths.push(path.strip_prefix(root)?.to_string_lossy().into_owned());
            }
        }
    }
    Ok(paths)
}

/// A workspace whose only member is the models' package.
pub fn read(checkout: &Path) -> Result<Sources> {
    let mut sources = Sources::new();
    for path in paths(checkout)?.into_iter().chain(["Cargo.lock".into()]) {
        let text = read_file(&checkout.join(&path))?;
        sources.insert(path, text);
    }
    let mut manifest: toml::Table = read_file(&checkout.join("Cargo.toml"))?.parse()?;
    let workspace = manifest.get_mut("workspace").and_then(toml::Value::as_table_mut);
    let workspace = workspace.context("Cargo.toml has no [workspace]")?;
    workspace.insert("members".into(), vec![MODELS].into());
    workspace.remove("default-members");
    sources.insert("Cargo.toml".into(), manifest.to_string());
    Ok(sources)
}
