//! The points that the job itself names, by `start` and `start_from`.

use indexmap::IndexMap;

use super::staging::Staging;
use super::variables::Variables;
use super::{Warnings, start_from};
use crate::outcome::Outputs;
use crate::scoring::Scorer;
use crate::space::{Point, Space};
use crate::spec::document::Node;
use crate::spec::{GivenPoint, Job, JobError};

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
        let point = start(variables, &space);
        if scorer.precheck(&point) == 0.0 {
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

fn start(variables: &Variables, space: &Space) -> Point {
    let mut point = space.point(&vec![0.5; space.dimension()]);
    let mut offset = 0;
    for declared in &variables.0 {
        if let Some(values) = &declared.start {
            point.0[offset..offset + values.len()].copy_from_slice(values);
        }
        offset += declared.variable.count.unwrap_or(1);
    }
    space.settle(&point)
}
