//! Checksums of this program and of the input files, so that no folder mixes runs from before a
//! change with runs from after it.

use std::path::{self, Path, PathBuf};

use itertools::Itertools;

use crate::error::Error;
use crate::launch::{Digest, Program};
use crate::request::MACHINE;
use crate::store::{Input, Manifest, Point};
use crate::workloads;

pub fn note_this_build(manifest: &mut Manifest) -> Result<(), Error> {
    let Digest { sha256, crc32 } = of_this_build()?;
    (manifest.program_sha256, manifest.program_crc32) = (sha256, crc32);
    Ok(())
}

pub fn note_inputs(manifest: &mut Manifest) -> Result<(), Error> {
    for text in manifest.points.iter().flat_map(files).unique() {
        let path = path::absolute(text).unwrap_or_else(|_| text.into());
        let Digest { sha256, crc32 } = Digest::of_file(&path).map_err(|error| {
            Error::Usage(format!("cannot read {text}: {error}; check the path"))
        })?;
        manifest.inputs_crc32.insert(text.into(), crc32);
        manifest.inputs.insert(text.into(), Input { sha256, path });
    }
    Ok(())
}

/// Of a workload that this build lacks, any parameter that names a file is taken for one.
fn files(point: &Point) -> impl Iterator<Item = &str> {
    let definition = workloads::find(&point.workload).ok();
    // A shipped machine is a part of the build, and any other has its absolute path.
    let machine = point.config.get(MACHINE).and_then(|it| it.as_str());
    let params = point.params.iter().filter_map(move |(name, value)| {
        let is_file =
            |text: &&str| definition.map_or(Path::new(text).is_file(), |it| it.takes_file(name));
        value.as_str().filter(is_file)
    });
    params.chain(machine.filter(|name| Path::new(name).is_absolute()))
}

/// Finds each input of a folder by its contents: among the `offered` paths, where it was, or by its
/// name in the folder, beside it or here.
pub fn find_again(
    manifest: &mut Manifest,
    folder: &Path,
    offered: &[PathBuf],
) -> Result<(), Error> {
    for (text, &crc32) in &manifest.inputs_crc32 {
        let (stored, name) =
            (manifest.inputs.get(text), Path::new(text).file_name().unwrap_or_default());
        let near =
            [folder, &folder.join(".."), Path::new(".")].map(|it| [it.join(text), it.join(name)]);
        let places =
            offered.iter().chain(stored.map(|input| &input.path)).chain(near.as_flattened());
        let mut readable =
            places.filter_map(|path| Some((path, Digest::of_file(path).ok()?))).peekable();
        let problem = if readable.peek().is_some() { "has changed" } else { "is missing" };
        let is_same =
            |it: &Digest| it.crc32 == crc32 && stored.is_none_or(|input| input.sha256 == it.sha256);
        let Some((path, Digest { sha256, .. })) = readable.find(|(_, digest)| is_same(digest))
        else {
            return Err(Error::Usage(format!(
                "the input {text} {problem}; put the original in {}, or name it as its parameter: file=PATH",
                folder.display()
            )));
        };
        let path = path::absolute(path).unwrap_or_else(|_| path.clone());
        manifest.inputs.insert(text.clone(), Input { sha256, path });
    }
    Ok(())
}

/// A job may wait for days, while its owner works on.
pub fn refuse_changes(manifest: &Manifest) -> Result<(), Error> {
    let changed = |what: &str| {
        Err(Error::Usage(format!("{what} has changed since the job was submitted; submit anew")))
    };
    for (text, &crc32) in &manifest.inputs_crc32 {
        let path = manifest.inputs.get(text).map_or(Path::new(text), |input| &input.path);
        if Digest::of_file(path).ok().is_none_or(|digest| digest.crc32 != crc32) {
            return changed(text);
        }
    }
    for entrant in &manifest.programs {
        if entrant.program.sha256()? != entrant.build.sha256 {
            return changed(&format!("program `{}`", entrant.program.name));
        }
    }
    match manifest.uses_this_build() && of_this_build()?.crc32 != manifest.program_crc32 {
        true => changed("this program"),
        false => Ok(()),
    }
}

fn of_this_build() -> Result<Digest, Error> {
    let digest = Program::this().executable().and_then(|path| Digest::of_file(&path));
    digest.map_err(|error| Error::Usage(format!("cannot read this program's own file: {error}")))
}
