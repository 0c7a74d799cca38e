//! Images that have been cut, altered or forged.

use caroni::{Compaction, Global, ImageError, Mutator, Space};

use super::sample::VERSION_1;
use super::{SPACES, save, try_load};
use crate::fixture::*;

const MAGIC: u64 = u64::from_le_bytes(*b"CaroniHI");

/// The words after the length, and before the checksum.
pub fn body(image: &[u8]) -> Vec<u64> {
    image[24..image.len() - 8].as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()
}

/// An image of this body, with a right length and checksum.
fn forge(body: &[u64]) -> Vec<u8> {
    forge_as(1, body)
}

pub fn forge_as(version: u64, body: &[u64]) -> Vec<u8> {
    let header = [MAGIC, version, 8 * (body.len() as u64 + 4)];
    let mut image: Vec<u8> = header.iter().chain(body).flat_map(|w| w.to_le_bytes()).collect();
    image.extend(u64::from(crc32fast::hash(&image)).to_le_bytes());
    image
}

/// Bodies with one word changed, or cut short.
pub fn variations(intact: &[u64]) -> Vec<Vec<u64>> {
    let mut damaged = Vec::new();
    for index in 0..intact.len() {
        let with = |word| [&intact[..index], &[word], &intact[index + 1..]].concat();
        // The bits between these only make a number larger.
        damaged.extend((0..10).chain([32, 63]).map(|bit| with(intact[index] ^ 1 << bit)));
        damaged.extend([with(0), with(1), with(u64::MAX), intact[..index].to_vec()]);
    }
    damaged
}

#[track_caller]
fn refusal(m: &mut Mutator, image: &[u8]) -> String {
    let [old, read_only] = SPACES.map(|space| try_load(m, image, space).unwrap_err().to_string());
    assert_eq!(old, read_only);
    old
}

#[track_caller]
fn assert_untouched(m: &mut Mutator) {
    m.verify().unwrap();
    assert!(m.heap().spaces().values().all(|space| space.used_bytes == 0));
}

#[test]
fn every_truncation_is_refused() {
    let mut m = mutator();
    for len in 0..VERSION_1.len() {
        let phrase = if len < 8 { "not a Caroni heap image" } else { "cut short" };
        assert!(refusal(&mut m, &VERSION_1[..len]).contains(phrase), "{len} bytes");
    }
    assert!(refusal(&mut m, &[VERSION_1, b"\n"].concat()).contains("not as long as"));
    assert_untouched(&mut m);
}

#[test]
fn every_flipped_bit_is_refused() {
    let mut m = mutator();
    for bit in 0..8 * VERSION_1.len() {
        let mut image = VERSION_1.to_vec();
        image[bit / 8] ^= 1 << (bit % 8);
        let message = refusal(&mut m, &image);
        assert!(bit < 3 * 64 || message.contains("checksum"), "bit {bit}: {message}");
    }
    assert_untouched(&mut m);
}

#[test]
fn a_later_version_is_refused_by_its_number() {
    let mut image = VERSION_1.to_vec();
    image[8] = 3;
    assert!(matches!(mutator().load_image(&image, &[]), Err(ImageError::Version(3))));
}

#[test]
fn each_fault_under_a_right_checksum_is_named() {
    const HUGE: u64 = u64::MAX;
    // The numbers of shapes and of objects, then the shapes, then the objects.
    let forgeries: [(&[u64], &str); 20] = [
        (&[0, 0], "no root"),
        (&[HUGE, 1], "cut short"),
        (&[0, HUGE, 1, 0, 0], "cut short"),
        (&[0, 1, 1, 1 << 40, 0], "cut short"),
        (&[1, 1, 0, 0, 0, HUGE, 0], "cut short"),
        (&[0, 1, 1, 0, 0, 0], "goes on after"),
        (&[1, 1, HUGE, 0, 0, 0, 0], "a shape is impossible"),
        (&[1, 1, 0, 0, 2, 0, 0], "a shape is impossible"),
        (&[1, 1, 1 << 20, 0, 1, 0, 0], "a shape is impossible"),
        (&[1, 1, 0, 0, 0, 1, 0xff, 0], "not UTF-8"),
        (&[0, 1, 6], "no valid kind"),
        (&[0, 1, 0], "impossible shape or size"),
        (&[0, 1, 1, 0, 8, 0], "impossible shape or size"),
        (&[0, 1, 2, 0, HUGE], "impossible shape or size"),
        (&[0, 1, 1, 1, 0, 5], "reference is out of range"),
        (&[0, 1, 1, 1, 0, 3], "no valid tag"),
        (&[0, 1, 4, 0, 1], "neither cleared nor"),
        (&[0, 1, 5, 1, 8, 6, 0], "offsets in some code"),
        (&[0, 1, 5, 2, 16, 2, 6, 0, 0], "offsets in some code"),
        (&[0, 1, 5, 1, 8, 2, 5], "reference is out of range"),
    ];
    let mut m = mutator();
    for (body, phrase) in forgeries {
        let message = refusal(&mut m, &forge(body));
        assert!(message.contains(phrase), "{body:?}: {message}");
    }
    assert_untouched(&mut m);
}

#[test]
fn damage_under_a_right_checksum_is_refused_or_loads_a_sound_graph() {
    let intact = body(VERSION_1);
    assert_eq!(forge(&intact), VERSION_1);
    let damaged = variations(&intact);

    let mut loaded = 0;
    for batch in damaged.chunks(64) {
        let mut m = mutator_with(|options| options.compaction = Compaction::Always);
        let mut graphs: Vec<(Global, Vec<u8>)> = Vec::new();
        for (index, body) in batch.iter().enumerate() {
            let space = if index % 3 == 0 { Space::ReadOnly } else { Space::Old };
            match try_load(&mut m, &forge(body), space) {
                Ok(root) => {
                    let saved = save(&m, &root);
                    graphs.push((root, saved));
                }
                Err(error) => assert!(matches!(error, ImageError::Damaged(_)), "{error}"),
            }
        }
        m.verify().unwrap();
        m.collect();
        graphs.iter().for_each(|(root, saved)| assert_eq!(&save(&m, root), saved));
        loaded += graphs.len();
    }
    assert!((1..damaged.len()).contains(&loaded), "both outcomes occur");
}
