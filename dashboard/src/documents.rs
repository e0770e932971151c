//! The JSON that the page draws. It is no interface for scripts, and leaves out the job's command and environment.

use orebody_master::findings::Findings;
use orebody_proto::v1;
use orebody_shared::space::Element;
use orebody_shared::spec::{Objective, Program};
use serde::Serialize;
use serde_json::{Value, json};

use crate::mirror::Mirror;
use crate::row::Problem;

/// Of variables, and again of outputs. A long run with many of them sends only the first columns.
const MOST_NUMBERS: usize = 600_000;
const FEWEST_COLUMNS: usize = 12;
const MOST_FINDINGS: usize = 500;

pub(crate) fn summary(status: &v1::RunStatus, front: Option<&v1::Front>) -> Value {
    let best = status.best.as_ref();
    json!({
        "name": status.run,
        "state": status.state,
        "stopReason": status.stop_reason,
        "error": status.error,
        "obstacle": status.obstacle,
        "served": status.served,
        "strategy": status.strategy,
        "seed": status.seed.to_string(),
        "budget": status.budget,
        "timeLimit": status.time_limit_seconds,
        "ok": status.ok,
        "failed": status.failed,
        "running": status.running,
        "imported": status.imported,
        "slots": status.slots,
        "elapsed": status.elapsed_seconds,
        "deciding": status.deciding_seconds,
        "simulating": status.simulating_seconds,
        "best": best.map(|best| json!({ "id": best.id, "objective": best.objective, "feasible": best.feasible })),
        "front": front.map(|it| json!({
            "size": it.size,
            "hypervolume": it.hypervolume,
            "isEstimated": it.is_estimated,
            "reference": it.objectives.iter().map(|objective| objective.reference).collect::<Vec<_>>(),
        })),
        "cheap": status.cheap.as_ref().map(|it| json!({
            "state": it.stop_reason.as_ref().unwrap_or(&it.state),
            "correlation": it.correlation,
            "pairs": it.pairs,
            "ok": it.ok,
            "failed": it.failed,
            "seconds": it.seconds,
        })),
        "estimate": status.estimate.map(|it| json!({ "repeats": it.repeats, "margin": it.margin })),
    })
}

/// What a page lacks that has read a run up to `since` changes. `None` gets it all.
pub(crate) fn run(mirror: &Mirror, since: Option<u64>) -> impl Serialize {
    #[derive(Serialize)]
    struct Document<Cells> {
        head: Value,
        job: Option<Value>,
        rows: Vec<Cells>,
    }
    let (status, problem) = (&mirror.status, &mirror.problem);
    let columns = (MOST_NUMBERS / (mirror.total as usize).max(1)).max(FEWEST_COLUMNS);
    let connected = mirror.workers.iter().filter(|worker| worker.state == "connected");
    let head = json!({
        "epoch": mirror.epoch,
        "changes": mirror.changes,
        "total": mirror.total,
        "columns": columns,
        "now": std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
        "hasMaster": mirror.has_master,
        "status": summary(status, mirror.front.as_ref()),
        "front": mirror.front_ids(),
        "best": status.best.as_ref().map(|best| evaluation(best, problem)),
        "findings": findings(status),
        "outputs": mirror.output_names,
        "workers": connected.map(|worker| (&worker.name, worker.slots)).collect::<Vec<_>>(),
    });
    let rows = mirror.changed_since(since.unwrap_or(0)).map(|row| row.cells(columns)).collect();
    Document { head, job: since.is_none().then(|| job(problem)), rows }
}

fn job(Problem { job, space, .. }: &Problem) -> Value {
    let variable = |element: &Element| {
        let mut variable = json!(element.domain);
        variable["name"] = json!(element.name);
        variable["free"] = json!(element.varies());
        variable
    };
    let (objective, observations) = match &job.objective {
        Objective::Expression(text) => (text.trim(), &[][..]),
        Objective::Calibration(observed) => (job.calibration.measure.name(), &observed[..]),
    };
    json!({
        "goal": job.goal,
        "objective": objective,
        "objectives": job.objectives,
        "observations": observations,
        "constraints": job.constraints,
        "variables": space.elements().iter().map(variable).collect::<Vec<_>>(),
        "isBuiltin": matches!(job.simulation.program, Program::Builtin { .. }),
        "batch": job.search.batch,
        "target": job.search.target,
        "noisy": job.search.noisy,
        "slotsEach": job.policy.slots,
    })
}

fn findings(status: &v1::RunStatus) -> Option<Findings> {
    let mut findings = Findings::of(status)?;
    findings.truncate(MOST_FINDINGS);
    Some(findings)
}

pub(crate) fn evaluation(evaluation: &v1::Evaluation, problem: &Problem) -> Value {
    let (point, outputs) =
        (problem.point(evaluation), orebody_proto::outputs_from(evaluation.outputs.clone()));
    json!({
        "id": evaluation.id,
        "values": point,
        "json": evaluation.variables_json,
        "outputs": outputs.iter().collect::<Vec<_>>(),
        "excesses": problem.scorer.score(&point, &outputs).ok().map(|score| score.constraints),
        "error": evaluation.error,
    })
}

/// `log_bytes` is the most that was asked for of each log.
pub(crate) fn attempt(attempt: &v1::AttemptLog, log_bytes: Option<u32>) -> Value {
    let log = |bytes: &[u8]| {
        let is_cut = !bytes.is_empty() && log_bytes == Some(bytes.len() as u32);
        format!("{}{}", if is_cut { "…" } else { "" }, String::from_utf8_lossy(bytes))
    };
    json!({
        "number": attempt.attempt,
        "worker": attempt.worker,
        "outcome": attempt.outcome,
        "seconds": attempt.seconds,
        "error": attempt.error,
        "stdout": log(&attempt.stdout),
        "stderr": log(&attempt.stderr),
    })
}
