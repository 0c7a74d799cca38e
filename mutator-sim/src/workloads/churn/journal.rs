//! What a mutator did in a round, and how all that adds up to the next model.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checked;
use super::counts::Counts;
use super::hashes::{self, Hashes};
use super::identity::Id;
use super::model::{Content, Model, Object, Place};
use super::wills::Will;

#[derive(Default)]
pub struct Journal {
    pub births: Vec<(Id, Object)>,
    /// The last store to each place that only this mutator writes.
    pub latest: FxHashMap<Place, Content>,
    /// Every store, since another mutator may have seen it.
    pub stores: Vec<(Place, Content)>,
    /// What each successful compare-and-swap on a contended slot took out and put in.
    pub swaps: Vec<(Place, Content, Content)>,
    /// Loads that only another journal can explain.
    pub sightings: Vec<(Place, Content)>,
    /// What it last put in each of its pegs.
    pub pegs: FxHashMap<usize, Id>,
    pub hashes: Vec<(Id, Hashes)>,
    pub wills: Vec<(u64, Will)>,
    pub counts: Counts,
}

/// Brings the model up to date, and checks that every load saw something that was stored.
pub fn replay(journals: &[Journal], model: &mut Model) -> Checked {
    model.objects.extend(journals.iter().flat_map(|journal| &journal.births).cloned());
    let stores: FxHashSet<_> = journals.iter().flat_map(|journal| &journal.stores).collect();
    for &&(place, content) in &stores {
        for id in [place.id].into_iter().chain(content.id()) {
            ensure!(model.objects.contains_key(&id), "{id:?} has come back from the dead");
        }
    }
    for sighting @ &(place, content) in journals.iter().flat_map(|journal| &journal.sightings) {
        let explained = model.get(place) == Some(content) || stores.contains(sighting);
        ensure!(explained, "{place:?} held {content:?}, which nobody stored there");
    }
    for journal in journals {
        for (place, &content) in &journal.latest {
            model.object(place.id).cells[place.cell] = content;
        }
        for &(id, found) in &journal.hashes {
            ensure!(model.objects.contains_key(&id), "{id:?} has come back from the dead");
            hashes::compare(id, model.object(id), found)?;
        }
        journal.counts.iter().for_each(|(count, amount)| model.counts.add(count, amount));
        model.wills.extend(journal.wills.iter().copied());
        for (&index, &id) in &journal.pegs {
            model.pegs[index] = id;
        }
    }
    let swaps = journals.iter().flat_map(|journal| &journal.swaps);
    for (place, swaps) in swaps.map(|&(place, out, put)| (place, (out, put))).into_group_map() {
        let cell = &mut model.object(place.id).cells[place.cell];
        *cell = survivor(place, *cell, &swaps)?;
    }
    Ok(())
}

/// Each swap takes out what was there at first or what another put in. So in whatever order they
/// came, one content is left over, and it is the slot's last.
fn survivor(place: Place, first: Content, swaps: &[(Content, Content)]) -> Checked<Content> {
    let mut left: Vec<Content> = swaps.iter().map(|&(_, put)| put).chain([first]).collect();
    for (out, _) in swaps {
        let position = left.iter().position(|content| content == out);
        let taken = position.map(|position| left.swap_remove(position));
        ensure!(taken.is_some(), "{out:?} was swapped out of {place:?} more often than into it");
    }
    Ok(left[0])
}
