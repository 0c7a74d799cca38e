//! Matching an image's types to the program's, and checking its typed objects.
//!
//! What an image says of a type only tells whether the program has changed. Safety rests on checking each
//! object against the program's own [`Type`].

use std::any::TypeId;

use rustc_hash::{FxHashMap, FxHashSet};

use super::format::{FORMS, Value, form_of};
use super::parse::{Image, Parsed, SavedObject, SavedType};
use crate::error::ImageError::{self, Damaged};
use crate::memory::WORD_BYTES;
use crate::object::{Content, Form, Member, Target, Type, TypeKey};

impl Image<'_> {
    /// The program's type for each of the image's, from among `root`, the `others`, and all that they
    /// link to. Every typed object is then known to be sound, and the first object to be a `root`.
    pub fn resolve(&self, root: Target, others: &[TypeKey]) -> Parsed<Vec<TypeKey>> {
        let type_numbers = match self.types.is_empty() {
            true => Vec::new(),
            false => self.objects().map(|object| object.typed).collect(),
        };
        if let Some(expected) = root.map(|key| (key.describe)().name) {
            let found = type_numbers.first().copied().flatten().map(|it| self.types[it].name);
            if found != Some(&expected) {
                return Err(ImageError::RootMismatch { expected, found: found.map(Into::into) });
            }
        }
        check_distinct(self.types.iter().map(|saved| saved.name))?;
        let candidates = Candidates::from(root.into_iter().chain(others.iter().copied()));
        let types = self.types.iter().map(|it| candidates.find(it)).collect::<Parsed<Vec<_>>>()?;
        let type_of = |object: usize| type_numbers[object].map(|number| types[number].1.id);
        for object in self.objects().take(type_numbers.len()) {
            object.typed.map_or(Ok(()), |number| check(&object, &types[number].1, type_of))?;
        }
        Ok(types.iter().map(|(key, _)| *key).collect())
    }
}

/// An image tells its types apart by their names.
pub fn check_distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Parsed<()> {
    let mut seen = FxHashSet::default();
    let repeated = names.into_iter().find(|&name| !seen.insert(name));
    repeated.map_or(Ok(()), |name| Err(ImageError::AmbiguousType(name.into())))
}

/// The program's types, by their names.
struct Candidates(FxHashMap<String, Vec<(TypeKey, Type)>>);

impl Candidates {
    fn from(keys: impl Iterator<Item = TypeKey>) -> Candidates {
        let (mut pending, mut seen) = (Vec::from_iter(keys), FxHashSet::default());
        let mut by_name = FxHashMap::<_, Vec<_>>::default();
        while let Some(key) = pending.pop() {
            if seen.insert(key.id) {
                let own = (key.describe)();
                pending.extend(own.declared().filter_map(|member| member.content.target()));
                by_name.entry(own.name.clone()).or_default().push((key, own));
            }
        }
        Candidates(by_name)
    }

    fn find(&self, saved: &SavedType<'_>) -> Parsed<&(TypeKey, Type)> {
        let name = saved.name.to_owned();
        match self.0.get(saved.name).map(Vec::as_slice) {
            None => Err(ImageError::UnknownType(name)),
            Some([found]) => match difference(saved, &found.1) {
                Some(difference) => Err(ImageError::TypeMismatch { name, difference }),
                None => Ok(found),
            },
            Some(_) => Err(ImageError::AmbiguousType(name)),
        }
    }
}

/// The first, in words.
fn difference(saved: &SavedType<'_>, own: &Type) -> Option<String> {
    let contrast = |saved, own| Some(format!("the image has {saved} where the program has {own}"));
    if saved.form != form_of(own) {
        return contrast(FORMS[saved.form], FORMS[form_of(own)]);
    }
    let mut saved = saved.members.iter().map(|(name, content)| format!("`{name}: {content}`"));
    let mut own = own.declared().map(|it| format!("`{}: {}`", it.name, it.content));
    let mut pairs = std::iter::repeat_with(|| (saved.next(), own.next()));
    let (saved, own) = pairs.find(|(saved, own)| saved != own || saved.is_none())?;
    saved.as_ref().or(own.as_ref())?;
    contrast(saved.as_deref().unwrap_or("no field"), own.as_deref().unwrap_or("no field"))
}

fn check(
    object: &SavedObject<'_>,
    own: &Type,
    type_of: impl Fn(usize) -> Option<TypeId>,
) -> Parsed<()> {
    let require = |holds: bool, fault| if holds { Ok(()) } else { Err(Damaged(fault)) };
    let (slots, raw) = (object.layout.slots(), object.raw);
    let fits = object.layout.header().kind().is_some_and(|kind| own.fits(kind, slots, raw.len()));
    require(fits, "an object's kind or size does not fit its type")?;
    let is_null = |slot| matches!(object.value(slot), Value::Null);
    match own.form {
        Form::Text => require(str::from_utf8(raw).is_ok(), "a string is not UTF-8")?,
        Form::Ephemeron { .. } => {
            require(is_null(0) == is_null(1), "a typed ephemeron is half cleared")?
        }
        _ => {}
    }
    own.members(slots * WORD_BYTES + raw.len()).try_for_each(
        |Member { content, offset, .. }| {
            match content {
                Content::Link { target, is_optional } => match object.value(offset / WORD_BYTES) {
                    Value::Null => require(is_optional, "a link that is not optional is null"),
                    Value::Int(_) => Err(Damaged("a link holds an integer")),
                    Value::Object(number) => require(
                        target.is_none_or(|key| type_of(number) == Some(key.id)),
                        "a link leads to an object of another type",
                    ),
                },
                // Any other byte would read as `true`, yet never equal it in a `compare_exchange`.
                Content::Scalar { name: "bool", .. } => {
                    require(raw[offset - slots * WORD_BYTES] <= 1, "a `bool` is neither 0 nor 1")
                }
                Content::Scalar { .. } | Content::Tagged => Ok(()),
            }
        },
    )
}
