//! The class files of a jar.

use std::io::{Cursor, Read};
use std::path::Path;

use caroni_sim::workload::Error;
use zip::ZipArchive;

use super::runner;
use crate::hosts::teavm::Classes;

/// No real jar's classes come near this, and a small file can claim to hold far more.
const MOST_BYTES: u64 = 1 << 30;
const MAGIC: [u8; 4] = 0xcafe_babe_u32.to_be_bytes();
/// The folders with macOS's notes on the files, and with copies of classes for other releases of Java.
const ASIDE: [&str; 2] = ["__MACOSX/", "META-INF/"];

/// In the order of their names, and without the descriptions of packages and modules.
pub fn read(path: &Path) -> Result<Classes, Error> {
    let refuse = |why: &dyn std::fmt::Display| {
        Error::Usage(format!("cannot read {} as a jar: {why}", path.display()))
    };
    let mut archive =
        ZipArchive::new(Cursor::new(runner::read(path)?)).map_err(|why| refuse(&why))?;
    let (mut classes, mut room) = (Classes::default(), MOST_BYTES);
    for index in 0..archive.len() {
        let file = archive.by_index(index).map_err(|why| refuse(&why))?;
        let is_class =
            |name: &&str| !name.contains("-info") && !ASIDE.iter().any(|it| name.starts_with(it));
        let Some(name) = file.name().strip_suffix(".class").filter(is_class).map(String::from)
        else {
            continue;
        };
        let mut bytes = Vec::new();
        room -= file.take(room).read_to_end(&mut bytes).map_err(|why| refuse(&why))? as u64;
        match (room, bytes.starts_with(&MAGIC)) {
            (0, _) => return Err(refuse(&"it holds over a gibibyte of classes")),
            (_, false) => {
                return Err(refuse(&format!("{}.class is no class file", name.escape_debug())));
            }
            _ => classes.insert(name, bytes),
        };
    }

    Ok(classes)
}
