//! How the command and the templates use the variables: which they miss, misspell or round.

use std::collections::HashSet;
use std::ops::Range;

use orebody_formats::pest::template::EXACT_WIDTH;
use orebody_formats::text::decode;

use super::Warnings;
use super::program::Launch;
use super::staging::{Staging, Template};
use super::variables::{Declared, Variables, shown};
use crate::placeholders::scan::{self, Placeholder, Scan, Scanner, Style, Target};
use crate::placeholders::{self, near_miss};
use crate::rounding::Rounding;
use crate::scoring::{DerivedInput, Scope};
use crate::space::Space;
use crate::spec::document::Node;
use crate::spec::{JobError, Program, Protocol};
use crate::variable::Domain;

const PARAMETERS_FILE: &str = "parameters.json";

/// Beyond this, one misspelling more or less tells the user nothing.
const MOST_WARNINGS: usize = 10;

/// Bounds the search for misspellings, where each pair of braces is compared with each name.
const MOST_COMPARISONS: usize = 200_000;

/// Files above this size are not searched for a mention of the parameters file.
const LARGEST_SEARCHED: usize = 1 << 20;

/// Makes an error that points at some bytes of the text being read.
type Locate<'a> = &'a dyn Fn(Range<usize>, &str, &str) -> JobError;

/// What the job's expressions make of the variables.
pub(super) struct Expressions {
    /// It has the derived names.
    pub(super) scope: Scope,
    /// The elements that the objective and the constraints are worked out from.
    pub(super) scored: Vec<usize>,
}

/// How one element reaches the simulation.
#[derive(Clone, Default)]
struct Use {
    narrowest_field: Option<usize>,
    /// The rounding of each placeholder in braces. `None` is full precision.
    formats: HashSet<Option<Rounding>>,
}

struct Survey<'a> {
    space: &'a Space,
    scanner: Scanner,
    /// The derived placeholders' elements, in the middle of the variables' ranges.
    samples: Vec<serde_json::Value>,
    /// For the variables' elements, and then for those.
    uses: Vec<Use>,
    /// The texts in braces, and the fields, that have been looked at.
    seen: HashSet<Vec<u8>>,
    compared: usize,
    suspects: Vec<JobError>,
}

/// Also records, in the variables, how their values are rounded.
pub(super) fn check(
    launch: &Launch<'_>,
    templates: &[Template],
    Expressions { scope, scored }: &Expressions,
    variables: &mut Variables,
    staging: &Staging<'_>,
    warnings: &mut Warnings,
) -> Result<(), JobError> {
    let space = variables.space();
    let inputs = scope.derived_inputs();
    let samples = scope.input_values(&inputs, &space.point(&vec![0.5; space.dimension()]).0);
    let uses = vec![Use::default(); space.elements().len() + samples.len()];
    let scanner = Scanner::new(&space, &inputs);
    let mut survey = Survey {
        space: &space,
        scanner,
        samples,
        uses,
        seen: HashSet::new(),
        compared: 0,
        suspects: Vec::new(),
    };
    survey.command(launch)?;
    for template in templates {
        survey.template(template)?;
    }
    survey.pass_on(scope, &inputs);
    survey.suspects.into_iter().take(MOST_WARNINGS).for_each(|suspect| warnings.add(suspect));

    // Every other kind of program is handed all the variables at full precision.
    let mut only_placeholders = false;
    if let Program::Command { arguments, protocol: Protocol::Plain } = &launch.program {
        let arguments = [&launch.earlier_commands.concat()[..], arguments].concat();
        let readers = parameter_readers(&arguments, templates, staging);
        let has_placeholders = survey.uses.iter().any(Use::exists);
        let in_expressions: HashSet<&str> = scored.iter().map(|&it| &*space.elements()[it].name).collect();
        let unused = unused(variables, &survey.uses, |name| {
            in_expressions.contains(name) || readers.iter().any(|text| text.contains(name))
        });
        only_placeholders = readers.is_empty() && unused.is_empty();
        // A program that we cannot look into, and that is given nothing, must be reading the parameters file.
        let is_opaque =
            !readers.is_empty() || staging.sent(&[]).iter().all(|file| file.size > LARGEST_SEARCHED as u64);
        if has_placeholders || !is_opaque {
            warn_of_unused(&unused, warnings);
        }
    }

    let mut uses = survey.uses.iter();
    for declared in &mut variables.0 {
        for (index, element) in uses.by_ref().take(declared.variable.count.unwrap_or(1)).enumerate() {
            let by_format = element
                .format_rounding()
                .filter(|_| only_placeholders && !declared.variable.domain.is_fixed());
            let by_field = element.narrowest_field.filter(|&width| width < EXACT_WIDTH).map(Rounding::Field);
            if let Some(rounding) = by_field.or(by_format) {
                record(declared, index, rounding, warnings)?;
            }
        }
    }
    Ok(())
}

impl Use {
    fn exists(&self) -> bool {
        self.narrowest_field.is_some() || !self.formats.is_empty()
    }

    /// The finest of the formats, if all of them round in the same way.
    fn format_rounding(&self) -> Option<Rounding> {
        let finer = |first, second| match (first?, second?) {
            (Rounding::Decimals(first), Rounding::Decimals(second)) => {
                Some(Rounding::Decimals(first.max(second)))
            }
            (Rounding::Digits(first), Rounding::Digits(second)) => Some(Rounding::Digits(first.max(second))),
            _ => None,
        };
        self.formats.iter().copied().reduce(finer)?.filter(|_| self.narrowest_field.is_none())
    }
}

impl Survey<'_> {
    fn command(&mut self, launch: &Launch<'_>) -> Result<(), JobError> {
        let Program::Command { protocol, .. } = &launch.program else { return Ok(()) };
        for node in launch.steps.iter().flat_map(Node::list).flatten() {
            let argument = node.word()?;
            let scan = self.scanner.braces(argument.as_bytes());
            let locate = |at, message: &str, help: &str| node.within(at).error(message, help);
            if let (Protocol::Stream, Some(first)) = (protocol, scan.placeholders.first()) {
                let message =
                    "a stream's process serves many points, so its command can have no placeholders";
                return Err(locate(first.bytes.clone(), message, "read the values from each line of stdin"));
            }
            self.text(argument.as_bytes(), &scan, &locate)?;
        }
        Ok(())
    }

    fn template(&mut self, template: &Template) -> Result<(), JobError> {
        let (bytes, _) = scan::ascii_compatible(&template.content);
        let locate =
            |at, message: &str, help: &str| JobError::new(message, help).in_file(&template.path, &bytes, at);
        let scan =
            self.scanner.template(&bytes).map_err(|error| locate(error.at(), &error.to_string(), ""))?;
        if scan.placeholders.is_empty() {
            let help = "write a variable's name in braces where its value goes, or list the file in `files`";
            self.suspects.push(template.place.error(format!("{} has no placeholder", template.path), help));
        }
        self.text(&bytes, &scan, &locate)
    }

    fn text(&mut self, bytes: &[u8], scan: &Scan, locate: Locate<'_>) -> Result<(), JobError> {
        for placeholder in &scan.placeholders {
            let at = placeholder.bytes.clone();
            if self.seen.insert(bytes[at.clone()].to_vec()) {
                self.note(placeholder, bytes).map_err(|error| locate(error.at(), &error.to_string(), ""))?;
            }
            let after_dollar = placeholder.style != Style::PestField && bytes[..at.start].ends_with(b"$");
            if after_dollar && self.suspects.len() < MOST_WARNINGS {
                let message =
                    format!("{} is filled in, and the $ before it stays", decode(&bytes[at.clone()]));
                self.suspects.push(locate(
                    at,
                    &message,
                    "remove the $; for a shell's variable, leave out the braces",
                ));
            }
        }
        let names = if scan.others.is_empty() { Vec::new() } else { self.scanner.names() };
        for at in &scan.others {
            let is_for_shell = bytes[..at.start].ends_with(b"$");
            let is_enough = self.suspects.len() >= MOST_WARNINGS || self.compared >= MOST_COMPARISONS;
            if is_for_shell || is_enough || !self.seen.insert(bytes[at.clone()].to_vec()) {
                continue;
            }
            self.compared += names.len();
            let written = decode(&bytes[at.clone()]);
            if let Some(help) = near_miss::advice(&written, &names) {
                self.suspects.push(locate(
                    at.clone(),
                    &format!("{written} is no placeholder, and is left as it is"),
                    &help,
                ));
            }
        }
        Ok(())
    }

    /// A derived placeholder uses the variables that it is worked out from, with all their digits.
    fn pass_on(&mut self, scope: &Scope, inputs: &[DerivedInput]) {
        let mut uses = self.uses.split_off(self.space.elements().len()).into_iter();
        let is_used =
            |it: &&DerivedInput| uses.by_ref().take(it.length.unwrap_or(1)).filter(Use::exists).count() > 0;
        for element in scope.sources_of(inputs.iter().filter(is_used)) {
            self.uses[element].formats.insert(None);
        }
    }

    /// Records a use, and tries it on the values that are hardest to write.
    fn note(&mut self, placeholder: &Placeholder, bytes: &[u8]) -> Result<(), placeholders::FillError> {
        let elements = match &placeholder.target {
            Target::Variable(named) => named.elements(),
            Target::Id | Target::Seed => return Ok(()),
        };
        let extremes = match self.space.elements().get(elements.start).map(|element| &element.domain) {
            Some(Domain::Choice { choices }) => choices.clone(),
            Some(domain) => <[f64; 2]>::from(domain.bounds()).map(|bound| domain.json(bound)).into(),
            None => vec![self.samples[elements.start - self.space.elements().len()].clone()],
        };
        for value in extremes.iter().filter(|value| !value.is_null()) {
            placeholders::write(value, placeholder, bytes)?;
        }
        for element in &mut self.uses[elements] {
            match placeholder.style {
                Style::Braces(format) => drop(element.formats.insert(format.rounding())),
                Style::PestField => {
                    let width = placeholder.bytes.len();
                    element.narrowest_field =
                        Some(element.narrowest_field.map_or(width, |other| other.min(width)));
                }
            }
        }
        Ok(())
    }
}

/// The arguments, scripts and templates that mention the parameters file.
fn parameter_readers(arguments: &[String], templates: &[Template], staging: &Staging<'_>) -> Vec<String> {
    const MOST_SEARCHED: usize = 100;
    let mut files = staging.sent(templates);
    files.retain(|file| file.size <= LARGEST_SEARCHED as u64);
    files.sort_by_key(|file| !arguments.iter().any(|argument| argument.ends_with(&file.path)));
    let contents = files
        .iter()
        .take(MOST_SEARCHED)
        .map(|file| decode(&staging.head(&file.path, LARGEST_SEARCHED)).into_owned());
    contents.chain([arguments.join(" ")]).filter(|text| text.contains(PARAMETERS_FILE)).collect()
}

/// The names that nothing uses, each with its variable.
fn unused<'a>(
    variables: &'a Variables,
    uses: &[Use],
    is_named: impl Fn(&str) -> bool,
) -> Vec<(String, &'a Declared)> {
    let leaders: HashSet<&str> =
        variables.0.iter().filter_map(|declared| Some(declared.variable.tie.as_ref()?.to.as_str())).collect();
    let mut uses = uses.iter();
    let mut unused = Vec::new();
    for declared in &variables.0 {
        let name = &declared.variable.name;
        let elements = declared.variable.element_names();
        let count = elements.len();
        let idle = elements.into_iter().zip(uses.by_ref()).filter(|(_, used)| !used.exists());
        let mut idle: Vec<String> = idle.map(|(element, _)| element).collect();
        if idle.is_empty() || leaders.contains(name.as_str()) || is_named(name) {
            continue;
        }
        idle.retain(|element| !is_named(element));
        let names = if idle.len() == count { vec![name.clone()] } else { idle };
        unused.extend(names.into_iter().map(|name| (name, declared)));
    }
    unused
}

fn warn_of_unused(unused: &[(String, &Declared)], warnings: &mut Warnings) {
    let Some((first, declared)) = unused.first() else { return };
    let names: Vec<String> = unused.iter().take(MOST_WARNINGS).map(|(name, _)| format!("`{name}`")).collect();
    let message = match unused.len() {
        1 => format!("the variable {} is not used", names[0]),
        2..=MOST_WARNINGS => format!("the variables {} are not used", names.join(", ")),
        count => {
            format!("the variables {} and {} more are not used", names.join(", "), count - MOST_WARNINGS)
        }
    };
    let help = format!(
        "write {{{first}}} in the command or a template, unless the simulation reads {PARAMETERS_FILE}"
    );
    warnings.add(declared.place.error(message, help));
}

fn record(
    declared: &mut Declared,
    index: usize,
    rounding: Rounding,
    warnings: &mut Warnings,
) -> Result<(), JobError> {
    let Declared { variable, place, .. } = declared;
    let Domain::Real { min, max, .. } = &mut variable.domain else { return Ok(()) };
    let name = &variable.name;
    let (cause, help) = match rounding {
        Rounding::Field(width) => {
            (format!("its field of {width} characters"), "move the field's markers further apart")
        }
        _ => ("its placeholder's format".to_owned(), "give the format more digits, or remove it"),
    };
    if min == max {
        if let Some(seen) = rounding.apply(*min).filter(|seen| seen != min) {
            warnings.add(place.error(
                format!("`{name}` is fixed at {}, but {cause} makes it {}", shown(*min), shown(seen)),
                help,
            ));
            (*min, *max) = (seen, seen);
        }
    } else if rounding.within(*min, *max).is_some_and(|grid| grid.nearest(*min) < grid.nearest(*max)) {
        variable.roundings.insert(index, rounding);
    } else {
        return Err(place.error(format!("`{name}` cannot vary: {cause} cannot tell its values apart"), help));
    }
    Ok(())
}
