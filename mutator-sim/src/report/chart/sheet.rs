//! What a chart is drawn on: an SVG, and for a paper a PDF page that gets the same strokes.

use std::io;

use plotters::prelude::{IntoDrawingArea, SVGBackend};
use plotters_backend::{
    BackendColor, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};

use super::frame::Edition;
use super::ink::{Canvas, Drawn, PX, Position};
use super::pdf::Page;

pub struct Drawing {
    pub svg: String,
    /// Only a paper's edition has one.
    pub pdf: Option<Vec<u8>>,
}

pub struct Sheet<'a> {
    svg: SVGBackend<'a>,
    pdf: Option<&'a mut Page>,
}

type Stroked = Result<(), DrawingErrorKind<io::Error>>;

impl Drawing {
    /// The size is in pixels.
    pub(super) fn of(size: Position, edition: Edition, draw: impl Fn(&Canvas) -> Drawn) -> Self {
        let (mut svg, mut pdf) = (String::new(), (edition == Edition::Paper).then(Page::default));
        let units = ((size.0 * PX) as u32, (size.1 * PX) as u32);
        let sheet = Sheet { svg: SVGBackend::with_string(&mut svg, units), pdf: pdf.as_mut() };
        let canvas = sheet.into_drawing_area();
        draw(&canvas).and_then(|()| canvas.present()).expect("drawing into memory cannot fail");
        drop(canvas);
        let attributes = |(width, height)| format!(r#"width="{width}" height="{height}""#);
        let svg = svg.replacen(&attributes(units), &attributes((size.0 as u32, size.1 as u32)), 1);
        Drawing { svg, pdf: pdf.map(|page| page.finish(size)) }
    }
}

impl DrawingBackend for Sheet<'_> {
    type ErrorType = io::Error;

    fn get_size(&self) -> (u32, u32) {
        self.svg.get_size()
    }

    fn ensure_prepared(&mut self) -> Stroked {
        self.svg.ensure_prepared()
    }

    fn present(&mut self) -> Stroked {
        self.svg.present()
    }

    fn draw_pixel(&mut self, (x, y): Position, colour: BackendColor) -> Stroked {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(&mut self, from: Position, to: Position, style: &S) -> Stroked {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: Position,
        to: Position,
        style: &S,
        fill: bool,
    ) -> Stroked {
        let outline = [from, (to.0, from.1), to, (from.0, to.1), from];
        if fill { self.fill_polygon(outline, style) } else { self.draw_path(outline, style) }
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = Position>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Stroked {
        let path = Vec::from_iter(path);
        self.pdf.iter_mut().for_each(|page| page.stroke(&path, style));
        self.svg.draw_path(path, style)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = Position>>(
        &mut self,
        outline: I,
        style: &S,
    ) -> Stroked {
        let outline = Vec::from_iter(outline);
        self.pdf.iter_mut().for_each(|page| page.fill(&outline, style));
        self.svg.fill_polygon(outline, style)
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: Position) -> Stroked {
        // XML has no way to write these.
        let illegal = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let text = text.replace(illegal, "\u{fffd}");
        self.pdf.iter_mut().for_each(|page| page.write(&text, style, at));
        self.svg.draw_text(&text, style, at)
    }
}
