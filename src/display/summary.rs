//! A run in words: where it stands, its best point, and what to type next.

use orebody_master::findings::Findings;
use orebody_master::{NamedPoint, Overview};
use orebody_proto::v1::{AttemptLog, Estimate, Evaluation, Front, RunStatus};

use super::progress::{done, obstacle};
use super::{cheap, duration, findings, front, printable, rounded, table};
use crate::context::Context;

/// A calibration may have thousands. `--json` and `export` have them all.
const MOST_OUTPUTS_SHOWN: usize = 12;
const LOG_LINES_SHOWN: usize = 20;

pub(crate) fn run(Overview { status, front }: &Overview) -> String {
    let RunStatus { ok, failed, running, imported, budget, strategy, seed, .. } = status;
    let mut counts = format!("{} of {budget}: {ok} ok, {failed} failed", done(status));
    if *running > 0 {
        counts += &format!(", {running} running");
    }
    if *imported > 0 {
        counts += &format!("; {imported} more were known");
    }
    let [elapsed, simulating, deciding] =
        [status.elapsed_seconds, status.simulating_seconds, status.deciding_seconds].map(duration);
    let facts = [
        ("evaluations", counts),
        ("strategy", format!("{strategy}, seed {seed}")),
        ("time", format!("{elapsed} (simulating {simulating}, deciding {deciding})")),
    ];
    let of_cheap = status.cheap.iter().flat_map(|it| cheap::facts(it, strategy));
    let mut text = format!("{}\n{}", headline(status), pairs(facts.into_iter().chain(of_cheap)));
    if let Some(evaluation) = &status.best {
        let verdict = match front {
            Some(front) => trade_off(evaluation, front),
            None => best(evaluation, status.estimate),
        };
        text += &format!("\n\n{verdict}\n{}", design(evaluation));
    } else if status.ok + status.imported > 0 {
        text += "\n\nno best point: each result is outside the variables' ranges, or a stand-in such as 1e20";
    }
    if let Some(found) = Findings::of(status).as_ref().and_then(findings::summary) {
        text += &format!("\n\n{found}");
    }
    text
}

pub(crate) fn headline(status: &RunStatus) -> String {
    let how = match (&*status.state, status.stop_reason.as_deref()) {
        ("finished", Some("evaluations")) => "has finished: its budget is spent".to_owned(),
        ("finished", Some("time")) => "has finished: its time is up".to_owned(),
        ("finished", Some("target")) => "has finished: it reached its target".to_owned(),
        ("finished", Some("converged")) => "has finished: its strategy's stopping rule is met".to_owned(),
        ("finished", Some("exhausted")) => "has finished: the search space is exhausted".to_owned(),
        ("finished", Some("no_admissible_point")) => {
            "has finished: no other point meets the constraints".to_owned()
        }
        ("cancelled", _) => "was cancelled".to_owned(),
        ("paused", _) => "is paused".to_owned(),
        ("running", _) if !status.served => "is unfinished, and no master is carrying it on".to_owned(),
        ("running", _) => {
            obstacle(status).map_or("is running".to_owned(), |obstacle| format!("is running: {obstacle}"))
        }
        (state, _) => format!("has {state}"),
    };
    printable(&format!("{} {how}", status.run))
}

fn pairs(pairs: impl IntoIterator<Item = (impl AsRef<str>, String)>) -> String {
    table(
        &pairs
            .into_iter()
            .map(|(name, value)| vec![format!("  {}", name.as_ref()), value])
            .collect::<Vec<_>>(),
    )
}

fn best(best: &Evaluation, estimate: Option<Estimate>) -> String {
    let certainty = match estimate {
        None => String::new(),
        Some(Estimate { repeats, margin: Some(margin) }) => {
            format!(" ± {} (95% interval, from {repeats} repeats)", rounded(margin))
        }
        Some(_) => " (a single noisy result)".to_owned(),
    };
    let objective = best.objective.map(rounded).unwrap_or_default() + &certainty;
    match best.feasible {
        Some(false) => format!(
            "no point meets the constraints; evaluation {} is nearest, with objective {objective}",
            best.id
        ),
        _ => format!("best objective {objective}, at evaluation {}", best.id),
    }
}

fn trade_off(best: &Evaluation, found: &Front) -> String {
    let (id, values) = (best.id, front::values(found, |it| it.at_best));
    if found.size == 0 {
        return format!("no point meets the constraints; evaluation {id} is nearest, with {values}");
    }
    format!(
        "{}\n\nbest compromise: {values}, at evaluation {id}\n({})",
        front::summary(found, id),
        front::COMPROMISE
    )
}

fn design(best: &Evaluation) -> String {
    let value =
        |value: &serde_json::Value| value.to_string().replace(',', if value.is_array() { ", " } else { "," });
    let mut text = pairs(NamedPoint::of(best).variables().map(|(name, it)| (name, value(it))));
    if best.outputs.iter().any(|output| Some(output.value) != best.objective) {
        let shown =
            best.outputs.iter().take(MOST_OUTPUTS_SHOWN).map(|output| (&output.name, rounded(output.value)));
        text += &format!("\nits outputs\n{}", pairs(shown));
        if best.outputs.len() > MOST_OUTPUTS_SHOWN {
            text += &format!("\n  and {} more", best.outputs.len() - MOST_OUTPUTS_SHOWN);
        }
    }
    text
}

pub(crate) fn list(runs: &[Overview]) -> String {
    let row = |Overview { status, front }: &Overview| {
        let best = status.best.as_ref();
        let infeasible =
            best.filter(|best| best.feasible == Some(false)).map(|_| "no feasible point".to_owned());
        vec![
            status.run.clone(),
            status.state.clone(),
            format!("{}/{}", done(status), status.budget),
            status.failed.to_string(),
            status.running.to_string(),
            match front.as_ref().filter(|_| best.is_some()) {
                Some(front) => front::values(front, |it| it.at_best),
                None => best.and_then(|best| best.objective).map_or("-".to_owned(), rounded),
            },
            duration(status.elapsed_seconds),
            obstacle(status)
                .filter(|_| status.state == "running")
                .or(infeasible)
                .or(front.as_ref().filter(|it| it.size > 0).map(front::figures))
                .unwrap_or_default(),
        ]
    };
    let header =
        ["RUN", "STATE", "DONE", "FAILED", "RUNNING", "BEST", "TIME", "NOTE"].map(str::to_owned).to_vec();
    table(&std::iter::once(header).chain(runs.iter().map(row)).collect::<Vec<_>>())
}

pub(crate) fn next_steps(Overview { status, front }: &Overview, context: &Context) -> String {
    let run = &*status.run;
    let logs = |id: u64| context.command(&["logs", run, &id.to_string()]);
    let is_stalled =
        matches!(&*status.state, "paused" | "cancelled") || (status.state == "running" && !status.served);
    let has_front = front.as_ref().is_some_and(|front| front.size > 0);
    let steps = [
        is_stalled.then(|| ("carry it on:", context.command(&["resume", run]))),
        has_front.then(|| ("draw the front:", context.command(&["report", run]))),
        has_front.then(|| ("its points:", context.command(&["export", run, "--front"]))),
        (has_front && status.collects).then(|| ("their files:", context.command(&["fetch", run, "--front"]))),
        Some(("every evaluation:", context.command(&["export", run, "--format", "csv"]))),
        status
            .best
            .as_ref()
            .filter(|_| status.collects)
            .map(|_| ("the best one's files:", context.command(&["fetch", run]))),
        status
            .findings_json
            .as_ref()
            .map(|_| ("every finding:", context.command(&["export", run, "--findings"]))),
        status.first_failure.map(|id| ("the first failure:", logs(id))),
        status.cheap.as_ref().and_then(|cheap| cheap.first_failure).map(|id| {
            ("the first cheap failure:", context.command(&["logs", run, &id.to_string(), "--cheap"]))
        }),
        (status.stop_reason.as_deref() == Some("evaluations")).then(|| {
            (
                "search further:",
                format!(
                    "run the job again with --set search.evaluations={}",
                    status.budget.saturating_mul(2)
                ),
            )
        }),
    ];
    format!("\nnext\n{}", pairs(steps.into_iter().flatten()))
}

/// `first` is the first evaluation that failed, if failures are what ended the run.
pub(crate) fn failure(status: &RunStatus, first: Option<(u64, AttemptLog)>, context: &Context) -> String {
    let mut lines =
        vec![format!("run {} stopped: {}", status.run, status.error.as_deref().unwrap_or("it failed"))];
    if let Some((id, attempt)) = first {
        let error = attempt.error.unwrap_or_default();
        lines.push(format!(
            "evaluation {id}, on {}: {}",
            attempt.worker,
            error.trim_end().replace('\n', "\n  ")
        ));
        for (name, log) in [("stdout", &attempt.stdout), ("stderr", &attempt.stderr)] {
            let log = String::from_utf8_lossy(log);
            let printed: Vec<&str> = log.trim_end().lines().collect();
            let last = &printed[printed.len().saturating_sub(LOG_LINES_SHOWN)..];
            if !last.iter().all(|line| error.contains(line.trim())) {
                lines.push(format!("its {name} ends:"));
                lines.extend(last.iter().map(|line| format!("  {line}")));
            }
        }
        lines.extend(attempt.directory.map(|directory| format!("its directory: {directory}")));
        lines.push(format!("see its output: {}", context.command(&["logs", &status.run, &id.to_string()])));
        lines.push("after the fix, run or submit the job again: these points are then tried anew".to_owned());
    }
    printable(&lines.join("\n  "))
}
