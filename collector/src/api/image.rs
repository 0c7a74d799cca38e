//! Saving and loading heap images, and exporting snapshots.

use std::io::{self, Write};

use rustc_hash::FxHashMap;

use super::{Gc, Mutator, Shape};
use crate::error::{HeapError, ImageError};
use crate::inspect::image::{self, Image, Layouts};
use crate::inspect::snapshot;
use crate::object::{Target, TypeKey};

/// What an image's types and shapes are matched against.
#[derive(Clone, Copy, Default)]
pub(super) struct Known<'a> {
    pub root: Target,
    pub types: &'a [TypeKey],
    pub shapes: &'a [&'a Shape],
}

impl Gc<'_> {
    /// Saves all that this object keeps alive, for [`Mutator::load_image`] or its
    /// [typed twin](crate::typed::Typed::load_image). Weak references to anything else are saved as
    /// cleared, and objects keep their [hashes](Self::identity_hash). Pauses wait until it returns.
    ///
    /// # Errors
    /// If that includes a foreign object, or objects of two types that have one name.
    pub fn save_image(self) -> Result<Vec<u8>, ImageError> {
        image::save(&self.mutator().collector().spaces, self.object)
    }
}

impl Mutator {
    /// Copies an image into the old generation, and returns its root. It takes whole pages, and
    /// may collect to find them. If the image has code, this briefly stops the other mutators.
    ///
    /// A record whose saved shape has the [name](Shape::named) of one of `shapes` gets that shape.
    /// The image's other shapes are made anew.
    ///
    /// # Errors
    /// If the image is damaged or does not fit, or a named shape has another layout in it. An image with
    /// typed objects needs [`Typed::load_image`](crate::typed::Typed::load_image).
    ///
    /// # Panics
    /// If one of the shapes is another heap's.
    #[track_caller]
    pub fn load_image(&mut self, image: &[u8], shapes: &[&Shape]) -> Result<Gc<'_>, ImageError> {
        self.load(image, Known { shapes, ..Known::default() }, false)
    }

    /// As [`load_image`](Self::load_image), into the read-only space. Its pages are write-protected,
    /// cost collections nothing, and stay until the heap is dropped. Changing one of its objects
    /// panics.
    ///
    /// # Errors
    /// As for `load_image`, or if the system refuses the protection.
    #[track_caller]
    pub fn load_read_only(
        &mut self,
        image: &[u8],
        shapes: &[&Shape],
    ) -> Result<Gc<'_>, ImageError> {
        self.load(image, Known { shapes, ..Known::default() }, true)
    }

    /// Collects, and writes what is alive in V8's `.heapsnapshot` format, which Chrome DevTools
    /// opens. The world is stopped while the graph is copied, and this mutator parked while it writes.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write_snapshot(&mut self, out: impl Write) -> io::Result<()> {
        let graph = snapshot::capture(self.collector());
        self.park(|| graph.write(out))
    }

    #[track_caller]
    pub(super) fn load(
        &mut self,
        bytes: &[u8],
        known: Known<'_>,
        read_only: bool,
    ) -> Result<Gc<'_>, ImageError> {
        known.shapes.iter().for_each(|shape| _ = self.layout_for(shape, &[]));
        let image = self.park(|| Image::parse(bytes))?;
        let types = self.park(|| image.resolve(known.root, known.types))?;
        let shapes = self.shapes_for(&image, known.shapes)?;
        self.collector().assert_owned();
        let types: Option<_> = types.into_iter().map(|key| self.heap.shapes.declare(key)).collect();
        let layouts = Layouts {
            shapes: shapes.iter().map(|shape| shape.layout).collect(),
            types: types.ok_or(HeapError::TooManyShapes)?,
        };
        let root = image::load(self.collector(), &self.state, &image, &layouts, read_only)?;
        if read_only {
            shapes.iter().for_each(|shape| shape.hold.make_immortal());
        }
        Ok(Gc::new(root, self))
    }

    fn shapes_for(&self, image: &Image<'_>, known: &[&Shape]) -> Result<Vec<Shape>, ImageError> {
        let by_name: FxHashMap<_, _> = known.iter().map(|&shape| (shape.name(), shape)).collect();
        let shapes = image.shapes.iter().map(|saved| {
            let layout =
                if saved.changeable { saved.layout.changeable() } else { Some(saved.layout) };
            let layout = layout.expect("the image has been checked");
            match by_name.get(saved.name).filter(|_| !saved.name.is_empty()) {
                Some(&shape) if shape.layout.of_shape(0) == layout => Ok(shape.clone()),
                Some(_) => Err(ImageError::ShapeMismatch(saved.name.into())),
                None => Ok(Shape::new(&self.heap, Some(layout))?.named(saved.name)),
            }
        });
        shapes.collect()
    }
}
