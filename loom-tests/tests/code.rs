//! Patching and invalidating code against a background marker, which must leave it alone.

use caroni_loom::{Global, Mutator, Value};

use crate::checker::costly;
use crate::scene::{
    FORGED, PARCEL_WORDS, Scene, assert_parcel, check_moving_out, check_with_marker, compacting,
    holding, options, parcel, record,
};
use crate::variant::barriers;

/// The embedded value straddles two words, so a marker that read it could see half of a change.
const OFFSET: usize = 4;
const CODE_WORDS: usize = 4;

fn code(m: &mut Mutator) -> Global {
    Global::new(m.alloc_code(&[0; 16], &[(OFFSET, Value::Null)]).unwrap())
}

/// The root is `[code, [parcel]]`, and the code embeds null.
fn code_scene() -> Scene {
    Scene::new(options(), |m| {
        let code = code(m);
        Global::new(record(m, [Value::Ref(code.get(m)), holding(m, parcel(m))]))
    })
}

/// Patches the code with the parcel, and leaves no other reference to that.
fn patch_in_parcel(scene: &mut Scene) {
    scene.m.scope(|m, scope| {
        let root = scene.root.get(m);
        let holder = root.get_ref(1).unwrap();
        let [code, parcel] = [root, holder].map(|it| scope.root(it.get_ref(0).unwrap()));
        holder.set(0, Value::Null);
        m.patch(code, 0, parcel);
    });
}

#[test]
fn a_reference_patched_into_code_survives_and_is_never_seen_torn() {
    check_with_marker(3, || {
        let mut scene = code_scene();
        scene.m.start_marking();
        patch_in_parcel(&mut scene);
        scene.finish();
        assert_parcel(scene.root().get_ref(0).unwrap().embedded(0));
        scene
    });
}

/// No marker visits the new code, so only the patch's barrier shades the parcel and records it.
#[test]
fn a_reference_patched_into_black_code_survives_and_follows_the_move() {
    costly();
    for variant in barriers() {
        check_with_marker(2, move || {
            let mut scene = Scene::with_parcel(variant.of(compacting()));
            scene.m.start_marking();
            let code = code(&mut scene.m);
            scene.root().set(0, &code);
            patch_in_parcel(&mut scene);
            scene.finish();
            assert_eq!(scene.compacted_words(), 3 + 2 + PARCEL_WORDS);
            assert_parcel(code.get(&scene.m).embedded(0));
            scene
        });
    }
}

#[test]
fn invalidated_code_keeps_nothing_alive_and_its_bytes_are_not_followed() {
    check_with_marker(3, || {
        let mut scene = code_scene();
        patch_in_parcel(&mut scene);
        let code = Global::new(scene.root().get_ref(0).unwrap());
        scene.m.start_marking();
        scene.m.invalidate(&code);
        scene.m.patch_bytes(&code, OFFSET, &FORGED.to_le_bytes());
        scene.finish();
        assert_eq!(code.get(&scene.m).embedded(0), Value::Null);
        assert_eq!(scene.live_words(), 3 + 2 + CODE_WORDS);
        scene
    });
}

fn code_with_parcel(m: &mut Mutator) -> Global {
    let (code, parcel) = (code(m), Global::new(parcel(m).as_gc().unwrap()));
    m.patch(&code, 0, &parcel);
    code
}

#[test]
fn a_reference_moved_out_of_code_that_is_then_patched_survives() {
    check_moving_out(code_with_parcel, |code| code.embedded(0), |m, code| m.patch(code, 0, 0));
}

#[test]
fn a_reference_moved_out_of_code_that_is_then_invalidated_survives() {
    check_moving_out(code_with_parcel, |code| code.embedded(0), |m, code| m.invalidate(code));
}
