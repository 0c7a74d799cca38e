//! One worker scans a weak object while another may be reaching its referent.

use caroni_loom::layers::object::{Layout, Object, Word};
use caroni_loom::layers::space::{Allocators, Spaces};
use caroni_loom::layers::trace::scavenge::{Scavenge, Tally};
use caroni_loom::layers::trace::sweep::Sweeper;
use caroni_loom::layers::work::{Gang, Pool, alone};

use crate::checker::{Plain, outcomes};
use crate::forwarding::{KEEP_YOUNG, young_array};
use crate::miniature::{Handles, contents, int, spaces};
use crate::variant::defaults;

fn young_ephemeron(spaces: &Spaces, key: Object, value: Object) -> Object {
    let array = young_array(spaces, &[key.word(), value.word()]);
    Layout::EPHEMERON.place_small(array.address())
}

/// Tells where the roots' objects are afterwards, and whether the helper copied any.
fn scavenge(spaces: &Spaces, roots: [Object; 2]) -> ([Object; 2], bool) {
    let (roots, helped) = (Handles::new(roots), Plain::new(false));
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
    (roots.targets(), helped.get())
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
