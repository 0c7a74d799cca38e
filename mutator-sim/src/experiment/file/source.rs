//! TOML's tables and values as text, and errors that say on which line they are.

use std::fmt::Display;
use std::path::Path;

use itertools::Itertools;
use serde::de::{DeserializeOwned, IntoDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::Error;

pub type Value<'a> = Spanned<DeValue<'a>>;

/// Text from the file, and the offset at which it stands.
#[derive(Clone)]
pub struct Word {
    pub text: String,
    pub at: usize,
}

pub struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    /// Other programs run it, so what this build would refuse is left for them to judge.
    pub is_open: bool,
}

impl<'a> Source<'a> {
    pub fn parse(&self) -> Result<DeTable<'a>, Error> {
        DeTable::parse(self.text).map(Spanned::into_inner).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            // Pasting from a page or a word processor brings these.
            let is_lookalike = |c: char| c.is_whitespace() && !c.is_ascii() || "“”‘’".contains(c);
            let line = self.text.lines().nth(self.line(at) - 1).unwrap_or_default();
            let advice = match line.chars().find(|&c| is_lookalike(c)) {
                Some(c) => format!("retype U+{:04X} as a plain space or quote", u32::from(c)),
                None => r#"a line reads like: heap = ["512M", "2x"]"#.into(),
            };
            self.error(at, format!("{}; {advice}", error.message()))
        })
    }

    pub fn stem(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// What its paths are relative to.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// A table of a fixed form.
    pub fn table<T: DeserializeOwned>(&self, item: &Value) -> Result<T, Error> {
        T::deserialize(item.clone().into_deserializer())
            .map_err(|error| self.error(error.span().unwrap_or(item.span()).start, error.message()))
    }

    /// A list's values, or a single value in its place.
    pub fn words(&self, key: &str, value: &Value) -> Result<Vec<Word>, Error> {
        let word = |item: &Value| {
            let text = match item.get_ref() {
                DeValue::String(text) => text.to_string(),
                DeValue::Array(_) | DeValue::Table(_) => {
                    let expected = format!("{key} takes a value, or a list of values");
                    return Err(self.error(item.span().start, expected));
                }
                _ => self.text[item.span()].replace('_', ""),
            };
            Ok(Word { text, at: item.span().start })
        };
        match items(value) {
            [] => Err(self.error(value.span().start, format!("{key} is an empty list"))),
            items => items.iter().map(word).collect(),
        }
    }

    /// Hands `set` the value as a flag would give it.
    pub fn assign(
        &self,
        key: &Word,
        value: &Value,
        set: impl FnOnce(&str, &str) -> Result<(), String>,
    ) -> Result<(), Error> {
        let text = self.words(&key.text, value)?.iter().map(|word| &word.text).join(",");
        set(&key.text, &text)
            .map_err(|why| self.error(key.at, Error::invalid(&key.text, &text, &why)))
    }

    /// Refuses a name, and offers the nearest that would do.
    pub fn unknown<'n>(
        &self,
        what: &str,
        word: &Word,
        valid: impl IntoIterator<Item = &'n str>,
    ) -> Error {
        let typed = word.text.to_lowercase();
        let likeness = |name: &&str| strsim::jaro_winkler(&typed, name);
        let nearest = valid.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let nearest = nearest.expect("some name is valid");
        self.error(word.at, format!("unknown {what} `{}`; the nearest is `{nearest}`", word.text))
    }

    pub fn error(&self, at: usize, message: impl Display) -> Error {
        Error::Usage(format!("{}: {message}", self.place(at)))
    }

    pub fn place(&self, at: usize) -> String {
        format!("{}, line {}", self.path.display(), self.line(at))
    }

    fn line(&self, at: usize) -> usize {
        1 + self.text.bytes().take(at).filter(|&byte| byte == b'\n').count()
    }
}

/// In the order of the file, which is that of the experiment's points.
pub fn entries<'t, 'a>(table: &'t DeTable<'a>) -> impl Iterator<Item = (Word, &'t Value<'a>)> {
    let entries = table.iter().map(|(key, value)| {
        (Word { text: key.get_ref().to_string(), at: key.span().start }, value)
    });
    entries.sorted_by_key(|(key, _)| key.at)
}

pub fn items<'t, 'a>(value: &'t Value<'a>) -> &'t [Value<'a>] {
    match value.get_ref() {
        DeValue::Array(items) => items,
        _ => std::slice::from_ref(value),
    }
}
