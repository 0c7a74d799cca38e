//! Finalisers, external memory, and Rust values that refer to the heap.

use std::any::Any;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use caroni::{External, Gc, Global, Kind, Trace, Traced, Tracer};

use crate::start;

#[derive(Default)]
struct Widget {
    listener: Mutex<Option<Traced>>,
    child: Option<Arc<Widget>>,
}

impl Trace for Widget {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.listener.lock().unwrap().iter().for_each(|listener| tracer.visit(listener));
        self.child.iter().for_each(|child| tracer.follow(child));
    }
}

struct Leaf;

impl Trace for Leaf {
    fn trace(&self, _: &mut Tracer) {}
}

/// The trait has these supertraits, and objects of its own.
fn erase(value: Arc<dyn Trace>) -> Arc<dyn Any + Send + Sync> {
    value
}

#[test]
fn a_finaliser_runs_once_on_another_thread_when_its_object_or_its_heap_has_died() {
    let (heap, mut m) = start();
    let (sender, deaths) = mpsc::channel();
    let [doomed, kept] = ["doomed", "kept"].map(|name| {
        let (gc, sender) = (m.alloc_array(1).unwrap(), sender.clone());
        gc.on_death(move || sender.send((name, thread::current().id())).unwrap());
        Global::new(gc)
    });
    drop(doomed);
    m.scavenge();
    m.finish_finalizers();
    assert!(deaths.try_recv().is_err());
    m.collect();
    m.finish_finalizers();
    let (name, thread) = deaths.try_recv().unwrap();
    assert!(name == "doomed" && thread != thread::current().id() && deaths.try_recv().is_err());
    drop((m, heap));
    assert!(deaths.try_iter().map(|(name, _)| name).eq(["kept"]));
    drop(kept);
}

#[test]
fn external_memory_counts_until_it_is_dropped() {
    let (heap, mut m) = start();
    let mut external = External::new(&mut m, 1 << 20);
    assert_eq!(heap.stats().external_bytes, 1 << 20);
    external.resize(&mut m, 3 << 20);
    assert_eq!(heap.stats().external_bytes, 3 << 20);
    m.alloc_array(1).unwrap().on_death(move || drop(external));
    m.collect();
    m.finish_finalizers();
    assert_eq!(heap.stats().external_bytes, 0);
}

#[test]
fn a_cycle_through_both_heaps_lives_while_it_is_rooted_and_then_dies() {
    let (heap, mut m) = start();
    let child = Arc::new(Widget::default());
    let parent = Arc::new(Widget { child: Some(child.clone()), ..Widget::default() });
    let wrapper = Global::new(m.alloc_foreign(parent.clone()).unwrap());
    assert_eq!(wrapper.get(&m).kind(), Kind::Foreign);
    assert!(Arc::ptr_eq(&wrapper.get(&m).foreign::<Widget>().unwrap(), &parent));
    assert!(wrapper.get(&m).foreign::<Leaf>().is_none() && erase(Arc::new(Leaf)).is::<Leaf>());

    let listener = Traced::new(m.alloc_array(0).unwrap());
    listener.set(m.alloc(&heap.shape(1, 0).unwrap(), (&wrapper,)).unwrap());
    *child.listener.lock().unwrap() = Some(listener);
    m.collect();
    let closure: Option<Gc<'_>> = child.listener.lock().unwrap().as_ref().unwrap().get(&m);
    assert_eq!(closure.unwrap().get_ref(0), Some(wrapper.get(&m)));

    drop(wrapper);
    m.collect();
    m.finish_finalizers();
    assert_eq!(Arc::strong_count(&parent), 1);
    assert_eq!(child.listener.lock().unwrap().as_ref().unwrap().get(&m), None);
}
