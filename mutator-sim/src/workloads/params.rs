//! A workload's parameters: as it declares them, and with their values for one run.

use std::ops::RangeInclusive;
use std::path::Path;
use std::{fmt, fs};

use super::Definition;
use crate::error::Error;
use crate::text::assignment::{Assignment, given};
use crate::text::value::{self, Value};

/// Something that the command line gives a workload as `NAME=VALUE`.
pub struct Param {
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) help: &'static str,
    pub(crate) endings: &'static [&'static str],
    absent: Absent,
}

/// The values that a parameter takes.
#[non_exhaustive]
pub enum Kind {
    /// A whole number in this range.
    Count(RangeInclusive<u64>),
    /// Bytes, such as `512M`.
    Size,
    /// Any number in this range.
    Number(RangeInclusive<f64>),
    /// `on` or `off`.
    Switch,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// The path of a file that exists.
    File,
    /// Any text. A sweep divides it at its commas, like any other value.
    Text,
}

/// What it means to leave a parameter out.
enum Absent {
    Default(&'static str),
    Allowed,
    Refused,
}

impl Param {
    /// The default is written as a user would write it.
    pub const fn new(
        name: &'static str,
        default: &'static str,
        kind: Kind,
        help: &'static str,
    ) -> Self {
        Param { name, kind, help, endings: &[], absent: Absent::Default(default) }
    }

    /// One that may be left out.
    pub const fn optional(name: &'static str, kind: Kind, help: &'static str) -> Self {
        Param { name, kind, help, endings: &[], absent: Absent::Allowed }
    }

    /// One that must be given.
    pub const fn required(name: &'static str, kind: Kind, help: &'static str) -> Self {
        Param { name, kind, help, endings: &[], absent: Absent::Refused }
    }

    /// Names the usual endings of a [`Kind::File`], such as `jar`. Whoever gives such a file without the
    /// workload or the parameter is told of them. Any other file is still accepted.
    #[must_use]
    pub const fn ending_in(self, endings: &'static [&'static str]) -> Self {
        Param { endings, ..self }
    }

    pub(crate) fn usage(&self) -> String {
        let placeholder = if matches!(self.kind, Kind::File) { "PATH" } else { "VALUE" };
        match self.absent {
            Absent::Default(default) => format!("{}={default}", self.name),
            Absent::Allowed => format!("[{}={placeholder}]", self.name),
            Absent::Refused => format!("{}={placeholder}", self.name),
        }
    }
}

impl Kind {
    pub(crate) fn parse(&self, text: &str) -> Result<Value, String> {
        match self {
            Kind::Count(range) => value::count(text, range.clone()).map(Value::Count),
            Kind::Size => value::size(text).map(Value::Bytes),
            Kind::Number(range) => value::number(text, range.clone()).map(Value::Number),
            Kind::Switch => value::switch(text).map(Value::Switch),
            Kind::Choice(names) if names.contains(&text.trim()) => Ok(Value::text(text.trim())),
            Kind::Choice(names) => Err(value::choose_from(names)),
            Kind::Text => Ok(Value::text(text)),
            Kind::File => match fs::metadata(text) {
                Ok(found) if found.is_dir() => Err("this is a folder; name a file".into()),
                Ok(_) => Ok(Value::text(text)),
                Err(error) => Err(format!("{error}; check the path")),
            },
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Kind::Count(range) => write!(f, "{} to {}", range.start(), range.end()),
            Kind::Size => f.write_str("a size"),
            Kind::Number(range) => write!(f, "{} to {}", range.start(), range.end()),
            Kind::Switch => f.write_str("on, off"),
            Kind::Choice(names) => f.write_str(&names.join(", ")),
            Kind::File => f.write_str("a file"),
            Kind::Text => f.write_str("text"),
        }
    }
}

/// Checked values. Asking for one that was not declared with that kind is a bug, and panics.
pub struct Params(Vec<(&'static str, Value)>);

impl Params {
    pub(crate) fn resolve(
        workload: &Definition,
        assignments: &[Assignment],
    ) -> Result<Self, Error> {
        let names = || workload.params.iter().map(|param| param.name);
        if let Some((name, _)) = assignments.iter().find(|(name, _)| !names().any(|n| n == name)) {
            if crate::settings::options::find(name).is_ok() {
                return Err(Error::Usage(format!(
                    "`{name}` is a collector option; write --set {name}=VALUE"
                )));
            }
            return Err(Error::unknown(&format!("{} parameter", workload.name), name, names()));
        }
        let mut values = Vec::new();
        for param in workload.params {
            let text = match (given(assignments, param.name), &param.absent) {
                (Some(text), _) | (None, &Absent::Default(text)) => text,
                (None, Absent::Allowed) => continue,
                (None, Absent::Refused) => {
                    return Err(Error::Usage(format!("{} needs {}", workload.name, param.usage())));
                }
            };
            let value = param.kind.parse(text);
            values.push((param.name, value.map_err(|why| Error::invalid(param.name, text, &why))?));
        }
        Ok(Params(values))
    }

    pub(crate) fn values(&self) -> &[(&'static str, Value)] {
        &self.0
    }

    /// Whether an optional parameter was given.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The value of a [`Kind::Count`].
    pub fn count(&self, name: &str) -> u64 {
        let Some(&Value::Count(count)) = self.get(name) else { panic!("{name} is no count") };
        count
    }

    /// The value of a [`Kind::Size`].
    pub fn size(&self, name: &str) -> usize {
        let Some(&Value::Bytes(bytes)) = self.get(name) else { panic!("{name} is no size") };
        bytes
    }

    /// The value of a [`Kind::Number`].
    pub fn number(&self, name: &str) -> f64 {
        let Some(&Value::Number(number)) = self.get(name) else { panic!("{name} is no number") };
        number
    }

    /// The value of a [`Kind::Switch`].
    pub fn switch(&self, name: &str) -> bool {
        let Some(&Value::Switch(on)) = self.get(name) else { panic!("{name} is no switch") };
        on
    }

    /// The value of a [`Kind::Choice`].
    pub fn choice(&self, name: &str) -> &str {
        self.text(name)
    }

    /// The value of a [`Kind::Text`].
    pub fn text(&self, name: &str) -> &str {
        let Some(Value::Text(text)) = self.get(name) else { panic!("{name} is no text") };
        text
    }

    /// The value of a [`Kind::File`].
    pub fn file(&self, name: &str) -> &Path {
        Path::new(self.text(name))
    }

    fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(other, _)| *other == name).map(|(_, value)| value)
    }
}
