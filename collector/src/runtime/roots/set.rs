//! The root sets of a stopped world, in parts that workers divide.

use super::table::{BATCH, Group};
use super::{CompiledFrames, Stack, Strength, Table, stays_young};

use crate::object::{Code, Object, Roots};
use crate::runtime::threads::Registration;
use crate::runtime::{Attached, Runtime, StoppedWorld};
use crate::space::Spaces;
use crate::sync::Arc;

pub struct RootSet<'a> {
    spaces: &'a Spaces,
    parts: Vec<Part<'a>>,
    pinned: Vec<Object>,
}

/// One of the ways to visit a [`Stack`].
type Visit = fn(&Stack, &mut dyn FnMut(Object) -> Object);

/// The same for the frames of compiled code.
type VisitFrames = fn(&CompiledFrames, &mut dyn FnMut(Object) -> Object);

enum Part<'a> {
    Scopes(Arc<Attached>, Visit, VisitFrames),
    Groups(Vec<Group>),
    ChangedScopes(Arc<Attached>),
    /// A scavenge keeps the young objects of weak roots too, but must not shade the old ones.
    Changed(&'a Table, Strength, Vec<Group>),
    /// A code object that may embed young ones.
    Code(Object),
}

impl<'a> RootSet<'a> {
    /// What keeps objects alive through a major collection.
    pub fn strong(heap: &'a Runtime, _: &'a StoppedWorld<'_>) -> Self {
        RootSet::of_scopes(heap, Stack::visit_all, CompiledFrames::visit_all)
            .with([&heap.handles.globals], Table::all)
    }

    pub fn weak(heap: &'a Runtime, _: &'a StoppedWorld<'_>) -> Self {
        RootSet::of(heap, Vec::new()).with(heap.weak_roots(), Table::all)
    }

    /// The strong and the weak, which follow an old object that moves.
    pub fn all(heap: &'a Runtime, world: &'a StoppedWorld<'_>) -> Self {
        RootSet::strong(heap, world).with(heap.weak_roots(), Table::all)
    }

    /// The strong ones, and all of some tables of weak ones.
    pub fn keeping(heap: &'a Runtime, world: &'a StoppedWorld<'_>, kept: &[&Arc<Table>]) -> Self {
        let add = |roots: Self, &table| roots.with([table], Table::all);
        kept.iter().fold(RootSet::strong(heap, world), add)
    }

    /// Those that neither a marker nor a scavenge will find, if the last scavenge promoted all.
    pub fn unlisted(heap: &'a Runtime, _: &'a StoppedWorld<'_>) -> Self {
        RootSet::of_scopes(heap, Stack::visit_unlisted, CompiledFrames::visit_all)
    }

    /// At the end of a marking: at least all that refer to evacuation candidates.
    pub fn noted(heap: &'a Runtime, _: &'a StoppedWorld<'_>) -> Self {
        let roots = RootSet::of_scopes(heap, Stack::visit_noted, CompiledFrames::visit_all);
        roots.with([&heap.handles.globals], Table::noted).with(heap.weak_roots(), Table::noted)
    }

    /// Those that the next scavenge would pass over.
    pub fn settled(heap: &'a Runtime, _: &'a StoppedWorld<'_>) -> Self {
        let roots = RootSet::of_scopes(heap, Stack::visit_settled, CompiledFrames::visit_settled);
        roots.with([&heap.handles.globals], Table::settled).with(heap.weak_roots(), Table::settled)
    }

    /// For a scavenge, which must visit them: at least all that refers to young objects, but for the
    /// weak roots of tables other than those `kept`.
    pub fn young(heap: &'a Runtime, _: &'a StoppedWorld<'_>, kept: &[&'a Arc<Table>]) -> Self {
        let part = |thread: &Arc<Registration>| Part::ChangedScopes(Arc::clone(&thread.state));
        let mut roots = RootSet::of(heap, heap.threads.mutators.all().iter().map(part).collect());
        let weak = kept.iter().map(|&table| (table, Strength::Weak));
        for (table, strength) in [(&heap.handles.globals, Strength::Strong)].into_iter().chain(weak)
        {
            let part = |groups: &[Group]| Part::Changed(table, strength, groups.to_vec());
            roots.parts.extend(table.take_changed().chunks(BATCH).map(part));
        }
        roots.parts.extend(heap.spaces.remembered.code.take().into_iter().map(Part::Code));
        roots.pinned = heap.handles.pins.take_young();
        roots
    }

    pub fn objects(&self) -> Vec<Object> {
        let mut objects = Vec::new();
        for part in 0..self.parts() {
            self.visit(part, &mut |root| {
                objects.push(root);
                root
            });
        }
        objects
    }

    fn of_scopes(heap: &'a Runtime, visit: Visit, visit_frames: VisitFrames) -> Self {
        let part = |thread: &Arc<Registration>| {
            Part::Scopes(Arc::clone(&thread.state), visit, visit_frames)
        };
        RootSet::of(heap, heap.threads.mutators.all().iter().map(part).collect())
    }

    fn of(heap: &'a Runtime, parts: Vec<Part<'a>>) -> Self {
        RootSet { spaces: &heap.spaces, parts, pinned: Vec::new() }
    }

    fn with<const N: usize>(
        mut self,
        tables: [&Arc<Table>; N],
        select: fn(&Table) -> Vec<Group>,
    ) -> Self {
        for table in tables {
            self.parts.extend(select(table).chunks(BATCH).map(Vec::from).map(Part::Groups));
        }
        self
    }
}

impl Roots for RootSet<'_> {
    fn parts(&self) -> usize {
        self.parts.len()
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        let spaces = self.spaces;
        match &self.parts[part] {
            Part::Scopes(mutator, visit, visit_frames) => {
                visit(&mutator.stack, update);
                visit_frames(&mutator.compiled, update);
            }
            Part::Groups(groups) => groups.iter().for_each(|it| it.chunk.visit(it.roots, update)),
            Part::ChangedScopes(mutator) => {
                mutator.stack.visit_changed(spaces, update);
                mutator.compiled.visit_changed(spaces, update);
            }
            Part::Changed(table, strength, groups) => {
                let is_young =
                    |object: Object| spaces.arena.kinds().of(object.address()).is_young();
                let is_kept = |object| *strength == Strength::Strong || is_young(object);
                table.scavenge(spaces, groups, &mut |root| {
                    Some(if is_kept(root) { update(root) } else { root })
                });
            }
            &Part::Code(code) => {
                Code::of(code).update(update);
                if Code::of(code).targets().any(|target| stays_young(spaces, target)) {
                    spaces.remembered.code.insert(code);
                }
            }
        }
    }

    fn pinned(&self) -> &[Object] {
        &self.pinned
    }
}
