//! A table in GitHub's Markdown.

use itertools::Itertools;

use super::{Table, printable};

impl Table {
    pub fn to_markdown(&self) -> String {
        let (numeric, lines) = self.grid();
        let mut lines = lines.iter().map(|line| line.iter().map(|it| escaped(it)).join(" | "));
        let headings = lines.next();
        let rule = numeric.iter().map(|&numeric| if numeric { "--:" } else { "---" }).join(" | ");
        let lines = headings.into_iter().chain([rule]).chain(lines);
        let table = lines.map(|line| format!("| {line} |\n")).join("");

        let messages = self.rows.iter().map(|row| &row.message).filter(|it| !it.is_empty());
        let messages = messages.unique().map(|message| format!("A failed run said: {message}"));
        let notes = self.notes.iter().cloned().chain(messages);
        let notes = notes.map(|note| format!("- {}\n", escaped(&note))).join("");
        let gap = if notes.is_empty() { "" } else { "\n" };
        format!("### {}\n\n{table}{gap}{notes}", escaped(&self.title))
    }
}

/// Text that shows as it is, in a cell, a heading or the item of a list.
pub fn escaped(text: &str) -> String {
    let text = printable(text);
    let letters = text.char_indices().map(|(at, letter)| {
        let (before, after) = (&text[..at], &text[at + letter.len_utf8()..]);
        let special = match letter {
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '$' | '@' => true,
            '<' => return "&lt;".into(),
            '>' => return "&gt;".into(),
            '&' => return "&amp;".into(),
            // Those that would begin a list or a link.
            '-' | '+' => before.is_empty() && after.starts_with(' '),
            '.' | ')' if after.starts_with(' ') => before.parse::<u32>().is_ok(),
            '.' => before.ends_with("www"),
            ':' => after.starts_with("//"),
            _ => false,
        };
        if special { format!("\\{letter}") } else { letter.into() }
    });
    letters.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped_and_figures_are_left_alone() {
        assert_eq!(
            escaped("a|b\n`c` <i>&[d](http://e)"),
            r"a\|b \`c\` &lt;i&gt;&amp;\[d\](http\://e)"
        );
        assert_eq!(escaped("1. *x*"), r"1\. \*x\*");
        assert_eq!(escaped("-1.76 (1.59 to 1.95) ±3%"), "-1.76 (1.59 to 1.95) ±3%");
    }
}
