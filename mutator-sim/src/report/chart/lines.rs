//! Line charts, with error bars.

use std::iter;

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use serde_json::{Value, json};

use super::axis::Axis;
use super::frame::{Caption, Edition, Frame, Key, Place};
use super::ink::{Canvas, Drawn, GUIDE, PALETTE, PX, Position, Shading, TEXT, colour, marker, pen};
use super::{Chart, Drawing, headings};
use crate::analysis::Estimate;
use crate::report::numbers::with_ends;

/// Each colour whole, and each dashed.
pub const MAX_LINES: usize = 2 * PALETTE.len();
/// As many as can be told apart at a glance.
pub const FEW_LINES: usize = 6;
/// More would hide a line.
const MAX_MARKERS: usize = 16;
/// How far error bars at one place are moved apart: from each other, and all together.
const NUDGE: i32 = 3 * PX;
const MOST_NUDGE: i32 = 15 * PX;

pub struct Lines {
    pub x: Axis,
    pub y: Axis,
    pub lines: Vec<Line>,
}

pub struct Line {
    pub label: String,
    pub stroke: Stroke,
    pub marks: Vec<Mark>,
}

#[derive(Clone, Copy)]
pub enum Stroke {
    /// Measurements, in the colour, marker and dash of this index.
    Marked(usize),
    /// The same, too dense for markers.
    Trace(usize),
    /// What accompanies the line of this index. It is not in the legend.
    Dotted(usize),
    /// What theory allows.
    Ideal,
    /// What the machine allows.
    Control,
}

#[derive(Clone, Copy)]
pub struct Mark {
    pub x: f64,
    pub y: Estimate,
    pub shading: Shading,
}

impl Mark {
    pub fn exact(x: f64, y: f64) -> Self {
        Mark { x, y: Estimate::exact(y), shading: Shading::Filled }
    }
}

impl Chart for Lines {
    fn draw(&self, caption: &Caption, edition: Edition) -> Drawing {
        let (x, y) = (&self.x, &self.y);
        let legend = self.lines.iter().filter_map(Line::key).collect();
        let marked = || self.lines.iter().filter(|line| matches!(line.stroke, Stroke::Marked(_)));
        let count = marked().count();
        let height = edition.choose(250, 210) + if count > PALETTE.len() { 70 } else { 0 };
        let frame = Frame { caption, edition, x, y, height, gutter: y.gutter(), legend };
        frame.draw(&|canvas, place| {
            let step = NUDGE.min(MOST_NUDGE / count.max(1) as i32);
            // The first line ends up on top.
            self.lines.iter().rev().try_for_each(|line| {
                let rank = marked().position(|other| std::ptr::eq(other, line));
                line.draw(canvas, place, y, step * rank.unwrap_or(0) as i32)
            })
        })
    }

    fn data(&self) -> Vec<Vec<Value>> {
        let rows = self.lines.iter().flat_map(|line| {
            line.marks.iter().map(|mark| {
                let marker = matches!(line.stroke, Stroke::Marked(_)).then_some(mark.shading);
                let place = [json!(line.label), json!(mark.x)].into_iter();
                place.chain(with_ends(Some(mark.y))).chain([json!(marker)]).collect()
            })
        });
        let headings = headings(["name", &self.x.title, &self.y.title, "low", "high", "marker"]);
        iter::once(headings).chain(rows).collect()
    }
}

impl Line {
    /// Error bars at one place would hide each other, so they move `nudge` to the right. To the
    /// left, a point could pass the ideal.
    fn draw(&self, canvas: &Canvas, place: Place, y: &Axis, nudge: i32) -> Drawn {
        let place = |mark: &Mark, value| {
            let (x, y) = place(mark.x, value);
            (x + mark.y.interval.map_or(0, |_| nudge), y)
        };
        let at = |mark: &Mark| place(mark, mark.y.value);
        self.stroke.draw(canvas, self.marks.iter().map(at).collect())?;
        let pen = pen(self.stroke.colour(), 1.0);
        for mark in &self.marks {
            let Some(ends) = mark.y.interval else { continue };
            canvas.draw(&PathElement::new(ends.map(|end| place(mark, end)), pen))?;
            // A bar that runs off the chart has no cap there.
            for end in ends.into_iter().filter(|&end| y.clamp(end) == end) {
                let (x, y) = place(mark, end);
                canvas.draw(&PathElement::new([(x - 2 * PX, y), (x + 2 * PX, y)], pen))?;
            }
        }
        let Stroke::Marked(index) = self.stroke else { return Ok(()) };
        let step = self.marks.len().div_ceil(MAX_MARKERS).max(1);
        let mut marked = self.marks.iter().rev().step_by(step);
        marked.try_for_each(|mark| marker(canvas, index, at(mark), mark.shading))
    }

    fn key(&self) -> Option<Key<'_>> {
        let swatch = |canvas: &Canvas, (x, y): Position| {
            self.stroke.draw(canvas, vec![(x - 14 * PX, y), (x + 14 * PX, y)])?;
            let Stroke::Marked(index) = self.stroke else { return Ok(()) };
            let shading = self.marks.first().map(|mark| mark.shading);
            let shading = shading.filter(|&it| self.marks.iter().all(|mark| mark.shading == it));
            marker(canvas, index, (x, y), shading.unwrap_or(Shading::Filled))
        };
        let keyed = !self.label.is_empty() && !matches!(self.stroke, Stroke::Dotted(_));
        keyed.then(|| Key { label: &self.label, swatch: Box::new(swatch) })
    }
}

impl Stroke {
    fn colour(self) -> RGBColor {
        match self {
            Stroke::Marked(index) | Stroke::Trace(index) | Stroke::Dotted(index) => colour(index),
            Stroke::Ideal => GUIDE,
            Stroke::Control => TEXT,
        }
    }

    fn draw(self, canvas: &Canvas, path: Vec<Position>) -> Drawn {
        let dashes = |index| (index % MAX_LINES >= PALETTE.len()).then_some((5, 3));
        let (width, dashes) = match self {
            Stroke::Marked(index) => (1.75, dashes(index)),
            Stroke::Trace(index) => (1.25, dashes(index)),
            Stroke::Ideal => (1.25, None),
            Stroke::Dotted(_) => (1.25, Some((2, 3))),
            Stroke::Control => (1.0, Some((10, 4))),
        };
        let pen = pen(self.colour(), width);
        match dashes {
            Some((dash, gap)) => {
                canvas.draw(&DashedPathElement::new(path, dash * PX, gap * PX, pen))
            }
            None => canvas.draw(&PathElement::new(path, pen)),
        }
    }
}
