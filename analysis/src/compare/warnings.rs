//! Why a comparison's figures may be missing or weak.

use indexmap::IndexSet;

use super::{Comparison, ENOUGH_TRIALS, FEWEST_TRIALS, Outcome};
use crate::figures::listed;
use crate::restarts::RELIABLE_QUANTILES;

pub(super) fn about(comparison: &Comparison) -> Vec<String> {
    let mut warnings = about_coverage(comparison);
    let mut add = |applies: &dyn Fn(&Outcome) -> bool, what: &str| {
        let (mut algorithms, mut problems) = (IndexSet::new(), IndexSet::new());
        for problem in &comparison.problems {
            for outcome in problem.algorithms.iter().filter(|outcome| applies(outcome)) {
                algorithms.insert(&outcome.algorithm);
                problems.insert(&problem.problem);
            }
        }
        if !algorithms.is_empty() {
            let [algorithms, problems] = [algorithms, problems].map(|names| listed(&Vec::from_iter(names)));
            warnings.push(format!("{what}: {algorithms} on {problems}"));
        }
    };
    add(
        &|it| it.trials < FEWEST_TRIALS,
        &format!(
            "too few trials, under {FEWEST_TRIALS}, so there is no speed and the other figures may be luck"
        ),
    );
    add(
        &|it| it.rough,
        &format!("a speed from under {ENOUGH_TRIALS} trials of either algorithm is rough (~)"),
    );
    add(&|it| it.seconds == 0.0, "trials that take no time have no speed");
    add(
        &|it| it.trials_without_result > 0,
        "some trials have no result, so they count as the worst, and there is no mean and no t-test",
    );
    add(
        &|it| it.speed.as_ref().is_some_and(|speed| speed.bound.is_some()),
        "restarts cannot close the gap to the baseline's results, so the speed is only a bound",
    );
    let probabilities = comparison.settings.quantiles.iter().map(|quantile| quantile.probability);
    warnings.extend(probabilities.filter(|it| !RELIABLE_QUANTILES.contains(it)).map(|probability| {
        let (least, most) = RELIABLE_QUANTILES.into_inner();
        format!(
            "the speeds rest on the quantile {probability}, outside the reliable range of {least} to {most}"
        )
    }));
    warnings
}

fn about_coverage(Comparison { baseline, algorithms, problems, .. }: &Comparison) -> Vec<String> {
    if algorithms.len() == 1 {
        return vec![format!("`{baseline}` is the only algorithm, so there is nothing to compare it with")];
    }
    let doubt = |algorithm: &String| {
        let lacking = problems.iter().filter(|it| it.algorithms.iter().all(|it| it.algorithm != *algorithm));
        let lacking: Vec<&String> = lacking.map(|problem| &problem.problem).collect();
        let left_out = if algorithm == baseline { "every speed and t-test" } else { "its speed and t-tests" };
        (!lacking.is_empty()).then(|| {
            format!(
                "`{algorithm}` has no trials on {}, which the index and {left_out} leave out",
                listed(&lacking)
            )
        })
    };
    algorithms.iter().filter_map(|standing| doubt(&standing.algorithm)).collect()
}
