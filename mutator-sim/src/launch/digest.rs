//! Checksums of files.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use sha2::{Digest as _, Sha256};
use walkdir::WalkDir;

pub struct Digest {
    pub sha256: String,
    /// What the first release kept.
    pub crc32: u32,
}

impl Digest {
    pub fn of_file(path: &Path) -> io::Result<Self> {
        let (mut sha256, mut crc32) = (Sha256::new(), crc32fast::Hasher::new());
        let (mut file, mut buffer) = (File::open(path)?, vec![0; 1 << 16]);
        while let length @ 1.. = file.read(&mut buffer)? {
            sha256.update(&buffer[..length]);
            crc32.update(&buffer[..length]);
        }
        Ok(Digest { sha256: format!("{:x}", sha256.finalize()), crc32: crc32.finalize() })
    }
}

/// That of a file, or those of a folder's files in the order of their names.
pub fn of_tree(path: &Path) -> io::Result<Vec<String>> {
    let mut digests = Vec::new();
    for entry in WalkDir::new(path).follow_links(true).sort_by_file_name() {
        let entry = entry?;
        if entry.file_type().is_file() {
            digests.push(Digest::of_file(entry.path())?.sha256);
        }
    }
    Ok(digests)
}

pub fn of_text(text: &str) -> String {
    format!("{:x}", Sha256::digest(text))
}
