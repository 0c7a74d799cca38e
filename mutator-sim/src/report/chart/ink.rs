//! Colours, type and markers.

use std::f64::consts::TAU;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde::Serialize;

use super::sheet::Sheet;
use super::typeface::Typeface;

pub type Canvas<'a> = DrawingArea<Sheet<'a>, Shift>;
pub type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
pub type Position = (i32, i32);

/// Drawing units in a pixel. Plotters rounds to whole units, which would make curves ragged.
pub const PX: i32 = 4;
/// The SVG backend divides the size of type by this.
pub const SVG_FONT_SCALE: f64 = 1.24;

pub const TEXT: RGBColor = RGBColor(0x1f, 0x29, 0x33);
pub const MUTED: RGBColor = RGBColor(0x5f, 0x6b, 0x76);
pub const GUIDE: RGBColor = RGBColor(0xa3, 0xad, 0xb6);
pub const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xed);

/// Okabe and Ito's, with a wine red in place of their yellow, which is too pale for a line.
pub const PALETTE: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0x88, 0x22, 0x55),
];

/// Corners, the turn to the first of them, and the radius in pixels. Their number shares no factor
/// with that of the colours, so a pair of the two comes again only after their product.
const MARKERS: [(u8, f64, f64); 5] =
    [(16, 0.0, 3.4), (4, 0.125, 4.2), (3, 0.75, 4.6), (4, 0.0, 4.4), (3, 0.25, 4.6)];

/// How much of a marker has its colour.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Shading {
    Filled,
    Half,
    Hollow,
}

/// A size of type in pixels, its weight and its colour.
#[derive(Clone, Copy)]
pub struct Font(f64, FontStyle, RGBColor);

pub const TITLE: Font = Font(15.0, FontStyle::Bold, TEXT);
pub const AXIS_TITLE: Font = Font(13.0, FontStyle::Normal, TEXT);
pub const HEADING: Font = Font(12.0, FontStyle::Bold, TEXT);
pub const LABEL: Font = Font(12.0, FontStyle::Normal, TEXT);
pub const QUIET: Font = Font(12.0, FontStyle::Normal, MUTED);
pub const FOOTNOTE: Font = Font(11.0, FontStyle::Normal, MUTED);

/// Widths are in pixels.
impl Font {
    pub fn style(self) -> TextStyle<'static> {
        let family = FontFamily::Name("Helvetica, Arial, sans-serif");
        FontDesc::new(family, SVG_FONT_SCALE * self.0 * f64::from(PX), self.1).color(&self.2)
    }

    pub fn width(self, text: &str) -> i32 {
        (self.0 * Typeface::of(self.1).width(text)).ceil() as i32
    }

    pub fn fit(self, text: &str, width: i32) -> String {
        Typeface::of(self.1).fit(text, f64::from(width) / self.0)
    }

    pub fn wrap(self, text: &str, width: i32, most: usize) -> Vec<String> {
        Typeface::of(self.1).wrap(text, f64::from(width) / self.0, most)
    }

    /// Writes from `at` rightwards, within `width`.
    pub fn write(self, canvas: &Canvas, text: &str, width: i32, at: Position) -> Drawn {
        let style = self.style().pos(Pos::new(HPos::Left, VPos::Center));
        canvas.draw_text(&self.fit(text, width), &style, at)
    }
}

pub fn colour(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

pub fn pen(colour: RGBColor, pixels: f64) -> ShapeStyle {
    colour.stroke_width((pixels * f64::from(PX)) as u32)
}

/// The marker that goes with the colour of the same index.
pub fn marker(canvas: &Canvas, index: usize, (x, y): Position, shading: Shading) -> Drawn {
    let (corners, turn, radius) = MARKERS[index % MARKERS.len()];
    let outline = Vec::from_iter((0..corners + 2).map(|corner| {
        let (sin, cos) = (TAU * (turn + f64::from(corner) / f64::from(corners))).sin_cos();
        let reach = |share: f64| (share * radius * f64::from(PX)).round() as i32;
        (x + reach(cos), y + reach(sin))
    }));
    let fill = if shading == Shading::Filled { colour(index) } else { WHITE };
    canvas.draw(&Polygon::new(outline.clone(), fill))?;
    if shading == Shading::Half {
        let left = outline.iter().map(|corner| (corner.0.min(x), corner.1));
        canvas.draw(&Polygon::new(Vec::from_iter(left), colour(index)))?;
    }
    canvas.draw(&PathElement::new(outline, pen(colour(index), 1.25)))
}
