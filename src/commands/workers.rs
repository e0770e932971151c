//! `orebody workers`

use orebody_proto::v1::{Empty, WorkerStatus};

use crate::context::Context;
use crate::display::{duration, json, table};
use crate::error::CommandError;
use crate::output;

pub(crate) async fn execute(context: &Context) -> Result<(), CommandError> {
    let mut client = context.client();
    let workers = client.list_workers(Empty {}).await?.workers;
    if !client.has_master() {
        output::note(format_args!("no master is running on {}", context.dir.display()));
    }
    if context.json {
        return output::print_json(&workers.iter().map(json::worker).collect::<Vec<_>>());
    }
    if workers.is_empty() {
        return output::print(format_args!(
            "no workers are connected; start one with: {}",
            context.command(&["worker"])
        ));
    }
    let header =
        ["WORKER", "STATE", "BUSY", "OK", "FAILED", "TIME LEFT", "TAGS", "NOTE"].map(str::to_owned).to_vec();
    output::print(table(&std::iter::once(header).chain(workers.into_iter().map(row)).collect::<Vec<_>>()))
}

fn row(worker: WorkerStatus) -> Vec<String> {
    vec![
        worker.name,
        worker.state,
        format!("{}/{}", worker.busy, worker.slots.max(worker.busy)),
        worker.ok.to_string(),
        worker.failed.to_string(),
        worker.seconds_left.map_or("-".to_owned(), duration),
        if worker.tags.is_empty() { "-".to_owned() } else { worker.tags.join(",") },
        worker.reason.unwrap_or_default(),
    ]
}
