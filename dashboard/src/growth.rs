//! How a run's hypervolume has grown, up to its present reference.

use orebody_shared::pareto::bounded;
use orebody_shared::spec::oriented;
use orebody_shared::stand_in;
use serde_json::{Value, json};

use crate::mirror::Mirror;

/// More than a plot has pixels.
const MOST_STEPS: usize = 2000;

/// The work holds all that it needs, so that the run can go on changing.
pub(crate) fn work(mirror: &Mirror) -> impl FnOnce() -> Value + use<> {
    let objectives = &mirror.problem.job.objectives;
    let limits = mirror.front.iter().flat_map(|front| &front.objectives).filter_map(|it| it.reference);
    let reference = oriented(objectives, &limits.collect::<Vec<_>>());
    let feasible = mirror.rows().filter(|row| row.head.feasible == Some(true) && !row.objectives.is_empty());
    let feasible = feasible.filter(|row| !stand_in::is_among(&row.objectives));
    let (ids, losses): (Vec<u64>, Vec<Vec<f64>>) =
        feasible.map(|row| (row.head.id, oriented(objectives, &row.objectives))).unzip();
    move || {
        let history = bounded::history(&losses, &reference);
        let steps = history.iter().rev().step_by(history.len().div_ceil(MOST_STEPS).max(1)).rev();
        json!({
            "steps": steps.map(|(index, volume)| (ids[*index], volume.value)).collect::<Vec<_>>(),
            "isEstimated": history.iter().any(|(_, volume)| !volume.is_exact),
        })
    }
}
