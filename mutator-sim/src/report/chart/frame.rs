//! What surrounds the data in every chart: the title, the axes, the legend and footnotes.

use itertools::Itertools;
use plotters::coord::cartesian::Cartesian2d;
use plotters::prelude::*;

use super::axis::Axis;
use super::ink::{
    AXIS_TITLE, Canvas, Drawn, FOOTNOTE, GRID, LABEL, MUTED, PX, Position, QUIET, TITLE, pen,
};
use super::sheet::Drawing;

/// In pixels, as are all the sizes here.
const X_LABELS: i32 = 44;
const LINE: i32 = 18;
const SWATCH: i32 = 34;
/// For the half of the last tick's label that lies beyond the data.
const RIGHT_MARGIN: i32 = 16;
/// The most lines that a subject, a footnote or a key takes.
const MOST_LINES: usize = 2;

pub struct Caption {
    pub title: String,
    /// What was measured.
    pub subject: String,
    pub footnotes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Edition {
    /// With its title and subject.
    Screen,
    /// Without them, since a paper has its own caption, and narrow enough for one column.
    Paper,
}

impl Edition {
    fn margin(self) -> i32 {
        self.choose(16, 4)
    }

    /// The width within the margins.
    pub(super) fn room(self) -> i32 {
        self.choose(528, 412)
    }

    pub(super) fn choose(self, screen: i32, paper: i32) -> i32 {
        if self == Edition::Screen { screen } else { paper }
    }
}

/// An entry of the legend.
pub struct Key<'a> {
    pub label: &'a str,
    pub swatch: Swatch<'a>,
}

/// Draws a sample around a position.
type Swatch<'a> = Box<dyn Fn(&Canvas, Position) -> Drawn + 'a>;

pub struct Frame<'a> {
    pub caption: &'a Caption,
    pub edition: Edition,
    pub x: &'a Axis,
    pub y: &'a Axis,
    /// Of the data's area.
    pub height: i32,
    /// The width of the vertical axis's labels.
    pub gutter: i32,
    pub legend: Vec<Key<'a>>,
}

/// Where a pair of values lies on the canvas.
pub type Place<'a> = &'a dyn Fn(f64, f64) -> Position;

impl Frame<'_> {
    pub fn draw(&self, data: &dyn Fn(&Canvas, Place) -> Drawn) -> Drawing {
        let (margin, room) = (self.edition.margin(), self.edition.room());
        let mut text = Vec::new();
        let mut top = 8;
        if self.edition == Edition::Screen {
            let title = TITLE.wrap(&self.caption.title, room, MOST_LINES).into_iter();
            let subject = QUIET.wrap(&self.caption.subject, room, MOST_LINES).into_iter();
            top = 20;
            for (font, line) in title.map(|it| (TITLE, it)).chain(subject.map(|it| (QUIET, it))) {
                text.push((font, line, (margin, top)));
                top += LINE + 2;
            }
        }

        let mut bottom = top + self.height + X_LABELS + LINE;
        let mut swatches = Vec::new();
        for row in self.legend_rows() {
            let mut lines = 1;
            for (key, x) in row {
                swatches.push((key, (margin + x + SWATCH / 2 - 3, bottom)));
                for (line, words) in (0..).zip(LABEL.wrap(key.label, room - SWATCH, MOST_LINES)) {
                    text.push((LABEL, words, (margin + x + SWATCH, bottom + line * LINE)));
                    lines = lines.max(line + 1);
                }
            }
            bottom += lines * LINE;
        }
        for line in self.caption.footnotes.iter().flat_map(|it| FOOTNOTE.wrap(it, room, MOST_LINES))
        {
            text.push((FOOTNOTE, line, (margin, bottom)));
            bottom += LINE;
        }

        let height = bottom - self.edition.choose(0, 8);
        Drawing::of((room + 2 * margin, height), self.edition, |canvas| {
            canvas.fill(&WHITE)?;
            let plane = self.draw_axes(canvas, top, height)?;
            data(canvas, &|x, y| plane.translate(&(x, y)))?;
            swatches
                .iter()
                .try_for_each(|&(key, (x, y))| (key.swatch)(canvas, (x * PX, y * PX)))?;
            let mut text = text.iter();
            text.try_for_each(|(font, line, (x, y))| {
                font.write(canvas, line, room, (x * PX, y * PX))
            })
        })
    }

    fn draw_axes(
        &self,
        canvas: &Canvas,
        top: i32,
        height: i32,
    ) -> Result<Cartesian2d<Axis, Axis>, DrawingAreaErrorKind<std::io::Error>> {
        let (margin, room) = (self.edition.margin(), self.edition.room());
        let x = self.x.clone().spaced(room + margin - RIGHT_MARGIN - self.gutter);
        let mut chart = ChartBuilder::on(canvas)
            .margin_left(margin * PX)
            .margin_right(RIGHT_MARGIN * PX)
            .margin_top(top * PX)
            .margin_bottom((height - top - self.height - X_LABELS) * PX)
            .x_label_area_size(X_LABELS * PX)
            .y_label_area_size(self.gutter * PX)
            .build_cartesian_2d(x, self.y.clone())?;
        let mut mesh = chart.configure_mesh();
        // An axis without a title only counts off rows.
        if self.y.title.is_empty() {
            mesh.disable_y_mesh();
        } else {
            mesh.y_desc(AXIS_TITLE.fit(&self.y.title, self.height + 16));
        }
        mesh.bold_line_style(pen(GRID, 1.0))
            .axis_style(pen(MUTED, 1.0))
            .set_all_tick_mark_size(4 * PX)
            .label_style(QUIET.style())
            .axis_desc_style(AXIS_TITLE.style())
            .x_desc(AXIS_TITLE.fit(&self.x.title, room - self.gutter))
            .draw()?;
        Ok(chart.as_coord_spec().clone())
    }

    /// The keys and where each begins: on one line if they fit, or else in columns.
    fn legend_rows(&self) -> Vec<Vec<(&Key<'_>, i32)>> {
        let room = self.edition.room();
        let widths = self.legend.iter().map(|key| SWATCH + 10 + LABEL.width(key.label));
        if !self.legend.is_empty() && widths.clone().sum::<i32>() <= room {
            let starts = widths.scan(0, |x, width| Some(std::mem::replace(x, *x + width)));
            return vec![self.legend.iter().zip(starts).collect()];
        }
        // A few long names take several columns each, and do not widen them all.
        let usual = widths.clone().sorted().nth(self.legend.len() * 3 / 4).unwrap_or(room);
        let columns = (room / usual).max(1);
        let (pitch, mut rows, mut next) = (room / columns, Vec::new(), columns);
        for (key, width) in self.legend.iter().zip(widths) {
            let span = (width + pitch - 1) / pitch;
            if next + span > columns {
                rows.push(Vec::new());
                next = 0;
            }
            rows.last_mut().expect("the first key begins a row").push((key, next * pitch));
            next += span;
        }
        rows
    }
}
