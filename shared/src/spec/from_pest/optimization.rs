//! The objective and the constraints of a file for PESTPP-OPT, PESTPP-SQP or PESTPP-MOU.

use std::collections::HashMap;

use orebody_formats::number;
use orebody_formats::pest::control::Case;
use orebody_formats::text::{decode, excerpt};

use super::calibration::side_of;
use super::parameters::plus;
use super::{Draft, long_list, quoted};
use crate::scoring::in_expression;
use crate::spec::limits::{LARGEST_TEMPLATE, LONGEST_CONSTRAINTS, MOST_CONSTRAINTS};
use crate::spec::{JobFiles, Side};

/// The options that are carried over.
pub(super) const CARRIED: [&str; 9] = [
    OBJECTIVE[0],
    OBJECTIVE[1],
    DECISIONS[0],
    DECISIONS[1],
    EXTERNAL[0],
    EXTERNAL[1],
    "opt_constraint_groups",
    "opt_direction",
    "mou_objectives",
];
const OBJECTIVE: [&str; 2] = ["opt_obj_func", "opt_objective_function"];
const DECISIONS: [&str; 2] = ["opt_dec_var_groups", "opt_decision_variable_groups"];
const EXTERNAL: [&str; 2] = ["opt_ext_var_groups", "opt_external_variable_groups"];

/// How closely an output has to meet an equality, as a share of its value, or of 1 if that is more.
const TOLERANCE: f64 = 1e-3;

/// An observation or an equation that is a constraint or, for PESTPP-MOU, an objective.
struct Limit {
    /// In lower case.
    name: String,
    formula: String,
    side: Side,
    value: f64,
}

/// Nothing but its options tells that a control file is not for a calibration.
pub(super) fn is_meant(case: &Case) -> bool {
    ["opt_", "sqp_", "mou_"].iter().any(|prefix| has_options(case, prefix))
}

fn has_options(case: &Case, prefix: &str) -> bool {
    case.settings.iter().any(|(key, _)| key.starts_with(prefix))
}

/// None means all.
pub(super) fn decision_groups(case: &Case) -> Vec<String> {
    let groups = case.words(&DECISIONS);
    if groups.is_empty() { groups } else { [groups, case.words(&EXTERNAL)].concat() }
}

impl Draft<'_> {
    /// Returns the keys at the top of the job.
    pub(super) fn optimization(&mut self, files: &dyn JobFiles) -> Result<String, String> {
        let case = self.case;
        self.notes.add("the fit to observations: for a calibration, remove the opt_, sqp_ and mou_ options");
        if case.words(&["opt_risk"]).first().is_some_and(|risk| number::parse(risk) != Ok(0.5)) {
            self.notes.add(
                "`opt_risk`: the constraints hold for the simulated values, with no margin for uncertainty",
            );
        }
        let mut limits = self.limits();
        let listed = case.words(&["mou_objectives"]);
        let (objective, maximizes) =
            if !listed.is_empty() || (has_options(case, "mou_") && case.setting(&OBJECTIVE).is_none()) {
                let is_objective = |limit: &mut Limit| listed.is_empty() || listed.contains(&limit.name);
                let objectives: Vec<Limit> = limits.extract_if(.., is_objective).collect();
                let [first, others @ ..] = &objectives[..] else {
                    return Err(
                        "`mou_objectives` names nothing with a weight in a group such as less_than".into()
                    );
                };
                others.iter().for_each(|other| self.notes.about(&other.name, "objectives after the first"));
                (first.formula.clone(), first.side == Side::GreaterThan)
            } else {
                (
                    self.objective(files)?,
                    case.words(&["opt_direction"]).first().is_some_and(|it| it.starts_with("max")),
                )
            };
        let goal = if maximizes { "maximize" } else { "minimize" };
        let constraints = long_list(self.constraints(&limits).iter().map(|text| quoted(text)));
        Ok(format!("goal = \"{goal}\"\nobjective = {}\nconstraints = {constraints}\n", quoted(&objective)))
    }

    /// The option names an observation, an equation, or a file of parameters and their coefficients.
    fn objective(&mut self, files: &dyn JobFiles) -> Result<String, String> {
        let case = self.case;
        let Some(name) = case.setting(&OBJECTIVE) else {
            let all: Vec<usize> = self.parameters.adjustable().collect();
            return Ok(self.linear("objective", all.into_iter().map(|parameter| (1.0, parameter, false))));
        };
        if let Some(it) = case.control.observations.iter().find(|it| it.name.eq_ignore_ascii_case(name)) {
            return Ok(self.names.output_in_expression(&it.name));
        }
        if let Some(it) = case.equations.iter().find(|it| it.name.eq_ignore_ascii_case(name)) {
            return Ok(self.linear("objective", it.terms.iter().map(|it| (it.factor, it.parameter, it.log))));
        }
        let bytes = super::head(&name.replace('\\', "/"), LARGEST_TEMPLATE, files).map_err(|cause| {
            format!("the objective `{}` is no observation, equation or file: {cause}", excerpt(name))
        })?;
        let positions: HashMap<String, usize> = case
            .control
            .parameters
            .iter()
            .enumerate()
            .map(|(index, it)| (it.name.to_lowercase(), index))
            .collect();
        let mut terms = Vec::new();
        for (number, line) in (1..).zip(decode(&bytes).to_lowercase().replace(',', " ").lines()) {
            let term = match line.split_whitespace().collect::<Vec<_>>()[..] {
                [] => continue,
                [first, ..] if first.starts_with('#') => continue,
                [parameter, factor, ..] => number::parse(factor).ok().zip(positions.get(parameter)),
                _ => None,
            };
            let lacking = || format!("line {number} of {name} should have a parameter and its coefficient");
            terms.push(term.map(|(factor, &parameter)| (factor, parameter, false)).ok_or_else(lacking)?);
        }
        Ok(self.linear("objective", terms.into_iter()))
    }

    /// As in PEST++, an observation needs a weight to be a constraint, and an equation does not.
    fn limits(&mut self) -> Vec<Limit> {
        let (case, mut limits) = (self.case, Vec::new());
        let listed = case.words(&["opt_constraint_groups"]);
        let side = |group: &String| {
            let is_equality = ["e_", "n_", "equal"].iter().any(|prefix| group.starts_with(prefix));
            let is_listed = listed.is_empty() || listed.contains(group);
            Some(side_of(group)).filter(|side| is_listed && (is_equality || !side.is_both()))
        };
        for it in case.control.observations.iter().filter(|it| it.weight != 0.0) {
            let (name, formula) = (it.name.to_lowercase(), self.names.output_in_expression(&it.name));
            limits.extend(side(&it.group).map(|side| Limit { name, formula, side, value: it.value }));
        }
        for (it, side) in case.equations.iter().filter_map(|it| Some((it, side(&it.group)?))) {
            let formula = self.linear(&it.name, it.terms.iter().map(|it| (it.factor, it.parameter, it.log)));
            limits.push(Limit { name: it.name.to_lowercase(), formula, side, value: it.value });
        }
        limits
    }

    /// More than a job may have become one, on an array.
    fn constraints(&mut self, limits: &[Limit]) -> Vec<String> {
        let mut written = Vec::new();
        for Limit { name, formula, side, value } in limits {
            written.push(match side {
                Side::LessThan => (formula.clone(), "<=", *value),
                Side::GreaterThan => (formula.clone(), ">=", *value),
                Side::Both => {
                    self.notes.about(name, "equalities, which now hold to a thousandth");
                    (format!("abs({formula}{})", plus(-value)), "<=", TOLERANCE * value.abs().max(1.0))
                }
            });
        }
        let texts: Vec<String> =
            written.iter().map(|(left, sign, right)| format!("{left} {sign} {right:?}")).collect();
        if texts.len() <= MOST_CONSTRAINTS
            && texts.iter().map(String::len).sum::<usize>() <= LONGEST_CONSTRAINTS
        {
            return texts;
        }
        let excess = |(left, sign, right): &(String, &str, f64)| match *sign {
            "<=" => quoted(&format!("{left}{}", plus(-right))),
            _ => quoted(&format!("{right:?} - ({left})")),
        };
        let array = self.names.fresh("constraint_excess");
        self.derive(&array, &long_list(written.iter().map(excess)));
        vec![format!("{} <= 0", in_expression(&array))]
    }
}
