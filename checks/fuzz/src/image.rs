//! Any bytes with a right length and checksum are refused, or load as a graph that the verifier
//! accepts and that a collection leaves as it was.

#![no_main]

use std::cell::RefCell;

use caroni::typed::{Any, Ephemeron, Link, Record, Schema, Tagged, Weak};
use caroni::{Compaction, Global, Heap, ImageError, Mutator, Options, Prefault, Space};
use libfuzzer_sys::fuzz_target;

const HEAP_BYTES: usize = 16 << 20;

/// The types of `version-2.image`, so that changes to that seed get past their names.
#[derive(Record)]
struct Sample {
    flag: bool,
    name: Link<str>,
    small: i16,
    own: Option<Link<Sample>>,
    ratio: f64,
    count: u32,
    numbers: Link<[u16]>,
    names: Link<[Link<str>]>,
    any: Link<Any>,
    tagged: Tagged,
    cleared: Link<Weak<str>>,
    pair: Link<Ephemeron<str, [u16]>>,
}

#[derive(Record)]
struct Extra {
    byte: u8,
}

thread_local! {
    /// Making a heap costs far more than loading an image.
    static MUTATOR: RefCell<(Mutator, Schema)> = RefCell::new(mutator());
}

fuzz_target!(|input: &[u8]| {
    let Some(image) = repaired(input) else { return };
    MUTATOR.with_borrow_mut(|(m, schema)| {
        check(m, schema, &image);
        if m.heap().spaces()[&Space::ReadOnly].committed_bytes > HEAP_BYTES / 4 {
            (*m, *schema) = mutator();
        }
    });
});

fn mutator() -> (Mutator, Schema) {
    let mut options = Options::default();
    (options.gc_threads, options.heap_limit) = (1, Some(HEAP_BYTES));
    (options.huge_pages, options.prefault) = (false, Prefault::Off);
    options.compaction = Compaction::Always;
    let heap = Heap::new(options).unwrap();
    // As in `version-1.image`.
    let cell = heap.changeable_shape(1, 8).unwrap().named("Cell");
    let schema = Schema::new().with_type::<Sample>().with_type::<Extra>().with_shape(&cell);
    (heap.attach().unwrap(), schema)
}

fn repaired(input: &[u8]) -> Option<Vec<u8>> {
    let mut words = input.as_chunks::<8>().0.to_vec();
    *words.get_mut(2)? = (8 * words.len() as u64).to_le_bytes();
    let (checksum, rest) = words.split_last_mut()?;
    *checksum = u64::from(crc32fast::hash(rest.as_flattened())).to_le_bytes();
    Some(words.into_flattened())
}

fn load(
    m: &mut Mutator,
    schema: &Schema,
    image: &[u8],
    space: Space,
) -> Result<Global, ImageError> {
    m.typed(|m| {
        let root = match space {
            Space::ReadOnly => m.load_read_only::<Any>(image, schema)?,
            _ => m.load_image::<Any>(image, schema)?,
        };
        Ok(Global::new(root.gc()))
    })
}

fn check(m: &mut Mutator, schema: &Schema, image: &[u8]) {
    let root = match load(m, schema, image, Space::Old) {
        Ok(root) => root,
        Err(
            ImageError::NotAnImage
            | ImageError::Version(_)
            | ImageError::Damaged(_)
            | ImageError::UnknownType(_)
            | ImageError::AmbiguousType(_)
            | ImageError::ShapeMismatch(_)
            | ImageError::TypeMismatch { .. },
        ) => return,
        Err(other) => panic!("{other}"),
    };
    let saved = root.get(m).save_image().unwrap();
    let read_only = load(m, schema, image, Space::ReadOnly).unwrap();
    m.verify().unwrap();
    let reloaded = load(m, schema, &saved, Space::Old).unwrap();
    m.collect();
    m.verify().unwrap();
    for copy in [root, read_only, reloaded] {
        assert_eq!(copy.get(m).save_image().unwrap(), saved);
    }
}
