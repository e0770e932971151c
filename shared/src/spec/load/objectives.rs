//! `[objectives]`: several goals in place of one.

use crate::catalog::Catalog;
use crate::spec::document::{Node, Section, Value};
use crate::spec::limits::MOST_OBJECTIVES;
use crate::spec::{Criterion, Job, JobError, keys};

/// Each with its place in the job file.
pub(super) fn read<'a>(top: Section<'a>, table: &'a Node) -> Result<Vec<(&'a Node, Criterion)>, JobError> {
    top.refuse(&["goal"], "has no meaning beside [objectives], where each has its own")?;
    let criteria = table.table()?.iter().map(|(name, node)| Ok((node, criterion(name, node)?)));
    let criteria = criteria.collect::<Result<Vec<_>, JobError>>()?;
    match criteria.len() {
        0 | 1 => {
            let help = "add another, or write objective = \"…\" at the top of the file in its place";
            Err(table.key.error("[objectives] needs two or more", help))
        }
        2..=MOST_OBJECTIVES => Ok(criteria),
        _ => {
            let help = "of so many, nearly every point is best in some way: make some of them constraints";
            Err(table.key.error(format!("a job may have {MOST_OBJECTIVES} objectives"), help))
        }
    }
}

fn criterion(name: &str, node: &Node) -> Result<Criterion, JobError> {
    super::names::check(name, "an objective", &node.key)?;
    let goal = match &node.value {
        Value::Table(_) => {
            let section = Section::open(Some(node), keys::CRITERION)?;
            let Some(goal) = section.read("goal", |goal| goal.keyword(keys::GOALS))? else {
                let help = "add goal = \"minimize\" or goal = \"maximize\"";
                return Err(node.key.error(format!("`{name}` does not say which way is better"), help));
            };
            return Ok(Criterion {
                worst: section.read("worst", Node::number)?,
                ..Criterion::new(name, goal)
            });
        }
        _ => node.keyword(keys::GOALS),
    };
    if name == "goal" || (goal.is_err() && keys::TOP.contains(&name)) {
        let help = format!("`{name}` belongs {}", keys::HOMES[0].1);
        return Err(node.key.error(format!("`{name}` is not an objective"), help));
    }
    Ok(Criterion::new(name, goal?))
}

/// Refuses what only has a meaning with one objective.
pub(super) fn check_search(
    job: &Job,
    top: Section<'_>,
    search: Section<'_>,
    catalog: &dyn Catalog,
) -> Result<(), JobError> {
    if job.objectives.is_empty() {
        return Ok(());
    }
    let refuse = |node: Option<&Node>, what: &str, help: &str| {
        let message = format!("{what} is for one objective, and the job has {}", job.objectives.len());
        node.map_or(Ok(()), |node| Err(node.key.error(message, help)))
    };
    refuse(search.get("target"), "`target`", "remove it; `evaluations` and `time` end a search for a front")?;
    let help = "remove it; each result then counts as it is, so a point may be on the front by luck";
    refuse(search.get("noisy").filter(|_| job.search.noisy), "`noisy`", help)?;
    refuse(top.get("cheap_simulation"), "a cheap model", "remove [cheap_simulation]")?;
    let mut able = catalog.strategy_names();
    able.retain(|name| catalog.finds_fronts(name));
    let strategy = &job.search.strategy;
    let unable = search.get("strategy").filter(|_| !able.contains(&strategy.as_str()));
    refuse(unable, &format!("the strategy `{strategy}`"), &format!("use one of `{}`", able.join("`, `")))
}
