//! What `orebody check` shows, as text and as JSON.

use std::collections::HashSet;
use std::fmt;
use std::path::PathBuf;

use orebody_formats::text::{decode, decode_piece};
use orebody_shared::outcome::{FailureKind, Outputs};
use orebody_shared::placeholders::Filler;
use orebody_shared::scoring::Scorer;
use orebody_shared::spec::{Folder, Goal, oriented};
use orebody_worker::simulation::{Report, WorkItem, command_lines};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::display::{duration, printable, rounded};
use crate::error::CommandError;

/// Longer lists are cut short in text. JSON has them whole.
const MOST_ROWS: usize = 40;
const WIDEST_ROW: usize = 200;

#[derive(Serialize)]
pub(super) struct Document {
    #[serde(flatten)]
    pub preview: Preview,
    #[serde(flatten)]
    pub findings: Findings,
    /// The same for the cheap simulation, at the same point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cheap: Option<Box<Document>>,
}

impl Document {
    pub(super) fn explain_failure(&self) -> Option<String> {
        let of_cheap =
            || Some(format!("the cheap simulation failed: {}", self.cheap.as_ref()?.explain_failure()?));
        self.findings.explain_failure().or_else(of_cheap)
    }
}

/// What is known before the simulation runs, which may take hours.
#[derive(Serialize)]
pub(super) struct Preview {
    job: String,
    #[serde(skip)]
    headline: String,
    /// `None` leaves the variables out.
    #[serde(skip)]
    origin: Option<&'static str>,
    pub warnings: Vec<String>,
    variables: Map<String, Value>,
    /// The last of `commands`.
    command: Vec<String>,
    commands: Vec<Vec<String>>,
    templates: Vec<FilledTemplate>,
}

#[derive(Serialize)]
struct FilledTemplate {
    template: String,
    file: String,
    /// Those that the template does not have.
    lines: Vec<Line>,
}

#[derive(Serialize)]
struct Line {
    number: usize,
    text: String,
}

#[derive(Serialize)]
pub(super) struct Findings {
    status: &'static str,
    outputs: Outputs,
    #[serde(skip_serializing_if = "Outputs::is_empty")]
    derived: Outputs,
    objective: Option<f64>,
    #[serde(skip_serializing_if = "Outputs::is_empty")]
    objectives: Outputs,
    feasible: Option<bool>,
    constraints: Vec<Constraint>,
    seconds: f64,
    pub error: Option<String>,
    failure: Option<FailureKind>,
    pub directory: Option<PathBuf>,
    pub stdout: String,
    pub stderr: String,
}

#[derive(Serialize)]
struct Constraint {
    constraint: String,
    /// At most zero where it holds.
    excess: f64,
}

impl Preview {
    pub(super) fn new(
        task: &WorkItem,
        origin: &'static str,
        folder: &Folder,
        warnings: Vec<String>,
    ) -> Result<Self, CommandError> {
        let (job, space) = (&task.job, task.job.space());
        let filler = Filler::with_derived(&space, &job.derived, &task.point, task.id, task.seed);
        let mut templates = Vec::new();
        for (template, file) in &job.simulation.templates {
            let failed =
                |cause: &dyn fmt::Display| CommandError::Failed(format!("cannot fill {template}: {cause}"));
            let written = std::fs::read(folder.locate(template)).map_err(|cause| failed(&cause))?;
            let filled = filler.template(&written).map_err(|cause| failed(&cause))?;
            let lines = new_lines(&decode(&written), &decode(&filled));
            templates.push(FilledTemplate { template: template.clone(), file: file.clone(), lines });
        }
        let verb = |goal| if goal == Goal::Minimize { "minimize" } else { "maximize" };
        let goals: Vec<String> =
            job.objectives.iter().map(|it| format!("{} `{}`", verb(it.goal), it.name)).collect();
        let goal = if goals.is_empty() { verb(job.goal).to_owned() } else { goals.join(" and ") };
        let (dimension, search) = (space.dimension(), &job.search);
        let plural = if dimension == 1 { "" } else { "s" };
        let headline = format!(
            "The job `{}` is valid: {goal} over {dimension} variable{plural}, by `{}` in up to {} evaluations.",
            job.name, search.strategy, search.evaluations
        );
        let commands = command_lines(task).map_err(|failure| CommandError::Failed(failure.message))?;
        let variables = space.to_json(&task.point);
        Ok(Self {
            job: job.name.clone(),
            headline,
            origin: Some(origin),
            warnings,
            variables,
            command: commands.last().cloned().unwrap_or_default(),
            commands,
            templates,
        })
    }

    pub(super) fn of_cheap(task: &WorkItem, folder: &Folder) -> Result<Self, CommandError> {
        let headline = "\nThe cheap simulation, at the same point:".to_owned();
        Ok(Self { headline, origin: None, ..Self::new(task, "", folder, Vec::new())? })
    }
}

fn new_lines(template: &str, filled: &str) -> Vec<Line> {
    let old: HashSet<&str> = template.lines().collect();
    let new = (1..).zip(filled.lines()).filter(|(_, text)| !old.contains(text));
    new.map(|(number, text)| Line { number, text: text.to_owned() }).collect()
}

impl fmt::Display for Preview {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline)?;
        let variables = self.variables.iter().map(|(name, value)| (name.clone(), value.to_string()));
        if let Some(origin) = self.origin {
            section(f, &format!("Variables, at {origin}"), variables)?;
        }
        f.write_str(if self.commands.len() > 1 { "\n\nCommands" } else { "\n\nCommand" })?;
        for command in &self.commands {
            write!(f, "\n  {}", printable(&crate::output::shell_line(command)))?;
        }
        let mut shown = 0;
        for (index, FilledTemplate { template, file, lines }) in self.templates.iter().enumerate() {
            if shown >= MOST_ROWS {
                let count = self.templates.len() - index;
                return write!(f, "\n\nFilled lines of {count} more of the templates are left to --json");
            }
            shown += lines.len();
            let title = format!("Filled lines of {file}, from {template}");
            section(f, &title, lines.iter().map(|line| (format!("{}:", line.number), line.text.clone())))?;
        }
        Ok(())
    }
}

impl Findings {
    pub(super) fn new(task: &WorkItem, scorer: &Scorer, report: Report) -> Self {
        let outputs = report.result.clone().unwrap_or_default();
        let derived = report.result.as_ref().map(|it| scorer.derived(&task.point, it)).unwrap_or_default();
        let losses =
            scorer.losses(&task.point, &outputs).ok().filter(|_| report.result.is_ok()).unwrap_or_default();
        let names = scorer.objectives().iter().map(|it| it.name.clone());
        let scored = report.result.and_then(|outputs| scorer.score(&task.point, &outputs));
        let (score, failure) = (scored.as_ref().ok(), scored.as_ref().err());
        let excesses = score.iter().flat_map(|score| &score.constraints);
        let constraint = |(text, &excess): (&String, &f64)| Constraint { constraint: text.clone(), excess };
        Self {
            status: if score.is_some() { "ok" } else { "failed" },
            outputs,
            derived,
            objective: score.map(|score| task.job.goal.orient(score.loss)),
            objectives: names.zip(oriented(scorer.objectives(), &losses)).collect(),
            feasible: score.map(|score| score.feasible()),
            constraints: task.job.constraints.iter().zip(excesses).map(constraint).collect(),
            seconds: report.seconds,
            error: failure.map(|failure| failure.message.clone()),
            failure: failure.map(|failure| failure.kind),
            directory: None,
            stdout: decode_piece(&report.stdout).into_owned(),
            stderr: decode_piece(&report.stderr).into_owned(),
        }
    }

    /// The reason, what the simulation printed last if the reason does not tell, and where to look.
    fn explain_failure(&self) -> Option<String> {
        const MOST_LINES: usize = 10;
        let mut text = self.error.clone()?;
        for (name, log) in [("stdout", &self.stdout), ("stderr", &self.stderr)] {
            let mut last: Vec<&str> =
                log.lines().rev().filter(|line| !line.trim().is_empty()).take(MOST_LINES).collect();
            last.reverse();
            let told = matches!(last[..], [only] if text.contains(only.trim()))
                || text.contains(&format!("its {name} ends with"));
            if self.failure == Some(FailureKind::Output) && !last.is_empty() && !told {
                text += &format!("\n  its {name} ends with:");
                text.extend(last.into_iter().map(|line| format!("\n    {}", shortened(line))));
            }
        }
        text.extend(
            self.directory
                .iter()
                .map(|directory| format!("\n  its directory is kept: {}", directory.display())),
        );
        Some(text)
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        let outputs = self.outputs.iter().map(|(name, value)| (name.clone(), format!("{value:?}")));
        section(&mut text, "Outputs", outputs)?;
        let remark =
            |name| if self.outputs.contains_key(name) { "  (it hides the output of this name)" } else { "" };
        let derived =
            self.derived.iter().map(|(name, value)| (name.clone(), format!("{value:?}{}", remark(name))));
        section(&mut text, "Derived", derived)?;
        let verdict = |excess: f64| {
            if excess > 0.0 { format!("missed by {}", rounded(excess)) } else { "holds".to_owned() }
        };
        let constraints = self.constraints.iter().map(|one| (one.constraint.clone(), verdict(one.excess)));
        section(&mut text, "Constraints", constraints)?;
        section(
            &mut text,
            "Objectives",
            self.objectives.iter().map(|(name, value)| (name.clone(), format!("{value:?}"))),
        )?;
        text += "\n";
        text.extend(
            self.objective
                .filter(|_| self.objectives.is_empty())
                .map(|objective| format!("\nObjective  {objective:?}")),
        );
        let time = if self.seconds < 1.0 { format!("{:.3}s", self.seconds) } else { duration(self.seconds) };
        text += &format!("\nTime       {time}");
        let kept = self.directory.as_ref().filter(|_| self.error.is_none());
        text.extend(kept.map(|directory| format!("\nDirectory  {}", directory.display())));
        // The preview's last line has been ended already.
        f.write_str(&text[1..])
    }
}

/// A blank line, a title and two columns. Nothing if there are no rows.
fn section(
    f: &mut impl fmt::Write,
    title: &str,
    rows: impl ExactSizeIterator<Item = (String, String)>,
) -> fmt::Result {
    let count = rows.len();
    if count == 0 {
        return Ok(());
    }
    let rows: Vec<(String, String)> = rows.take(MOST_ROWS).collect();
    let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(WIDEST_ROW);
    write!(f, "\n\n{title}")?;
    for (name, value) in rows {
        write!(f, "\n  {:width$}  {}", shortened(&name), shortened(&value))?;
    }
    if count > MOST_ROWS {
        write!(f, "\n  … and {} more, which --json shows", count - MOST_ROWS)?;
    }
    Ok(())
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(WIDEST_ROW) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}
