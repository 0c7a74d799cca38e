//! Images on disk.
//!
//! A file is named by its *key*, which is a hash of all that its code depends on. It holds a hash of that key and
//! of the rest, then the tables, and then the text. One that fails the check is compiled again.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use caroni::compiled::{self, Layout, offset};
use cranelift_codegen::isa::TargetIsa;
use sha2::{Digest, Sha256};

use super::Image;
use crate::linkage::Linkage;
use crate::module::Module;

/// Beyond this, the files that were used longest ago are deleted.
const MOST_BYTES: u64 = 1 << 30;
const EXTENSION: &str = "code";

pub type Key = [u8; 32];

pub fn key(modules: &[Module], index: usize, linkage: &Linkage, target: &dyn TargetIsa) -> Key {
    use offset::*;
    let offsets = [
        TOP,
        LIMIT,
        POLL,
        KINDS,
        PLAIN_FROM,
        TEST,
        LOGGED_FROM,
        LOG_LENGTH,
        LOG,
        LOG_ROOM,
        CARDS,
        OLD_BITS,
        WRITTEN_BITS,
        OWN,
    ];
    let shifts = [
        ZONE_SHIFT,
        CARD_SHIFT,
        compiled::SHAPE_SHIFT,
        compiled::WORDS_SHIFT,
        compiled::SLOTS_SHIFT,
    ];
    let layouts = [
        Layout::Record { slots: 1, raw_words: 2 },
        Layout::Array { slots: 3 },
        Layout::Bytes { raw_words: 4 },
    ];
    let tests = [Test::Target, Test::Card, Test::Host].map(|test| test as u8);
    let collector = (
        offsets,
        shifts,
        layouts.map(|it| it.header(5)),
        tests,
        compiled::REFERENCE_TAG,
        compiled::INT_TAG,
    );
    let processor = Vec::from_iter(target.isa_flags().iter().map(ToString::to_string));
    let compiler = (env!("COMPILER_SOURCE"), cranelift_codegen::VERSION, processor);
    let digests = Vec::from_iter(modules.iter().map(|module| module.digest));
    let all = postcard::to_stdvec(&(collector, compiler, digests, index, linkage));
    Sha256::digest(all.expect("it is plain data")).into()
}

fn path(folder: &Path, key: &Key) -> PathBuf {
    let name = String::from_iter(key[..16].iter().map(|byte| format!("{byte:02x}")));
    folder.join(name).with_extension(EXTENSION)
}

fn seal(key: &Key, parts: [&[u8]; 2]) -> Key {
    Sha256::new().chain_update(key).chain_update(parts[0]).chain_update(parts[1]).finalize().into()
}

/// `None` unless the file is whole, and is this user's alone to write: it is going to be run.
pub fn load(folder: &Path, key: &Key) -> Option<Image> {
    let mut file = File::open(path(folder, key)).ok()?;
    let is_own = |it: &fs::Metadata| {
        it.uid() == rustix::process::geteuid().as_raw() && it.mode() & 0o022 == 0
    };
    file.metadata().ok().filter(is_own)?;
    let mut bytes = Vec::new();
    io::Read::read_to_end(&mut file, &mut bytes).ok()?;
    let (_, rest) =
        bytes.split_first_chunk().filter(|(found, rest)| **found == seal(key, [rest, &[]]))?;
    let (tables, text) = postcard::take_from_bytes(rest).ok()?;
    // A folder that is read-only still serves.
    _ = file.set_modified(SystemTime::now());
    Some(Image { text: text.to_vec(), tables })
}

/// The file appears whole or not at all, so several runs may share a folder.
pub fn save(folder: &Path, key: &Key, image: &Image) -> io::Result<()> {
    fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let tables = postcard::to_stdvec(&image.tables).expect("they are plain data");
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    let parts = [&seal(key, [&tables, &image.text])[..], &tables, &image.text];
    parts.into_iter().try_for_each(|part| file.write_all(part))?;
    file.persist(path(folder, key))?;
    trim(folder)
}

fn trim(folder: &Path) -> io::Result<()> {
    let ours = fs::read_dir(folder)?
        .flatten()
        .filter(|it| it.path().extension().is_some_and(|it| it == EXTENSION));
    let mut files = Vec::from_iter(ours.filter_map(|it| Some((it.metadata().ok()?, it.path()))));
    files.sort_by_key(|(file, _)| std::cmp::Reverse(file.modified().ok()));
    let mut bytes = 0;
    for (file, path) in files {
        if bytes > MOST_BYTES {
            // Another run may have got there first.
            _ = fs::remove_file(path);
        }
        bytes += file.len();
    }
    Ok(())
}
