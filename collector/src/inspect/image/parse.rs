//! Checking an image. Nothing is allocated on the word of a count: only for what has been read.

use super::format::{
    FORMS, HAS_IDENTITY, HEADER_WORDS, KINDS, MAGIC, PLAIN_VERSION, SHAPE_SHIFT, TYPED, VERSION,
    Value,
};
use crate::error::ImageError::{self, Damaged};
use crate::memory::WORD_BYTES;
use crate::object::{Code, Identity, Kind, Layout, Word};

pub type Parsed<T> = Result<T, ImageError>;
type Words<'a> = &'a [[u8; WORD_BYTES]];

/// An image that is known to describe a well-formed graph, whose root is its first object.
pub struct Image<'a> {
    pub shapes: Vec<SavedShape<'a>>,
    pub(super) types: Vec<SavedType<'a>>,
    /// Those that an object may have in this version.
    flags: usize,
    objects: usize,
    body: Reader<'a>,
}

pub struct SavedShape<'a> {
    /// With no id, so a changeable one is told by the flag.
    pub layout: Layout,
    pub changeable: bool,
    pub name: &'a str,
}

pub struct SavedType<'a> {
    /// A place in [`FORMS`].
    pub form: usize,
    /// That of its objects, if they are records.
    record: Layout,
    pub name: &'a str,
    /// The name of each, and what it is declared as.
    pub members: Vec<(&'a str, &'a str)>,
}

pub struct SavedObject<'a> {
    /// With no id of a shape or a type, and no hash word.
    pub layout: Layout,
    /// The number of an untyped record's shape.
    pub shape: Option<usize>,
    /// The number of a typed object's type.
    pub typed: Option<usize>,
    pub identity: Option<Identity>,
    slots: Words<'a>,
    pub raw: &'a [u8],
}

#[derive(Clone, Copy)]
struct Reader<'a>(Words<'a>);

impl<'a> Image<'a> {
    pub fn parse(bytes: &'a [u8]) -> Parsed<Self> {
        let (version, mut reader) = check_envelope(bytes)?;
        let (shapes, objects) = (reader.count()?, reader.count()?);
        let (types, flags) =
            if version == PLAIN_VERSION { (0, 0) } else { (reader.count()?, TYPED | HAS_IDENTITY) };
        let shapes = (0..shapes).map(|_| reader.shape()).collect::<Parsed<Vec<_>>>()?;
        let types = (0..types).map(|_| reader.saved_type()).collect::<Parsed<Vec<_>>>()?;
        let image = Image { shapes, types, flags, objects, body: reader };
        for _ in 0..objects {
            image.check(&reader.object(&image)?)?;
        }
        match (objects, reader.0) {
            (0, _) => Err(Damaged("it has no root")),
            (_, []) => Ok(image),
            _ => Err(Damaged("it goes on after its last object")),
        }
    }

    pub fn objects(&self) -> impl Iterator<Item = SavedObject<'a>> {
        let mut reader = self.body;
        (0..self.objects).map(move |_| reader.object(self).expect("it has been parsed"))
    }

    fn check(&self, object: &SavedObject<'_>) -> Parsed<()> {
        let check_value = |bits| match Value::decode(bits) {
            Some(Value::Object(number)) if number >= self.objects => {
                Err(Damaged("a reference is out of range"))
            }
            value => value.map(drop).ok_or(Damaged("a value has no valid tag")),
        };
        object.slots.iter().try_for_each(|&word| check_value(u64::from_le_bytes(word)))?;
        let header = object.layout.header();
        if header.is_code() {
            let is_offset = |value| matches!(value, Value::Null | Value::Int(0..));
            if !object.values().all(is_offset) || !Code::admits(object.sites(), object.raw.len()) {
                return Err(Damaged("the offsets in some code overlap or are out of range"));
            }
            object.sites().try_for_each(|offset| check_value(object.bits_at(offset)))?;
        }
        let has_referent = matches!(object.values().next(), Some(Value::Object(_)));
        if header.has_hidden_slots()
            && !has_referent
            && !object.values().all(|value| matches!(value, Value::Null))
        {
            return Err(Damaged("a weak object is neither cleared nor has a referent"));
        }
        Ok(())
    }
}

/// Returns the version, and the words between the length and the checksum.
fn check_envelope(bytes: &[u8]) -> Parsed<(u64, Reader<'_>)> {
    let mut reader = Reader(bytes.as_chunks().0);
    if reader.word().ok() != Some(MAGIC) {
        return Err(ImageError::NotAnImage);
    }
    let version = match reader.word()? {
        version @ PLAIN_VERSION..=VERSION => version,
        0 => return Err(Damaged("its version is zero")),
        version => return Err(ImageError::Version(version)),
    };
    let length = reader.count()?;
    if bytes.len() < length.max(HEADER_WORDS * WORD_BYTES) {
        return Err(Damaged("it is cut short"));
    }
    if bytes.len() > length || !length.is_multiple_of(WORD_BYTES) {
        return Err(Damaged("it is not as long as its header says"));
    }
    let (&checksum, words) = reader.0.split_last().expect("it is as long as a header");
    if u64::from_le_bytes(checksum) != u64::from(crc32fast::hash(&bytes[..length - WORD_BYTES])) {
        return Err(Damaged("its checksum is wrong"));
    }
    Ok((version, Reader(words)))
}

impl SavedObject<'_> {
    /// Its slots, hidden ones too.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.slots.iter().map(|&word| checked(u64::from_le_bytes(word)))
    }

    pub fn value(&self, slot: usize) -> Value {
        checked(u64::from_le_bytes(self.slots[slot]))
    }

    /// What a code object embeds, and where.
    pub fn embedded(&self) -> impl Iterator<Item = (usize, Value)> {
        self.sites().map(|offset| (offset, checked(self.bits_at(offset))))
    }

    fn sites(&self) -> impl Iterator<Item = usize> {
        self.values().filter_map(|value| {
            if let Value::Int(offset) = value { Some(offset as usize) } else { None }
        })
    }

    fn bits_at(&self, offset: usize) -> u64 {
        u64::from_le_bytes(*self.raw[offset..].first_chunk().expect("the offset has been checked"))
    }
}

fn checked(bits: u64) -> Value {
    Value::decode(bits).expect("the value has been checked")
}

impl<'a> Reader<'a> {
    fn words(&mut self, count: usize) -> Parsed<Words<'a>> {
        self.0.split_off(..count).ok_or(Damaged("it is cut short"))
    }

    fn word(&mut self) -> Parsed<u64> {
        Ok(u64::from_le_bytes(self.words(1)?[0]))
    }

    fn count(&mut self) -> Parsed<usize> {
        Ok(self.word()? as usize)
    }

    fn bytes(&mut self, len: usize) -> Parsed<&'a [u8]> {
        Ok(&self.words(len.div_ceil(WORD_BYTES))?.as_flattened()[..len])
    }

    fn text(&mut self, len: usize) -> Parsed<&'a str> {
        str::from_utf8(self.bytes(len)?).map_err(|_| Damaged("a name is not UTF-8"))
    }

    fn name(&mut self) -> Parsed<&'a str> {
        let len = self.count()?;
        self.text(len)
    }

    fn saved_type(&mut self) -> Parsed<SavedType<'a>> {
        let (form, slots, raw_bytes) = (self.count()?, self.count()?, self.count()?);
        let record = Layout::new(Kind::Record, slots, raw_bytes).filter(|_| form < FORMS.len());
        let (record, name) = (record.ok_or(Damaged("a type is impossible"))?, self.name()?);
        let members = (0..self.count()?).map(|_| Ok((self.name()?, self.name()?)));
        Ok(SavedType { form, record, name, members: members.collect::<Parsed<_>>()? })
    }

    fn shape(&mut self) -> Parsed<SavedShape<'a>> {
        let (slots, raw_bytes, changeable) = (self.count()?, self.count()?, self.word()?);
        let name_len = self.count()?;
        let layout = Layout::new(Kind::Record, slots, raw_bytes);
        let layout = layout
            .filter(|layout| changeable == 0 || changeable == 1 && layout.changeable().is_some());
        Ok(SavedShape {
            layout: layout.ok_or(Damaged("a shape is impossible"))?,
            changeable: changeable == 1,
            name: self.text(name_len)?,
        })
    }

    fn object(&mut self, image: &Image<'_>) -> Parsed<SavedObject<'a>> {
        let first = self.count()?;
        let (number, flags) = (first >> SHAPE_SHIFT, first & image.flags);
        let kind = KINDS.get(first % (1 << SHAPE_SHIFT) - flags);
        let kind = *kind.ok_or(Damaged("an object has no valid kind"))?;
        let typed = (flags & TYPED != 0).then_some(number);
        let shape = (kind == Kind::Record && typed.is_none()).then_some(number);
        if typed.is_some_and(|number| number >= image.types.len()) {
            return Err(Damaged("an object's type is out of range"));
        }
        let identity = (flags & HAS_IDENTITY != 0).then(|| self.identity()).transpose()?;
        let layout = match kind {
            Kind::Record if typed.is_some() => Some(image.types[number].record),
            Kind::Record => image.shapes.get(number).map(|shape| shape.layout),
            _ if number != 0 && typed.is_none() => None,
            Kind::Weak => Some(Layout::WEAK),
            Kind::Ephemeron => Some(Layout::EPHEMERON),
            _ => match (kind, self.count()?, self.count()?) {
                (Kind::Array, _, 1..) | (Kind::Bytes, 1.., _) => None,
                (_, slots, raw_bytes) => Layout::new(kind, slots, raw_bytes),
            },
        };
        let layout = layout.ok_or(Damaged("an object has an impossible shape or size"))?;
        let (slots, raw) = (self.words(layout.slots())?, self.bytes(layout.raw_bytes())?);
        Ok(SavedObject { layout, shape, typed, identity, slots, raw })
    }

    fn identity(&mut self) -> Parsed<Identity> {
        let Some(Value::Int(int)) = Value::decode(self.word()?) else {
            return Err(Damaged("an identity is no integer"));
        };
        Ok(Identity(Word::from_int(int).expect("an image holds what a slot does")))
    }
}
