//! The points that the job itself names, by `start` and `start_from`.

use indexmap::IndexMap;

use super::staging::Staging;
use super::variables::{Declared, Variables, shown};
use super::{Warnings, start_from};
use crate::outcome::Outputs;
use crate::scoring::Scorer;
use crate::space::{Point, Rules, Space};
use crate::spec::document::Node;
use crate::spec::{Edition, GivenPoint, Job, JobError};

/// Distinct points in the order that they were named, keyed by their bits.
#[derive(Default)]
pub(super) struct GivenPoints(IndexMap<Vec<u64>, GivenPoint>);

impl GivenPoints {
    /// Returns false if the point already has other results, which stay.
    pub(super) fn add(&mut self, point: Point, outputs: Option<Outputs>) -> bool {
        let bits = point.0.iter().map(|value| (value + 0.0).to_bits()).collect();
        let known = &mut self.0.entry(bits).or_insert(GivenPoint { point, outputs: None }).outputs;
        match (known.as_ref(), outputs) {
            (Some(known), Some(outputs)) => *known == outputs,
            (None, Some(outputs)) => known.replace(outputs).is_none(),
            (_, None) => true,
        }
    }
}

pub(super) fn read(
    job: &Job,
    variables: &Variables,
    start_from: Option<&Node>,
    outputs: Option<&[String]>,
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<Vec<GivenPoint>, JobError> {
    let space = job.space();
    let scorer = Scorer::for_job(job).map_err(|error| JobError::new(error, ""))?;
    let mut given = GivenPoints::default();
    if let Some(first) = variables.0.iter().find(|declared| declared.start.is_some()) {
        if let Some(point) = start(job, variables, &space)?.filter(|point| scorer.precheck(point) == 0.0) {
            given.add(point, None);
        } else {
            let help = "move it; a variable without a `start` begins in the middle of its range";
            warnings
                .add(first.place.error("the start point breaks a constraint, so it is not simulated", help));
        }
    }
    if let Some(node) = start_from {
        let problem = start_from::Problem { job, space: &space, scorer: &scorer, outputs };
        start_from::read(node, staging.open(node)?, problem, &mut given, warnings)?;
    }
    Ok(given.0.into_values().collect())
}

/// `None` if the variables without a start cannot make up what the equalities need.
fn start(job: &Job, variables: &Variables, space: &Space) -> Result<Option<Point>, JobError> {
    let (mut pins, mut offset) = (Vec::new(), 0);
    for Declared { variable, start, place, .. } in &variables.0 {
        for (index, &value) in (offset..).zip(start.iter().flatten()) {
            let element = &space.elements()[index];
            if element.on_step(value).is_none() {
                let message = format!("`{}` starts at {}, between its steps", element.name, shown(value));
                return Err(place.error(message, "steps count from `min`"));
            }
            pins.push((index, value));
        }
        offset += variable.count.unwrap_or(1);
    }
    // The same in every edition, or a run that an earlier release began would count as changed.
    let rules = Rules { edition: Edition::First, ..job.rules() };
    Ok(Space::pinned(&job.variables, rules, &pins).ok().map(|space| space.centre()))
}
