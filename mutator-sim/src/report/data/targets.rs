//! `targets.csv`: whether each target is met.

use serde_json::json;

use super::{Object, mark_if_simulated, object, ratio_fields};
use crate::analysis::Analysis;
use crate::analysis::targets::{Unmeasured, Verdict};

pub fn objects(analysis: &Analysis) -> Vec<Object> {
    let marked = |verdict: &Verdict| {
        let mut line = of_verdict(verdict);
        mark_if_simulated(
            &mut line,
            analysis.machines.get(verdict.machine).is_some_and(|it| it.simulated),
        );
        line
    };
    analysis.targets().iter().map(marked).collect()
}

fn of_verdict(verdict @ Verdict { target, machine, outcome }: &Verdict) -> Object {
    let measured = outcome.as_ref().ok();
    let mean = |side: usize| json!(measured.map(|it| it.sides[side].mean));
    let program =
        |side: usize| json!(measured.and_then(|it| Some(&it.sides[side].row?.build?.name)));
    let mut line = object([
        ("target", json!(target.name)),
        ("work", json!(target.work)),
        ("machine", json!(machine + 1)),
        ("a", mean(0)),
        ("a_program", program(0)),
        ("b", mean(1)),
        ("b_program", program(1)),
    ]);
    line.extend(ratio_fields(measured.map(|it| it.ratio)));
    let reason = outcome.as_ref().err().map(Unmeasured::reason);
    line.extend(object([
        ("bound", json!(target.bound.map(|bound| bound.to_string()))),
        ("verdict", json!(word(verdict))),
        ("within_noise", json!(measured.map(|it| it.is_within_noise))),
        ("reason", json!(reason)),
    ]));
    line
}

/// A target that is measured but has no bound has none.
pub fn word(verdict: &Verdict) -> Option<&'static str> {
    match &verdict.outcome {
        Ok(measured) => measured.is_met.map(|is_met| if is_met { "met" } else { "missed" }),
        Err(Unmeasured::Failed(_)) => Some("failed"),
        Err(Unmeasured::LeftOut(_)) => Some("left out"),
    }
}
