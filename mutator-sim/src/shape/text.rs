//! A heap's shape, for people.

use super::{Band, Profile};
use crate::report::numbers::signed_percent;
use crate::text::columns::{Align, columns};

const BAR_WIDTH: f64 = 40.0;

pub fn tables(profile: &Profile) -> String {
    let Profile { workload, objects, edges, depth, machine, .. } = profile;
    format!(
        "{workload}: {objects} objects, {edges} edges, depth {depth}\n\n{}\n{}\n\
         `ideal` is the share of the threads that a perfect shared queue would keep busy.\n\
         `predicted` is a simulation of the real worklist, and no measurement. `measured` is marking on\n\
         {machine}.\n",
        widths(&profile.widths),
        speedups(profile),
    )
}

fn widths(bands: &[Band]) -> String {
    let width = |band: &Band| band.objects as f64 / band.levels as f64;
    let widest = bands.iter().map(width).fold(1.0, f64::max);
    let row = |band: &Band| {
        let level = match band.levels {
            1 => band.first_level.to_string(),
            levels => format!("{} to {}", band.first_level, band.first_level + levels - 1),
        };
        let bar = "#".repeat((BAR_WIDTH * width(band) / widest).ceil() as usize);
        vec![level, format!("{:.0}", width(band)), bar]
    };
    let heading = ["level", "width", ""].map(String::from).into();
    columns(&Vec::from_iter([heading].into_iter().chain(bands.iter().map(row))), Align::Left)
}

fn speedups(profile: &Profile) -> String {
    let heading = ["threads", "ideal", "predicted", "measured", "mark ms", "error", "plain loop"];
    let rows = profile.utilization.iter().map(|(threads, share)| {
        let predicted = profile.predicted_speedup[threads];
        let mut row =
            vec![threads.to_string(), format!("{:.1}%", 100.0 * share), format!("{predicted:.2}x")];
        row.extend(profile.measured.get(threads).into_iter().flat_map(|measured| {
            [
                format!("{:.2}x", measured.speedup),
                format!("{:.2}", measured.mark_ms),
                signed_percent(measured.prediction_error),
                format!("{:.2}x", measured.plain_loop_speedup),
            ]
        }));
        row
    });
    columns(
        &Vec::from_iter([heading.map(String::from).into()].into_iter().chain(rows)),
        Align::Right,
    )
}
