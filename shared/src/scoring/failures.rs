//! Says why a result has no score.

use orebody_formats::text::excerpt;

use super::evaluator::{Evaluator, Fault};
use super::measures::{self, Fit};
use super::scope::{Expression, Scope};
use crate::outcome::{DEFAULT_OUTPUT, Failure, FailureKind, Outputs};
use crate::suggest;

/// `subject` is what met the fault, such as "the objective".
pub(super) fn misfit(fault: &Fault, subject: &str, outputs: &Outputs) -> Failure {
    if let Fault::Missing(name) = fault {
        return missing_output(name, outputs);
    }
    let error = fault.at(0..0);
    let message = format!("{subject} cannot be worked out: {}\n  {}", error.message, error.help);
    Failure::new(FailureKind::Output, message)
}

pub(super) fn subject(role: &str, expression: &Expression) -> String {
    format!("the {role} \"{}\"", excerpt(&expression.text))
}

fn missing_output(name: &str, outputs: &Outputs) -> Failure {
    let given = || outputs.keys().map(String::as_str);
    let help = if given().eq([DEFAULT_OUTPUT]) {
        format!(
            "it gave one number, which is the output `{DEFAULT_OUTPUT}`; to name outputs, \
             give a JSON object such as {{\"{name}\": 1.5}}, or add [outputs] to the job"
        )
    } else if name == DEFAULT_OUTPUT {
        format!("say what to optimize with `objective = \"…\"` in the job: {}", suggest::help(name, given()))
    } else if let Some(array) = suggest::closest(name, given().filter_map(|it| it.strip_suffix('1')))
        && array != name
        && given().any(|it| it.eq_ignore_ascii_case(&format!("{array}2")))
        && !name.ends_with(|letter: char| letter.is_ascii_digit())
    {
        format!("did you mean the array `{array}`?")
    } else {
        suggest::help(name, given())
    };
    Failure::new(FailureKind::Output, format!("the simulation produced no `{name}`\n  {help}"))
}

pub(super) fn not_finite(
    role: &str,
    expression: &Expression,
    scope: &Scope,
    evaluator: &Evaluator<'_>,
) -> Failure {
    const MOST_SHOWN: usize = 8;
    let mut message = format!("{} has no finite value", subject(role, expression));
    let shown =
        |name: &str| Some(format!("\n  `{name}` is {:?}", evaluator.single_output(name).ok()?.finite()?));
    message.extend(scope.outputs_under(vec![expression.root]).filter_map(shown).take(MOST_SHOWN));
    Failure::new(FailureKind::Output, message)
}

/// Names the observation that is missed by most.
pub(super) fn no_finite_measure(fit: &Fit, evaluator: &mut Evaluator<'_>) -> Failure {
    let mut worst = (f64::NEG_INFINITY, String::new());
    for (group, member) in fit.groups.iter().flat_map(|group| group.members.iter().map(move |it| (group, it)))
    {
        let name = &member.0.output;
        let simulated = measures::simulated(member, evaluator).ok().and_then(|it| it.finite());
        let (miss, detail) = match simulated {
            None => (f64::INFINITY, format!("`{name}` has no finite value")),
            Some(value) if !measures::transformed(value, group.epsilon).is_finite() => (
                f64::INFINITY,
                format!("`{name}` is {value:?}, which has no logarithm; set `epsilon` in [calibration]"),
            ),
            Some(value) => (member.0.residual(value).abs(), format!("`{name}` is {value:?}")),
        };
        if miss > worst.0 {
            worst = (miss, detail);
        }
    }
    Failure::new(
        FailureKind::Output,
        format!("the {} has no finite value\n  {}", fit.measure.name(), worst.1),
    )
}
