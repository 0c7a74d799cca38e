//! Writing an image.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::format::{KINDS, LENGTH_WORD, MAGIC, SHAPE_SHIFT, VERSION, Value};
use crate::error::ImageError;
use crate::memory::WORD_BYTES;
use crate::object::{Code, Kind, Object, Word};
use crate::space::ShapeSpace;

/// What is to be saved. Objects and shapes are numbered as a breadth-first walk meets them, so
/// equal graphs give equal images.
#[derive(Default)]
struct Graph {
    objects: IndexSet<Object, FxBuildHasher>,
    shapes: IndexSet<u32, FxBuildHasher>,
    /// The objects' slots. Each is read once, since other mutators may be storing.
    words: Vec<Word>,
    /// The values of ephemerons, by keys that have no number yet.
    waiting: FxHashMap<Object, Vec<Word>>,
}

/// For a running mutator. Whatever `root` does not keep alive is saved as dead.
pub fn save(shapes: &ShapeSpace, root: Object) -> Result<Vec<u8>, ImageError> {
    let graph = Graph::of(root)?;
    let mut out = Writer(Vec::new());
    out.words([MAGIC, VERSION, 0, graph.shapes.len() as u64, graph.objects.len() as u64]);
    for &id in &graph.shapes {
        let shape = shapes.describe(id).expect("a live record's shape exists");
        let (layout, changeable) = (shape.layout, shape.layout.header().is_changeable());
        out.words(
            [layout.slots(), layout.raw_bytes(), changeable.into(), shape.name.len()]
                .map(|n| n as u64),
        );
        out.bytes(shape.name.len()).copy_from_slice(shape.name.as_bytes());
    }
    let mut words = graph.words.as_slice();
    for &object in &graph.objects {
        graph.write(&mut out, object, &mut words);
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
        if header.shape() != 0 {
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
    fn write(&self, out: &mut Writer, object: Object, words: &mut &[Word]) {
        let header = object.header();
        let (slots, raw) = (object.all_slots(header).count, object.raw(header));
        let kind =
            KINDS.iter().position(|&kind| Some(kind) == header.kind()).expect("it can be saved");
        let shape = self.shapes.get_index_of(&header.shape()).unwrap_or(0);
        out.words([(shape << SHAPE_SHIFT | kind) as u64]);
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
        raw.read(0, bytes);
        if header.is_code() {
            let code = Code::of(object);
            for offset in code.sites() {
                let value = self.value(code.word_at(offset)).encode();
                bytes[offset..][..WORD_BYTES].copy_from_slice(&value.to_le_bytes());
            }
        }
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn words(&mut self, words: impl IntoIterator<Item = u64>) {
        words.into_iter().for_each(|word| self.0.extend_from_slice(&word.to_le_bytes()));
    }

    /// Room for `len` bytes, padded to a whole word.
    fn bytes(&mut self, len: usize) -> &mut [u8] {
        let start = self.0.len();
        self.0.resize(start + len.next_multiple_of(WORD_BYTES), 0);
        &mut self.0[start..][..len]
    }
}
