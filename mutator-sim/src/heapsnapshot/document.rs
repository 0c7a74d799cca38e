//! One pass over the JSON, with its keys in any order.
//!
//! Unknown keys are skipped without recursion, so an allocation trace may nest to any depth.

use std::fmt;
use std::io::{BufReader, Read};

use rustc_hash::FxHashMap;
use serde::de::{self, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::error::Problem;
use super::header::{Header, Layout};
use super::json::{Array, Bytes, Number};
use super::numbers::Numbers;
use super::weak_map::{self, Holders};
use super::{foreign, text};

/// The parts of a file, not yet checked against each other.
pub(super) struct Document {
    pub(super) layout: Layout,
    pub(super) nodes: Numbers,
    pub(super) edges: Numbers,
    pub(super) strings: Strings,
}

/// All that is kept of the string table.
#[derive(Default)]
pub(super) struct Strings {
    pub(super) len: u64,
    /// The strings that describe a `WeakMap` entry, by their index.
    pub(super) entries: FxHashMap<u64, Holders>,
}

pub(super) fn parse(text: impl Read) -> Result<Document, Problem> {
    let (head, text) = text::peek(text)?;
    let mut parts = Parts::default();
    parts.read(text).map_err(|problem| match problem {
        _ if parts.has_header => problem.in_snapshot(),
        Problem::Truncated if head.trim_ascii().is_empty() => Problem::Empty,
        Problem::Truncated | Problem::Syntax(_) | Problem::OtherFormat(_) | Problem::Header(_) => {
            foreign::text(&head).map_or(problem, Problem::Foreign)
        }
        _ => problem,
    })
}

/// Carries a [`Problem`] past the parser, whose own errors hold only text.
#[derive(Default)]
struct Refusal(Option<Problem>);

impl Refusal {
    #[cold]
    fn raise<E: de::Error>(&mut self, problem: impl Into<Problem>) -> E {
        E::custom(self.0.insert(problem.into()))
    }
}

#[derive(Default)]
struct Parts {
    layout: Option<Layout>,
    nodes: Option<Numbers>,
    edges: Option<Numbers>,
    strings: Option<Strings>,
    has_header: bool,
    refusal: Refusal,
}

impl Parts {
    fn read(&mut self, text: impl Read) -> Result<Document, Problem> {
        let text = BufReader::with_capacity(64 << 10, text);
        let mut json = serde_json::Deserializer::from_reader(text);
        if let Err(error) = json.deserialize_any(&mut *self) {
            return Err(self.refusal.0.take().unwrap_or_else(|| error.into()));
        }
        let missing = |key| Problem::OtherFormat(format!("its JSON has no \"{key}\" key"));
        if let (true, None, None) = (self.has_header, &self.nodes, &self.edges) {
            return Err(Problem::OnlyHeader);
        }
        let document = Document {
            layout: self.layout.take().ok_or_else(|| missing("snapshot"))?,
            nodes: self.nodes.take().ok_or_else(|| missing("nodes"))?,
            edges: self.edges.take().ok_or_else(|| missing("edges"))?,
            strings: self.strings.take().ok_or_else(|| missing("strings"))?,
        };
        match json.end() {
            Err(error) if error.is_syntax() => Err(Problem::Trailing(error)),
            end => Ok(end.map(|()| document)?),
        }
    }
}

impl<'de> Visitor<'de> for &mut Parts {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, _: A) -> Result<(), A::Error> {
        Err(de::Error::custom("it starts as a JSON array"))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let refusal = &mut self.refusal;
        while let Some(key) = map.next_key_seed(Bytes(<[u8]>::to_vec))? {
            let repeated = match &key[..] {
                b"snapshot" => {
                    let layout = map.next_value::<Header>()?.layout();
                    let layout = layout.map_err(|problem| refusal.raise(problem))?;
                    self.has_header = true;
                    self.layout.replace(layout).is_some()
                }
                b"nodes" => {
                    let nodes = map.next_value_seed(Array(NumberList(refusal)))?;
                    self.nodes.replace(nodes).is_some()
                }
                b"edges" => {
                    let edges = map.next_value_seed(Array(NumberList(refusal)))?;
                    self.edges.replace(edges).is_some()
                }
                b"strings" => {
                    let strings = map.next_value_seed(Array(Strings::default()))?;
                    self.strings.replace(strings).is_some()
                }
                _ => map.next_value::<IgnoredAny>().map(|_| false)?,
            };
            if repeated {
                let key = key.escape_ascii();
                return Err(de::Error::custom(format!("\"{key}\" appears twice")));
            }
        }
        Ok(())
    }
}

struct NumberList<'a>(&'a mut Refusal);

impl<'de> Visitor<'de> for NumberList<'_> {
    type Value = Numbers;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a flat array of numbers")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Numbers, A::Error> {
        let mut numbers = Numbers::default();
        while let Some(number) = list.next_element_seed(Number)? {
            numbers.push(number).map_err(|full| self.0.raise(full))?;
        }
        Ok(numbers)
    }
}

impl<'de> Visitor<'de> for Strings {
    type Value = Strings;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an array of strings")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Strings, A::Error> {
        while let Some(entry) = list.next_element_seed(Bytes(weak_map::parse))? {
            self.entries.extend(entry.map(|holders| (self.len, holders)));
            self.len += 1;
        }
        Ok(self)
    }
}
