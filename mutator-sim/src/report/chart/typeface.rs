//! The type that measures every label, and that a PDF carries with it.
//!
//! An SVG asks its reader for Helvetica, which is a little narrower, so what fits here fits there.

use std::sync::LazyLock;

use plotters::style::FontStyle;
use ttf_parser::{Face, GlyphId};

pub struct Typeface {
    pub name: &'static str,
    pub file: &'static [u8],
    pub face: Face<'static>,
}

static FACES: LazyLock<[Typeface; 2]> = LazyLock::new(|| {
    let files = [("NotoSans", ttf_noto_sans::REGULAR), ("NotoSans-Bold", ttf_noto_sans::BOLD)];
    files.map(|(name, file)| Typeface {
        name,
        file,
        face: Face::parse(file, 0).expect("the bundled font is sound"),
    })
});

impl Typeface {
    pub fn of(style: FontStyle) -> &'static Self {
        &FACES[usize::from(matches!(style, FontStyle::Bold))]
    }

    /// A letter that the font lacks is an empty box.
    pub fn glyph(&self, letter: char) -> GlyphId {
        self.face.glyph_index(letter).unwrap_or_default()
    }

    /// The font's own units, as a share of its size.
    pub fn ems(&self, units: impl Into<f64>) -> f64 {
        units.into() / f64::from(self.face.units_per_em())
    }

    pub fn advance(&self, glyph: GlyphId) -> f64 {
        self.ems(self.face.glyph_hor_advance(glyph).unwrap_or(0))
    }

    /// In ems. A browser finds a missing letter in another font, where it may fill a square.
    fn room_for(&self, letter: char) -> f64 {
        self.face.glyph_index(letter).map_or(1.0, |glyph| self.advance(glyph))
    }

    pub fn width(&self, text: &str) -> f64 {
        text.chars().map(|letter| self.room_for(letter)).sum()
    }

    /// Text wider than `ems` loses its middle, since names tend to differ at their ends.
    pub fn fit(&self, text: &str, ems: f64) -> String {
        if self.width(text) <= ems {
            return text.into();
        }
        let within = |letters: &mut dyn Iterator<Item = char>, share: f64| {
            let mut left = share * (ems - self.room_for('…'));
            Vec::from_iter(letters.take_while(|&letter| {
                left -= self.room_for(letter);
                left >= 0.0
            }))
        };
        let (head, tail) = (within(&mut text.chars(), 0.4), within(&mut text.chars().rev(), 0.6));
        head.into_iter().chain(['…']).chain(tail.into_iter().rev()).collect()
    }

    /// Breaks text at spaces and hyphens, into at most `most` lines of `ems`.
    pub fn wrap(&self, text: &str, ems: f64, most: usize) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for piece in text.split_inclusive([' ', '-']) {
            let is_last = lines.len() == most;
            match lines.last_mut() {
                Some(line) if is_last || self.width(line) + self.width(piece.trim_end()) <= ems => {
                    line.push_str(piece);
                }
                _ => lines.push(piece.into()),
            }
        }
        lines.iter().map(|line| self.fit(line.trim_end(), ems)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_is_too_wide_keeps_its_ends() {
        let face = Typeface::of(FontStyle::Normal);
        assert_eq!(face.fit("short", 10.0), "short");
        let cut = face.fit(&format!("first{}last", "W".repeat(99)), 10.0);
        assert!(cut.starts_with("first") && cut.ends_with("last") && face.width(&cut) <= 10.0);
    }

    #[test]
    fn the_last_line_takes_what_is_left() {
        let face = Typeface::of(FontStyle::Normal);
        assert_eq!(face.wrap("one two three four", 4.9, 3), ["one two", "three four"]);
        assert_eq!(face.wrap("one-two-three", 4.9, 3), ["one-two-", "three"]);
        assert!(face.wrap("one two three four five six", 4.9, 2)[1].ends_with(" six"));
    }
}
