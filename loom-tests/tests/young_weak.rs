//! One worker scans a weak object while another may be reaching its referent.

use caroni_loom::layers::object::{Layout, Object, Roots, Word};
use caroni_loom::layers::space::{Allocators, Spaces};
use caroni_loom::layers::trace::scavenge::{Scavenge, Tally};
use caroni_loom::layers::trace::sweep::Sweeper;
use caroni_loom::layers::work::{Gang, Pool, alone};

use crate::checker::{Plain, outcomes};
use crate::forwarding::{KEEP_YOUNG, young_array};
use crate::miniature::{contents, int, spaces};
use crate::variant::defaults;

/// Roots that are a part each.
struct Two([Plain<Object>; 2]);

impl Roots for Two {
    fn parts(&self) -> usize {
        2
    }

    fn visit(&self, part: usize, update: &mut dyn FnMut(Object) -> Object) {
        self.0[part].set(update(self.0[part].get()));
    }
}

fn young_ephemeron(spaces: &Spaces, key: Object, value: Object) -> Object {
    let array = young_array(spaces, &[key.word(), value.word()]);
    Layout::EPHEMERON.place_small(array.address())
}

/// Tells where the roots' objects are afterwards, and whether the helper copied any.
fn scavenge(spaces: &Spaces, roots: [Object; 2]) -> ([Object; 2], bool) {
    let (roots, helped) = (Two(roots.map(Plain::new)), Plain::new(false));
    let (sweeper, grey, options) = (Sweeper::new(0), Pool::default(), defaults());
    let mut scavenge =
        Scavenge::begin(spaces, &sweeper, &grey, &roots, KEEP_YOUNG, &options, &alone);
    let gang = Gang::new(2).unwrap();
    let round = |scavenge: &Scavenge<'_>| {
        gang.run(None, &|crew| {
            let Tally { stats, .. } = scavenge.work(crew, &mut Allocators::default());
            if crew.worker() == 1 && stats.copied_objects > 0 {
                helped.set(true);
            }
        });
    };
    scavenge.run_clearing(round, |job| _ = job(&mut Allocators::default()));
    scavenge.finish(&alone);
    (roots.0.each_ref().map(Plain::get), helped.get())
}

#[test]
fn an_ephemeron_is_kept_exactly_if_some_worker_reaches_its_key() {
    for lives in [true, false] {
        let helped = outcomes(2, move || {
            let spaces = spaces(4);
            let [key, value, other] = [1, 2, 3].map(|n| young_array(&spaces, &[int(n)]));
            let roots = [young_ephemeron(&spaces, key, value), if lives { key } else { other }];
            let ([ephemeron, second], helped) = scavenge(&spaces, roots);
            let [key, value] = [0, 1].map(|index| ephemeron.slot(index).get());
            if lives {
                assert_eq!(key, second.word());
                assert_eq!(contents(value.as_object().unwrap()), [int(2)]);
            } else {
                assert_eq!([key, value], [Word::NULL; 2]);
            }
            helped
        });
        assert_eq!(helped, [false, true]);
    }
}
