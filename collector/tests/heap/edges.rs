//! Full heaps under the plans that stop the world: what must not be taken for running out, and what
//! two collections in one pause must each keep.

use std::sync::Arc;

use caroni::{Global, Mutator, PlanKind, Trace, Traced, Tracer};
use strum::IntoEnumIterator;

use crate::fixture::*;

fn limited(plan: PlanKind, limit: usize) -> Mutator {
    mutator_with(|options| (options.plan, options.heap_limit) = (plan, Some(limit)))
}

#[test]
fn each_collection_of_a_pause_keeps_the_traced_handles_if_a_trace_panics() {
    struct Faulty;
    impl Trace for Faulty {
        fn trace(&self, _: &mut Tracer<'_>) {
            panic!("a faulty trace");
        }
    }
    for plan in PlanKind::iter() {
        let m = &mut limited(plan, 8 * MIB);
        let _ballast = Global::new(m.alloc_bytes(2 * MIB, 0).unwrap());
        let _owner = Global::new(m.alloc_foreign(Arc::new(Faulty)).unwrap());
        let handle = Traced::new(m.alloc(&cons(m), (7,)).unwrap());
        assert_panics("a faulty trace", || m.alloc_bytes(7 * MIB, 0).is_ok());
        assert_eq!(handle.get(m).map(unbox), Some(7), "under {plan}");
    }
}
