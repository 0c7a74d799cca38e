//! Heap images. A graph is built in private, saved and dropped, and the loaded copy takes over its
//! identities and hashes. So the model learns of the copy as of any new objects.

use caroni::typed::{Any, Ref};
use caroni::{ImageError, Mutator};

use super::actor::{Actor, Held};
use super::counts::Count;
use super::create::SMALL_WORDS;
use super::identity::{Form, Id};
use super::model::Content;
use super::operations::attach;
use super::roots::Root;
use super::{Checked, hashes, typed};
use crate::error::Error;

const MOST_MEMBERS: usize = 24;
/// So that a read-only image, which stays for good, takes one page.
const MOST_SEALED_WORDS: usize = 1000;

pub fn save_and_load(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked {
    let shelf = if actor.one_in(4) { actor.stage.roots.claim_shelf() } else { None };
    actor.seat.sealing = shelf.is_some();
    let (image, id) = save(actor, m)?;
    actor.seat.sealing = false;
    let schema = typed::schema(actor.stage.shapes);
    let loaded = typed::made_by(m, |m| match shelf {
        Some(_) => m.load_read_only::<Any>(&image, &schema).map(Ref::gc),
        None => m.load_image::<Any>(&image, &schema).map(Ref::gc),
    });
    let gc = match loaded {
        Ok(gc) => gc,
        Err(ImageError::OutOfMemory(error)) => return actor.refused(error),
        Err(error) => return Err(Error::Wrong(format!("the image of {id:?} is refused: {error}"))),
    };
    let root = actor.stage.shapes.recognise(gc, id)?;
    ensure!(!gc.is_young(), "{id:?} is loaded into the young generation");
    actor.count(Count::MarkingImages, gc.mutator().is_marking());
    actor.count(Count::ReadOnlyImages, shelf.is_some());
    shelf.inspect(|shelf| _ = shelf.set(Root::new(root)));
    attach(actor, root)
}

/// The root is an array of members, each of which may refer to the root or to an earlier one.
fn save(actor: &mut Actor<'_>, m: &mut Mutator) -> Checked<(Vec<u8>, Id)> {
    m.scope(|m, scope| {
        let (len, birth) = (2 + actor.below(MOST_MEMBERS), actor.seat.journal.births.len());
        let root = Held::new(scope, actor.create_as(m, None, |_| Form::Array(len))?);
        let mut members = vec![root];
        for slot in 1..len {
            let [first, second] = [(); 2].map(|()| members[actor.below(members.len())]);
            let member = match actor.below(12) {
                0 => actor.create_holder(m, first, None)?,
                1 => actor.create_holder(m, first, Some(second))?,
                2 => {
                    let outsider = Held::new(scope, actor.pick(m)?);
                    let holder = actor.create_holder(m, outsider, None)?;
                    let births = &mut actor.seat.journal.births;
                    // It is saved as cleared.
                    births.last_mut().expect("the holder was just born").1.referent = None;
                    holder
                }
                _ => actor.create_as(m, Some(first), draw_form)?,
            };
            root.local.get(member.gc.mutator()).set(slot, member.gc);
            actor.seat.journal.births[birth].1.cells[slot] = Content::Ref(member.id);
            if actor.one_in(4) {
                hashes::note(actor, member)?;
            }
            members.push(Held::new(scope, member));
        }
        let image = root.local.get(m).save_image();
        let wrong = |error| Error::Wrong(format!("{:?} cannot be saved: {error}", root.id));
        Ok((image.map_err(wrong)?, root.id))
    })
}

fn draw_form(actor: &mut Actor<'_>) -> Form {
    loop {
        let form = if actor.one_in(100) { Form::Array(SMALL_WORDS) } else { actor.draw_form() };
        if form != Form::Foreign && !(actor.seat.sealing && form.words() > MOST_SEALED_WORDS) {
            return form;
        }
    }
}
