//! A mutant: one replacement in one file of the collector.

use std::ops::Range;

use anyhow::{Result, bail};

/// The folder that a mutant's file is relative to.
pub const SOURCE: &str = "collector/src";

#[derive(Clone, Debug)]
pub struct Mutant {
    pub file: String,
    /// As in `Slot::acquire`. With `file` and `change`, it names the mutant as lines come and go.
    pub function: String,
    pub change: String,
    pub bytes: Range<usize>,
    pub replacement: String,
}

impl Mutant {
    pub fn path(&self) -> String {
        format!("{SOURCE}/{}", self.file)
    }

    pub fn apply(&self, text: &str) -> String {
        [&text[..self.bytes.start], &self.replacement, &text[self.bytes.end..]].concat()
    }

    pub fn line(&self, text: &str) -> usize {
        1 + text[..self.bytes.start].matches('\n').count()
    }

    pub fn is_selected_by(&self, word: &str) -> bool {
        [&self.path(), &self.function, &self.change].iter().any(|name| name.contains(word))
    }
}

/// The one stretch of `text` that is `wanted`, if white space is ignored in both.
pub fn locate(text: &str, wanted: &str) -> Result<Range<usize>> {
    let solid = |text: &str| -> (Vec<usize>, Vec<u8>) {
        text.bytes().enumerate().filter(|(_, byte)| !byte.is_ascii_whitespace()).unzip()
    };
    let ((offsets, text), (_, wanted)) = (solid(text), solid(wanted));
    if wanted.is_empty() {
        bail!("the old text is empty");
    }
    let starts: Vec<_> = (0..text.len()).filter(|&at| text[at..].starts_with(&wanted)).collect();
    match starts[..] {
        [start] => Ok(offsets[start]..offsets[start + wanted.len() - 1] + 1),
        _ => bail!("the old text occurs {} times, not once", starts.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_text_matches_however_it_is_wrapped() {
        let text = "// é\nlet a = b\n    .c(d, e);\nf();";
        let mutant = Mutant {
            file: "a.rs".into(),
            function: "f".into(),
            change: "No call".into(),
            bytes: locate(text, " b.c( d,e )\n").unwrap(),
            replacement: "0".into(),
        };
        assert_eq!(mutant.apply(text), "// é\nlet a = 0;\nf();");
        assert_eq!(mutant.line(text), 2);
    }

    #[test]
    fn old_text_must_match_exactly_once() {
        let error = |wanted| locate("a(); a(); a();", wanted).unwrap_err().to_string();
        assert!(error("b()").contains("0 times"));
        assert!(error("a(); a();").contains("2 times"));
        assert!(error(" ").contains("empty"));
    }
}
