//! An axis: its extent, its scale and its labelled ticks.

use std::ops::Range;

use itertools::Itertools;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use super::ink::QUIET;
use crate::analysis::Estimate;

const MAX_TICKS: usize = 8;

#[derive(Clone)]
pub struct Axis {
    pub(super) title: String,
    /// Of a scale of nines, in its steps.
    range: Range<f64>,
    scale: Scale,
    ticks: Vec<(f64, String)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Logarithmic,
    /// Percentiles, a step for each nine. The hundredth is at this step.
    Nines(f64),
}

impl Axis {
    /// From zero, or from a value below it, to a little beyond the largest value.
    pub fn linear(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (least, most) = values.into_iter().minmax().into_option().unwrap_or_default();
        let range = 1.05 * least.min(0.0)..1.05 * if most > 0.0 { most } else { 1.0 };
        let ticks = RangedCoordf64::from(range.clone()).key_points(MAX_TICKS);
        Axis { title: title.into(), range, scale: Scale::Linear, ticks: labelled(ticks) }
    }

    /// Covers the positive values, with ticks at round numbers.
    pub fn logarithmic(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let positive = values.into_iter().filter(|&value| value > 0.0);
        let (least, most) = positive.minmax().into_option().unwrap_or((1.0, 1.0));
        let range = least / 1.6..most * 1.6;
        let decades = range.start.log10().floor() as i32..=range.end.log10().floor() as i32;
        let ticks = |steps: &[f64]| {
            let ticks = decades.clone().cartesian_product(steps);
            let ticks = ticks.map(|(decade, step)| step * 10_f64.powi(decade));
            ticks.filter(|tick| range.contains(tick)).collect_vec()
        };
        let fine = Some(ticks(&[1.0, 2.0, 5.0])).filter(|fine| fine.len() <= MAX_TICKS);
        let ticks = fine.unwrap_or_else(|| ticks(&[1.0]));
        let step = ticks.len().div_ceil(MAX_TICKS).max(1);
        let ticks = labelled(ticks.into_iter().step_by(step).collect());
        Axis { title: title.into(), range, scale: Scale::Logarithmic, ticks }
    }

    /// Logarithmic, and always with 1. It fits the intervals, unless they would dwarf the ratios.
    pub(super) fn ratios(title: &str, ratios: impl Iterator<Item = Estimate> + Clone) -> Self {
        let extent = |values: &mut dyn Iterator<Item = f64>| {
            values.fold((1.0_f64, 1.0_f64), |(least, most), it| (least.min(it), most.max(it)))
        };
        let (least, most) = extent(&mut ratios.clone().map(|ratio| ratio.value));
        let (low, high) = extent(&mut ratios.flat_map(|ratio| ratio.interval).flatten());
        let (least, most) = (low.clamp(least / 2.0, least), high.clamp(most, most * 2.0));
        let padding = (most / least).powf(0.05).max(1.01);
        let range = least / padding..most * padding;
        let mut ticks = match range.end / range.start {
            ..2.5 => RangedCoordf64::from(range.clone()).key_points(MAX_TICKS),
            ..12.0 => vec![0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0],
            _ => Axis::logarithmic("", [least, most]).ticks.iter().map(|tick| tick.0).collect(),
        };
        ticks.retain(|tick| range.contains(tick));
        // Where labels crowd, the first ones stay.
        ticks.sort_by(|a, b| a.ln().abs().total_cmp(&b.ln().abs()));
        Axis { title: title.into(), range, scale: Scale::Logarithmic, ticks: labelled(ticks) }
    }

    /// Stretches the tail, with a tick at each of these percentiles and then at `last`, the 100th.
    pub fn percentiles(title: &str, percentiles: &[f64], last: &str) -> Self {
        let end = percentiles.last().map_or(0.0, |&last| nines(last)) + 1.0;
        let mut ticks = labelled(percentiles.into());
        ticks.push((100.0, last.into()));
        let start = percentiles.first().map_or(0.0, |&first| nines(first)) - 0.15;
        Axis { title: title.into(), range: start..end + 0.3, scale: Scale::Nines(end), ticks }
    }

    /// Has a tick at each of these values, such as thread counts, where there is room.
    /// It is logarithmic if the smaller ones would otherwise be crowded.
    pub fn at(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let values = values.into_iter().sorted_by(f64::total_cmp).dedup().collect_vec();
        let (least, most) = values.iter().copied().minmax().into_option().unwrap_or((1.0, 1.0));
        let logarithmic = least > 0.0 && most > 10.0 * least;
        let moved = |value: f64, share: f64| match logarithmic {
            true => value * (most / least).powf(share),
            false => value + share * if most > least { most - least } else { most },
        };
        let mut free_from = least;
        let spaced = values.into_iter().filter(|&value| {
            let fits = value >= free_from;
            if fits {
                free_from = moved(value, 0.08);
            }
            fits
        });
        let range = moved(least, -0.06)..moved(most, 0.06);
        let scale = if logarithmic { Scale::Logarithmic } else { Scale::Linear };
        Axis { title: title.into(), range, scale, ticks: labelled(spaced.collect()) }
    }

    pub fn is_logarithmic(&self) -> bool {
        self.scale == Scale::Logarithmic
    }

    pub(super) fn named(title: &str, range: Range<f64>, ticks: Vec<(f64, String)>) -> Self {
        Axis { title: title.into(), range, scale: Scale::Linear, ticks }
    }

    pub(super) fn clamp(&self, value: f64) -> f64 {
        value.clamp(self.range.start, self.range.end)
    }

    /// The pixels that the title and the labels of a vertical axis take.
    pub(super) fn gutter(&self) -> i32 {
        32 + self.ticks.iter().map(|(_, label)| QUIET.width(label)).max().unwrap_or(0)
    }

    /// Without the ticks whose labels would touch earlier ones, on a level axis of so many pixels.
    pub(super) fn spaced(mut self, pixels: i32) -> Self {
        let mut kept: Vec<(f64, String)> = Vec::new();
        for tick in std::mem::take(&mut self.ticks) {
            let is_clear = |other: &(f64, String)| {
                let apart = self.map(&tick.0, (0, pixels)) - self.map(&other.0, (0, pixels));
                2 * apart.abs() >= QUIET.width(&tick.1) + QUIET.width(&other.1) + 12
            };
            if kept.iter().all(is_clear) {
                kept.push(tick);
            }
        }
        Axis { ticks: kept, ..self }
    }
}

/// 1 for the 90th percentile, 2 for the 99th, and so on.
fn nines(percentile: f64) -> f64 {
    -(1.0 - percentile / 100.0).log10()
}

fn labelled(ticks: Vec<f64>) -> Vec<(f64, String)> {
    let label = |tick: f64| {
        let scale = if tick >= 10.0 { 1e2 } else { 1e6 };
        // Adding zero takes the sign off a negative zero.
        ((tick * scale).round() / scale + 0.0).to_string()
    };
    ticks.into_iter().map(|tick| (tick, label(tick))).collect()
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        let Range { start, end } = self.range;
        let share = match self.scale {
            Scale::Linear => (self.clamp(value) - start) / (end - start),
            Scale::Logarithmic => (self.clamp(value) / start).ln() / (end / start).ln(),
            Scale::Nines(last) => (nines(value).min(last) - start) / (end - start),
        };
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let major = !hint.weight().allow_light_points();
        self.ticks.iter().filter(|_| major).map(|&(tick, _)| tick).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|(tick, _)| tick == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        axis.ticks.iter().map(|(_, label)| label).join(" ")
    }

    #[test]
    fn ticks_are_round_and_never_crowd() {
        assert_eq!(labels(Axis::linear("", [0.3, 0.7])), "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7");
        assert_eq!(labels(Axis::logarithmic("", [0.0, 0.3, 4.0])), "0.2 0.5 1 2 5");
        assert_eq!(labels(Axis::logarithmic("", [0.001, 90.0])), "0.001 0.01 0.1 1 10 100");
        assert_eq!(labels(Axis::at("", [1.0, 2.0, 4.0, 62.0, 64.0, 2.0])), "1 2 4 62");
        assert_eq!(labels(Axis::at("", [40.0, 42.0, 64.5, 128.0])), "40 64.5 128");
    }

    #[test]
    fn ratios_close_to_one_have_fine_ticks_and_a_wild_interval_is_cut_off() {
        let axis = |value, interval| Axis::ratios("", [Estimate { value, interval }].into_iter());
        assert_eq!(labels(axis(1.02, None)), "1 1.005 0.995 1.01 1.015 1.02 1.025 1.03");
        assert_eq!(labels(axis(2.0, Some([0.001, 4000.0]))), "1 0.7 1.5 0.5 2 3");
    }

    #[test]
    fn each_nine_of_a_percentile_is_one_step() {
        let axis = Axis::percentiles("", &[0.0, 90.0, 99.0], "worst");
        let places = [0.0, 90.0, 99.0, 100.0].map(|percentile| axis.map(&percentile, (0, 345)));
        assert_eq!(places, [15, 115, 215, 315]);
    }

    #[test]
    fn a_logarithmic_axis_puts_the_geometric_mean_in_the_middle() {
        assert_eq!(Axis::logarithmic("", [1.0, 100.0]).map(&10.0, (0, 1000)), 500);
    }
}
