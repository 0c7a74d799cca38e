//! Writing an image.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::format::{
    HAS_IDENTITY, KINDS, LENGTH_WORD, MAGIC, PLAIN_VERSION, SHAPE_SHIFT, TYPED, VERSION, Value,
    form_of,
};
use super::types::check_distinct;
use crate::error::ImageError;
use crate::memory::{Address, WORD_BYTES};
use crate::object::{Code, Content, Form, Identity, Kind, Member, Object, Type, Word};
use crate::space::Spaces;
use crate::sync::Arc;

/// What is to be saved. Objects, shapes and types are numbered as a breadth-first walk meets
/// them, so equal graphs give equal images.
#[derive(Default)]
struct Graph {
    objects: IndexSet<Object, FxBuildHasher>,
    shapes: IndexSet<u32, FxBuildHasher>,
    /// The ids of the types' shapes.
    types: IndexSet<u32, FxBuildHasher>,
    /// The objects' slots. Each is read once, since other mutators may be storing.
    words: Vec<Word>,
    /// The values of ephemerons, by keys that have no number yet.
    waiting: FxHashMap<Object, Vec<Word>>,
}

/// For a running mutator. Whatever `root` does not keep alive is saved as dead.
pub fn save(spaces: &Spaces, root: Object) -> Result<Vec<u8>, ImageError> {
    let graph = Graph::of(root)?;
    let describe = |id| spaces.shapes.describe(id).expect("a live object's shape exists");
    let types = Vec::from_iter(graph.types.iter().filter_map(|&id| describe(id).typed));
    check_distinct(types.iter().map(|own| own.name.as_str()))?;
    // After the walk, so that a key which it found in a table has the hash that it was filed under.
    let identities = graph
        .objects
        .iter()
        .filter_map(|&object| Some((object, object.identity(object.header(), &spaces.arena)?)));
    let mut identities = Vec::from_iter(identities).into_iter().peekable();
    let is_plain = types.is_empty() && identities.peek().is_none();

    let mut out = Writer(Vec::new());
    let version = if is_plain { PLAIN_VERSION } else { VERSION };
    out.words([MAGIC, version, 0, graph.shapes.len() as u64, graph.objects.len() as u64]);
    out.words((!is_plain).then_some(types.len() as u64));
    for &id in &graph.shapes {
        let shape = describe(id);
        let (layout, changeable) = (shape.layout, shape.layout.header().is_changeable());
        out.words([layout.slots(), layout.raw_bytes(), changeable.into()].map(|n| n as u64));
        out.name(&shape.name);
    }
    types.iter().for_each(|own| out.describe(own));
    let mut words = graph.words.as_slice();
    for &object in &graph.objects {
        let identity = identities.next_if(|&(of, _)| of == object).map(|(_, identity)| identity);
        graph.write(&mut out, object, identity, &types, &mut words);
    }
    let length = (out.0.len() + WORD_BYTES) as u64;
    out.0[LENGTH_WORD * WORD_BYTES..][..WORD_BYTES].copy_from_slice(&length.to_le_bytes());
    out.words([crc32fast::hash(&out.0).into()]);
    Ok(out.0)
}

impl Graph {
    fn of(root: Object) -> Result<Graph, ImageError> {
        let mut graph = Graph::default();
        graph.reach(root.word());
        let mut visited = 0;
        while let Some(&object) = graph.objects.get_index(visited) {
            graph.visit(object)?;
            visited += 1;
        }
        Ok(graph)
    }

    fn reach(&mut self, word: Word) {
        if let Some(object) = word.as_object() {
            self.objects.insert(object);
        }
    }

    fn visit(&mut self, object: Object) -> Result<(), ImageError> {
        self.waiting.remove(&object).into_iter().flatten().for_each(|value| self.reach(value));
        let (header, first) = (object.header(), self.words.len());
        self.words.extend(object.all_slots(header).iter().map(|slot| slot.acquire()));
        if header.is_typed() {
            self.types.insert(header.shape());
        } else if header.kind() == Some(Kind::Record) {
            self.shapes.insert(header.shape());
        }
        match header.kind() {
            Some(Kind::Foreign) => return Err(ImageError::Foreign),
            Some(Kind::Weak) => {}
            Some(Kind::Ephemeron) => match (self.words[first].as_object(), self.words[first + 1]) {
                (Some(key), value) if !self.objects.contains(&key) => {
                    self.waiting.entry(key).or_default().push(value);
                }
                (_, value) => self.reach(value),
            },
            Some(Kind::Code) => {
                Code::of(object).targets().for_each(|target| self.reach(target.word()))
            }
            _ => (first..self.words.len()).for_each(|index| self.reach(self.words[index])),
        }
        Ok(())
    }

    fn value(&self, word: Word) -> Value {
        match word.as_object() {
            Some(object) => self.objects.get_index_of(&object).map_or(Value::Null, Value::Object),
            None => word.as_int().map_or(Value::Null, Value::Int),
        }
    }

    /// Takes the object's slots off the front of `words`.
    fn write(
        &self,
        out: &mut Writer,
        object: Object,
        identity: Option<Identity>,
        types: &[Arc<Type>],
        words: &mut &[Word],
    ) {
        let header = object.header();
        let (slots, raw) = (object.all_slots(header).count, object.raw(header));
        let kind =
            KINDS.iter().position(|&kind| Some(kind) == header.kind()).expect("it can be saved");
        let typed = self.types.get_index_of(&header.shape());
        let number = typed.or_else(|| self.shapes.get_index_of(&header.shape())).unwrap_or(0);
        let flags = typed.map_or(0, |_| TYPED) | identity.map_or(0, |_| HAS_IDENTITY);
        out.words([(number << SHAPE_SHIFT | flags | kind) as u64]);
        out.words(identity.map(|Identity(word)| self.value(word).encode()));
        if matches!(KINDS[kind], Kind::Array | Kind::Bytes | Kind::Code) {
            out.words([slots as u64, raw.size() as u64]);
        }
        let words = words.split_off(..slots).expect("the visit read them");
        let is_cleared = header.has_hidden_slots() && matches!(self.value(words[0]), Value::Null);
        out.words(
            words
                .iter()
                .map(|&word| if is_cleared { Value::Null } else { self.value(word) }.encode()),
        );
        let bytes = out.bytes(raw.size());
        match typed.map(|number| &*types[number]).filter(|own| !matches!(own.form, Form::Text)) {
            Some(own) => read_scalars(object, own, slots, bytes),
            None => raw.read(0, bytes),
        }
        if header.is_code() {
            let code = Code::of(object);
            for offset in code.sites() {
                let value = self.value(code.word_at(offset)).encode();
                bytes[offset..][..WORD_BYTES].copy_from_slice(&value.to_le_bytes());
            }
        }
    }
}

/// Reads a typed object's raw bytes, each scalar at the width at which other mutators may be storing it.
fn read_scalars(object: Object, own: &Type, slots: usize, into: &mut [u8]) {
    for Member { content, offset, .. } in own.members(into.len()) {
        if let Content::Scalar { bytes, .. } = content {
            let bits = Address::from_bits(object.slot(0).0.bits() + offset).load(bytes);
            into[offset - slots * WORD_BYTES..][..bytes]
                .copy_from_slice(&bits.to_le_bytes()[..bytes]);
        }
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn words(&mut self, words: impl IntoIterator<Item = u64>) {
        words.into_iter().for_each(|word| self.0.extend_from_slice(&word.to_le_bytes()));
    }

    fn name(&mut self, name: &str) {
        self.words([name.len() as u64]);
        self.bytes(name.len()).copy_from_slice(name.as_bytes());
    }

    fn describe(&mut self, own: &Type) {
        let layout = own.layout();
        self.words([form_of(own), layout.slots(), layout.raw_bytes()].map(|n| n as u64));
        self.name(&own.name);
        self.words([own.declared().count() as u64]);
        for member in own.declared() {
            self.name(member.name);
            self.name(&member.content.to_string());
        }
    }

    /// Room for `len` bytes, padded to a whole word.
    fn bytes(&mut self, len: usize) -> &mut [u8] {
        let start = self.0.len();
        self.0.resize(start + len.next_multiple_of(WORD_BYTES), 0);
        &mut self.0[start..][..len]
    }
}
