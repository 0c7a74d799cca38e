//! Micro-benchmarks of the collector's mechanisms, by thread count.
//!
//! `cargo bench -p caroni-benches` runs them all, and `-- mark/tree` after it picks some.

mod allocation;
mod barrier;
mod fixture;
mod mark;
mod scavenge;
mod sweep;
mod threads;
mod worklist;

// The worklist is private to the collector, so its source is compiled here a second time, with the
// layers under it.
#[allow(unused)]
#[path = "../../collector/src/memory/mod.rs"]
mod memory;
#[allow(unused)]
#[path = "../../collector/src/object/mod.rs"]
mod object;
#[allow(unused)]
#[path = "../../collector/src/platform/mod.rs"]
mod platform;
#[allow(unused)]
#[path = "../../collector/src/profile.rs"]
mod profile;
#[allow(unused)]
#[path = "../../collector/src/stats.rs"]
mod stats;
#[allow(unused)]
#[path = "../../collector/src/sync/mod.rs"]
mod sync;
#[allow(unused)]
#[path = "../../collector/src/work/mod.rs"]
mod work;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    allocation::bench(&mut criterion);
    barrier::bench(&mut criterion);
    worklist::bench(&mut criterion);
    scavenge::bench(&mut criterion);
    mark::bench(&mut criterion);
    sweep::bench(&mut criterion);
    criterion.final_summary();
}
