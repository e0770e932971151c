//! `goal`, `objective`, `objectives`, `observations` and `constraints`, with the tables that they draw on.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::staging::Staging;
use super::usage::Expressions;
use super::variables::Variables;
use super::{Warnings, calibration, derived, objectives, observations};
use crate::outcome::DEFAULT_OUTPUT;
use crate::scoring::{Expression, ExpressionError, Meaning, Scope, in_expression, is_plain_name};
use crate::space::{Named, Space};
use crate::spec::document::{Node, Section};
use crate::spec::limits::{LONGEST_CONSTRAINTS, MOST_CONSTRAINTS};
use crate::spec::{Calibration, Criterion, Definition, Goal, JobError, Objective, OutputRule, keys};
use crate::suggest;

/// Bounds the search for misspellings, where each unknown name is compared with each known one.
const MOST_COMPARISONS: usize = 2_000_000;

/// Beyond this, one warning more tells the user nothing.
const MOST_WARNINGS: usize = 10;

pub(super) struct Aims {
    pub(super) goal: Goal,
    pub(super) objective: Objective,
    pub(super) objectives: Vec<Criterion>,
    pub(super) constraints: Vec<String>,
    pub(super) derived: IndexMap<String, Definition>,
    pub(super) calibration: Calibration,
    pub(super) expressions: Expressions,
}

struct Checker<'a> {
    /// The variables, their elements, and the derived names.
    names: Vec<&'a str>,
    /// `None` if only the simulation knows them.
    outputs: Option<&'a [String]>,
    outputs_in_lower_case: HashSet<String>,
    rules: &'a IndexMap<String, OutputRule>,
    seen: HashSet<String>,
    compared: usize,
    suspects: Vec<JobError>,
}

pub(super) fn read(
    top: Section<'_>,
    variables: &Variables,
    (outputs, rules): (Option<&[String]>, &IndexMap<String, OutputRule>),
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<Aims, JobError> {
    let mut goal = top.read("goal", |goal| goal.keyword(keys::GOALS))?.unwrap_or_default();
    let items = top.items("constraints")?;
    check_size(items)?;
    let chosen = top.one_of(&["objective", "observations", "objectives"])?;
    let calibration = calibration::read(top, variables)?;
    super::outputs::check_series(top, rules)?;

    let space = variables.space();
    let mut scope = Scope::new(&space);
    let derived = derived::read(top, &mut scope, outputs)?;
    let mut checker = Checker::new(&space, &derived.table, outputs, rules);
    derived.expressions.iter().try_for_each(|(node, expression)| checker.names(node, expression))?;
    check_arrays(&scope, &derived.expressions, false, outputs)?;

    let (mut scored, mut objectives) = (Vec::new(), Vec::new());
    let objective = match chosen {
        Some(("observations", node)) => {
            let observable = outputs.map(|outputs| [outputs, &scope.derived_names(outputs)].concat());
            let observed = observations::read(top, node, (observable.as_deref(), rules), staging, warnings)?;
            goal = calibration::check(top, node, (&observed, &calibration), &mut scope, warnings)?;
            Objective::Calibration(observed)
        }
        Some(("objectives", table)) => {
            for (node, criterion) in objectives::read(top, table)? {
                scored.push((node, checker.criterion(&criterion.name, node, &mut scope)?));
                objectives.push(criterion);
            }
            goal = objectives[0].goal;
            Objective::Expression(in_expression(&objectives[0].name))
        }
        // An output such as `v(out)` needs no braces where it stands alone.
        Some((_, node)) if checker.is_odd_output(node.text()?) => {
            Objective::Expression(in_expression(node.text()?))
        }
        Some((_, node)) => {
            scored.push((node, checker.parsed(node, scope.objective(node.text()?))?));
            Objective::Expression(node.text()?.to_owned())
        }
        None => Objective::Expression(default_objective(top, outputs)?),
    };
    let starts_with_objective = !scored.is_empty();
    let mut constraints = Vec::new();
    for node in items {
        let expression = checker.parsed(node, scope.constraint(node.text()?))?;
        if expression.references.is_empty() {
            return Err(node.error("the constraint names no variable and no output", "remove it"));
        }
        scored.push((node, expression));
        constraints.push(node.text()?.to_owned());
    }
    check_arrays(&scope, &scored, starts_with_objective, outputs)?;

    checker.suspects.into_iter().take(MOST_WARNINGS).for_each(|suspect| warnings.add(suspect));
    let scored = scope.elements_in(scored.iter().map(|(_, expression)| expression));
    let expressions = Expressions { scope, scored };
    Ok(Aims { goal, objective, objectives, constraints, derived: derived.table, calibration, expressions })
}

fn check_arrays(
    scope: &Scope,
    expressions: &[(&Node, Expression)],
    starts_with_objective: bool,
    outputs: Option<&[String]>,
) -> Result<(), JobError> {
    let checked = scope.check(expressions.iter().map(|it| &it.1), starts_with_objective, outputs);
    checked.map_err(|(index, error)| expressions[index].0.error(error.message, error.help))
}

fn check_size(constraints: &[Node]) -> Result<(), JobError> {
    let mut bytes = 0;
    for (index, constraint) in constraints.iter().enumerate() {
        bytes += constraint.text()?.len();
        if index == MOST_CONSTRAINTS || bytes > LONGEST_CONSTRAINTS {
            let message = format!(
                "a job may have {MOST_CONSTRAINTS} constraints, of {LONGEST_CONSTRAINTS} bytes in all"
            );
            return Err(constraint
                .error(message, "let the simulation work out the worst of them, and constrain that"));
        }
    }
    Ok(())
}

fn default_objective(top: Section<'_>, outputs: Option<&[String]>) -> Result<String, JobError> {
    let Some(outputs) = outputs else { return Ok(DEFAULT_OUTPUT.to_owned()) };
    match outputs {
        _ if outputs.iter().any(|name| name.eq_ignore_ascii_case(DEFAULT_OUTPUT)) => {
            Ok(DEFAULT_OUTPUT.to_owned())
        }
        [only] if top.items("constraints")?.is_empty() => Ok(in_expression(only)),
        _ => {
            let message = "the job does not say what to optimize";
            let help = format!(
                "add objective = \"{}\" at the top of the file, or name a table of `observations`",
                outputs.first().map_or(DEFAULT_OUTPUT, String::as_str)
            );
            Err(match top.get("outputs").or(top.get("simulation")) {
                Some(node) => node.key.error(message, help),
                None => JobError::new(message, help),
            })
        }
    }
}

impl<'a> Checker<'a> {
    fn new(
        space: &'a Space,
        derived: &'a IndexMap<String, Definition>,
        outputs: Option<&'a [String]>,
        rules: &'a IndexMap<String, OutputRule>,
    ) -> Self {
        let mut arrays: Vec<&str> =
            space.names().into_iter().filter(|it| matches!(it.1, Named::Array(_))).map(|it| it.0).collect();
        arrays.sort_unstable();
        let elements = space.elements().iter().map(|element| &element.name);
        Self {
            names: arrays.into_iter().chain(elements.chain(derived.keys()).map(String::as_str)).collect(),
            outputs,
            outputs_in_lower_case: outputs.into_iter().flatten().map(|name| name.to_lowercase()).collect(),
            rules,
            seen: HashSet::new(),
            compared: 0,
            suspects: Vec::new(),
        }
    }

    fn is_odd_output(&self, text: &str) -> bool {
        !is_plain_name(text) && self.is_output(text)
    }

    fn is_output(&self, name: &str) -> bool {
        self.outputs_in_lower_case.contains(&name.to_lowercase())
    }

    /// One of several objectives is a name, and its key has the blame.
    fn criterion(&mut self, name: &str, node: &Node, scope: &mut Scope) -> Result<Expression, JobError> {
        let blame = |error: ExpressionError| node.key.error(error.message, error.help);
        let expression = scope.objective(&in_expression(name)).map_err(blame)?;
        let is_output = expression.references.iter().any(|it| it.meaning == Meaning::Output);
        let help = match self.outputs {
            _ if !is_output || self.is_output(name) || self.is_output(&format!("{name}1")) => None,
            _ if [" + ", " - ", "*", " / "].iter().any(|operator| name.contains(operator)) => {
                Some("give the expression a name in [derived], and write that name here".to_owned())
            }
            Some(_) => Some(self.advice(name, "")),
            None => self.resembled(name).map(|close| format!("did you mean `{close}`?")),
        };
        match (help, self.outputs) {
            (Some(help), Some(_)) => {
                return Err(node
                    .key
                    .error(format!("`{name}` is neither an output nor a derived name"), help));
            }
            (Some(help), None) => {
                let message =
                    format!("`{name}` is not derived, so the simulation has to give it as an output");
                self.suspects.push(node.key.error(message, help));
            }
            (None, _) => {}
        }
        scope.check([&expression], true, self.outputs).map_err(|(_, error)| blame(error))?;
        Ok(expression)
    }

    fn parsed(
        &mut self,
        node: &Node,
        parsed: Result<Expression, ExpressionError>,
    ) -> Result<Expression, JobError> {
        let expression = parsed.map_err(|error| node.within(error.at).error(error.message, error.help))?;
        self.names(node, &expression).map(|()| expression)
    }

    fn names(&mut self, node: &Node, expression: &Expression) -> Result<(), JobError> {
        for doubt in expression.doubts.iter().take(MOST_WARNINGS.saturating_sub(self.suspects.len())) {
            self.suspects.push(node.within(doubt.at.clone()).error(&doubt.message, &doubt.help));
        }
        for reference in &expression.references {
            let name = reference.name.as_str();
            let error = |message: String, help: &str| node.within(reference.at.clone()).error(message, help);
            let is_new = self.seen.insert(name.to_owned());
            match (reference.meaning, self.outputs) {
                _ if !is_new => {}
                (Meaning::Variable, Some(outputs))
                    if self.is_output(name) && outputs.iter().any(|output| output == name) =>
                {
                    return Err(error(format!("`{name}` is both a variable and an output"), "rename one"));
                }
                (Meaning::Output, Some(_))
                    if !self.is_output(name) && !self.is_output(&format!("{name}1")) =>
                {
                    let help = self.advice(name, &node.text()?[reference.at.start..]);
                    return Err(error(format!("`{name}` is neither a variable nor an output"), &help));
                }
                (Meaning::Output, None) if let Some(close) = self.resembled(name) => {
                    let message =
                        format!("`{name}` is not a variable, so the simulation has to give it as an output");
                    self.suspects.push(error(message, &format!("did you mean `{close}`?")));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// `rest` is the expression from the unknown name on.
    fn advice(&self, name: &str, rest: &str) -> String {
        let outputs = self.outputs.into_iter().flatten().map(String::as_str);
        let known: Vec<&str> = outputs.chain(self.names.iter().copied()).collect();
        match known.iter().find(|known| !is_plain_name(known) && rest.starts_with(**known)) {
            Some(known) => format!("put a name with such characters in braces: {{{known}}}"),
            None if self.rules.get(name).is_some_and(OutputRule::is_series) => {
                "a series is only compared with observations; for one number of it, add an output with `reduce`".to_owned()
            }
            None if name == "e" => "for Euler's number, write exp(1)".to_owned(),
            None => suggest::help(name, known),
        }
    }

    /// Short names such as `g1` and `x1` are always close, so they have to agree but for case.
    fn resembled(&mut self, name: &str) -> Option<&'a str> {
        self.compared += self.names.len();
        if self.compared > MOST_COMPARISONS || self.suspects.len() >= MOST_WARNINGS {
            return None;
        }
        let close = suggest::closest(name, self.names.iter().copied())?;
        let stem = |name: &str| name.trim_end_matches(|letter: char| letter.is_ascii_digit()).to_lowercase();
        (stem(name) == stem(close)
            || (name.len() > 2 && close.len() > 3 && strsim::osa_distance(name, close) == 1))
            .then_some(close)
    }
}
