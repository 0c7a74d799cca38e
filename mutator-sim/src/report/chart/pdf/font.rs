//! The part of a typeface that one PDF uses, with the letter behind each glyph, so that its text can
//! be searched and copied.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::GlyphId;

use super::deflated;
use crate::report::chart::typeface::Typeface;

/// A code in the text is the number of its glyph.
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub struct Subset {
    typeface: &'static Typeface,
    glyphs: GlyphRemapper,
    letters: BTreeMap<u16, char>,
}

impl Subset {
    pub fn of(typeface: &'static Typeface) -> Self {
        Subset { typeface, glyphs: GlyphRemapper::new(), letters: BTreeMap::new() }
    }

    pub fn encode(&mut self, text: &str) -> Vec<u8> {
        let codes = text.chars().flat_map(|letter| {
            let code = self.glyphs.remap(self.typeface.glyph(letter).0);
            self.letters.insert(code, if code == 0 { char::REPLACEMENT_CHARACTER } else { letter });
            code.to_be_bytes()
        });
        codes.collect()
    }

    pub fn embed(&self, pdf: &mut Pdf, next: &mut Ref) -> Ref {
        let Typeface { name, file, face } = self.typeface;
        let [font, glyphs, descriptor, outlines, letters] = [(); 5].map(|()| next.bump());
        let subset = subsetter::subset(file, 0, &self.glyphs).expect("the bundled font is sound");
        // Six capitals tell the subsets of several figures apart in one document.
        let hash = crc32fast::hash(&subset);
        let tag = (0..6).map(|place| char::from(b'A' + (hash / 26_u32.pow(place) % 26) as u8));
        let name = format!("{}+{name}", String::from_iter(tag));
        let name = Name(name.as_bytes());

        pdf.type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(letters);
        let widths = self.glyphs.remapped_gids().map(|glyph| self.typeface.advance(GlyphId(glyph)));
        pdf.cid_font(glyphs)
            .subtype(CidFontType::Type2)
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(0, widths.map(|ems| 1000.0 * ems as f32));
        let scaled = |units: i16| 1000.0 * self.typeface.ems(units) as f32;
        let bounds = face.global_bounding_box();
        let [left, bottom, right, top] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(scaled);
        pdf.font_descriptor(descriptor)
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0)
            .ascent(scaled(face.ascender()))
            .descent(scaled(face.descender()))
            .cap_height(scaled(face.capital_height().unwrap_or(face.ascender())))
            .stem_v(f32::from(face.weight().to_number()) / 5.0)
            .font_file2(outlines);
        pdf.stream(outlines, &deflated(&subset))
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), subset.len() as i32);
        let mut map = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
        self.letters.iter().for_each(|(&code, &letter)| map.pair(code, letter));
        pdf.stream(letters, &map.finish());
        font
    }
}
