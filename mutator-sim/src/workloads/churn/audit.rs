//! Comparing the heap with the model, while no other mutator runs.

use caroni::{Gc, Kind, Mutator, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Checked;
use super::create::footprint;
use super::identity::{Form, Id};
use super::model::{Content, EXTRA, Model};
use super::node::Node;
use super::shapes::{self, Shapes};

/// Every object that can be reached, strongly or weakly.
pub type Graph<'m> = FxHashMap<Id, Gc<'m>>;

/// After an exact collection, the pages hold the model's objects and no others.
pub fn census(m: &mut Mutator, shapes: &Shapes, model: &Model) -> Checked {
    let (mut identities, mut in_use) = (Vec::new(), FxHashSet::default());
    let (mut weak, mut ephemerons, mut foreign) = (0, 0, 0);
    m.census(|entry| {
        in_use.extend(entry.shape());
        match entry.kind() {
            Kind::Weak => weak += 1,
            Kind::Ephemeron => ephemerons += 1,
            Kind::Foreign => foreign += 1,
            kind if kind != Kind::Code && entry.len() > 0 => identities.push(entry.int(0)),
            _ => identities.push((entry.raw_len() >= 8).then(|| entry.raw(0) as i64)),
        }
    });
    let mut missing: FxHashSet<Id> =
        model.objects.keys().copied().filter(|id| id.form() != Form::Foreign).collect();
    for id in identities.into_iter().map(|bits| bits.and_then(Id::from_bits)) {
        let expected = id.is_some_and(|id| missing.remove(&id));
        ensure!(expected, "a full collection kept {id:?}, which is garbage or a second copy");
    }
    ensure!(missing.is_empty(), "a full collection lost {:?}", missing.iter().next());
    for (form, found) in
        [(Form::Weak, weak), (Form::Ephemeron, ephemerons), (Form::Foreign, foreign)]
    {
        let expected = model.count_of(form);
        ensure!(found == expected, "{found} objects of kind {form:?} survive, not {expected}");
    }
    shapes.check_reclaimed(m.heap(), in_use)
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
        for (cell, found) in node.layout_cells() {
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
    let size = |id: &Id| footprint(graph[id]);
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
