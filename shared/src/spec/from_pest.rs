//! Turns a PEST control file into a calibration job.

use std::collections::HashSet;
use std::fmt::Write;
use std::io::Read;

use indexmap::{IndexMap, IndexSet};
use orebody_formats::pest::control::{Control, Parameter, Transform};
use orebody_formats::table::spreadsheet_text;

use super::files::{normalize, starts_itself};
use super::limits::LARGEST_TEMPLATE;
use super::{JobError, JobFiles};

/// What PEST and PEST++ write beside a control file, under its name.
const PEST_EXTENSIONS: [&str; 24] = [
    "pst", "rec", "log", "par", "bpa", "res", "rei", "rsd", "jco", "jcb", "jac", "jst", "sen", "seo", "rst",
    "rmr", "rmf", "rns", "svd", "mtt", "cnd", "iobj", "ipar", "isen",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conversion {
    /// A job file for the control file's folder.
    pub job: String,
    /// The name that the job has for its table of observations, and the table.
    pub observations: (String, String),
    /// What the job does not carry over, or does differently.
    pub left_out: Vec<String>,
}

/// `name` is the control file's, within the folder that `files` has.
pub fn from_pest(name: &str, files: &dyn JobFiles) -> Result<Conversion, JobError> {
    let control = read(name, files)?;
    let case = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let table = format!("{case}-observations.csv");
    let (variables, mut left_out) = variables(&control);
    let command = list(&command(&control.commands, files, &mut left_out));
    let templates = pairs(&control.templates, &mut left_out);
    let instructions = pairs(&control.instructions, &mut left_out);
    let mut needed = model_files(case, &control, files);
    needed.retain(|file| *file != table);
    let needed: String = needed.iter().map(|file| format!("    {},\n", quoted(file))).collect();
    left_out.extend(unused_parts(&control));
    let left_out: Vec<String> = left_out.iter().map(|note| note.replace(char::is_control, " ")).collect();

    let notes: String = left_out.iter().map(|note| format!("# - {note}\n")).collect();
    let job = format!(
        "# A calibration, converted from {source}. Left out or changed:\n{notes}\n\
         # The objective is PEST's: the sum of (weight * residual)^2.\n\
         observations = {table}\n\n\
         [variables]\n{variables}\n\
         [simulation]\ncommand = {command}\n\
         # Each evaluation gets a copy of these. Remove what the model does not read.\n\
         files = [\n{needed}]\n\n\
         [simulation.templates]\n{templates}\n\
         [simulation.instructions]\n{instructions}\n\
         [search]\nevaluations = {evaluations}\n",
        source = quoted(name),
        table = quoted(&table),
        evaluations =
            200.max(50 * control.parameters.iter().filter(|parameter| is_adjustable(parameter)).count()),
    );
    Ok(Conversion { job, observations: (table, observations(&control)), left_out })
}

fn read(name: &str, files: &dyn JobFiles) -> Result<Control, JobError> {
    let mut bytes = Vec::new();
    let read =
        files.open(name).and_then(|file| file.take(LARGEST_TEMPLATE as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|cause| JobError::new(format!("cannot read the control file {name}: {cause}"), ""))?;
    if bytes.len() > LARGEST_TEMPLATE {
        return Err(JobError::new(format!("{name} is larger than {} MiB", LARGEST_TEMPLATE >> 20), ""));
    }
    let text = orebody_formats::text::decode(&bytes);
    Control::parse(&text, &|path| files.open(path)).map_err(|error| {
        JobError::new(format!("{name} cannot be converted"), error.problem).on_line(name, &text, error.line)
    })
}

fn is_adjustable(parameter: &Parameter) -> bool {
    matches!(parameter.transform, Transform::None | Transform::Log)
}

/// The lines of `[variables]`, and a note for each kind of change, with the parameters that it concerns.
fn variables(control: &Control) -> (String, Vec<String>) {
    let mut lines = String::new();
    let mut changes: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for parameter in &control.parameters {
        let settings =
            settings(parameter, control, |change| changes.entry(change).or_default().push(&parameter.name));
        let name = variable_name(parameter);
        let is_bare =
            !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let _ = writeln!(lines, "{} = {{ {settings} }}", if is_bare { name } else { quoted(&name) });
    }
    (lines, changes.into_iter().map(|(change, names)| format!("{change}: {}", names.join(", "))).collect())
}

/// Values are the ones that the model sees, after SCALE and OFFSET.
fn settings(parameter: &Parameter, control: &Control, mut note: impl FnMut(&'static str)) -> String {
    let Parameter { scale, offset, transform, .. } = *parameter;
    let seen = |value: f64| value * scale + offset;
    let start = seen(parameter.value);
    if (scale, offset) != (1.0, 0.0) {
        note("SCALE and OFFSET, now applied to the values and bounds");
    }
    if let Transform::Tied(parent) = transform {
        let parent = &control.parameters[parent];
        let factor = start / (parent.value * parent.scale);
        if offset == 0.0 && parent.offset == 0.0 && factor.is_finite() {
            return format!("tied_to = {}, factor = {factor:?}", quoted(&variable_name(parent)));
        }
        note("ties that are no plain ratio, now fixed at their initial values");
    }
    if !is_adjustable(parameter) {
        return format!("min = {start:?}, max = {start:?}");
    }

    let (lower, upper) = (seen(parameter.lower), seen(parameter.upper));
    let (min, max) = if scale < 0.0 { (upper, lower) } else { (lower, upper) };
    let mut settings = format!("min = {min:?}, max = {max:?}");
    let log = transform == Transform::Log && min > 0.0;
    if log {
        settings += ", scale = \"log\"";
    } else if transform == Transform::Log {
        note("log transforms of values that are not all positive");
    }
    if (if log { max / min } else { max - min }) >= 1e10 {
        note("very wide bounds, which the search has to cover unless you narrow them");
    }
    if (min..=max).contains(&start) {
        let _ = write!(settings, ", start = {start:?}");
    } else {
        note("initial values outside their bounds");
    }
    settings
}

/// Templates ignore case, so capitals get round the names that a job reserves.
fn variable_name(parameter: &Parameter) -> String {
    let name = &parameter.name;
    if super::keys::RESERVED_NAMES.iter().any(|(reserved, _)| reserved == name) {
        name.to_uppercase()
    } else {
        name.clone()
    }
}

/// PEST hands its command to the system's shell.
fn command(lines: &[String], files: &dyn JobFiles, left_out: &mut Vec<String>) -> Vec<String> {
    let Some((line, others)) = lines.split_first() else { return Vec::new() };
    left_out.extend(others.iter().map(|other| format!("the further command `{other}`")));
    let whole =
        line.strip_prefix('"').and_then(|line| line.strip_suffix('"')).filter(|line| !line.contains('"'));
    let line = whole.unwrap_or(line).trim();
    let program = line.split_whitespace().next().unwrap_or_default();
    if [".bat", ".cmd", ".exe"].iter().any(|extension| program.to_lowercase().ends_with(extension)) {
        left_out.push(format!(
            "{program} seems to be for Windows: give `command` its counterpart for the workers"
        ));
    }
    let mut head = Vec::new();
    let is_beside = !program.starts_with('/')
        && files.open(program).and_then(|file| file.take(4).read_to_end(&mut head)).is_ok();
    let needs_shell = line.contains(['|', '<', '>', '&', ';', '$', '*', '"', '\'', '=', '`']);
    let prefix = match (is_beside, starts_itself(&head)) {
        (true, false) => "sh ",
        (true, true) if !program.contains('/') => "./",
        _ => "",
    };
    let line = format!("{prefix}{line}");
    let words = if needs_shell { vec!["sh", "-c", &line] } else { line.split_whitespace().collect() };
    words.into_iter().map(str::to_owned).collect()
}

fn pairs(pairs: &[(String, String)], left_out: &mut Vec<String>) -> String {
    let mut seen = HashSet::new();
    let mut lines = String::new();
    for (ours, models) in pairs {
        let (ours, models) = (normalize(ours), normalize(models));
        if seen.insert(ours.clone()) {
            let _ = writeln!(lines, "{} = {}", quoted(&ours), quoted(&models));
        } else {
            left_out.push(format!("the second use of {ours}, for {models}: copy it, and add the copy"));
        }
    }
    lines
}

/// PEST runs a model among all that its folder holds.
fn model_files(case: &str, control: &Control, files: &dyn JobFiles) -> Vec<String> {
    let pairs = control.templates.iter().chain(&control.instructions);
    let handled: HashSet<String> =
        pairs.flat_map(|(ours, models)| [normalize(ours), normalize(models)]).collect();
    let is_from_pest = |name: &str| {
        let extension = name.strip_prefix(case).and_then(|rest| rest.strip_prefix('.')?.split('.').next());
        extension.is_some_and(|extension| PEST_EXTENSIONS.contains(&extension.to_lowercase().as_str()))
    };
    let mut names = files.names_in("");
    names.retain(|name| {
        !name.starts_with('.') && name != "job.toml" && !handled.contains(name) && !is_from_pest(name)
    });
    names
}

fn unused_parts(control: &Control) -> Vec<String> {
    let mut parts = vec![
        "the control data: change limits, stopping rules and the other settings of PEST's search".to_owned(),
    ];
    if let Some(mode) = control.mode.as_ref().filter(|mode| *mode != "estimation") {
        parts.push(format!("the mode `{mode}`: every observation counts with the weight that is written"));
    }
    parts.extend(control.other_sections.iter().map(|section| format!("the section \"{section}\"")));
    let correlated =
        |group| format!("the covariance matrix of the group {group}: its written weights are used");
    parts.extend(control.correlated_groups.iter().map(correlated));
    let groups: IndexSet<&str> =
        control.observations.iter().map(|observation| observation.group.as_str()).collect();
    for group in groups {
        if ["l_", "g_", "less_", "greater_"].iter().any(|prefix| group.starts_with(prefix)) {
            parts.push(format!(
                "the inequality of the group {group}: it is fitted like others; see `constraints`"
            ));
        }
    }
    if !control.options.is_empty() {
        parts.push(format!("the PEST++ options {}", control.options.join(", ")));
    }
    parts
}

fn observations(control: &Control) -> String {
    let cell = |text: &str| match spreadsheet_text(text) {
        text if text.contains([',', '"', ';']) => format!("\"{}\"", text.replace('"', "\"\"")),
        text => text.into_owned(),
    };
    let mut table = "name,value,weight,group\n".to_owned();
    for observation in &control.observations {
        let (name, group) = (cell(&observation.name), cell(&observation.group));
        let _ = writeln!(table, "{name},{:?},{:?},{group}", observation.value, observation.weight);
    }
    table
}

fn list(words: &[String]) -> String {
    format!("[{}]", words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(", "))
}

/// A JSON string is a TOML string too, but for DEL.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7F', "\\u007F")
}
