//! What each plan refuses, and what each switch changes. `sweeping.rs` has the approximate sweep at work.

use std::time::Duration;

use caroni::{
    Barrier, Compaction, Fit, Forwarding, Heap, HeapError, Marking, OldLayout, Options, PlanKind,
    Remembered, Switch, Tenuring, Young,
};

use super::*;

type Adjust = fn(&mut Options);

/// The options that concern plans, each off its default.
const SETTINGS: [(&str, Adjust); 15] = [
    ("young", |it| it.young = Young::Cheney),
    ("nursery", |it| it.nursery = Some(MIB)),
    ("tenuring", |it| it.tenuring = Tenuring::Eden),
    ("forwarding", |it| it.forwarding = Forwarding::ClaimFirst),
    ("copy_buffer", |it| it.copy_buffer = Some(0)),
    ("remembered", |it| it.remembered = Remembered::StoreBuffer),
    ("marking", |it| it.marking = Marking::Incremental),
    ("barrier", |it| it.barrier = Barrier::Yuasa),
    ("compaction", |it| it.compaction = Compaction::Off),
    ("old_layout", |it| it.old_layout = OldLayout::Separate),
    ("fit", |it| it.fit = Fit::Best),
    ("coalescing", |it| it.coalescing = false),
    ("approximate_sweep", |it| it.approximate_sweep = Switch::Off),
    ("pretenuring", |it| it.pretenuring = Switch::On),
    ("old_buffers", |it| it.old_buffers = Switch::On),
];

fn options(plan: PlanKind, adjust: Adjust) -> Options {
    let mut options = Options::default();
    options.plan = plan;
    adjust(&mut options);
    options
}

#[test]
fn each_plan_accepts_only_the_options_that_it_has_a_use_for() {
    for (plan, used) in [
        (PlanKind::Generational, &SETTINGS.map(|(name, _)| name)[..]),
        (PlanKind::Semispace, &["approximate_sweep"]),
        (PlanKind::Immix, &["compaction", "approximate_sweep"]),
        (PlanKind::StickyImmix, &["nursery", "compaction", "approximate_sweep"]),
    ] {
        let accepted = SETTINGS.iter().filter(|it| options(plan, it.1).validate().is_ok());
        assert_eq!(Vec::from_iter(accepted.map(|&(name, _)| name)), used, "{plan}");
    }
}

#[test]
fn a_refusal_names_the_option_and_the_plan() {
    for plan in plans() {
        for (name, setting) in SETTINGS {
            let Err(error) = Heap::new(options(plan, setting)) else { continue };
            assert!(
                matches!(error, HeapError::Conflict { option, .. } if option == name),
                "{error}"
            );
            assert!(error.to_string().replace('_', "-").contains(&plan.to_string()), "{error}");
        }
    }
}

#[test]
fn the_options_in_effect_are_accepted_and_have_that_effect() {
    for plan in plans() {
        let all = SETTINGS.map(|(_, setting)| options(plan, setting));
        for applied in all.iter().filter(|it| it.validate().is_ok()).map(Options::in_effect) {
            applied.validate().unwrap();
            assert_eq!(applied.in_effect(), applied);
        }
    }
}

#[test]
fn a_switch_changes_the_effect_of_no_other_option() {
    type Field = fn(&mut Options) -> &mut Switch;
    let switches: [(Field, Adjust); 3] = [
        (|it| &mut it.approximate_sweep, |it| it.fit = Fit::Best),
        (|it| &mut it.pretenuring, |it| it.nursery = Some(MIB)),
        (|it| &mut it.old_buffers, |it| it.old_layout = OldLayout::Separate),
    ];
    for (field, unsuited) in switches {
        for (context, auto) in [((|_| {}) as Adjust, Switch::On), (unsuited, Switch::Off)] {
            for switch in [Switch::Auto, Switch::On, Switch::Off] {
                let mut asked = options(PlanKind::Generational, context);
                let mut expected = asked.in_effect();
                *field(&mut asked) = switch;
                *field(&mut expected) = if switch == Switch::Auto { auto } else { switch };
                assert_eq!(asked.in_effect(), expected);
            }
        }
    }
}

/// Each value, and whether it comes to `on`.
fn switched(suits: bool) -> [(Switch, bool); 3] {
    [(Switch::Auto, suits), (Switch::On, true), (Switch::Off, false)]
}

#[test]
fn objects_are_born_old_while_all_survive_exactly_if_pretenuring_is_in_effect() {
    for nursery in [None, Some(MIB)] {
        for (switch, is_on) in switched(nursery.is_none()) {
            let mut m = mutator_with(|options| {
                (options.nursery, options.pretenuring, options.verify) = (nursery, switch, false);
                // No nursery meets this target, so the least one is cramped on any machine.
                options.pause_target = Duration::from_micros(1);
            });
            let (cons, head) = (cons(&m), boxed(&mut m, 0));
            let born_old = (0..8 * MIB / CONS_BYTES).filter(|_| {
                head.set(m.alloc(&cons, (0, &head)).unwrap());
                !head.get(&m).is_young()
            });
            assert_eq!(born_old.count() > 0, is_on, "{nursery:?} {switch}");
        }
    }
}

#[test]
fn data_that_is_born_old_lies_among_the_records_exactly_if_old_buffers_are_in_effect() {
    for (switch, is_on) in switched(false) {
        let mut m =
            mutator_with(|it| (it.old_layout, it.old_buffers) = (OldLayout::Separate, switch));
        let [record, data] =
            m.pretenured(|m| [boxed(m, 0), Global::new(m.alloc_bytes(8, 0).unwrap())]);
        let [record, data] = [record, data].map(|it| location(it.get(&m)) / PAGE);
        assert_eq!(record == data, is_on, "{switch}");
        m.verify().unwrap();
    }
}
