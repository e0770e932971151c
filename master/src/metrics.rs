//! Runs and workers in Prometheus's text format. Dashboards and alerts rely on these names.

use std::fmt::Write;
use std::io;
use std::net::SocketAddr;

use orebody_proto::v1::{
    Empty, Front, FrontsRequest, RunStatus, WorkerStatus, control_server::Control, fronts_server::Fronts,
};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tonic::{Request, Status};

use crate::http::{self, StatusCode};
use crate::service::ControlService;

const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";
const RUN_STATES: [&str; 5] = ["running", "paused", "finished", "cancelled", "failed"];
const WORKER_STATES: [&str; 3] = ["connected", "unreachable", "set-aside"];

/// A metric's name and help, and its value for a run.
type Figure = (&'static str, &'static str, fn(&RunStatus) -> Option<f64>);

const RUN_FIGURES: [Figure; 9] = [
    ("run_budget", "Evaluations that the run may spend.", |run| Some(run.budget as f64)),
    ("run_running", "Evaluations under way.", |run| Some(run.running as f64)),
    ("run_slots", "Evaluations that the workers could run at a time.", |run| Some(run.slots as f64)),
    ("run_blocked", "1 if the run should go on and cannot.", |run| {
        Some(f64::from(run.state == "running" && (!run.served || run.obstacle.is_some())))
    }),
    ("run_best_objective", "The objective of the best point.", |run| run.best.as_ref()?.objective),
    ("run_best_feasible", "1 if the best point meets the constraints.", |run| {
        run.best.as_ref()?.feasible.map(f64::from)
    }),
    ("run_elapsed_seconds_total", "Time for which the run has been carried on.", |run| {
        Some(run.elapsed_seconds)
    }),
    ("run_deciding_seconds_total", "Time spent in the strategy.", |run| Some(run.deciding_seconds)),
    ("run_simulating_seconds_total", "Time spent in simulations, over all slots.", |run| {
        Some(run.simulating_seconds)
    }),
];

#[derive(Debug, thiserror::Error)]
#[error("cannot offer metrics on {address}: {cause}\n  choose another address with --metrics")]
pub struct MetricsError {
    address: String,
    cause: io::Error,
}

pub(crate) async fn offer(
    address: &str,
    control: ControlService,
    stop: CancellationToken,
) -> Result<SocketAddr, MetricsError> {
    let failure = |cause| MetricsError { address: address.to_owned(), cause };
    let listener = TcpListener::bind(address).await.map_err(failure)?;
    let bound = listener.local_addr().map_err(failure)?;
    let server = http::serve(listener, move |request| answer(request, control.clone()));
    tokio::spawn(stop.run_until_cancelled_owned(server));
    Ok(bound)
}

async fn answer(request: http::Request, control: ControlService) -> http::Response {
    if request.uri.path() != "/metrics" {
        return http::text(StatusCode::NOT_FOUND, "the metrics are at /metrics");
    }
    match scrape(&control).await {
        Ok(text) => http::response(StatusCode::OK, CONTENT_TYPE, text),
        Err(status) => http::text(StatusCode::SERVICE_UNAVAILABLE, status.message()),
    }
}

async fn scrape(control: &ControlService) -> Result<String, Status> {
    let mut page = Page::default();
    page.family("build_info", "The master's version.");
    page.sample(&[("version", env!("CARGO_PKG_VERSION"))], 1.0);
    let replies = control.list_fronts(Request::new(FrontsRequest::default())).await?.into_inner().runs;
    let (runs, fronts): (Vec<_>, Vec<_>) =
        replies.into_iter().map(|it| (it.status.unwrap_or_default(), it.front)).unzip();
    page.runs(&runs);
    page.fronts(&Vec::from_iter(
        runs.iter().zip(fronts).filter_map(|(run, front)| Some((&*run.run, front?))),
    ));
    page.workers(&control.list_workers(Request::new(Empty {})).await?.get_ref().workers);
    Ok(page.text)
}

#[derive(Default)]
struct Page {
    text: String,
    family: &'static str,
}

impl Page {
    fn runs(&mut self, runs: &[RunStatus]) {
        self.family("run_state", "1 for the state that the run is in.");
        for run in runs {
            for state in RUN_STATES {
                self.sample(&[("run", &run.run), ("state", state)], f64::from(run.state == state));
            }
        }
        self.family("run_evaluations_total", "Evaluations that have ended.");
        for run in runs {
            self.sample(&[("run", &run.run), ("status", "ok")], run.ok as f64);
            self.sample(&[("run", &run.run), ("status", "failed")], run.failed as f64);
        }
        for (name, help, value) in RUN_FIGURES {
            self.family(name, help);
            for (run, value) in runs.iter().filter_map(|run| Some((run, value(run)?))) {
                self.sample(&[("run", &run.run)], value);
            }
        }
    }

    fn fronts(&mut self, fronts: &[(&str, Front)]) {
        self.family("run_front_size", "Points on the front of a run with several objectives.");
        fronts.iter().for_each(|(run, front)| self.sample(&[("run", run)], front.size as f64));
        self.family("run_front_hypervolume", "What those points dominate.");
        fronts.iter().for_each(|(run, front)| self.sample(&[("run", run)], front.hypervolume));
    }

    /// Summed, since a cluster's workers come and go under ever new names.
    fn workers(&mut self, workers: &[WorkerStatus]) {
        let within = |state: &'static str| workers.iter().filter(move |worker| worker.state == state);
        self.family("workers", "Workers that the master knows.");
        for state in WORKER_STATES {
            self.sample(&[("state", state)], within(state).count() as f64);
        }
        self.family("slots", "Slots of the connected workers.");
        self.sample(&[], within("connected").map(|worker| u64::from(worker.slots)).sum::<u64>() as f64);
        self.family("slots_busy", "Those of them that are simulating.");
        self.sample(&[], within("connected").map(|worker| u64::from(worker.busy)).sum::<u64>() as f64);
    }

    fn family(&mut self, name: &'static str, help: &str) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.text, "# HELP orebody_{name} {help}\n# TYPE orebody_{name} {kind}");
        self.family = name;
    }

    fn sample(&mut self, labels: &[(&str, &str)], value: f64) {
        let label = |(name, text): &(&str, &str)| {
            format!("{name}=\"{}\"", text.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"))
        };
        let labels = labels.iter().map(label).collect::<Vec<_>>().join(",");
        let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
        let _ = writeln!(self.text, "orebody_{}{labels} {value}", self.family);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_its_label() {
        let mut page = Page::default();
        page.runs(&[RunStatus { run: "a\"} 1\nb\\".to_owned(), budget: 7, ..Default::default() }]);
        assert!(page.text.contains(r#"orebody_run_budget{run="a\"} 1\nb\\"} 7"#), "{}", page.text);
    }
}
