//! Groups of labelled bars along one axis, with error bars.

use std::iter;

use plotters::prelude::*;
use serde_json::{Value, json};

use super::axis::Axis;
use super::frame::{Caption, Edition, Frame, Place};
use super::ink::{Canvas, Drawn, HEADING, PX, QUIET, TEXT, colour, pen};
use super::{Chart, Drawing, headings};
use crate::analysis::Estimate;
use crate::report::numbers::with_ends;

/// The height of a row, in pixels.
const PITCH: i32 = 19;

pub struct Groups {
    pub x_title: String,
    pub groups: Vec<Group>,
}

pub struct Group {
    pub heading: String,
    /// One without a value keeps its label.
    pub bars: Vec<(String, Option<Estimate>)>,
}

impl Chart for Groups {
    fn draw(&self, caption: &Caption, edition: Edition) -> Drawing {
        let bars = || self.groups.iter().flat_map(|group| &group.bars);
        let values = || bars().filter_map(|&(_, value)| value);
        // An error bar that is longer than this would flatten the bars.
        let most = 1.5 * values().map(|it| it.value).fold(0.0, f64::max);
        let ends = values().map(|it| it.interval.map_or(it.value, |[_, high]| high.min(most)));
        let x = Axis::linear(&self.x_title, ends);

        let widest = bars().map(|(label, _)| QUIET.width(label)).max().unwrap_or(0);
        let width = widest.min(edition.room() * 3 / 5);
        let ticks = self.layout().flat_map(|(top, group)| {
            (top + 1..)
                .zip(&group.bars)
                .map(|(row, (label, _))| (level(row, 0.5), QUIET.fit(label, width + 1)))
        });
        let rows = (self.groups.len() + bars().count()) as i32;
        let y = Axis::named("", level(rows, 0.3)..0.0, ticks.collect());
        let (gutter, room) = (width + 12, edition.room() - width - 12);
        let frame = Frame {
            caption,
            edition,
            x: &x,
            y: &y,
            height: PITCH * rows,
            gutter,
            legend: Vec::new(),
        };
        frame.draw(&|canvas, place| {
            let mut groups = self.layout().enumerate();
            groups.try_for_each(|(index, (top, group))| {
                let (left, middle) = place(0.0, level(top, 0.6));
                HEADING.write(canvas, &group.heading, room, (left + 4 * PX, middle))?;
                group.draw(canvas, place, &x, top, index)
            })
        })
    }

    fn data(&self) -> Vec<Vec<Value>> {
        let rows = self.groups.iter().flat_map(|group| {
            group.bars.iter().map(|(label, value)| {
                [json!(group.heading), json!(label)].into_iter().chain(with_ends(*value)).collect()
            })
        });
        iter::once(headings(["group", "name", &self.x_title, "low", "high"])).chain(rows).collect()
    }
}

impl Groups {
    /// Each group, with the row of its heading.
    fn layout(&self) -> impl Iterator<Item = (i32, &Group)> {
        self.groups.iter().scan(0, |next, group| {
            let top = *next;
            *next += 1 + group.bars.len() as i32;
            Some((top, group))
        })
    }
}

impl Group {
    fn draw(&self, canvas: &Canvas, place: Place, x: &Axis, top: i32, index: usize) -> Drawn {
        for (row, (_, estimate)) in (top + 1..).zip(&self.bars) {
            let Some(Estimate { value, interval }) = *estimate else { continue };
            let corners = [place(0.0, level(row, 0.15)), place(value, level(row, 0.85))];
            canvas.draw(&Rectangle::new(corners, colour(index).mix(0.75).filled()))?;
            let Some(ends) = interval else { continue };
            let line = |path| canvas.draw(&PathElement::new(path, pen(TEXT, 1.0)));
            line(ends.map(|end| place(end, level(row, 0.5))))?;
            // A bar that runs off the chart has no cap there.
            for end in ends.into_iter().filter(|&end| x.clamp(end) == end) {
                line([0.3, 0.7].map(|share| place(end, level(row, share))))?;
            }
        }
        Ok(())
    }
}

/// Rows count downwards from zero.
fn level(row: i32, share: f64) -> f64 {
    -f64::from(row) - share
}
