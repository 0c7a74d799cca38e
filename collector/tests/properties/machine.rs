//! Running each operation on both the heap and the model.

use std::ops::Range;

use caroni::{Gc, Global, Heap, ImageError, Kind, Mutator, Options, Shape, Value};

use crate::check::compare;
use crate::model::{FIRST_CHANGEABLE, Id, Model, Node, SHAPES, SITES};
use crate::program::{Length, Operand, Operation, Place, REGISTERS, Recipe, Register, ShapeIndex};
use crate::vocabulary::{Change, Content, New, Pin, Rooted, Steer, cell};

pub struct Machine {
    m: Mutator,
    model: Model,
    shapes: Vec<Shape>,
    /// Each register, in the heap and in the model.
    roots: Vec<Global>,
    ids: Vec<Id>,
    pins: Vec<Pin<Id>>,
}

impl Machine {
    pub fn new(options: Options) -> Machine {
        let heap = Heap::new(options).unwrap();
        let shape = |(index, (slots, raw_bytes)): (usize, _)| {
            let define =
                if index < FIRST_CHANGEABLE { Heap::shape } else { Heap::changeable_shape };
            define(&heap, slots, raw_bytes).unwrap().named(&index.to_string())
        };
        let shapes = SHAPES.into_iter().enumerate().map(shape).collect();
        let (mut m, mut model) = (heap.attach().unwrap(), Model::default());
        let roots = (0..REGISTERS).map(|_| Global::new(m.alloc_array(3).unwrap())).collect();
        let array = Node::new(New::Array(3).describe(), None);
        let ids = (0..REGISTERS).map(|_| model.add(array.clone())).collect();
        Machine { m, model, shapes, roots, ids, pins: Vec::new() }
    }

    pub fn run(&mut self, operation: Operation) {
        self.apply(operation);
        let m = &self.m;
        let mut roots: Vec<_> =
            (0..REGISTERS).map(|r| (self.ids[r], self.roots[r].get(m))).collect();
        for pin in &self.pins {
            assert!(!pin.has_moved(m), "pinned node {} has moved", pin.id);
            roots.push((pin.id, pin.handle.get(m)));
        }
        let live = self.model.live(roots.iter().map(|&(id, _)| id));
        let is_exact =
            matches!(operation, Operation::Steer(Steer::Collect | Steer::MemoryPressure));
        compare(&mut self.model, roots, &live, is_exact);
        if is_exact {
            let mut objects = 0;
            self.m.census(|_| objects += 1);
            assert_eq!(objects, live.len(), "the objects left by a full collection");
        }
    }

    /// `None` if no register has an object that the operation suits.
    fn apply(&mut self, operation: Operation) -> Option<()> {
        match operation {
            Operation::Allocate { to: Register(to), recipe, from, way, pretenured } => {
                (self.roots[to], self.ids[to]) = self.allocate(recipe, from, way, pretenured);
            }
            Operation::Load { to: Register(to), from, at } => {
                let from = self.find(from, |node| !node.object.cells.is_empty())?;
                let at = at.below(self.node(from).object.cells.len());
                self.roots[to].set(cell(self.gc(from), at).as_gc()?);
                self.ids[to] = self.node(from).object.cells[at].id().unwrap();
            }
            Operation::Store { host, at, value } => self.store(host, at, value)?,
            Operation::CompareExchange { host, at, current, new } => {
                let host = self.find_writable(host, Node::has_slots)?;
                let at = at.below(self.gc(host).len());
                let is_current = self.word(current) == self.node(host).object.cells[at];
                let outcome =
                    self.gc(host).compare_exchange(at, self.value(current), self.value(new));
                assert_eq!(outcome.is_ok(), is_current);
                outcome.ok()?;
                self.node(host).object.cells[at] = self.word(new);
            }
            Operation::Fill { host, range, value } => {
                let host = self.find_writable(host, Node::has_slots)?;
                let (range, word) = (within(range, self.gc(host).len()), self.word(value));
                self.gc(host).fill(range.clone(), self.value(value));
                self.node(host).object.cells[range].fill(word);
            }
            Operation::Copy { host, at, source, range } => {
                let host = self.find_writable(host, Node::has_slots)?;
                let source = self.find(source, Node::has_slots)?;
                let (len, mut range) = (self.gc(host).len(), within(range, self.gc(source).len()));
                let at = at.below(len);
                range.end = range.end.min(range.start + len - at);
                self.gc(host).copy_from(at, self.gc(source), range.clone());
                let words = self.node(source).object.cells[range].to_vec();
                self.node(host).object.cells[at..][..words.len()].copy_from_slice(&words);
            }
            Operation::WriteByte { host, at, byte } => {
                let host = self.find_writable(host, |node| !node.object.bytes.is_empty())?;
                let is_code = self.gc(host).kind() == Kind::Code;
                let at = if is_code { 0 } else { at.below(self.gc(host).raw_len()) };
                match is_code {
                    true => self.m.patch_bytes(&self.roots[host], at, &[byte]),
                    false => self.gc(host).write_bytes(at, &[byte]),
                }
                self.node(host).object.bytes[at] = byte;
            }
            Operation::Shrink { array, len } => {
                let array = self.find_writable(array, |node| node.object.kind == Kind::Array)?;
                let len = len.below(self.gc(array).len() + 1);
                apply(&mut self.m, &self.roots[array], Change::Shrink(len));
                self.node(array).object.cells.truncate(len);
            }
            Operation::Reshape { record, shape: ShapeIndex(shape) } => {
                let record = self.find_writable(record, |n| n.shape >= Some(FIRST_CHANGEABLE))?;
                let shape = FIRST_CHANGEABLE + shape % (SHAPES.len() - FIRST_CHANGEABLE);
                apply(&mut self.m, &self.roots[record], Change::Reshape(&self.shapes[shape]));
                self.node(record).reshape(shape);
            }
            Operation::Invalidate(code) => {
                let code = self.find_writable(code, |node| node.object.kind == Kind::Code)?;
                apply(&mut self.m, &self.roots[code], Change::Invalidate);
                self.node(code).object.cells.fill(Content::Null);
                self.node(code).is_invalidated = true;
            }
            Operation::Pin(Register(it)) => self.pins.push(Pin::new(self.gc(it), self.ids[it])),
            Operation::Unpin => drop(self.pins.pop()),
            Operation::Image { to: Register(to), from: Register(from), read_only, same_shapes } => {
                let image = self.gc(from).save_image();
                let Some(copy) = self.model.copy(self.ids[from], read_only) else {
                    assert!(matches!(image, Err(ImageError::Foreign)));
                    return None;
                };
                let shapes: Vec<_> = self.shapes.iter().filter(|_| same_shapes).collect();
                let load = if read_only { Mutator::load_read_only } else { Mutator::load_image };
                self.roots[to].set(load(&mut self.m, &image.unwrap(), &shapes).unwrap());
                self.ids[to] = copy;
            }
            Operation::Garbage(kib) => {
                (0..kib / 16).for_each(|_| _ = self.m.alloc_bytes(16 << 10, 0xff).unwrap());
            }
            Operation::Steer(request) => request.apply(&mut self.m),
        }
        Some(())
    }

    fn allocate(
        &mut self,
        recipe: Recipe,
        from: [Register; 2],
        way: [u8; 2],
        old: bool,
    ) -> (Global, Id) {
        // Most of these end within a word.
        let byte_count = |Length(words)| 8 * words + words % 8;
        let mut way = way.into_iter().cycle();
        let dice = &mut |bound| usize::from(way.next().unwrap()) % bound;
        self.m.scope(|m, scope| {
            let local = |root: usize| scope.root(self.roots[root].get(m));
            let held = from.map(|Register(root)| Rooted { local: local(root), id: self.ids[root] });
            let new = match recipe {
                Recipe::Record(shape) => {
                    New::Record(&self.shapes[shape.0], &held.map(Content::Ref))
                }
                Recipe::Array(Length(len)) => New::Array(len),
                Recipe::Bytes(len, fill) if fill % 2 == 0 => New::Filled(byte_count(len), fill),
                Recipe::Bytes(len, fill) => New::Bytes(&vec![fill; byte_count(len)]),
                Recipe::Weak => New::Weak(held[0]),
                Recipe::Ephemeron => New::Ephemeron(held[0], held[1]),
                Recipe::Code(len, embeds) => {
                    let mut bytes = vec![0x55; SITES[1] + 8 + byte_count(len)];
                    SITES.into_iter().for_each(|site| bytes[site..][..8].fill(0));
                    New::Code(
                        &{ bytes },
                        &[0, 1].map(|at| (SITES[at], embeds[at].then(|| held[at]))),
                    )
                }
                Recipe::Foreign => New::Foreign(held[0]),
            };
            let gc =
                if old { m.pretenured(|m| new.allocate(m, dice)) } else { new.allocate(m, dice) };
            let shape = if let Recipe::Record(shape) = recipe { Some(shape.0) } else { None };
            (Global::new(gc.unwrap()), self.model.add(Node::new(new.describe(), shape)))
        })
    }

    fn store(&mut self, host: Register, at: Place, value: Operand) -> Option<()> {
        let host = self.find_writable(host, |node| match node.object.kind {
            Kind::Weak => false,
            Kind::Ephemeron => node.object.referent().is_some(),
            _ => !node.object.cells.is_empty() && !node.is_invalidated,
        })?;
        let at = match self.gc(host).kind() {
            Kind::Ephemeron => 1,
            Kind::Foreign => value.0.id().and(Some(0))?,
            _ => at.below(self.node(host).object.cells.len()),
        };
        self.m.scope(|m, scope| {
            let held = |Register(it)| scope.root(self.roots[it].get(m));
            let (host, value) = (held(Register(host)), value.0.map(held));
            Change::Store(at, value).apply(m, host);
        });
        self.node(host).object.cells[at] = self.word(value);
        Some(())
    }

    fn find(&self, Register(first): Register, suits: impl Fn(&Node) -> bool) -> Option<usize> {
        (first..REGISTERS).chain(0..first).find(|&root| suits(&self.model.nodes[self.ids[root]]))
    }

    fn find_writable(&self, first: Register, suits: impl Fn(&Node) -> bool) -> Option<usize> {
        self.find(first, |node| !node.is_read_only && suits(node))
    }

    fn gc(&self, root: usize) -> Gc<'_> {
        self.roots[root].get(&self.m)
    }

    fn node(&mut self, root: usize) -> &mut Node {
        &mut self.model.nodes[self.ids[root]]
    }

    fn value(&self, operand: Operand) -> Value<'_> {
        operand.0.map(|Register(root)| self.gc(root)).value()
    }

    fn word(&self, operand: Operand) -> Content<Id> {
        operand.0.map(|Register(root)| self.ids[root])
    }
}

fn apply(m: &mut Mutator, host: &Global, change: Change<'_>) {
    m.scope(|m, scope| change.apply(m, scope.root(host.get(m))));
}

fn within(ends: [Place; 2], len: usize) -> Range<usize> {
    let [a, b] = ends.map(|end| end.below(len + 1));
    a.min(b)..a.max(b)
}
