//! What `{:?}` prints can be read: it is short, and shows no inner workings.

use std::fmt::Debug;

use caroni::{External, Global, Heap, Options, Pinned, Traced, Value};

#[track_caller]
fn assert_readable(value: &dyn Debug, most_bytes: usize, phrase: &str) {
    let text = format!("{value:?}");
    assert!(text.len() <= most_bytes && text.contains(phrase), "{text}");
    assert!(!text.contains("PhantomData") && !text.contains("0, 0"), "{text}");
}

#[test]
fn every_public_type_prints_briefly() {
    let mut options = Options::default();
    options.gc_threads = 2;
    let heap = Heap::new(options).unwrap();
    heap.record_timeline();
    heap.observe(|event| assert_readable(event, 400, "cause: Requested"));
    let (shape, mut m) = (heap.shape(2, 0).unwrap(), heap.attach().unwrap());
    let global = Global::new(m.alloc(&shape, ()).unwrap());
    m.scavenge();
    m.collect();

    let stats = heap.stats();
    assert_readable(&stats, 2000, "Full: Pauses { count: 1, total: ");
    assert_readable(&stats.pauses, 150, &format!("max: {:?}", stats.pauses.max()));
    assert_readable(&heap, 1000, "gc_threads: 2");
    assert_readable(&heap.spaces(), 600, "used_bytes");
    assert_readable(&heap.take_timeline()[0], 300, "activity");
    assert_readable(&m.topology(), 50, "1 objects");
    m.census(|entry| assert_readable(&entry, 60, "Record of 24 bytes"));
    assert_readable(&External::new(&mut m, 1), 50, "External");
    m.scope(|m, scope| {
        let gc = global.get(m);
        let handles: [(&dyn Debug, &str); 9] = [
            (&shape, "2 slots"),
            (&*m, "Mutator"),
            (&Value::Ref(gc), "Gc(Record at 0x"),
            (&global, "Global"),
            (&Pinned::new(gc), "Pinned"),
            (&Traced::new(gc), "Traced"),
            (&scope, "Scope"),
            (&scope.root(gc), "Local"),
            (&scope.hold(Value::Null), "Held"),
        ];
        handles.into_iter().for_each(|(handle, name)| assert_readable(handle, 60, name));
    });
}
