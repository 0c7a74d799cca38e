//! The NAME=VALUE arguments.

use std::ops::RangeInclusive;

use crate::{Status, fail};

pub struct Params {
    unread: Vec<String>,
    names: Vec<&'static str>,
}

impl Params {
    pub fn new(arguments: Vec<String>) -> Params {
        Params { unread: arguments, names: Vec::new() }
    }

    pub fn number(
        &mut self,
        name: &'static str,
        initial: usize,
        range: RangeInclusive<usize>,
    ) -> usize {
        self.optional_number(name, range).unwrap_or(initial)
    }

    pub fn optional_number(
        &mut self,
        name: &'static str,
        range: RangeInclusive<usize>,
    ) -> Option<usize> {
        match self.take(name)?.replace('_', "").parse() {
            Ok(value) if range.contains(&value) => Some(value),
            _ => {
                let (min, max) = range.into_inner();
                fail(Status::BadUsage, format!("{name} must be from {min} to {max}"))
            }
        }
    }

    /// One of `words`, and by default the first.
    pub fn word(&mut self, name: &'static str, words: &[&'static str]) -> &'static str {
        let Some(text) = self.take(name) else { return words[0] };
        words.iter().find(|&&word| word == text).unwrap_or_else(|| {
            fail(Status::BadUsage, format!("{name} must be {}", words.join(" or ")))
        })
    }

    pub fn refuse_unread(self) {
        if let Some(argument) = self.unread.first() {
            let names = self.names.join(", ");
            fail(Status::BadUsage, format!("cannot use {argument:?}; the parameters are {names}"));
        }
    }

    fn take(&mut self, name: &'static str) -> Option<String> {
        self.names.push(name);
        let prefix = format!("{name}=");
        let position = self.unread.iter().position(|argument| argument.starts_with(&prefix))?;
        Some(self.unread.remove(position).split_off(prefix.len()))
    }
}
