//! `NAME=VALUE`: a workload's parameter or a setting, as text that is yet to be checked.

use itertools::Itertools;

/// A name and the text given for it.
pub type Assignment = (String, String);

pub fn parse(text: &str) -> Result<Assignment, &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name.into(), value.into()))
}

/// The text given for `name`, if any.
pub fn given<'a>(assignments: &'a [Assignment], name: &str) -> Option<&'a str> {
    assignments.iter().find(|(other, _)| other == name).map(|(_, text)| text.as_str())
}

/// A name for people, such as `ring window=100 heap=2x`.
pub fn words<'a>(first: Option<&str>, given: impl IntoIterator<Item = &'a Assignment>) -> String {
    let given = given.into_iter().map(|(name, text)| format!("{name}={text}"));
    first.map(String::from).into_iter().chain(given).join(" ")
}
