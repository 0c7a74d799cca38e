//! One figure of a block as a chart: lines across a number, or else bars.

use itertools::Itertools;

use super::cases::{Case, Variant};
use super::figure::{Across, Figure};
use super::note::{Block, Plot};
use crate::analysis::{Sample, grouped};
use crate::report::chart::{
    Axis, Caption, Chart, Edition, FEW_LINES, Group, Groups, Line, Lines, Mark, Stroke,
};
use crate::report::labels::{footnotes, shading};
use crate::report::value_axis;

pub fn draw(block: &Block, figure: &Figure, cases: &[Case]) -> Result<Plot, String> {
    let rows = cases.iter().flat_map(|case| &case.variants).map(|variant| variant.row);
    let caption = Caption {
        title: figure.title.clone(),
        subject: format!("{}: means, with 95% intervals", block.experiment.display()),
        footnotes: footnotes(&rows.collect_vec()),
    };
    let lines = block.across.as_ref().map(|across| lines(figure, across, cases)).transpose()?;
    let svg = match lines.filter(|chart| chart.lines.len() <= FEW_LINES) {
        Some(chart) => chart.draw(&caption, Edition::Screen).svg,
        None => bars(figure, cases).draw(&caption, Edition::Screen).svg,
    };
    let name = figure.name().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    Ok(Plot { file: format!("{}-{name}.svg", block.stem()), title: caption.title, svg })
}

fn bars(figure: &Figure, cases: &[Case]) -> Groups {
    let bar =
        |variant: &Variant| (variant.label(), figure.sample(variant.row).map(Sample::estimate));
    let group = |case: &Case| Group {
        heading: case.name(""),
        bars: case.variants.iter().map(bar).collect(),
    };
    Groups { x_title: figure.title.clone(), groups: cases.iter().map(group).collect() }
}

fn lines(figure: &Figure, across: &Across, cases: &[Case]) -> Result<Lines, String> {
    let mut marks = Vec::new();
    for case in cases {
        for variant @ Variant { row, .. } in &case.variants {
            let x = across.position(row).ok_or_else(|| {
                format!("`{}` is not a number in {} {}", across.of, case.name(""), variant.label())
            })?;
            let label = format!("{} {}", case.name(&across.of), variant.name(&across.of));
            let mark = |y: Sample| Mark { x, y: y.estimate(), shading: shading(row) };
            marks.extend(figure.sample(row).map(|y| (label.trim().to_owned(), mark(y))));
        }
    }
    let x = Axis::at(&across.title, marks.iter().map(|(_, mark)| mark.x));
    let line = |(index, marks): (usize, Vec<(String, Mark)>)| Line {
        label: marks[0].0.clone(),
        stroke: Stroke::Marked(index),
        marks: marks.iter().map(|&(_, mark)| mark).sorted_by(|a, b| a.x.total_cmp(&b.x)).collect(),
    };
    let lines = grouped(marks, |(label, _)| label.clone()).into_iter().enumerate().map(line);
    let lines = lines.collect_vec();
    Ok(Lines { x, y: value_axis(&figure.title, &lines), lines })
}
