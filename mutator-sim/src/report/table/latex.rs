//! A table in LaTeX: a `tabular` with the rules of `booktabs`, for `\input`.

use itertools::Itertools;

use super::{Table, printable};

impl Table {
    /// Its title and notes are comments, to write a caption from.
    pub fn to_latex(&self, remarks: &[String]) -> String {
        let comments = [&self.title].into_iter().chain(&self.notes).chain(remarks);
        let comments = comments.map(|comment| format!("% {}\n", escaped(comment))).join("");
        let (numeric, lines) = self.grid();
        let columns = String::from_iter(numeric.iter().map(|&it| if it { 'r' } else { 'l' }));
        let mut lines =
            lines.iter().map(|line| line.iter().map(|it| escaped(it)).join(" & ") + " \\\\\n");
        let (headings, body) = (lines.next().unwrap_or_default(), lines.join(""));
        format!(
            "{comments}\\begin{{tabular}}{{{columns}}}\n\\toprule\n{headings}\\midrule\n{body}\
             \\bottomrule\n\\end{{tabular}}\n"
        )
    }
}

fn escaped(text: &str) -> String {
    let text = printable(text);
    let letters = text.char_indices().map(|(at, letter)| match letter {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{letter}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        '`' => r"\textasciigrave{}".into(),
        '\'' => r"\textquotesingle{}".into(),
        '"' => r#"\texttt{\char34}"#.into(),
        '×' => r"$\times$".into(),
        '±' => r"$\pm$".into(),
        '≤' => r"$\le$".into(),
        '≥' => r"$\ge$".into(),
        'µ' => r"$\mu$".into(),
        // The end of the row above would take these for its own.
        '[' | '*' | '(' if text[..at].trim().is_empty() => format!("{{{letter}}}"),
        '-' if text[at + 1..].starts_with('-') => "-{}".into(),
        '\u{fffd}' => "?".into(),
        _ => letter.into(),
    });
    letters.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_command_and_no_end_of_a_cell_gets_through() {
        assert_eq!(escaped("[a]&b\n\\input{c}%--"), r"{[}a]\&b \textbackslash{}input\{c\}\%-{}-");
        assert_eq!(escaped("2× ±7%"), r"2$\times$ $\pm$7\%");
    }
}
