//! The expressions of variables alone that shape the space: linear equalities, and the conditions of `when`.

use std::collections::BTreeMap;

use super::ExpressionError;
use super::evaluator::Evaluator;
use super::operators::{Binary, Comparison, Unary};
use super::parser::Parser;
use super::scope::{Expression, Meaning, Scope};
use super::tape::{Operand, Program, Step, Tape};
use super::tree::Node;
use crate::space::{Equality, Point, Space};
use crate::suggest;

/// A condition, with one result or one for each element of an array.
#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    program: Program,
    /// The elements that it is worked out from.
    pub(crate) reads: Vec<usize>,
}

impl Predicate {
    /// A value that is NaN fails every comparison.
    pub(crate) fn test(&self, values: &[f64], truths: &mut Vec<bool>) {
        let apply = |operator: Binary, a, b| match operator {
            Binary::Test(_) => operator.apply(a, b).max(0.0),
            _ => operator.apply(a, b),
        };
        truths.clear();
        truths.extend(self.program.run_with(values, &[], &mut Vec::new(), apply).map(|it| it.abs() > 0.0));
    }
}

impl Expression {
    /// `None` unless it [holds to rounding](Self::holds_to_rounding).
    pub(super) fn rounded_excess(&self, space: &Space, point: &Point) -> Option<f64> {
        let excesses = self.equalities.iter().map(|row| row.excess(space, &point.0));
        self.holds_to_rounding.then(|| excesses.sum())
    }
}

impl Scope {
    /// For a variable with this many elements.
    pub(crate) fn predicate(&mut self, text: &str, count: usize) -> Result<Predicate, ExpressionError> {
        for (name, value) in [("false", 0.0), ("true", 1.0)] {
            let truth = self.add(Node::number(value));
            self.derived.entry(name.to_owned()).or_insert(truth);
        }
        let expression = Parser::new(self, text).and_then(Parser::definition).map_err(|mut error| {
            if ["and", "or", "&", "|"].iter().any(|word| text[error.at.start..].starts_with(word)) {
                error.help = "write (a > 1) * (b > 2) for both, and (a > 1) + (b > 2) for either".to_owned();
            }
            error
        })?;
        let whole = 0..text.len();
        if let Some(unknown) = expression.references.iter().find(|it| it.meaning == Meaning::Output) {
            let mut names: Vec<&str> = self.variables.keys().map(String::as_str).collect();
            names.sort_unstable();
            let help = suggest::help(&unknown.name, names) + "\na choice that is text goes in quotes";
            return Err(ExpressionError::new(
                format!("`{}` is not a variable", unknown.name),
                unknown.at.clone(),
                help,
            ));
        }
        let reads = self.elements_under(vec![expression.root]);
        if self.tree.type_of(expression.root).has_outputs || reads.is_empty() {
            let message = "a condition is worked out from variables, before the simulation";
            return Err(ExpressionError::new(message, whole, "write it like 'kind == \"ribbed\"'"));
        }
        let mut evaluator = Evaluator::recording(self, None, false);
        // A fixed variable may be at rest.
        evaluator.knows_fixed = false;
        let results = evaluator.spelt_out(expression.root).map_err(|fault| fault.at(whole.clone()))?;
        let results = results.elements();
        if results.len() != 1 && results.len() != count {
            let message = format!("the condition has {} elements, and the variable {count}", results.len());
            return Err(ExpressionError::new(message, whole, "reduce it with min for all, or max for any"));
        }
        Ok(Predicate { program: Program::new(evaluator.tape, results.iter().copied()), reads })
    }

    /// Notes a constraint's linear equalities. Real variables can meet no other kind.
    pub(super) fn with_equalities(&self, mut constraint: Expression) -> Result<Expression, ExpressionError> {
        let sides = |&limit| match *self.tree.node(limit) {
            Node::Binary(Binary::Excess(Comparison::Equal), left, right) => Some([left, right]),
            _ => None,
        };
        let (known, pairs) = (self.tree.type_of(constraint.root), constraint.limits.iter().map(sides));
        let pairs: Vec<_> = pairs.flatten().collect();
        if pairs.is_empty() {
            return Ok(constraint);
        }
        let linear = || {
            let (mut evaluator, mut rows) = (Evaluator::recording(self, None, false), Vec::new());
            for pair in &pairs {
                let [left, right] = pair.map(|side| evaluator.spelt_out(side).ok());
                let (left, right) = (left?, right?);
                let (left, right) = (left.elements(), right.elements());
                let both = left.iter().cycle().zip(right.iter().cycle()).take(left.len().max(right.len()));
                rows.extend(both.map(|(&left, &right)| difference(&evaluator.tape, left, right)));
            }
            rows.into_iter().collect::<Option<Vec<_>>>()
        };
        let (message, help) = if known.has_outputs {
            ("an output never meets `==` exactly", "allow a tolerance, as in \"abs(a - b) <= 0.01\"")
        } else if pairs.len() < constraint.limits.len() {
            ("`==` cannot be chained with other comparisons", "give it as a constraint of its own")
        } else if let Some(rows) = linear() {
            constraint.equalities = rows;
            constraint.holds_to_rounding = known.has_real_variables;
            constraint.limits.retain(|_| !known.has_real_variables);
            return Ok(constraint);
        } else {
            (
                "an equality of real variables must be linear, like \"a + 2 * b == 1\"",
                "solve it for one of them, and move that one from [variables] to [derived]",
            )
        };
        let at = constraint.text.find("==").map_or(0..0, |at| at..at + 2);
        if known.has_real_variables { Err(ExpressionError::new(message, at, help)) } else { Ok(constraint) }
    }
}

/// left − right, by one backward sweep over the tape. `None` unless it is linear, with finite coefficients.
fn difference(tape: &Tape, left: Operand, right: Operand) -> Option<Equality> {
    let (mut row, mut weights) = (Equality::default(), BTreeMap::new());
    let mut parts = vec![(left, 1.0), (right, -1.0)];
    loop {
        for (operand, weight) in parts.drain(..) {
            match operand {
                Operand::Known(value) => row.add_constant(weight * value),
                Operand::Variable(element) => row.add_term(element, weight),
                Operand::Step(index) => *weights.entry(index).or_insert(0.0) += weight,
                Operand::Output(_) => return None,
            }
        }
        let Some((index, weight)) = weights.pop_last() else { break };
        match tape.steps[index] {
            Step::Choice(element, _) => row.add_term(element, weight),
            Step::Unary(Unary::Negate, a) => parts.push((a, -weight)),
            Step::Binary(Binary::Add, a, b) => parts.extend([(a, weight), (b, weight)]),
            Step::Binary(Binary::Subtract, a, b) => parts.extend([(a, weight), (b, -weight)]),
            Step::Binary(Binary::Multiply, a, Operand::Known(factor))
            | Step::Binary(Binary::Multiply, Operand::Known(factor), a) => parts.push((a, weight * factor)),
            Step::Binary(Binary::Divide, a, Operand::Known(divisor)) => parts.push((a, weight / divisor)),
            _ => return None,
        }
    }
    (row.size + row.terms.values().sum::<f64>()).is_finite().then_some(row)
}
