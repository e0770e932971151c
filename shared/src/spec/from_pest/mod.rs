//! Turns a PEST control file into a job: a calibration, or the optimization of a PESTPP-OPT file.

mod calibration;
mod model;
mod names;
mod notes;
mod optimization;
mod parameters;

use std::io::Read;

use orebody_formats::pest::control::Case;

use self::names::Names;
use self::notes::Notes;
use self::parameters::Parameters;
use super::limits::LARGEST_TEMPLATE;
use super::{JobError, JobFiles};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conversion {
    /// A job file for the control file's folder.
    pub job: String,
    /// The name that the job has for its table of observations, and the table. Both are empty if the job
    /// is no calibration.
    pub observations: (String, String),
    /// What the job does not carry over, or does differently.
    pub left_out: Vec<String>,
}

/// The job as it is being put together.
struct Draft<'a> {
    case: &'a Case,
    names: Names,
    parameters: Parameters,
    /// The lines of `[derived]`.
    derived: String,
    notes: Notes,
}

/// `name` is the control file's, within the folder that `files` has.
pub fn from_pest(name: &str, files: &dyn JobFiles) -> Result<Conversion, JobError> {
    let text = read(name, files)?;
    let case = Case::parse(&text, &|path| files.open(path)).map_err(|error| {
        JobError::new(format!("{name} cannot be converted"), error.problem).on_line(name, &text, error.line)
    })?;
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let table = format!("{stem}-observations.csv");
    let is_optimization = optimization::is_meant(&case);

    let (names, notes) = (Names::new(&case.control, files), Notes::default());
    let mut draft =
        Draft { case: &case, names, parameters: Parameters::default(), derived: String::new(), notes };
    draft.add_parameters(&optimization::decision_groups(&case));
    let (kind, top, observations) = if is_optimization {
        let top = draft
            .optimization(files)
            .map_err(|help| JobError::new(format!("{name} cannot be converted"), help))?;
        ("An optimization", top, Default::default())
    } else {
        let top = format!(
            "# The objective is PEST's: the sum of (weight * residual)^2.\nobservations = {}\n",
            quoted(&table)
        );
        ("A calibration", top, (table.clone(), draft.calibration()))
    };
    let simulation = model::simulation(&case.control, stem, &table, files, &mut draft.notes);
    draft.notes.add_unused_parts(&case);

    let left_out = draft.notes.lines();
    let job = format!(
        "# {kind}, converted from {source}. Left out or changed:\n{notes}\n{top}\n\
         [variables]\n{variables}\n{derived}{simulation}\n[search]\nevaluations = {evaluations}\n",
        source = quoted(name),
        notes = left_out.iter().map(|note| format!("# - {note}\n")).collect::<String>(),
        variables = draft.parameters.table(),
        derived =
            if draft.derived.is_empty() { String::new() } else { format!("[derived]\n{}\n", draft.derived) },
        evaluations = 200.max(50 * draft.parameters.adjustable().count()),
    );
    Ok(Conversion { job, observations, left_out })
}

impl Draft<'_> {
    /// `value` is TOML.
    fn derive(&mut self, name: &str, value: &str) {
        self.derived += &format!("{} = {value}\n", key(name));
    }
}

fn read(name: &str, files: &dyn JobFiles) -> Result<String, JobError> {
    let bytes = head(name, LARGEST_TEMPLATE + 1, files)
        .map_err(|cause| JobError::new(format!("cannot read the control file {name}: {cause}"), ""))?;
    if bytes.len() > LARGEST_TEMPLATE {
        return Err(JobError::new(format!("{name} is larger than {} MiB", LARGEST_TEMPLATE >> 20), ""));
    }
    Ok(orebody_formats::text::decode(&bytes).into_owned())
}

fn head(path: &str, length: usize, files: &dyn JobFiles) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    files.open(path)?.take(length as u64).read_to_end(&mut bytes).map(|_| bytes)
}

/// A TOML list with an item on each line. The items are TOML.
fn long_list(items: impl IntoIterator<Item = String>) -> String {
    format!("[\n{}]", items.into_iter().map(|item| format!("    {item},\n")).collect::<String>())
}

fn key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_bare { name.to_owned() } else { quoted(name) }
}

/// A JSON string is a TOML string too, but for DEL.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7F', "\\u007F")
}
