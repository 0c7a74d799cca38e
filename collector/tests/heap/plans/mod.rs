//! What every plan must do, and what sets each apart.
//!
//! A story that loops over [`plans`] is run for a new plan too. The files of other subjects have more.

mod immix;
mod inspection;
mod limit;
mod objects;
mod options;
mod pacing;
mod semispace;
mod sticky_immix;
mod threads;

use caroni::{Global, Mutator};

use crate::fixture::*;

/// An array of records of `size` bytes, each numbered by its slot.
fn table(m: &mut Mutator, count: usize, size: usize) -> Global {
    let record = m.heap().shape(1, size - 16).unwrap();
    let array = Global::new(m.alloc_array(count).unwrap());
    populate(m, &array, &record, 0..count);
    array
}

/// Leaves one record of a table in `stride`.
fn thin(m: &Mutator, table: &Global, stride: usize) {
    erase(table.get(m), (0..table.get(m).len()).filter(|slot| slot % stride != 0));
}

/// Where the records of a table lie. Each must still have its number.
#[track_caller]
fn places(m: &Mutator, table: &Global) -> Vec<usize> {
    let table = table.get(m);
    let records = (0..table.len()).filter_map(|slot| Some((slot, table.get_ref(slot)?)));
    let checked = records.inspect(|&(slot, record)| assert_eq!(unbox(record), slot as i64));
    checked.map(|(_, record)| location(record)).collect()
}

/// How many of a table's records move during `action`.
fn moved_by(m: &mut Mutator, table: &Global, action: impl FnOnce(&mut Mutator)) -> usize {
    let before = places(m, table);
    action(m);
    let after = places(m, table);
    assert_eq!(before.len(), after.len());
    before.iter().zip(after).filter(|&(&before, after)| before != after).count()
}

fn committed(m: &Mutator) -> usize {
    m.heap().stats().committed_bytes
}
