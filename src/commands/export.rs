//! `orebody export`

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};

use orebody_master::findings::Findings;
use orebody_master::{Client, Objectives};
use orebody_proto::v1::{Evaluation, EvaluationsRequest, RunName, RunStatus};

use crate::context::Context;
use crate::display::csv::Columns;
use crate::display::{findings, json};
use crate::error::CommandError;
use crate::following::{front_of, status_of};
use crate::output::{self, stdout_failed};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The run's name
    run: String,

    /// [default: csv, or json with --json]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,

    /// Write the local minima or boxes that the strategy has found, and not the evaluations
    #[arg(long)]
    findings: bool,

    /// Write the cheap model's evaluations, and not the true ones
    #[arg(long, conflicts_with = "findings")]
    cheap: bool,

    /// Write only the front of a run with several objectives: the feasible points that no other dominates
    #[arg(long, conflicts_with_all = ["findings", "cheap"])]
    front: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// A column for each variable and output; `start_from` reads it back
    Csv,
    /// A JSON object on each line
    Jsonl,
    /// One array of those objects
    Json,
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let Arguments { run, format, findings, cheap, front } = arguments;
    let format = format.unwrap_or(if context.json { Format::Json } else { Format::Csv });
    let mut client = context.client();
    if findings {
        return export_findings(&status_of(&mut client, &run).await?, format);
    }
    let wanted: Option<BTreeSet<u64>> = match front {
        true => Some(front_of(&mut client, &run).await?.1.points.iter().map(|point| point.id).collect()),
        false => None,
    };
    let objectives =
        if cheap || format == Format::Csv { None } else { objectives_of(&mut client, &run).await? };
    let mut page_after = async |after_id| {
        let request = EvaluationsRequest { run: run.clone(), after_id };
        if cheap {
            client.list_cheap_evaluations(request).await
        } else {
            client.list_evaluations(request).await
        }
    };
    let mut page = page_after(0).await?;
    let mut export = Export {
        format,
        columns: Columns::new(&page),
        objectives,
        is_empty: true,
        out: BufWriter::new(io::stdout()),
    };
    export.begin().map_err(stdout_failed)?;
    while let Some(last) = page.evaluations.last() {
        let mut rows =
            page.evaluations.iter().filter(|it| wanted.as_ref().is_none_or(|ids| ids.contains(&it.id)));
        rows.try_for_each(|evaluation| export.add(evaluation)).map_err(stdout_failed)?;
        let next = wanted.as_ref().map_or(Some(last.id + 1), |ids| ids.range(last.id + 1..).next().copied());
        let Some(next) = next else { break };
        page = page_after(next - 1).await?;
    }
    export.end().map_err(stdout_failed)
}

async fn objectives_of(client: &mut Client, run: &str) -> Result<Option<Objectives>, CommandError> {
    // A calibration's job may be very large.
    if client.overview(run, false).await?.front.is_none() {
        return Ok(None);
    }
    let job = client.get_job(RunName { run: run.to_owned() }).await?.job_json;
    let other_release =
        |_| CommandError::failed("the master is of another release\n  install the same version on both");
    Ok(Objectives::of(&serde_json::from_str(&job).map_err(other_release)?))
}

fn export_findings(status: &RunStatus, format: Format) -> Result<(), CommandError> {
    let Some(found) = Findings::of(status) else {
        return Err(CommandError::Failed(format!(
            "run {} has no findings\n  its strategy `{}` reports only a best point, or has found nothing yet",
            status.run, status.strategy
        )));
    };
    let ((rows, omitted), mut out) = (findings::rows(&found), io::stdout().lock());
    if omitted > 0 {
        output::note(format_args!("the {omitted} worst were too many to store"));
    }
    match format {
        Format::Csv => findings::csv(&rows).iter().try_for_each(|cells| out.write_all(&csv_line(cells)?)),
        Format::Jsonl => rows.iter().try_for_each(|row| writeln!(out, "{}", row.json())),
        Format::Json => {
            writeln!(out, "{}", serde_json::Value::from_iter(rows.iter().map(findings::Row::json)))
        }
    }
    .map_err(stdout_failed)
}

struct Export {
    format: Format,
    columns: Columns,
    objectives: Option<Objectives>,
    is_empty: bool,
    out: BufWriter<io::Stdout>,
}

impl Export {
    fn begin(&mut self) -> io::Result<()> {
        match self.format {
            Format::Csv => self.out.write_all(&csv_line(&self.columns.header)?),
            Format::Jsonl => Ok(()),
            Format::Json => write!(self.out, "["),
        }
    }

    fn add(&mut self, evaluation: &Evaluation) -> io::Result<()> {
        let object = || json::evaluation(evaluation, self.objectives.as_ref());
        match self.format {
            Format::Csv => self.out.write_all(&self.columns.row(evaluation)?),
            Format::Jsonl => writeln!(self.out, "{}", object()),
            Format::Json => {
                write!(
                    self.out,
                    "{}\n{}",
                    if std::mem::take(&mut self.is_empty) { "" } else { "," },
                    object()
                )
            }
        }
    }

    fn end(mut self) -> io::Result<()> {
        if self.format == Format::Json {
            writeln!(self.out, "\n]")?;
        }
        self.out.flush()
    }
}

fn csv_line(cells: &[String]) -> io::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(cells)?;
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}
