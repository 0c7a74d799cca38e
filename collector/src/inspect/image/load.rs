//! Laying a checked image out on fresh pages.
//!
//! Small code goes among the code that the heap has, since nothing would ever compact a page of its
//! own. It is allocated blank and rooted first, so every marking from then on keeps it. It is
//! written like a patch, in the handshake that publishes what it refers to.

use super::format::Value;
use super::parse::{Image, SavedObject};
use crate::error::ImageError;
use crate::memory::{Address, PAGE_WORDS, Page};
use crate::object::{
    Code, Contents, Header, LARGE_PREFIX_WORDS, Layout, Object, Word, write_filler,
};
use crate::runtime::{Attached, Collector, allocation};
use crate::space::Filled;

/// Where everything goes, in words from the start of the first page.
#[derive(Default)]
struct Plan<'a> {
    /// Each object's header, or `None` for one of `code`.
    places: Vec<Option<usize>>,
    /// What goes on no fresh page, with its number in the image.
    code: Vec<(usize, SavedObject<'a>)>,
    parts: Vec<Part>,
    pages: usize,
    /// The part that small objects are being added to.
    open: Option<usize>,
}

/// A [`Filled`] page that has no address yet.
struct Part {
    page: usize,
    words: usize,
    span: usize,
    is_code: bool,
}

/// What this heap has for each of an image's shapes, which the caller holds, and for each of its types.
pub struct Layouts {
    pub shapes: Vec<Layout>,
    pub types: Vec<Header>,
}

impl Layouts {
    fn of(&self, saved: &SavedObject<'_>) -> Layout {
        let layout = saved.shape.map_or(saved.layout, |shape| self.shapes[shape]);
        let layout = saved.typed.map_or(layout, |number| layout.of_type(self.types[number]));
        if saved.identity.is_some() { layout.with_hash_word() } else { layout }
    }
}

/// Returns the root. The image has been [resolved](Image::resolve) to the types of `layouts`.
pub fn load(
    heap: &Collector,
    mutator: &Attached,
    image: &Image<'_>,
    layouts: &Layouts,
    read_only: bool,
) -> Result<Object, ImageError> {
    let plan = heap.parked(|| Plan::of(image, layouts, read_only));
    mutator.with_frame(|frame| {
        let mut blanks = Vec::new();
        for (_, saved) in &plan.code {
            let layout = layouts.of(saved);
            let blank = allocation::allocate(heap, mutator, &layout, Contents::Slots(&[]))?;
            identify(saved, blank);
            blanks.push(frame.push(blank).get());
        }
        let pages = (plan.pages > 0)
            .then(|| allocation::take_pages(heap, mutator, plan.pages))
            .transpose()?;
        let start = pages.as_ref().map(|pages| pages.run.first.start());
        let (objects, parts) = heap.parked(|| {
            let objects = plan.objects(start, &blanks);
            let parts = start.map(|start| plan.fill(image, layouts, start, &objects));
            (objects, parts)
        });
        let publish = || {
            plan.code.iter().for_each(|(number, saved)| write(saved, objects[*number], &objects));
            match pages.zip(parts) {
                Some((pages, parts)) if read_only => {
                    pages.seal(&parts).map_err(ImageError::Seal)?
                }
                Some((pages, parts)) => pages.publish_old(&parts),
                None => {}
            }
            if !read_only {
                heap.plan.loaded(heap, &objects);
            }
            Ok(objects[0])
        };
        match blanks.first() {
            Some(&blank) => heap.exclusively(mutator, blank, |_| publish()),
            None => publish(),
        }
    })
}

fn identify(saved: &SavedObject<'_>, object: Object) {
    saved.identity.inspect(|&identity| object.carry_identity(object.header(), identity));
}

/// Fills in a blank object.
fn write(saved: &SavedObject<'_>, object: Object, objects: &[Object]) {
    let word = |value| match value {
        Value::Null => Word::NULL,
        Value::Int(int) => Word::from_int(int).expect("an image holds what a slot does"),
        Value::Object(number) => objects[number].word(),
    };
    saved.values().enumerate().for_each(|(index, value)| object.slot(index).set(word(value)));
    object.raw(object.header()).write(0, saved.raw);
    if object.header().is_code() {
        let code = Code::of(object);
        saved.embedded().for_each(|(offset, value)| code.set_word_at(offset, word(value)));
    }
}

impl<'a> Plan<'a> {
    fn of(image: &'a Image<'_>, layouts: &Layouts, read_only: bool) -> Plan<'a> {
        let mut plan = Plan::default();
        for (number, saved) in image.objects().enumerate() {
            let is_code = saved.layout.header().is_code() && !read_only;
            if is_code && !saved.layout.header().is_large() {
                plan.places.push(None);
                plan.code.push((number, saved));
            } else {
                let place = plan.place(&layouts.of(&saved), is_code);
                plan.places.push(Some(place));
            }
        }
        plan
    }

    fn place(&mut self, layout: &Layout, is_code: bool) -> usize {
        if layout.header().is_large() {
            let part = self.add_part(layout.pages(), is_code);
            return self.parts[part].page * PAGE_WORDS + LARGE_PREFIX_WORDS;
        }
        let has_room = |&part: &usize| self.parts[part].words + layout.words() <= PAGE_WORDS;
        let open = self.open.filter(has_room).unwrap_or_else(|| self.add_part(0, false));
        self.open = Some(open);
        let part = &mut self.parts[open];
        part.words += layout.words();
        part.page * PAGE_WORDS + part.words - layout.words()
    }

    fn add_part(&mut self, span: usize, is_code: bool) -> usize {
        self.parts.push(Part { page: self.pages, words: 0, span, is_code });
        self.pages += span.max(1);
        self.parts.len() - 1
    }

    /// Every object of the image, by its number.
    fn objects(&self, start: Option<Address>, blanks: &[Object]) -> Vec<Object> {
        let mut blanks = blanks.iter();
        let object = |place: &Option<usize>| match start.zip(*place) {
            Some((start, place)) => Object::at(start.plus(place)),
            None => *blanks.next().expect("what has no place is code"),
        };
        self.places.iter().map(object).collect()
    }

    fn fill(
        &self,
        image: &Image<'_>,
        layouts: &Layouts,
        start: Address,
        objects: &[Object],
    ) -> Vec<Filled> {
        for (saved, &place) in image.objects().zip(&self.places) {
            let Some(place) = place else { continue };
            let (layout, at) = (layouts.of(&saved), start.plus(place));
            let object = match layout.header().is_large() {
                true => layout.place_large(Page::of(at).start()),
                false => layout.place_small(at),
            };
            Contents::Slots(&[]).write(object, &layout, false);
            identify(&saved, object);
            write(&saved, object, objects);
        }
        let close = |&Part { page, words, span, is_code }| {
            let first = Page::of(start.plus(page * PAGE_WORDS));
            if span == 0 {
                write_filler(first.start().plus(words), PAGE_WORDS - words);
            }
            Filled { first, words, span, is_code }
        };
        self.parts.iter().map(close).collect()
    }
}
