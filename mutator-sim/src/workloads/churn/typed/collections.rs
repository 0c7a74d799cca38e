//! A vector and two maps that one mutator fills with shared objects, amid its other operations.

use caroni::typed::{Any, IdentityMap, Link, Local, Scope, Typed, Vector, WeakMap};
use caroni::{Mutator, OutOfMemory};
use rustc_hash::FxHashMap;

use super::create::root;
use crate::workloads::churn::Checked;
use crate::workloads::churn::actor::Actor;
use crate::workloads::churn::identity::Id;
use crate::workloads::churn::operations::attach;

/// Few enough that no storage is bulky.
const MOST_KEYS: usize = 20;

/// Each map gives a key's last place in the vector.
#[derive(Clone, Copy)]
struct Collections<'s, 'h> {
    vector: Local<'s, 'h, Vector<Link<Any>>>,
    strong: Local<'s, 'h, IdentityMap<Any, usize>>,
    weak: Local<'s, 'h, WeakMap<Any, usize>>,
}

impl<'s, 'h> Collections<'s, 'h> {
    fn new(m: &mut Typed<'h>, scope: Scope<'s, 'h>) -> Result<Self, OutOfMemory> {
        Ok(Collections {
            vector: scope.root(Vector::new(m)?),
            strong: scope.root(IdentityMap::new(m)?),
            weak: scope.root(WeakMap::new(m)?),
        })
    }

    /// Returns what each map had for the key.
    fn add(self, m: &mut Typed<'h>, key: Local<'_, 'h, Any>) -> Checked<[Option<usize>; 2]> {
        let place = self.vector.get(m).len();
        self.vector.push(m, key)?;
        Ok([self.strong.insert(m, key, place)?, self.weak.insert(m, key, place)?])
    }
}

pub(super) fn declare(m: &mut Mutator) -> Checked {
    m.typed(|m| {
        m.scope(|m, scope| {
            let all = Collections::new(m, scope)?;
            all.add(m, root(m, scope, all.vector.get(m).gc())).map(drop)
        })
    })
}

pub fn collect(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    m.typed(|m| {
        m.scope(|m, scope| {
            let all = Collections::new(m, scope)?;
            let (mut ids, mut places) = (Vec::<Id>::new(), FxHashMap::default());
            for place in 0..actor.below(MOST_KEYS) {
                m.scope(|m, scope| {
                    let node = actor.pick(m)?;
                    let (id, key) = (node.id, root(m, scope, node.gc));
                    let (found, expected) = (all.add(m, key)?, places.insert(id, place));
                    ensure!(
                        found == [expected; 2],
                        "maps have {found:?} for {id:?}, not {expected:?}"
                    );
                    ids.push(id);
                    Ok(())
                })?;
                m.untyped(|m| actor.operate(m, 4))?;
            }
            let (vector, strong, weak) = (all.vector.get(m), all.strong.get(m), all.weak.get(m));
            let lens = [vector.len(), strong.len(), weak.len()];
            ensure!(
                lens == [ids.len(), places.len(), places.len()],
                "collections have {lens:?} items"
            );
            for (key, id) in vector.iter().zip(ids) {
                let (found, expected) =
                    ([strong.remove(key), weak.remove(key)], places.remove(&id));
                ensure!(found == [expected; 2], "maps have {found:?} for {id:?}, not {expected:?}");
                let node = actor.stage.shapes.recognise(key.gc(), id)?;
                if actor.one_in(4) {
                    attach(actor, node)?;
                }
            }
            Ok(())
        })
    })
}
