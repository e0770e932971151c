//! The JSON that scripts rely on. Keys may be added, but never renamed or removed.

use orebody_master::findings::Findings;
use orebody_master::{NamedPoint, Objectives, Overview};
use orebody_proto::v1::{Evaluation, Logs, WorkerStatus};
use orebody_shared::spec::oriented;
use serde_json::{Map, Value, json};

use super::timestamp;

fn outputs(evaluation: &Evaluation) -> Map<String, Value> {
    evaluation.outputs.iter().map(|output| (output.name.clone(), output.value.into())).collect()
}

pub(crate) fn status(Overview { status, front }: &Overview) -> Value {
    let best = |best: &Evaluation| {
        let mut fields = json!({
            "id": best.id,
            "objective": best.objective,
            "feasible": best.feasible,
            "variables": NamedPoint::of(best),
            "outputs": outputs(best),
        });
        if let Some(estimate) = &status.estimate {
            let interval =
                best.objective.zip(estimate.margin).map(|(mean, margin)| [mean - margin, mean + margin]);
            fields["estimate"] = json!({ "repeats": estimate.repeats, "interval": interval });
        }
        fields
    };
    let mut run = json!({
        "run": status.run,
        "state": status.state,
        "stop_reason": status.stop_reason,
        "strategy": status.strategy,
        "seed": status.seed,
        "evaluations": { "ok": status.ok, "failed": status.failed, "running": status.running },
        "best": status.best.as_ref().map(best),
        "findings": Findings::of(status),
        "cheap": status.cheap.as_ref().map(super::cheap::to_json),
        "seconds": {
            "elapsed": status.elapsed_seconds,
            "deciding": status.deciding_seconds,
            "simulating": status.simulating_seconds,
        },
        "budget": status.budget,
        "imported": status.imported,
        "served": status.served,
        "slots": status.slots,
        "obstacle": status.obstacle,
        "error": status.error,
    });
    front.iter().for_each(|front| super::front::add_to_json(front, &mut run));
    run
}

pub(crate) fn evaluation(evaluation: &Evaluation, objectives: Option<&Objectives>) -> Value {
    let mut row = json!({
        "id": evaluation.id,
        "round": evaluation.round,
        "status": evaluation.status,
        "objective": evaluation.objective,
        "feasible": evaluation.feasible,
        "variables": NamedPoint::of(evaluation),
        "outputs": outputs(evaluation),
        "attempts": evaluation.attempts,
        "worker": evaluation.worker,
        "started": evaluation.started.map(timestamp),
        "seconds": evaluation.seconds,
        "error": evaluation.error,
        "cheap": evaluation.cheap,
    });
    if let Some(objectives) = objectives {
        let names = objectives.criteria().iter().map(|it| it.name.clone());
        let values = objectives.losses(evaluation).map(|losses| oriented(objectives.criteria(), &losses));
        row["objectives"] = values.map(|values| Value::from_iter(names.zip(values))).into();
    }
    row
}

pub(crate) fn worker(worker: &WorkerStatus) -> Value {
    json!({
        "name": worker.name,
        "state": worker.state,
        "slots": worker.slots,
        "busy": worker.busy,
        "tags": worker.tags,
        "ok": worker.ok,
        "failed": worker.failed,
        "seconds_left": worker.seconds_left,
        "reason": worker.reason,
    })
}

pub(crate) fn logs(logs: &Logs) -> Value {
    let attempts = logs.attempts.iter().map(|attempt| {
        json!({
            "attempt": attempt.attempt,
            "worker": attempt.worker,
            "outcome": attempt.outcome,
            "error": attempt.error,
            "stdout": String::from_utf8_lossy(&attempt.stdout),
            "stderr": String::from_utf8_lossy(&attempt.stderr),
            "directory": attempt.directory,
        })
    });
    attempts.collect()
}
