//! Rows of coloured segments along one axis: stacked bars, and timelines.

use std::iter;
use std::ops::Range;

use plotters::prelude::*;
use serde_json::{Value, json};

use super::axis::Axis;
use super::frame::{Caption, Edition, Frame, Key, Place};
use super::ink::{Canvas, Drawn, GRID, GUIDE, LABEL, PX, Position, colour};
use super::{Chart, Drawing, headings};

/// A label of more pixels goes above its bar, and not beside it.
const SHORT_LABEL: i32 = 150;

pub struct Bars {
    pub x_title: &'static str,
    /// The kinds of segment, by name.
    pub kinds: Vec<(String, Fill)>,
    pub bars: Vec<Bar>,
}

#[derive(Clone, Copy)]
pub enum Fill {
    /// The colour of this index.
    Strong(usize),
    /// A pale form of it.
    Tint(usize),
    Grey,
    Backdrop,
}

pub struct Bar {
    pub label: String,
    pub segments: Vec<Segment>,
}

pub struct Segment {
    pub kind: usize,
    pub extent: Range<f64>,
}

impl Bar {
    /// Lays a length of each kind end to end.
    pub fn stacked(label: String, lengths: impl IntoIterator<Item = f64>) -> Self {
        let mut end = 0.0;
        let segments = lengths.into_iter().enumerate().map(|(kind, length)| {
            let start = end;
            end += length;
            Segment { kind, extent: start..end }
        });
        Bar { label, segments: segments.filter(|segment| !segment.extent.is_empty()).collect() }
    }
}

impl Chart for Bars {
    fn draw(&self, caption: &Caption, edition: Edition) -> Drawing {
        let longest = self.bars.iter().map(|bar| LABEL.width(&bar.label)).max().unwrap_or(0);
        let beside = longest <= SHORT_LABEL;
        let rows = self.bars.len() as i32;
        let pitch = if beside { (250 / rows.max(1)).clamp(17, 40) } else { 38 };
        // Rows count downwards from zero.
        let ticks = (0..).zip(&self.bars).filter(|_| beside);
        let ticks = ticks.map(|(row, bar)| (-f64::from(row) - 0.5, bar.label.clone()));
        let y = Axis::named("", -f64::from(rows) - 0.15..0.0, ticks.collect());
        let segments = || self.bars.iter().flat_map(|bar| &bar.segments);
        let x = Axis::linear(self.x_title, segments().map(|segment| segment.extent.end));

        let kinds = self.kinds.iter().enumerate();
        let shown = kinds.filter(|&(kind, _)| segments().any(|segment| segment.kind == kind));
        let legend = shown.map(|(_, (label, fill))| key(label, *fill)).collect();
        let gutter = if beside { 12 + longest } else { 4 };
        let frame = Frame { caption, edition, x: &x, y: &y, height: pitch * rows, gutter, legend };
        let above = (!beside).then_some(edition.room() - 8);
        frame.draw(&|canvas, place| {
            (0..self.bars.len()).try_for_each(|row| self.draw_bar(canvas, place, row, above))
        })
    }

    fn data(&self) -> Vec<Vec<Value>> {
        let rows = self.bars.iter().flat_map(|bar| {
            bar.segments.iter().map(|Segment { kind, extent }| {
                let (kind, length) = (&self.kinds[*kind].0, extent.end - extent.start);
                vec![json!(bar.label), json!(kind), json!(extent.start), json!(length)]
            })
        });
        iter::once(headings(["name", "kind", "start", self.x_title])).chain(rows).collect()
    }
}

impl Bars {
    /// `above` is the room for a label that is not beside its bar.
    fn draw_bar(&self, canvas: &Canvas, place: Place, row: usize, above: Option<i32>) -> Drawn {
        let (bar, down) = (&self.bars[row], |share: f64| -(row as f64) - share);
        if let Some(room) = above {
            let (x, y) = place(0.0, down(0.28));
            LABEL.write(canvas, &bar.label, room, (x + 4 * PX, y))?;
        }
        let (top, bottom) = if above.is_none() { (0.18, 0.82) } else { (0.52, 0.94) };
        bar.segments.iter().try_for_each(|Segment { kind, extent }| {
            let (from, to) = (place(extent.start, down(top)), place(extent.end, down(bottom)));
            canvas.draw(&Rectangle::new(
                [from, (to.0.max(from.0 + 1), to.1)],
                self.kinds[*kind].1.style(),
            ))
        })
    }
}

impl Fill {
    fn style(self) -> ShapeStyle {
        let pale = |channel: u8| u8::MAX - (u8::MAX - channel) / 3;
        match self {
            Fill::Strong(index) => colour(index).filled(),
            Fill::Tint(index) => {
                let RGBColor(red, green, blue) = colour(index);
                RGBColor(pale(red), pale(green), pale(blue)).filled()
            }
            Fill::Grey => GUIDE.filled(),
            Fill::Backdrop => GRID.filled(),
        }
    }
}

fn key(label: &str, fill: Fill) -> Key<'_> {
    let swatch = move |canvas: &Canvas, (x, y): Position| {
        let corners = [(x - 13 * PX, y - 5 * PX), (x + 13 * PX, y + 5 * PX)];
        canvas.draw(&Rectangle::new(corners, fill.style()))
    };
    Key { label, swatch: Box::new(swatch) }
}
