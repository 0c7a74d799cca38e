use caroni::typed::{Any, Link, Record, Ref, Typed, Vector};
use caroni::{Gc, Mutator};

#[derive(Record)]
struct Node {
    next: Option<Link<Node>>,
}

fn reference_across_allocation(m: &mut Typed) {
    let first = m.alloc(NewNode { next: None }).unwrap();
    let second = m.alloc(NewNode { next: None }).unwrap();
    second.set(Node::next, Some(first));
}

fn push_during_iteration(m: &mut Typed) {
    m.scope(|m, scope| {
        let vector = scope.root(Vector::<i64>::new(m).unwrap());
        for number in vector.get(m).iter() {
            vector.push(m, number).unwrap();
        }
    });
}

fn handle_out_of_its_scope(m: &mut Typed) {
    let _text = m.scope(|m, scope| scope.root(m.alloc_str("").unwrap()));
}

fn handle_out_of_typed(m: &mut Mutator) {
    let mut kept = None;
    m.typed(|m| m.scope(|m, scope| kept = Some(scope.root(m.alloc_str("").unwrap()))));
}

fn reference_out_of_typed(m: &mut Mutator) {
    let _text = m.typed(|m| m.alloc_str("").unwrap());
}

fn store_in_another_heap<'a, 'b>(here: Ref<'_, 'a, Node>, there: Ref<'_, 'b, Node>) {
    here.set(Node::next, Some(there));
}

fn root_in_another_heap(here: &mut Mutator, there: &mut Mutator) {
    here.typed(|here| {
        let text = here.alloc_str("").unwrap();
        there.typed(|there| there.scope(|_, scope| _ = scope.root(text)));
    });
}

fn read_with_another_heap<'a, 'b>(here: &mut Typed<'a>, there: &Typed<'b>) {
    here.scope(|here, scope| {
        scope.root(here.alloc_str("").unwrap()).get(there);
    });
}

fn swap_mutators(here: &mut Mutator, there: &mut Mutator) {
    here.typed(|here| there.typed(|there| std::mem::swap(here, there)));
}

fn reference_out_of_a_gc(gc: Gc) {
    let _any = gc.typed(|any| any);
}

fn store_between_two_gcs(here: Gc, there: Gc) {
    here.typed(|here| {
        let here = here.downcast::<Node>().unwrap();
        there.typed(|there| here.set(Node::next, there.downcast()));
    });
}

fn name_the_heap_of_a_leaked_mutator(m: &'static mut Mutator) {
    fn keep<'h>(m: &'static mut Typed<'h>) -> &'static mut Typed<'static> {
        m
    }
    m.typed(keep);
}

fn name_the_heap_of_a_leaked_gc(gc: Gc<'static>) {
    fn keep<'h>(any: Ref<'static, 'h, Any>) -> Ref<'static, 'static, Any> {
        any
    }
    gc.typed(keep);
}

fn text_across_a_collection(m: &mut Typed) {
    let text = m.alloc_str("").unwrap().as_str();
    m.collect();
    println!("{text}");
}

fn main() {}
