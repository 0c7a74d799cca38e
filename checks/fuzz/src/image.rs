//! Any bytes with a right length and checksum are refused, or load as a graph that the verifier
//! accepts and that a collection leaves as it was.

#![no_main]

use std::cell::RefCell;

use caroni::{Compaction, Global, Heap, ImageError, Mutator, Options, Prefault, Space};
use libfuzzer_sys::fuzz_target;

const HEAP_BYTES: usize = 16 << 20;

thread_local! {
    /// Making a heap costs far more than loading an image.
    static MUTATOR: RefCell<Mutator> = RefCell::new(mutator());
}

fuzz_target!(|input: &[u8]| {
    let Some(image) = repaired(input) else { return };
    MUTATOR.with_borrow_mut(|m| {
        check(m, &image);
        if m.heap().spaces()[&Space::ReadOnly].committed_bytes > HEAP_BYTES / 4 {
            *m = mutator();
        }
    });
});

fn mutator() -> Mutator {
    let mut options = Options::default();
    (options.gc_threads, options.heap_limit) = (1, Some(HEAP_BYTES));
    (options.huge_pages, options.prefault) = (false, Prefault::Off);
    options.compaction = Compaction::Always;
    Heap::new(options).unwrap().attach().unwrap()
}

fn repaired(input: &[u8]) -> Option<Vec<u8>> {
    let mut words = input.as_chunks::<8>().0.to_vec();
    *words.get_mut(2)? = (8 * words.len() as u64).to_le_bytes();
    let (checksum, rest) = words.split_last_mut()?;
    *checksum = u64::from(crc32fast::hash(rest.as_flattened())).to_le_bytes();
    Some(words.into_flattened())
}

fn check(m: &mut Mutator, image: &[u8]) {
    let root = match m.load_image(image, &[]) {
        Ok(root) => Global::new(root),
        Err(ImageError::NotAnImage | ImageError::Version(_) | ImageError::Damaged(_)) => return,
        Err(other) => panic!("{other}"),
    };
    let saved = root.get(m).save_image().unwrap();
    let read_only = Global::new(m.load_read_only(image, &[]).unwrap());
    m.verify().unwrap();
    let reloaded = Global::new(m.load_image(&saved, &[]).unwrap());
    m.collect();
    m.verify().unwrap();
    for copy in [root, read_only, reloaded] {
        assert_eq!(copy.get(m).save_image().unwrap(), saved);
    }
}
