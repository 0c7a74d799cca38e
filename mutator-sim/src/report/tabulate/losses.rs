//! The table that names each profiled row's largest losses.

use crate::analysis::{Row, Sample, metric};
use crate::record::profile::Division;
use crate::report::numbers::percent;
use crate::report::table::{Cell, Entry};

pub fn entry(row: &Row) -> Entry {
    let (losses, wall) = (row.losses(), row.sample(metric::WALL).map(|wall| wall.mean));
    let share = |heading: &str, share| Cell::number(heading, percent(share), String::new());
    let loss = |heading: &str, place: usize| {
        let loss = losses.get(place);
        let name = Cell::text(heading, loss.map_or("", |it| &it.name));
        [name, share("of wall", loss.zip(wall).map(|(it, wall)| it.ms / wall))]
    };
    let part = |heading: &str, of: fn(&Division) -> f64| {
        let paused = row.profiles().map(|it| &it.pauses.all).filter(|it| it.total_ms > 0.0);
        share(heading, Sample::of(paused.map(|it| of(it) / it.total_ms)).map(|it| it.mean))
    };
    let parts = [
        part("pauses: to safepoint", |it| it.safepoint_ms),
        part("serial", |it| it.serial_ms),
        part("parallel", |it| it.parallel_ms),
        part("left over", |it| it.other_ms),
    ];
    Vec::from_iter(loss("largest loss", 0).into_iter().chain(loss("next", 1)).chain(parts)).into()
}
