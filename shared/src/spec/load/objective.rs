//! `goal`, `objective`, `observations` and `constraints`.

use std::collections::HashSet;

use super::staging::Staging;
use super::variables::Variables;
use super::{Warnings, observations};
use crate::outcome::DEFAULT_OUTPUT;
use crate::scoring::{Expression, ExpressionError, Scope, is_plain_name};
use crate::space::Space;
use crate::spec::document::{Node, Section};
use crate::spec::limits::{LONGEST_CONSTRAINTS, MOST_CONSTRAINTS};
use crate::spec::{Goal, JobError, Objective, keys};
use crate::suggest;

pub(super) struct Aims {
    pub(super) goal: Goal,
    pub(super) objective: Objective,
    pub(super) constraints: Vec<String>,
    /// The variables and elements that the expressions name.
    pub(super) variables: HashSet<String>,
}

struct Checker<'a> {
    space: &'a Space,
    scope: Scope<'a>,
    /// `None` if only the simulation knows them.
    outputs: Option<&'a [String]>,
    outputs_in_lower_case: HashSet<String>,
    named: HashSet<String>,
    warnings: &'a mut Warnings,
}

pub(super) fn read(
    top: Section<'_>,
    variables: &Variables,
    outputs: Option<&[String]>,
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<Aims, JobError> {
    let goal = top.read("goal", |goal| goal.keyword(keys::GOALS))?.unwrap_or_default();
    let items = top.items("constraints")?;
    check_size(items)?;
    let chosen = top.one_of(&["objective", "observations"])?;
    if goal == Goal::Maximize {
        top.refuse(&["observations"], "gives a misfit, which cannot be maximized")?;
    }
    let observed = top.read("observations", |node| observations::read(node, outputs, staging, warnings))?;

    let space = variables.space();
    let outputs_in_lower_case = outputs.into_iter().flatten().map(|name| name.to_lowercase()).collect();
    let scope = Scope::new(&space);
    let mut checker =
        Checker { space: &space, scope, outputs, outputs_in_lower_case, named: HashSet::new(), warnings };
    let objective = match (observed, chosen) {
        (Some(observed), _) => Objective::Calibration(observed),
        (None, Some((_, node))) => Objective::Expression(checker.objective(node)?),
        (None, None) => Objective::Expression(default_objective(top, outputs)?),
    };
    let constraints = items.iter().map(|item| checker.constraint(item)).collect::<Result<_, _>>()?;
    Ok(Aims { goal, objective, constraints, variables: checker.named })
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

fn in_expression(name: &str) -> String {
    if is_plain_name(name) { name.to_owned() } else { format!("{{{name}}}") }
}

impl Checker<'_> {
    fn objective(&mut self, node: &Node) -> Result<String, JobError> {
        let text = node.text()?;
        // An output such as `v(out)` needs no braces where it stands alone.
        if !is_plain_name(text) && self.outputs_in_lower_case.contains(&text.to_lowercase()) {
            return Ok(in_expression(text));
        }
        self.check(node, Expression::objective(text, &self.scope))?;
        Ok(text.to_owned())
    }

    fn constraint(&mut self, node: &Node) -> Result<String, JobError> {
        let text = node.text()?;
        if self.check(node, Expression::constraint(text, &self.scope))?.references.is_empty() {
            return Err(node.error("the constraint names no variable and no output", "remove it"));
        }
        Ok(text.to_owned())
    }

    fn check(
        &mut self,
        node: &Node,
        parsed: Result<Expression, ExpressionError>,
    ) -> Result<Expression, JobError> {
        let expression = parsed.map_err(|error| node.within(error.at).error(error.message, error.help))?;
        for reference in &expression.references {
            let (name, place) = (reference.name.as_str(), node.within(reference.at.clone()));
            let is_new = self.named.insert(name.to_owned());
            match (reference.is_output, self.outputs) {
                _ if !is_new => {}
                (false, Some(outputs)) if outputs.iter().any(|output| output == name) => {
                    return Err(
                        place.error(format!("`{name}` is both a variable and an output"), "rename one")
                    );
                }
                (true, Some(_)) if !self.outputs_in_lower_case.contains(&name.to_lowercase()) => {
                    let rest = &node.text()?[reference.at.start..];
                    return Err(place.error(
                        format!("`{name}` is neither a variable nor an output"),
                        self.advice(name, rest),
                    ));
                }
                (true, None) if let Some(variable) = self.resembled_variable(name) => {
                    let message =
                        format!("`{name}` is not a variable, so the simulation has to give it as an output");
                    self.warnings.add(place.error(message, format!("did you mean `{variable}`?")));
                }
                _ => {}
            }
        }
        Ok(expression)
    }

    /// `rest` is the expression from the unknown name on.
    fn advice(&self, name: &str, rest: &str) -> String {
        let outputs = self.outputs.into_iter().flatten().map(String::as_str);
        let known: Vec<&str> =
            outputs.chain(self.space.elements().iter().map(|element| element.name.as_str())).collect();
        match known.iter().find(|known| !is_plain_name(known) && rest.starts_with(**known)) {
            Some(known) => format!("put a name with such characters in braces: {{{known}}}"),
            None if name == "e" => "for Euler's number, write exp(1)".to_owned(),
            None => suggest::help(name, known),
        }
    }

    /// Short names such as `g1` and `x1` are always close, so they have to agree but for case.
    fn resembled_variable(&self, name: &str) -> Option<&str> {
        let close =
            suggest::closest(name, self.space.elements().iter().map(|element| element.name.as_str()))?;
        let stem = |name: &str| name.trim_end_matches(|letter: char| letter.is_ascii_digit()).to_lowercase();
        (stem(name) == stem(close)
            || (name.len() > 2 && close.len() > 3 && strsim::osa_distance(name, close) == 1))
            .then_some(close)
    }
}
