//! Loading heap images that have typed objects.

use std::fmt;

use super::{HeapType, Ref, Typed};
use crate::api::Shape;
use crate::api::image::Known;
use crate::error::ImageError;
use crate::object::TypeKey;

/// What an image may have beyond its root's type and all that links to: the types that occur only behind
/// a `Link<Any>`, a [`Tagged`](super::Tagged) field or an untyped slot, and the shapes of untyped records.
///
/// ```
/// use caroni::typed::{Any, Link, Record, Schema};
///
/// #[derive(Record)]
/// struct Boxed {
///     content: Link<Any>,
/// }
///
/// let heap = caroni::Heap::new(Default::default())?;
/// heap.attach()?.typed(|m| {
///     let image = m.scope(|m, scope| {
///         let content = scope.root(m.alloc_str("kept")?.erase());
///         m.alloc(NewBoxed { content })?.gc().save_image()
///     })?;
///     let copy = m.load_image::<Boxed>(&image, &Schema::new().with_type::<str>())?;
///     assert_eq!(copy.get(Boxed::content).downcast::<str>().unwrap().as_str(), "kept");
///     Ok::<(), caroni::ImageError>(())
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Schema {
    types: Vec<TypeKey>,
    shapes: Vec<Shape>,
}

impl Schema {
    /// One that adds nothing.
    pub fn new() -> Schema {
        Schema::default()
    }

    /// Adds a type, and all that it links to.
    #[must_use]
    pub fn with_type<T: HeapType + ?Sized>(mut self) -> Schema {
        self.types.extend(T::KEY);
        self
    }

    /// Adds a shape, to be matched by its name as in [`Mutator::load_image`](crate::Mutator::load_image).
    #[must_use]
    pub fn with_shape(mut self, shape: &Shape) -> Schema {
        self.shapes.push(shape.clone());
        self
    }
}

impl<'h> Typed<'h> {
    /// As [`Mutator::load_image`](crate::Mutator::load_image), for an image whose root is a `T`. With
    /// [`Any`](super::Any) for `T`, the root may be anything.
    ///
    /// Each type of the image must have the name and the fields of exactly one among `T`, the schema's
    /// types, and all that those link to. Every field is checked before the heap is touched.
    ///
    /// # Errors
    /// As for the untyped call, or if the root is no `T`, or a type is unknown, changed or ambiguous.
    ///
    /// # Panics
    /// If one of the schema's shapes is another heap's.
    #[track_caller]
    pub fn load_image<T: HeapType + ?Sized>(
        &mut self,
        image: &[u8],
        schema: &Schema,
    ) -> Result<Ref<'_, 'h, T>, ImageError> {
        self.load_as(image, schema, false)
    }

    /// As [`load_image`](Self::load_image), into the [read-only space](crate::Mutator::load_read_only).
    ///
    /// # Errors
    /// As for `load_image`, or if the system refuses the protection.
    #[track_caller]
    pub fn load_read_only<T: HeapType + ?Sized>(
        &mut self,
        image: &[u8],
        schema: &Schema,
    ) -> Result<Ref<'_, 'h, T>, ImageError> {
        self.load_as(image, schema, true)
    }

    #[track_caller]
    fn load_as<T: HeapType + ?Sized>(
        &mut self,
        image: &[u8],
        schema: &Schema,
        read_only: bool,
    ) -> Result<Ref<'_, 'h, T>, ImageError> {
        let shapes = Vec::from_iter(&schema.shapes);
        let known = Known { root: T::KEY, types: &schema.types, shapes: &shapes };
        let root = self.mutator().load(image, known, read_only)?.object;
        // SAFETY: the root's saved type has `T`'s name, and so does no other type that it could match.
        Ok(unsafe { Ref::new(root, self) })
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types = Vec::from_iter(self.types.iter().map(|key| (key.describe)().name));
        f.debug_struct("Schema").field("types", &types).field("shapes", &self.shapes).finish()
    }
}
