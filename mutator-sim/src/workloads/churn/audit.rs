//! Comparing the heap with the model, while no other mutator runs.

use std::iter;

use caroni::{Gc, Kind, Mutator, ShapeId, Space, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::create::footprint;
use super::identity::{Form, Id};
use super::model::{Content, EXTRA, Model};
use super::node::Node;
use super::shapes::{self, Shapes};
use super::typed::{self, LABEL_START, Sort};
use super::{Checked, hashes};

/// Every object that can be reached, strongly or weakly.
pub type Graph<'m> = FxHashMap<Id, Gc<'m>>;

/// What is on the heap's pages.
#[derive(Default)]
pub struct Census {
    /// How many objects carry each identity, or none.
    identities: FxHashMap<Option<i64>, usize>,
    weak: usize,
    ephemerons: usize,
    foreign: usize,
    shapes: FxHashSet<ShapeId>,
    /// Among the leftovers, the shapes that types have taken.
    types: isize,
}

impl Census {
    /// What earlier runs on this heap have left for good: their read-only images. The types of this
    /// run join them.
    pub fn of_leftovers(m: &mut Mutator, shapes: &Shapes) -> Checked<Census> {
        let mut census = Census::of_earlier_runs(m, shapes);
        typed::declare(m)?;
        census.types = shapes.count_others(m.heap(), census.shapes.clone());
        Ok(census)
    }

    fn of_earlier_runs(m: &mut Mutator, shapes: &Shapes) -> Census {
        if m.heap().spaces().iter().all(|(&space, it)| space == Space::Shape || it.used_bytes == 0)
            && m.heap().stats().external_bytes == 0
            && shapes.count_others(m.heap(), FxHashSet::default()) == 0
        {
            return Census::default();
        }
        m.collect();
        m.finish_finalizers();
        Census::take(m)
    }

    fn take(m: &mut Mutator) -> Census {
        let mut census = Census::default();
        m.census(|entry| {
            census.shapes.extend(entry.shape());
            *match entry.kind() {
                Kind::Weak => &mut census.weak,
                Kind::Ephemeron => &mut census.ephemerons,
                Kind::Foreign => &mut census.foreign,
                kind => {
                    let bits = match kind != Kind::Code && entry.len() > 0 {
                        true => entry.int(0),
                        false => (entry.raw_len() >= 8).then(|| entry.raw(0) as i64),
                    };
                    census.identities.entry(bits).or_default()
                }
            } += 1;
        });
        census
    }
}

/// After an exact collection, the pages hold the model's objects, the `leftovers`, and no others.
pub fn census(m: &mut Mutator, shapes: &Shapes, model: &Model, leftovers: &Census) -> Checked {
    let Census { mut identities, weak, ephemerons, foreign, shapes: in_use, .. } = Census::take(m);
    for (bits, &count) in &leftovers.identities {
        let found = identities.entry(*bits).or_default();
        ensure!(*found >= count, "a full collection lost an earlier read-only object");
        *found -= count;
    }
    for (sort, bits) in [(Sort::Cell, Some(i64::from_le_bytes(LABEL_START))), (Sort::Rack, None)] {
        let has_part = |id: &&Id| matches!(id.form(), Form::Typed(own, _) if own == sort);
        let expected = model.objects.keys().filter(has_part).count();
        let found = identities.remove(&bits).unwrap_or(0);
        ensure!(found == expected, "{found} parts of a {sort:?} survive, not {expected}");
    }
    let mut missing: FxHashSet<Id> =
        model.objects.keys().copied().filter(|id| id.form() != Form::Foreign).collect();
    let identities = identities.into_iter().flat_map(|(bits, count)| iter::repeat_n(bits, count));
    for id in identities.map(|bits| bits.and_then(Id::from_bits)) {
        let expected = id.is_some_and(|id| missing.remove(&id));
        ensure!(expected, "a full collection kept {id:?}, which is garbage or a second copy");
    }
    ensure!(missing.is_empty(), "a full collection lost {:?}", missing.iter().next());
    for (form, found, left_over) in [
        (Form::Weak, weak, leftovers.weak),
        (Form::Ephemeron, ephemerons, leftovers.ephemerons),
        (Form::Foreign, foreign, leftovers.foreign),
    ] {
        let expected = model.count_of(form) + left_over;
        ensure!(found == expected, "{found} objects of kind {form:?} survive, not {expected}");
    }
    let (found, types) = (shapes.count_others(m.heap(), in_use), leftovers.types);
    ensure!(found == types, "{found} shapes survive without a record, and {types} are types");
    Ok(())
}

/// Compares all that the roots reach with the model, which then forgets the rest.
///
/// The model cannot know when the collector ran, so it learns here which weak objects are cleared.
/// That was right only if no path at all leads to their referents any more.
pub fn walk<'m>(
    shapes: &Shapes,
    mut pending: Vec<(Gc<'m>, Id)>,
    model: &mut Model,
) -> Checked<Graph<'m>> {
    let (mut graph, mut cleared) = (Graph::default(), Vec::new());
    while let Some((gc, id)) = pending.pop() {
        if let Some(other) = graph.insert(id, gc) {
            ensure!(other == gc, "{id:?} is both {other:?} and {gc:?}");
            continue;
        }
        let node = shapes.recognise(gc, id)?;
        node.check_payload()?;
        hashes::audit(node, model.object(id))?;
        let (form, object) = (id.form(), &model.objects[&id]);
        ensure!(gc.is_read_only() == id.is_sealed(), "{id:?} is in the wrong space");
        // In a marking this would mark the shape, and so hide a marker that does not.
        if matches!(form, Form::Bespoke(_)) && !gc.mutator().is_marking() {
            shapes::recover(node)?;
        }
        let mut compare = |cell: usize, found: Value<'m>| {
            match (found, object.cells[cell]) {
                (Value::Ref(gc), Content::Ref(id)) => pending.push((gc, id)),
                (_, expected) => {
                    let (place, found) = (node.place(cell), shapes.item(found)?.content);
                    ensure!(found == expected, "{place:?} holds {found:?}, not {expected:?}");
                }
            }
            Ok(())
        };
        node.fields().try_for_each(|field| compare(field, node.get(field)))?;
        for (cell, found) in node.number_cells() {
            let (place, expected) = (node.place(cell), object.cells[cell]);
            ensure!(found == expected, "{place:?} holds {found:?}, not {expected:?}");
        }
        if form.has_scratch() {
            ensure!(node.scratch() == object.cells[EXTRA], "a write to {id:?} is lost");
        }
        if form.is_holder() {
            match (shapes.referent(node)?, object.referent) {
                (Some((Node { gc, .. }, value)), Some(referent)) => {
                    compare(EXTRA, value.value)?;
                    pending.push((gc, referent));
                }
                (None, Some(referent)) => cleared.push((id, referent)),
                (found, None) => ensure!(found.is_none(), "{id:?} outlives its referent uncleared"),
            }
        }
    }
    for (holder, referent) in cleared {
        ensure!(!graph.contains_key(&referent), "{holder:?} is cleared, but {referent:?} lives");
        model.clear(holder);
    }
    model.objects.retain(|id, _| graph.contains_key(id));
    Ok(graph)
}

/// Erases the links to objects drawn at random, until the rest take no more than `bytes`.
pub fn cut_back(graph: &Graph<'_>, model: &mut Model, bytes: usize, round: u64) {
    let size = |id: &Id| match id.form() {
        form @ Form::Typed(..) => 8 * form.words(),
        _ => footprint(graph[id]),
    };
    let mut excess = graph.keys().map(size).sum::<usize>().saturating_sub(bytes);
    if excess == 0 {
        return;
    }
    let mut candidates: Vec<Id> = graph.keys().copied().collect();
    candidates.sort_by_cached_key(|id| id.hash(round));
    let mut doomed = FxHashSet::default();
    while let Some(id) = candidates.pop().filter(|_| excess > 0) {
        excess = excess.saturating_sub(size(&id));
        doomed.insert(id);
    }
    for (id, object) in model.objects.iter_mut().filter(|(id, _)| !id.is_sealed()) {
        for slot in id.form().links() {
            if object.cells[slot].id().is_some_and(|target| doomed.contains(&target)) {
                object.cells[slot] = Content::Null;
                Node { gc: graph[id], id: *id }.set(slot, Value::Null);
            }
        }
    }
}
