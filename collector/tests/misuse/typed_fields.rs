use caroni::typed::{FieldType, HeapType, Link, Record, Ref, Typed, Vector};

#[derive(Record)]
struct Node {
    weight: f64,
    next: Link<Node>,
}

#[derive(Record)]
struct Parcel {
    weight: f64,
}

fn wrong_value<'h>(node: Ref<'_, 'h, Node>, parcel: Ref<'_, 'h, Parcel>) {
    node.set(Node::weight, true);
    node.set(Node::next, parcel);
}

fn field_of_another_record(node: Ref<Node>) {
    node.get(Parcel::weight);
}

fn missing_field(m: &mut Typed) {
    m.alloc(NewNode { weight: 1.0 });
}

fn unrooted_reference<'h>(m: &mut Typed<'h>, next: Ref<'_, 'h, Node>) {
    m.alloc(NewNode { weight: 1.0, next });
}

fn the_struct_itself(m: &mut Typed) {
    m.alloc(Parcel { weight: 1.0 });
}

fn push_without_a_root<'h>(m: &mut Typed<'h>, vector: Ref<'_, 'h, Vector<i64>>) {
    vector.push(m, 1);
}

struct ByHand;

impl HeapType for ByHand {}

impl FieldType for ByHand {}

fn main() {}
