//! Images of typed objects, and how their types are matched to the program's.

use std::panic::{AssertUnwindSafe, catch_unwind};

use caroni::typed::{
    Any, Ephemeron, Global, HeapType, IdentityMap, Link, Record, Ref, Schema, Tagged, Typed,
    Vector, Weak, WeakMap,
};
use caroni::{Compaction, ImageError, Mutator, Space, Value};

use super::SPACES;
use super::damage::{body, forge_as, variations};
use super::sample::VERSION_1;
use crate::fixture::*;

/// Never write this file anew: every later release must load it.
pub const VERSION_2: &[u8] = include_bytes!("version-2.image");
/// That of its root.
const SAMPLE_HASH: u64 = 0xa30d_a1ce_e95f_ded6;

#[derive(Record)]
pub struct Sample {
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

/// It occurs only behind `Sample::any`.
#[derive(Record)]
struct Extra {
    byte: u8,
}

pub fn schema() -> Schema {
    Schema::new().with_type::<Extra>()
}

fn sample(m: &mut Mutator) -> Global<Sample> {
    let point = m.heap().shape(1, 0).unwrap().named("Point");
    let point = caroni::Global::new(m.alloc(&point, (7,)).unwrap());
    m.typed(|m| {
        m.scope(|m, scope| {
            let name = scope.root(m.alloc_str("näme").unwrap());
            let outside = scope.root(m.alloc_str("outside").unwrap());
            let numbers = scope.root(m.alloc_array_from::<u16>(&[1, 2, u16::MAX]).unwrap());
            let new = NewSample {
                flag: true,
                name,
                small: -2,
                own: None,
                ratio: 0.25,
                count: 1 << 31,
                numbers,
                names: scope.root(m.alloc_array::<Link<str>>(2, name).unwrap()),
                any: scope.root(m.alloc(NewExtra { byte: 9 }).unwrap().erase()),
                tagged: scope.hold(point.get(m).into()),
                cleared: scope.root(m.alloc_weak(outside).unwrap()),
                pair: scope.root(m.alloc_ephemeron(name, numbers).unwrap()),
            };
            let sample = m.alloc(new).unwrap();
            sample.set(Sample::own, Some(sample));
            Global::new(sample)
        })
    })
}

#[track_caller]
fn assert_sample(it: Ref<Sample>) {
    let (name, numbers) = (it.get(Sample::name), it.get(Sample::numbers));
    assert_eq!((it.get(Sample::flag), it.get(Sample::small)), (true, -2));
    assert_eq!((it.get(Sample::ratio), it.get(Sample::count)), (0.25, 1 << 31));
    assert_eq!((name.as_str(), it.get(Sample::own)), ("näme", Some(it)));
    assert!(numbers.iter().eq([1, 2, u16::MAX]) && it.get(Sample::names).iter().eq([name; 2]));
    assert_eq!(it.get(Sample::any).downcast::<Extra>().unwrap().get(Extra::byte), 9);
    assert_eq!(it.get(Sample::tagged).as_gc().unwrap().get(0), Value::Int(7));
    assert_eq!(it.get(Sample::cleared).target(), None);
    assert_eq!(it.get(Sample::pair).entry(), Some((name, numbers)));
}

pub fn load_as<'m, 'h, T: HeapType + ?Sized>(
    m: &'m mut Typed<'h>,
    image: &[u8],
    schema: &Schema,
    space: Space,
) -> Result<Ref<'m, 'h, T>, ImageError> {
    match space {
        Space::ReadOnly => m.load_read_only(image, schema),
        _ => m.load_image(image, schema),
    }
}

/// It must leave the heap as it was, without so much as a type.
#[track_caller]
pub fn refusal<T: HeapType + ?Sized>(image: &[u8], schema: &Schema) -> String {
    let mut m = mutator();
    let [old, read_only] =
        SPACES.map(|space| m.typed(|m| load_as::<T>(m, image, schema, space).unwrap_err()));
    assert!(m.heap().spaces().values().all(|space| space.used_bytes == 0));
    assert_eq!(old.to_string(), read_only.to_string());
    old.to_string()
}

#[test]
fn an_image_of_format_version_2_loads_and_is_saved_as_it_was() {
    for space in SPACES {
        let mut m = mutator_with(|options| options.compaction = Compaction::Always);
        let point = m.heap().shape(1, 0).unwrap().named("Point");
        m.typed(|m| {
            let schema = schema().with_shape(&point);
            let root = Global::new(load_as::<Sample>(m, VERSION_2, &schema, space).unwrap());
            m.untyped(Mutator::memory_pressure);
            let root = root.get(m);
            assert_sample(root);
            assert!(root.get(Sample::tagged).as_gc().unwrap().is(&point));
            assert_eq!(root.gc().is_read_only(), space == Space::ReadOnly);
            assert_eq!(root.identity_hash(), SAMPLE_HASH);
            assert_eq!(root.gc().save_image().unwrap(), VERSION_2);
        });
    }
}

#[test]
fn equal_typed_graphs_give_equal_images_however_their_heaps_number_the_types() {
    let (mut first, mut second) = (mutator(), mutator());
    second.typed(|m| m.alloc(NewExtra { byte: 0 }).map(drop)).unwrap();
    let [image, other] = [&mut first, &mut second].map(|m| {
        let root = sample(m);
        m.typed(|m| root.get(m).gc().save_image().unwrap())
    });
    assert_eq!(image, other);
    first.typed(|m| assert_sample(m.load_image(&image, &schema()).unwrap()));
}

#[test]
fn a_type_must_be_named_even_if_the_heap_has_met_it() {
    let mut m = mutator();
    drop(sample(&mut m));
    let error = m.typed(|m| m.load_image::<Sample>(VERSION_2, &Schema::new()).unwrap_err());
    assert!(matches!(&error, ImageError::UnknownType(name) if name == "Extra"), "{error}");
    let error = m.load_image(VERSION_2, &[]).unwrap_err();
    assert!(matches!(&error, ImageError::UnknownType(name) if name == "Sample"), "{error}");
}

#[test]
fn the_root_must_be_of_the_type_asked_for_unless_that_is_any() {
    let schema = schema().with_type::<Sample>();
    assert!(refusal::<Extra>(VERSION_2, &schema).contains("is a `Sample`, not a `Extra`"));
    assert!(refusal::<str>(VERSION_1, &schema).contains("is untyped, not a `str`"));
    mutator().typed(|m| {
        assert_sample(m.load_image::<Any>(VERSION_2, &schema).unwrap().downcast().unwrap());
        assert_eq!(m.load_image::<Any>(VERSION_1, &schema).unwrap().gc().len(), 12);
    });
}

#[test]
fn a_changed_type_is_refused_with_its_first_difference() {
    #[derive(Record)]
    struct Point {
        x: i64,
        label: Option<Link<str>>,
    }
    let image = mutator()
        .typed(|m| m.alloc(NewPoint { x: 1, label: None }).unwrap().gc().save_image().unwrap());
    macro_rules! assert_differs {
        ($fields:tt, $saved:literal, $own:literal) => {{
            #[derive(Record)]
            struct Point $fields
            let message = refusal::<Point>(&image, &Schema::new());
            let difference = concat!("the image has ", $saved, " where the program has ", $own);
            assert!(message.contains("`Point`") && message.ends_with(difference), "{message}");
        }};
    }
    assert_differs!({ x: u64, label: Option<Link<str>> }, "`x: i64`", "`x: u64`");
    assert_differs!({ y: i64, label: Option<Link<str>> }, "`x: i64`", "`y: i64`");
    assert_differs!({ label: Tagged, x: i64 }, "`x: i64`", "`label: Tagged`");
    assert_differs!({ x: i64, label: Link<str> }, "`label: Option<Link<str>>`", "`label: Link<str>`");
    assert_differs!(
        { x: i64, label: Option<Link<Any>> },
        "`label: Option<Link<str>>`",
        "`label: Option<Link<Any>>`"
    );
    assert_differs!({ x: i64 }, "`label: Option<Link<str>>`", "no field");
    assert_differs!({ x: i64, label: Option<Link<str>>, z: u8 }, "no field", "`z: u8`");
}

#[test]
fn two_types_of_one_name_are_neither_saved_nor_chosen_between() {
    mod other {
        #[derive(caroni::typed::Record)]
        pub struct Extra {
            pub byte: u8,
        }
    }
    let both = schema().with_type::<other::Extra>();
    assert!(refusal::<Sample>(VERSION_2, &both).contains("two types are named `Extra`"));
    let mut m = mutator();
    let root = sample(&mut m);
    m.typed(|m| {
        let twin = m.alloc(other::NewExtra { byte: 1 }).unwrap();
        let root = root.get(twin.mutator());
        root.set(Sample::tagged, twin.into());
        assert!(matches!(root.gc().save_image(), Err(ImageError::AmbiguousType(_))));
    });
}

#[test]
fn no_store_reaches_a_read_only_typed_object() {
    mutator().typed(|m| {
        let it = m.load_read_only::<Sample>(VERSION_2, &schema()).unwrap();
        let (name, names) = (it.get(Sample::name), it.get(Sample::names));
        let numbers = it.get(Sample::numbers);
        let stores: [&dyn Fn(); 14] = [
            &|| it.set(Sample::flag, false),
            &|| it.set(Sample::ratio, 1.0),
            &|| it.set(Sample::own, None),
            &|| it.set(Sample::tagged, Value::Null),
            &|| _ = it.compare_exchange(Sample::small, -2, 0),
            &|| _ = it.compare_exchange(Sample::own, Some(it), None),
            &|| numbers.set(0, 0),
            &|| numbers.fill(0..3, 0),
            &|| numbers.copy_from(0, numbers, 1..3),
            &|| _ = numbers.compare_exchange(0, 1, 0),
            &|| names.set(0, name),
            &|| names.fill(0..2, name),
            &|| _ = names.compare_exchange(0, name, name),
            &|| it.get(Sample::pair).set_value(numbers),
        ];
        stores.into_iter().for_each(|store| assert_panics("read-only", store));
        assert_sample(it);
    });
}

#[test]
fn large_typed_objects_keep_their_contents() {
    let text = "ä".repeat(PAGE);
    let image = mutator().typed(|m| {
        m.scope(|m, scope| {
            let text = scope.root(m.alloc_str(&text).unwrap().erase());
            let array = scope.root(m.alloc_array::<Link<Any>>(PAGE / 8, text).unwrap());
            let bytes = m.alloc_array::<u8>(PAGE + 3, 5).unwrap();
            array.get(bytes.mutator()).set(0, bytes.erase());
            array.get(m).gc().save_image().unwrap()
        })
    });
    let schema = Schema::new().with_type::<str>().with_type::<[u8]>();
    for space in SPACES {
        mutator().typed(|m| {
            let array = Global::new(load_as::<[Link<Any>]>(m, &image, &schema, space).unwrap());
            m.collect();
            let (bytes, last) = (array.get(m).get(0), array.get(m).get(PAGE / 8 - 1));
            assert!(bytes.downcast::<[u8]>().unwrap().iter().eq(vec![5; PAGE + 3]));
            assert!(last.downcast::<str>().unwrap().as_str() == text);
        });
    }
}

#[test]
fn a_graph_is_saved_soundly_while_another_mutator_stores_its_scalars() {
    let mut m = mutator();
    let root = sample(&mut m);
    on_threads(&mut m, 2, |m, thread| {
        m.typed(|m| {
            for turn in 0..50 {
                if thread == 0 {
                    root.get(m).set(Sample::small, [-2, 0x0101][turn % 2]);
                    root.get(m).get(Sample::numbers).set(1, [2, 0x0303][turn % 2]);
                    m.poll();
                    continue;
                }
                let image = root.get(m).gc().save_image().unwrap();
                let copy = m.load_image::<Sample>(&image, &schema()).unwrap();
                assert!([-2, 0x0101].contains(&copy.get(Sample::small)));
                assert!([2, 0x0303].contains(&copy.get(Sample::numbers).get(1)));
            }
        })
    });
}

#[test]
fn collections_work_after_a_load_without_rehashing() {
    const KEYS: usize = 100;
    #[derive(Record)]
    struct Tables {
        keys: Link<Vector<Link<str>>>,
        strong: Link<IdentityMap<str, usize>>,
        weak: Link<WeakMap<str, usize>>,
    }
    let image = mutator().typed(|m| {
        m.scope(|m, scope| {
            let keys = scope.root(Vector::new(m).unwrap());
            let strong = scope.root(IdentityMap::new(m).unwrap());
            let weak = scope.root(WeakMap::new(m).unwrap());
            let tables = scope.root(m.alloc(NewTables { keys, strong, weak }).unwrap());
            for number in 0..KEYS {
                let [key, outsider] = [(); 2].map(|()| scope.root(m.alloc_str("key").unwrap()));
                keys.push(m, key).unwrap();
                strong.insert(m, key, number).unwrap();
                weak.insert(m, key, number).unwrap();
                weak.insert(m, outsider, 0).unwrap();
                // Half of the keys move after they are hashed.
                if number == KEYS / 2 {
                    m.collect();
                }
            }
            tables.get(m).gc().save_image().unwrap()
        })
    });
    for space in SPACES {
        mutator_with(|options| options.compaction = Compaction::Always).typed(|m| {
            let tables = Global::new(load_as::<Tables>(m, &image, &Schema::new(), space).unwrap());
            m.untyped(Mutator::memory_pressure);
            let tables = tables.get(m);
            let (strong, weak) = (tables.get(Tables::strong), tables.get(Tables::weak));
            let found = tables.get(Tables::keys).iter().map(|key| [strong.get(key), weak.get(key)]);
            assert!(found.eq((0..KEYS).map(|number| [Some(number); 2])));
            assert_eq!((strong.len(), weak.len()), (KEYS, KEYS));
        });
    }
}

/// An image vouches for its objects' types, but not for a table's own order.
#[test]
fn a_forged_collection_is_refused_or_at_worst_panics_when_it_is_used() {
    #[derive(Record)]
    struct Tables {
        keys: Link<Vector<Link<str>>>,
        strong: Link<IdentityMap<str, Link<str>>>,
        weak: Link<WeakMap<str, usize>>,
    }
    fn exercise<'h>(m: &mut Typed<'h>, tables: &Global<Tables>) {
        m.scope(|m, scope| {
            let all = tables.get(m);
            let (keys, strong) =
                (scope.root(all.get(Tables::keys)), scope.root(all.get(Tables::strong)));
            let (weak, key) =
                (scope.root(all.get(Tables::weak)), scope.root(m.alloc_str("key").unwrap()));
            assert!(
                keys.get(m)
                    .iter()
                    .all(|key| strong.get(m).get(key).is_none_or(|it| it.as_str().len() < 100))
            );
            // A forged count may ask for more memory than there is.
            _ = keys.push(m, key);
            _ = strong.insert(m, key, key);
            _ = weak.insert(m, key, 1);
        });
    }
    let intact = mutator().typed(|m| {
        let tables = m.scope(|m, scope| {
            let (keys, strong) =
                (scope.root(Vector::new(m).unwrap()), scope.root(IdentityMap::new(m).unwrap()));
            let weak = scope.root(WeakMap::new(m).unwrap());
            Global::new(m.alloc(NewTables { keys, strong, weak }).unwrap())
        });
        exercise(m, &tables);
        body(&tables.get(m).gc().save_image().unwrap())
    });
    let (mut used, mut panicked) = (0, 0);
    for batch in variations(&intact).chunks(256) {
        let mut m = mutator_with(|options| options.heap_limit = Some(64 * MIB));
        for forged in batch.iter().map(|body| forge_as(2, body)) {
            let loaded =
                m.typed(|m| m.load_image::<Tables>(&forged, &Schema::new()).map(Global::new).ok());
            let Some(tables) = loaded else { continue };
            used += 1;
            panicked += usize::from(
                catch_unwind(AssertUnwindSafe(|| m.typed(|m| exercise(m, &tables)))).is_err(),
            );
        }
        m.verify().unwrap();
        m.collect();
    }
    assert!(0 < panicked && panicked < used, "{panicked} of {used}");
}
