//! Objectives and constraints, ready to be worked out.

use std::ops::Range;

use exmex::{Express, FlatEx};

use super::ExpressionError;
use super::operators::Operators;
use super::tokens::{Token, tokenize};
use super::translate::{Scope, Translator};
use crate::spec::limits::LONGEST_EXPRESSION;

/// Gives an output's value by its name.
pub(super) type OutputOf<'a> = &'a dyn Fn(&str) -> Option<f64>;

#[derive(Clone, Debug)]
pub(super) enum Input {
    Constant(f64),
    Real(usize),
    Integer(usize),
    /// A number for each choice of an element.
    Choice {
        element: usize,
        values: Vec<f64>,
    },
    /// All of an array, whose other elements follow its `first` in a point.
    Aggregate {
        first: Box<Input>,
        count: usize,
        combine: fn(f64, f64) -> f64,
    },
    Output(String),
}

impl Input {
    /// NaN if there is none.
    fn value(&self, point: &[f64], output: OutputOf<'_>) -> f64 {
        let value = match self {
            Self::Constant(value) => Some(*value),
            Self::Real(element) | Self::Integer(element) => point.get(*element).copied(),
            Self::Choice { element, values } => {
                point.get(*element).and_then(|&choice| values.get(choice as usize)).copied()
            }
            Self::Aggregate { first, count, combine } => (0..*count)
                .map(|shift| first.value(point.get(shift..).unwrap_or_default(), output))
                .reduce(combine),
            Self::Output(name) => output(name),
        };
        value.unwrap_or(f64::NAN)
    }

    fn is_real(&self) -> bool {
        match self {
            Self::Aggregate { first, .. } => first.is_real(),
            _ => matches!(self, Self::Real(_)),
        }
    }
}

/// A variable or an output that an expression names.
#[derive(Clone, Debug)]
pub(crate) struct Reference {
    pub(crate) name: String,
    pub(crate) at: Range<usize>,
    pub(crate) is_output: bool,
}

#[derive(Clone, Debug)]
struct Formula {
    expression: FlatEx<f64, Operators>,
    inputs: Vec<Input>,
}

impl Formula {
    /// Takes the inputs that the translator has collected.
    fn new(translated: &str, translator: &mut Translator<'_>) -> Result<Self, ExpressionError> {
        let expression = FlatEx::parse(translated).map_err(|error| {
            ExpressionError::new("the expression cannot be read", 0..translator.here().end, error.to_string())
        })?;
        Ok(Self { expression, inputs: std::mem::take(&mut translator.inputs) })
    }

    fn value(&self, point: &[f64], output: OutputOf<'_>) -> f64 {
        let values: Vec<f64> = self.inputs.iter().map(|input| input.value(point, output)).collect();
        self.expression.eval(&values).unwrap_or(f64::NAN)
    }
}

/// An objective, or a constraint as the amount by which it is exceeded.
#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(super) text: String,
    first: Formula,
    /// The comparisons of a constraint, each with the formula on its right.
    comparisons: Vec<(&'static str, Formula)>,
    pub(crate) references: Vec<Reference>,
}

impl Expression {
    pub(crate) fn objective(text: &str, scope: &Scope<'_>) -> Result<Self, ExpressionError> {
        let tokens = tokens_within_limit(text)?;
        let mut translator = Translator::new(scope, &tokens);
        let first = Formula::new(&translator.sum()?, &mut translator)?;
        translator.finish()?;
        Ok(Self { text: text.to_owned(), first, comparisons: Vec::new(), references: translator.references })
    }

    pub(crate) fn constraint(text: &str, scope: &Scope<'_>) -> Result<Self, ExpressionError> {
        let tokens = tokens_within_limit(text)?;
        let mut translator = Translator::new(scope, &tokens);
        if let Some(test) = translator.choice_test()? {
            // Without comparisons the formula is the excess, so 1 has to turn into 0.
            let first = Formula::new(&format!("1 - {test}"), &mut translator)?;
            translator.finish()?;
            return Ok(Self {
                text: text.to_owned(),
                first,
                comparisons: Vec::new(),
                references: translator.references,
            });
        }
        let first = Formula::new(&translator.sum()?, &mut translator)?;
        let mut comparisons = Vec::new();
        let mut equality = None;
        while let (at, Some(operator)) = (translator.here(), translator.take_comparison()) {
            equality = equality.or((operator == "==").then_some(at));
            comparisons.push((operator, Formula::new(&translator.sum()?, &mut translator)?));
        }
        translator.finish()?;
        if comparisons.is_empty() {
            let help = format!("say what it must stay within, as in \"{} <= 0\"", text.trim());
            return Err(ExpressionError::new("a constraint needs a comparison", 0..text.len(), help));
        }
        let formulas = std::iter::once(&first).chain(comparisons.iter().map(|(_, formula)| formula));
        if let Some(at) = equality
            && formulas.flat_map(|formula| &formula.inputs).any(Input::is_real)
        {
            let help = "allow a tolerance, as in \"abs(a - b) <= 0.01\"";
            return Err(ExpressionError::new("a real variable never meets `==` exactly", at, help));
        }
        Ok(Self { text: text.to_owned(), first, comparisons, references: translator.references })
    }

    pub(crate) fn outputs(&self) -> impl Iterator<Item = &Reference> {
        self.references.iter().filter(|reference| reference.is_output)
    }

    /// NaN where it is undefined. A chain such as `0 <= x <= 5` gives the greater excess.
    pub(super) fn value(&self, point: &[f64], output: OutputOf<'_>) -> f64 {
        let mut left = self.first.value(point, output);
        let mut worst = if self.comparisons.is_empty() { left } else { f64::NEG_INFINITY };
        for (operator, formula) in &self.comparisons {
            let right = formula.value(point, output);
            if !left.is_finite() || !right.is_finite() {
                return f64::NAN;
            }
            worst = worst.max(excess(left, operator, right));
            left = right;
        }
        worst
    }
}

fn excess(left: f64, operator: &str, right: f64) -> f64 {
    let difference = (left - right).clamp(f64::MIN, f64::MAX);
    match operator {
        "<" | ">" if difference == 0.0 => f64::EPSILON,
        "<" | "<=" => difference,
        ">" | ">=" => 0.0 - difference,
        "==" => difference.abs(),
        _ => f64::from(difference == 0.0),
    }
}

fn tokens_within_limit(text: &str) -> Result<Vec<Token<'_>>, ExpressionError> {
    if text.len() > LONGEST_EXPRESSION {
        let message = format!("the expression is longer than {LONGEST_EXPRESSION} bytes");
        let help = "let the simulation work it out; for a sum of squared residuals, use `observations`";
        return Err(ExpressionError::new(message, 0..0, help));
    }
    tokenize(text)
}
