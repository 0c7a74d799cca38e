//! Ratios with their intervals, in labelled bands along a logarithmic axis, with a line at 1.

use std::iter;

use itertools::Itertools;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde_json::{Value, json};

use super::axis::Axis;
use super::frame::{Caption, Edition, Frame, Key, Place};
use super::ink::{
    Canvas, Drawn, GUIDE, HEADING, LABEL, PX, Position, Shading, TEXT, colour, marker, pen,
};
use super::{Chart, Drawing, headings};
use crate::analysis::Estimate;
use crate::report::numbers::with_ends;

/// In pixels: between dots, between the lines of a label, and around what a band holds.
const PITCH: i32 = 10;
const LEADING: i32 = 15;
const PADDING: i32 = 10;

pub struct Ratios {
    pub x_title: String,
    pub bands: Vec<Band>,
}

pub struct Band {
    pub label: String,
    /// It sums up the others.
    pub bold: bool,
    pub dots: Vec<Dot>,
}

pub struct Dot {
    /// One without a label is not in the legend.
    pub label: String,
    /// The index of its colour and marker.
    pub style: usize,
    pub ratio: Estimate,
    pub shading: Shading,
}

/// A band with its label's lines, and its extent from the top in pixels.
struct Placed<'a> {
    band: &'a Band,
    lines: Vec<String>,
    top: i32,
    height: i32,
}

impl Chart for Ratios {
    fn draw(&self, caption: &Caption, edition: Edition) -> Drawing {
        let dots = || self.bands.iter().flat_map(|band| &band.dots);
        let x = Axis::ratios(&self.x_title, dots().map(|dot| dot.ratio));
        let widest = self.bands.iter().map(|band| HEADING.width(&band.label)).max();
        let width = widest.unwrap_or(0).min(edition.room() * 2 / 5) + 2;
        let mut bottom = 0;
        let placed = self.bands.iter().map(|band| {
            let lines = if band.bold { HEADING } else { LABEL }.wrap(&band.label, width, 3);
            let contents = (PITCH * band.dots.len() as i32).max(LEADING * lines.len() as i32);
            let (top, height) = (bottom, contents + PADDING);
            bottom += height;
            Placed { band, lines, top, height }
        });
        let placed = placed.collect_vec();
        let y = Axis::named("", -f64::from(bottom)..0.0, Vec::new());
        let keyed = dots().filter(|dot| !dot.label.is_empty()).sorted_by_key(|dot| dot.style);
        let legend = keyed.unique_by(|dot| dot.style).map(Dot::key).collect();
        let frame =
            Frame { caption, edition, x: &x, y: &y, height: bottom, gutter: width + 8, legend };
        frame.draw(&|canvas, place| {
            let one = [0, -bottom].map(|y| place(1.0, y.into()));
            canvas.draw(&PathElement::new(one, pen(TEXT, 1.0)))?;
            placed.iter().try_for_each(|band| band.draw(canvas, place, &x))
        })
    }

    fn data(&self) -> Vec<Vec<Value>> {
        let rows = self.bands.iter().flat_map(|band| {
            band.dots.iter().map(|dot| {
                let names = [json!(band.label), json!(dot.label)];
                names
                    .into_iter()
                    .chain(with_ends(Some(dot.ratio)))
                    .chain([json!(dot.shading)])
                    .collect()
            })
        });
        let headings = headings(["group", "name", &self.x_title, "low", "high", "marker"]);
        iter::once(headings).chain(rows).collect()
    }
}

impl Placed<'_> {
    fn draw(&self, canvas: &Canvas, place: Place, x: &Axis) -> Drawn {
        let at = |ratio: f64, down: i32| place(ratio, -f64::from(self.top + down));
        // The offsets of `count` things that are `pitch` apart around the band's middle.
        let centred = |count: usize, pitch: i32| {
            (0..).map(move |index| (self.height - (count as i32 - 1 - 2 * index) * pitch) / 2)
        };
        if self.top > 0 {
            let rule = [0.0, f64::MAX].map(|end| at(end, 0));
            canvas.draw(&PathElement::new(
                rule,
                pen(GUIDE, if self.band.bold { 1.0 } else { 0.5 }),
            ))?;
        }
        let font = if self.band.bold { HEADING } else { LABEL };
        let style = font.style().pos(Pos::new(HPos::Right, VPos::Center));
        for (line, down) in self.lines.iter().zip(centred(self.lines.len(), LEADING)) {
            let (left, middle) = at(0.0, down);
            canvas.draw_text(line, &style, (left - 7 * PX, middle))?;
        }
        for (dot, down) in self.band.dots.iter().zip(centred(self.band.dots.len(), PITCH)) {
            if let Some(ends) = dot.ratio.interval {
                let pen = pen(colour(dot.style), 1.25);
                canvas.draw(&PathElement::new(ends.map(|end| at(end, down)), pen))?;
                // A bar that runs off the chart has no cap there.
                for end in ends.into_iter().filter(|&end| x.clamp(end) == end) {
                    canvas.draw(&PathElement::new([at(end, down - 3), at(end, down + 3)], pen))?;
                }
            }
            marker(canvas, dot.style, at(dot.ratio.value, down), dot.shading)?;
        }
        Ok(())
    }
}

impl Dot {
    fn key(&self) -> Key<'_> {
        let swatch = |canvas: &Canvas, (x, y): Position| {
            let bar = [(x - 10 * PX, y), (x + 10 * PX, y)];
            canvas.draw(&PathElement::new(bar, pen(colour(self.style), 1.25)))?;
            marker(canvas, self.style, (x, y), Shading::Filled)
        };
        Key { label: &self.label, swatch: Box::new(swatch) }
    }
}
