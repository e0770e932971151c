//! `orebody export`

use std::io::{self, BufWriter, Write};

use orebody_master::findings::Findings;
use orebody_proto::v1::{Evaluation, EvaluationsRequest, RunStatus};

use crate::context::Context;
use crate::display::csv::Columns;
use crate::display::{findings, json};
use crate::error::CommandError;
use crate::following::status_of;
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
    let Arguments { run, format, findings, cheap } = arguments;
    let format = format.unwrap_or(if context.json { Format::Json } else { Format::Csv });
    let mut client = context.client();
    if findings {
        return export_findings(&status_of(&mut client, &run).await?, format);
    }
    let mut page_after = async |after_id| {
        let request = EvaluationsRequest { run: run.clone(), after_id };
        if cheap {
            client.list_cheap_evaluations(request).await
        } else {
            client.list_evaluations(request).await
        }
    };
    let mut page = page_after(0).await?;
    let mut export = Export { format, columns: Columns::new(&page), out: BufWriter::new(io::stdout()) };
    export.begin().map_err(stdout_failed)?;
    while let Some(last) = page.evaluations.last() {
        page.evaluations.iter().try_for_each(|evaluation| export.add(evaluation)).map_err(stdout_failed)?;
        page = page_after(last.id).await?;
    }
    export.end().map_err(stdout_failed)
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
        match self.format {
            Format::Csv => self.out.write_all(&self.columns.row(evaluation)?),
            Format::Jsonl => writeln!(self.out, "{}", json::evaluation(evaluation)),
            Format::Json => {
                write!(
                    self.out,
                    "{}\n{}",
                    if evaluation.id > 1 { "," } else { "" },
                    json::evaluation(evaluation)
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
