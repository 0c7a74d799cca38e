//! A PDF of one page: paths, and text in fonts that it carries with it.
//!
//! It holds no date, so the same chart gives the same bytes.

mod font;

use std::collections::BTreeMap;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Filter, Name, Pdf, Rect, Ref, Str};
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{BackendColor, BackendStyle, BackendTextStyle};

use self::font::Subset;
use super::ink::{PX, Position, SVG_FONT_SCALE};
use super::typeface::Typeface;

const POINTS_IN_A_PIXEL: f32 = 0.75;

/// Takes the positions of a canvas, which count downwards.
pub struct Page {
    content: Content,
    fonts: BTreeMap<&'static str, Subset>,
}

impl Default for Page {
    fn default() -> Self {
        let (mut content, scale) = (Content::new(), POINTS_IN_A_PIXEL / PX as f32);
        content.transform([scale, 0.0, 0.0, -scale, 0.0, 0.0]);
        content.set_line_join(LineJoinStyle::MiterJoin).set_miter_limit(4.0);
        Page { content, fonts: BTreeMap::new() }
    }
}

impl Page {
    pub fn stroke(&mut self, path: &[Position], style: &impl BackendStyle) {
        let [red, green, blue] = on_white(style.color());
        self.content.set_stroke_rgb(red, green, blue).set_line_width(style.stroke_width() as f32);
        self.trace(path).map(Content::stroke);
    }

    pub fn fill(&mut self, outline: &[Position], style: &impl BackendStyle) {
        let [red, green, blue] = on_white(style.color());
        self.content.set_fill_rgb(red, green, blue);
        self.trace(outline).map(Content::fill_nonzero);
    }

    fn trace(&mut self, path: &[Position]) -> Option<&mut Content> {
        let [(x, y), rest @ ..] = path else { return None };
        let start = self.content.move_to(*x as f32, *y as f32);
        Some(rest.iter().fold(start, |content, &(x, y)| content.line_to(x as f32, y as f32)))
    }

    /// Places text where an SVG would.
    pub fn write(&mut self, text: &str, style: &impl BackendTextStyle, (x, y): Position) {
        let typeface = Typeface::of(style.style());
        let size = (style.size() / SVG_FONT_SCALE) as f32;
        let width = text.chars().map(|letter| typeface.advance(typeface.glyph(letter)));
        let width = size * width.sum::<f64>() as f32;
        let along = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => -width / 2.0,
            HPos::Right => -width,
        };
        let down = match style.anchor().v_pos {
            VPos::Top => 0.76 * size,
            VPos::Center => 0.27 * size,
            VPos::Bottom => -0.27 * size,
        };
        let (cos, sin) = style.transform().transform(1, 0);
        let [cos, sin, x, y] = [cos, sin, x, y].map(|number| number as f32);
        let (x, y) = (x + along * cos - down * sin, y + along * sin + down * cos);

        let codes = self.fonts.entry(typeface.name).or_insert(Subset::of(typeface)).encode(text);
        let [red, green, blue] = on_white(style.color());
        self.content.set_fill_rgb(red, green, blue).begin_text();
        self.content.set_font(Name(typeface.name.as_bytes()), size);
        self.content.set_text_matrix([cos, sin, sin, -cos, x, y]).show(Str(&codes)).end_text();
    }

    /// The size is in pixels.
    pub fn finish(self, size: Position) -> Vec<u8> {
        let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
        // The newest that pdfLaTeX includes without a warning.
        pdf.set_version(1, 5);
        let [catalog, pages, page, content] = [(); 4].map(|()| next.bump());
        let fonts = self
            .fonts
            .iter()
            .map(|(name, subset)| (Name(name.as_bytes()), subset.embed(&mut pdf, &mut next)));
        let fonts = Vec::from_iter(fonts);
        let [width, height] = [size.0, size.1].map(|pixels| POINTS_IN_A_PIXEL * pixels as f32);
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([page]).count(1);
        pdf.page(page)
            .parent(pages)
            .media_box(Rect::new(0.0, 0.0, width, height))
            .contents(content)
            .resources()
            .fonts()
            .pairs(fonts);
        let mut from_the_top = Content::new();
        from_the_top.transform([1.0, 0.0, 0.0, 1.0, 0.0, height]);
        let operations = [from_the_top, self.content].map(|part| part.finish().into_vec());
        pdf.stream(content, &deflated(&operations.join(&b'\n'))).filter(Filter::FlateDecode);
        pdf.finish()
    }
}

/// Publishers' formats forbid transparency, and the paper is white.
fn on_white(BackendColor { alpha, rgb }: BackendColor) -> [f32; 3] {
    <[u8; 3]>::from(rgb).map(|channel| (1.0 - alpha * (1.0 - f64::from(channel) / 255.0)) as f32)
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    let written = encoder.write_all(bytes).and_then(|()| encoder.finish());
    written.expect("writing to memory cannot fail")
}
