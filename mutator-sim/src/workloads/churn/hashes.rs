//! Identity hashes: every mutator gets the same one for an object, in every round.

use caroni::Mutator;

use super::Checked;
use super::actor::Actor;
use super::counts::Count;
use super::identity::Id;
use super::model::Object;
use super::node::Node;
use super::operations::attach;

/// An object's hash, and that of its weak object if it is a holder.
pub type Hashes = (u64, Option<u64>);

fn hashes_of(node: Node<'_>) -> Checked<Hashes> {
    let weak = node.id.form().is_holder().then(|| node.weak_object()).transpose()?;
    Ok((node.gc.identity_hash(), weak.map(|weak| weak.identity_hash())))
}

pub fn note(actor: &mut Actor<'_>, node: Node<'_>) -> Checked {
    actor.seat.journal.hashes.push((node.id, hashes_of(node)?));
    Ok(())
}

/// Hashes a new object or any other. The rendezvous compares what the mutators got.
pub fn hash(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let is_new = actor.one_in(4);
    let node = if is_new { actor.create(m, None)? } else { actor.pick(m)? };
    note(actor, node)?;
    actor.count(Count::MarkingHashes, node.gc.mutator().is_marking());
    if is_new { attach(actor, node) } else { Ok(()) }
}

/// The model keeps the first that it hears of.
pub fn compare(id: Id, object: &mut Object, found: Hashes) -> Checked {
    let first = *object.hashes.get_or_insert(found);
    ensure!(found == first, "the hashes of {id:?} have changed from {first:x?} to {found:x?}");
    Ok(())
}

/// Leaves alone an object that no mutator has hashed, so that most stay unhashed.
pub fn audit(node: Node<'_>, object: &mut Object) -> Checked {
    if object.hashes.is_some() { compare(node.id, object, hashes_of(node)?) } else { Ok(()) }
}
