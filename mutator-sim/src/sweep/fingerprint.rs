//! Checksums of this program and of the input files, so that no folder mixes runs from before a
//! change with runs from after it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use itertools::Itertools;

use super::design::Grid;
use crate::error::Error;
use crate::launch;
use crate::store::Manifest;

pub fn of_program() -> Result<u32, Error> {
    let crc = launch::program().and_then(|path| crc32(&path));
    crc.map_err(|error| Error::Usage(format!("cannot read this program's own file: {error}")))
}

pub fn of_inputs(grids: &[Grid]) -> Result<BTreeMap<String, u32>, Error> {
    let paths = grids.iter().flat_map(|grid| {
        let files = grid.params.iter().filter(|list| grid.workload.takes_file(&list.name));
        files.flat_map(|list| &list.values)
    });
    paths.unique().map(|path| Ok((path.clone(), of_input(path)?))).collect()
}

/// A job may wait for days, while its owner works on.
pub fn refuse_changes(manifest: &Manifest) -> Result<(), Error> {
    let changed = |what: &str| {
        Err(Error::Usage(format!("{what} has changed since the job was submitted; submit anew")))
    };
    for (path, &crc) in &manifest.inputs_crc32 {
        if of_input(path)? != crc {
            return changed(path);
        }
    }
    if of_program()? == manifest.program_crc32 { Ok(()) } else { changed("this program") }
}

fn of_input(path: &str) -> Result<u32, Error> {
    crc32(Path::new(path)).map_err(|error| Error::Usage(format!("cannot read {path}: {error}")))
}

fn crc32(path: &Path) -> io::Result<u32> {
    let (mut file, mut crc) = (File::open(path)?, crc32fast::Hasher::new());
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(crc.finalize()),
            length => crc.update(&buffer[..length]),
        }
    }
}
