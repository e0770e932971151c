//! Advice on a job, for people.

use std::iter::once;

use orebody_analysis::advice::{Advice, Conditions, Kind, Prospect};
use orebody_analysis::figures::{NONE, counted, time};
use orebody_analysis::rubric::{Forecast, Rubric};

use super::{duration, table};

/// `keys` are those of `[search]`, and `command` runs the job with them.
pub(crate) fn text(advice: &Advice, keys: &[(&str, String)], command: &str) -> String {
    let Advice { choice, reasons, prospects, .. } = advice;
    let lines: String = keys.iter().map(|(key, value)| format!("\n{key} = {value}")).collect();
    let reasons: String = reasons.iter().map(|reason| format!("\n- {reason}")).collect();
    let row = |it: &Prospect| {
        vec![
            it.strategy.to_owned(),
            it.evaluations.to_string(),
            time(it.deciding_seconds),
            format!("{:.2}", it.digits),
        ]
    };
    [
        format!("For {}:", conditions(&advice.conditions)),
        format!("[search]{lines}"),
        format!(
            "Expect {} for {}, of which about {} is deciding.{reasons}",
            duration(choice.expected_seconds),
            counted(choice.rounds as usize, "round"),
            time(choice.deciding_seconds)
        ),
        format!("To run it so on this machine: {command}"),
        "What each strategy affords, and the digits of accuracy that this gained on the test problems:"
            .to_owned(),
        indented(["Strategy", "Evaluations", "Deciding", "Digits"], prospects.iter().map(row)),
        rubric(&advice.rubric),
    ]
    .join("\n\n")
}

fn conditions(conditions: &Conditions) -> String {
    let kind = match conditions.kind {
        Kind::Plain => "",
        Kind::Constrained => " with constraints",
        Kind::Noisy => " with noise",
    };
    let deadline =
        conditions.seconds.map(|seconds| format!(", within {}", time(seconds))).unwrap_or_default();
    format!(
        "{}{kind}, and evaluations of {}, {} at a time{deadline}",
        counted(conditions.variables, "variable"),
        time(conditions.evaluation_seconds),
        conditions.slots
    )
}

fn rubric(rubric: &Rubric) -> String {
    let row = |it: &Forecast| {
        let [own, adjusted] = [it.improvement, it.adjusted_improvement]
            .map(|it| it.map_or(NONE.to_owned(), |digits| format!("{digits:.2}")));
        let remark = if it.extrapolated { "beyond the sizes that it was fitted to" } else { "" };
        vec![
            it.method.to_owned(),
            it.strategy.to_owned(),
            it.evaluations.to_string(),
            own,
            adjusted,
            remark.to_owned(),
        ]
    };
    let choice = rubric.choice.map_or("none".to_owned(), |strategy| format!("`{strategy}`"));
    format!(
        "Sremac's rubric would choose {choice}. It assumes one evaluation at a time, and its author's programs:\n\n{}",
        indented(
            ["Method", "Strategy", "Evaluations", "Improvement", "Adjusted"],
            rubric.methods.iter().map(row)
        )
    )
}

fn indented<const COLUMNS: usize>(
    header: [&str; COLUMNS],
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let rows: Vec<Vec<String>> = once(header.map(str::to_owned).to_vec()).chain(rows).collect();
    format!("  {}", table(&rows).replace('\n', "\n  "))
}
