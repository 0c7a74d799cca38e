//! Every plan shows the same heap in the same way.

use caroni::Kind;
use serde_json::Value;

use super::*;

/// A table of 50 records and a list of 100, with garbage among them.
fn littered(m: &mut Mutator) -> [Global; 2] {
    let (table, head) = (table(m, 100, 512), list(m, 100));
    m.scavenge();
    thin(m, &table, 2);
    make_garbage(m, 64 * KIB);
    [table, head]
}

#[test]
fn a_census_meets_every_live_object_with_or_without_a_collection() {
    for plan in plans() {
        let mut m = planned(plan);
        let _roots = littered(&mut m);
        let conses = |m: &mut Mutator| {
            let mut numbers = Vec::new();
            m.census(|entry| {
                if entry.kind() == Kind::Record && entry.size() == CONS_BYTES {
                    numbers.extend(entry.int(0));
                }
            });
            numbers.sort_unstable();
            numbers
        };
        assert_eq!(conses(&mut m), Vec::from_iter(0..100));
        assert_eq!(survivors(&mut m), 151);
        assert_eq!(conses(&mut m), Vec::from_iter(0..100));
    }
}

#[test]
fn a_snapshot_and_the_topology_have_only_what_is_alive() {
    for plan in plans() {
        let mut m = planned(plan);
        let _roots = littered(&mut m);
        let topology = m.topology();
        assert_eq!((topology.objects(), topology.edges()), (151, 50 + 99));
        let mut text = Vec::new();
        m.write_snapshot(&mut text).unwrap();
        let snapshot: Value = serde_json::from_slice(&text).unwrap();
        // Two roots are synthetic.
        assert_eq!(snapshot["snapshot"]["node_count"], 151 + 2);
    }
}

#[test]
fn the_spaces_and_the_events_agree_with_the_totals() {
    for plan in plans() {
        let mut m = planned_with(plan, |options| options.heap_limit = Some(4 * MIB));
        let (log, _roots) = (Log::of(&m), littered(&mut m));
        make_garbage(&mut m, 16 * MIB);
        survivors(&mut m);
        let (stats, last) = (m.heap().stats(), *log.events().last().unwrap());
        let live = 808 + 50 * 512 + 100 * CONS_BYTES;
        assert_eq!((stats.live_bytes, last.used_after), (live, live));
        assert_eq!(space(&m, caroni::Space::Old).used_bytes, live);
        assert!(stats.minor_collections + stats.major_collections > 4);
        assert!(log.events().iter().all(|event| event.committed <= 4 * MIB));
    }
}
