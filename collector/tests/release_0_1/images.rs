//! Heap images, and the export of snapshots.

use std::io;
use std::sync::Arc;

use caroni::{Global, ImageError, Trace, Tracer, Value};

use crate::{panics, start};

#[test]
fn an_image_loads_into_another_heap_as_old_or_read_only_objects() {
    let (heap, mut m) = start();
    let saved = m.alloc(&heap.shape(2, 0).unwrap().named("Point"), (7,)).unwrap();
    saved.set(1, saved);
    let image: Vec<u8> = saved.save_image().unwrap();
    drop(m);

    let (heap, mut m) = start();
    let point = heap.shape(2, 0).unwrap().named("Point");
    let copy = m.load_image(&image, &[&point]).unwrap();
    assert!(copy.is(&point) && !copy.is_young() && !copy.is_read_only());
    assert_eq!([copy.get(0), copy.get(1)], [Value::Int(7), Value::Ref(copy)]);
    assert_eq!(copy.save_image().unwrap(), image);

    let sealed = m.load_read_only(&image, &[]).unwrap();
    assert!(sealed.is_read_only() && !sealed.is(&point) && panics(|| sealed.set(0, 1)));
    assert_eq!(sealed.get(0), Value::Int(7));

    let other = heap.shape(3, 0).unwrap().named("Point");
    let mismatch = m.load_image(&image, &[&other]);
    assert!(matches!(mismatch, Err(ImageError::ShapeMismatch(name)) if name == "Point"));
    assert!(matches!(m.load_image(&[b'x'; 64], &[]), Err(ImageError::NotAnImage)));
    assert!(matches!(m.load_image(&image[..image.len() - 8], &[]), Err(ImageError::Damaged(_))));
    let later = [&image[..8], &1000u64.to_le_bytes(), &image[16..]].concat();
    assert!(matches!(m.load_image(&later, &[]), Err(ImageError::Version(1000))));
}

#[test]
fn a_foreign_object_cannot_be_saved() {
    struct Leaf;
    impl Trace for Leaf {
        fn trace(&self, _: &mut Tracer<'_>) {}
    }
    let (_heap, mut m) = start();
    let foreign = m.alloc_foreign(Arc::new(Leaf)).unwrap();
    assert!(matches!(foreign.save_image(), Err(ImageError::Foreign)));
}

#[test]
fn a_snapshot_names_the_shapes_of_what_is_alive() {
    let (heap, mut m) = start();
    let [alive, dead] = ["Alive", "Dead"].map(|name| heap.shape(1, 0).unwrap().named(name));
    let _root = Global::new(m.alloc(&alive, ()).unwrap());
    m.alloc(&dead, ()).unwrap();
    let mut file = Vec::new();
    let written: io::Result<()> = m.write_snapshot(&mut file);
    written.unwrap();
    let text = String::from_utf8(file).unwrap();
    assert!(text.contains("\"node_fields\"") && text.contains("\"Alive\""));
    assert!(!text.contains("\"Dead\""));
    assert!(m.write_snapshot(&mut [0u8; 8][..]).is_err());
}
