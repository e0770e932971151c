//! `[calibration]`: how the fit to `observations` is measured.

use indexmap::IndexMap;

use super::Warnings;
use super::variables::Variables;
use crate::scoring::Scope;
use crate::spec::document::{Node, Section};
use crate::spec::{Calibration, Goal, JobError, Measure, Observed, keys};
use crate::suggest;

pub(super) fn read(top: Section<'_>, variables: &Variables) -> Result<Calibration, JobError> {
    let section = Section::open(top.get("calibration"), keys::CALIBRATION)?;
    let measure = section.read("measure", |node| node.keyword(keys::MEASURES))?.unwrap_or_default();
    if measure != Measure::LogNse {
        section.refuse(&["epsilon"], "is only for measure = \"log-nse\"")?;
    }
    let epsilon = section.read("epsilon", |node| match node.number()? {
        epsilon @ 0.0.. => Ok(epsilon),
        _ => Err(node.error("`epsilon` cannot be negative", "a hundredth of the mean value is usual")),
    })?;

    let with_prior = variables.0.iter().find(|declared| !declared.priors.is_empty());
    if top.get("observations").is_none() {
        top.refuse(&["calibration"], "needs `observations` at the top of the file")?;
        if let Some(declared) = with_prior {
            let help = "a prior is one more residual of a calibration; otherwise add a term to `objective`";
            return Err(declared.place.error("a `prior` needs `observations`", help));
        }
    }
    let priors = variables.0.iter().flat_map(|declared| declared.priors.clone()).collect();
    Ok(Calibration { measure, epsilon, priors })
}

/// The goal, which the measure decides. `node` names the table of observations.
pub(super) fn check(
    top: Section<'_>,
    node: &Node,
    (observed, settings): (&[Observed], &Calibration),
    scope: &mut Scope,
    warnings: &mut Warnings,
) -> Result<Goal, JobError> {
    let (goal, title) = (settings.measure.goal(), settings.measure.name());
    if let Some(written) = top.get("goal")
        && written.keyword(keys::GOALS)? != goal
    {
        return Err(match goal {
            Goal::Minimize => {
                node.key.error("`observations` gives a misfit, which cannot be maximized", "remove `goal`")
            }
            Goal::Maximize => written.error(format!("the {title} is best at its greatest"), "remove `goal`"),
        });
    }
    let place = Section::open(top.get("calibration"), keys::CALIBRATION)?.get("measure").unwrap_or(node);
    scope.check_fit(observed, settings).map_err(|error| place.error(error, ""))?;
    let has_zero = observed.iter().any(|it| it.value == 0.0 && it.weight != 0.0);
    if settings.measure == Measure::LogNse && settings.epsilon.is_none() && has_zero {
        let message =
            "0 has no logarithm, so a group that observes it has 1% of its mean added to each value";
        warnings.add(place.error(message, "to choose what is added, set `epsilon` in [calibration]"));
    }
    if settings.measure != Measure::Squares
        && let Some((lone, other)) = misspelt_group(observed)
    {
        let message = format!("the group `{lone}` has one row, and counts as much as all of `{other}`");
        warnings.add(node.error(message, "if they are one group, spell them alike"));
    }
    Ok(goal)
}

/// A group of one row, and a larger one that it may be meant to be.
fn misspelt_group(observed: &[Observed]) -> Option<(&str, &str)> {
    const MOST_COMPARED: usize = 100;
    let mut sizes: IndexMap<&str, usize> = IndexMap::new();
    observed.iter().for_each(|it| *sizes.entry(&it.group).or_default() += 1);
    let groups = |is_lone: bool| {
        sizes.iter().filter(move |it| (*it.1 == 1) == is_lone).map(|it| *it.0).take(MOST_COMPARED)
    };
    groups(true).find_map(|lone| Some((lone, suggest::closest(lone, groups(false))?)))
}
