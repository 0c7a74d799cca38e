//! Loading an image in mid-cycle, and reading one that is write-protected.

use caroni_loom::{Gc, Global, Mutator, Value};

use crate::checker::check;
use crate::scene::{
    PARCEL_WORDS, Scene, assert_parcel, check_with_marker, options, parcel, record,
};

/// The image is of a parcel, and adds `counted_words` to what the marking finds alive.
fn load_while_marking(load: for<'m> fn(&'m mut Mutator, &[u8]) -> Gc<'m>, counted_words: usize) {
    check_with_marker(2, move || {
        let mut scene = Scene::with_parcel(options());
        let image = scene.root().get_ref(1).unwrap().get_ref(0).unwrap().save_image().unwrap();
        scene.m.start_marking();
        let loaded = load(&mut scene.m, &image);
        scene.root.get(loaded.mutator()).set(0, loaded);
        scene.finish();
        assert_parcel(scene.root().get(0));
        assert_eq!(scene.live_words(), 3 + 2 + PARCEL_WORDS + counted_words);
        scene
    });
}

#[test]
fn an_image_loaded_in_mid_cycle_survives_and_is_counted_once() {
    load_while_marking(|m, image| m.load_image(image, &[]).unwrap(), PARCEL_WORDS);
}

#[test]
fn a_read_only_image_loaded_in_mid_cycle_is_never_marked() {
    load_while_marking(|m, image| m.load_read_only(image, &[]).unwrap(), 0);
}

/// The backend fails any other access to a sealed word.
#[test]
fn every_reader_of_a_read_only_object_makes_only_relaxed_loads() {
    check(0, || {
        let mut scene = Scene::new(options(), |m| {
            let key = Global::new(parcel(m).as_gc().unwrap());
            let weak = Global::new(m.alloc_weak(&key).unwrap());
            let pair = Global::new(m.alloc_ephemeron(&key, &key).unwrap());
            Global::new(record(m, [&key, &weak, &pair].map(|part| Value::Ref(part.get(m)))))
        });
        let image = scene.root().save_image().unwrap();
        let sealed = scene.m.load_read_only(&image, &[]).unwrap();
        assert_parcel(sealed.get(0));
        assert_eq!(sealed.get_ref(1).unwrap().weak_target(), sealed.get_ref(0));
        assert_parcel(sealed.get_ref(2).unwrap().ephemeron().unwrap().1);
        assert_eq!(sealed.save_image().unwrap().len(), image.len());
        scene.root.get(sealed.mutator()).copy_from(0, sealed, 0..3);
        scene.m.collect();
        scene.m.verify().unwrap();
        assert!(scene.root().get_ref(0).unwrap().is_read_only());
    });
}
