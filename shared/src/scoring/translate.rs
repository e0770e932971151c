//! Checks an expression, and rewrites it for exmex.
//!
//! Left to itself, exmex reads `-x^2` as `(-x)^2` and `a^b^c` from the left, and its errors have no position.

use std::collections::HashMap;
use std::ops::Range;

use super::ExpressionError;
use super::formula::{Input, Reference};
use super::operators::{AGGREGATES, BINARY, COMPARISONS, UNARY, function_names};
use super::tokens::{Kind, Token};
use crate::space::{Named, Space};
use crate::spec::limits::DEEPEST_EXPRESSION;
use crate::suggest;
use crate::variable::Domain;

type Translated = Result<String, ExpressionError>;

/// The variables that expressions can name. Any other name is an output.
pub(crate) struct Scope<'a> {
    space: &'a Space,
    names: HashMap<&'a str, Named>,
}

impl<'a> Scope<'a> {
    pub(crate) fn new(space: &'a Space) -> Self {
        Self { space, names: space.names() }
    }
}

pub(super) struct Translator<'a> {
    scope: &'a Scope<'a>,
    tokens: &'a [Token<'a>],
    next: usize,
    depth: usize,
    /// What each of exmex's variables stands for.
    pub(super) inputs: Vec<Input>,
    pub(super) references: Vec<Reference>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(scope: &'a Scope<'a>, tokens: &'a [Token<'a>]) -> Self {
        Self { scope, tokens, next: 0, depth: 0, inputs: Vec::new(), references: Vec::new() }
    }

    /// Takes the next token if it is one of the symbols.
    pub(super) fn take(&mut self, symbols: &[&str]) -> Option<&'static str> {
        let &Kind::Symbol(symbol) = self.peek(0)? else { return None };
        let wanted = symbols.contains(&symbol);
        self.next += usize::from(wanted);
        wanted.then_some(symbol)
    }

    pub(super) fn take_comparison(&mut self) -> Option<&'static str> {
        self.take(&COMPARISONS.map(|(symbol, _)| symbol))
    }

    /// Where the next token is, or the end of the text.
    pub(super) fn here(&self) -> Range<usize> {
        let end = self.tokens.last().map_or(0, |token| token.at.end);
        self.tokens.get(self.next).map_or(end..end, |token| token.at.clone())
    }

    pub(super) fn finish(&self) -> Result<(), ExpressionError> {
        let (message, help) = match self.peek(0) {
            None => return Ok(()),
            Some(Kind::Symbol(")")) => ("this `)` closes nothing", "remove it, or add the `(`"),
            Some(Kind::Symbol(",")) => {
                ("a comma stands outside a function", "write numbers with a decimal point")
            }
            Some(Kind::Symbol("(")) | Some(Kind::Number(_) | Kind::Name(_) | Kind::Text(_)) => (
                "an operator is missing here",
                "write a product as a * b, and a name with spaces as {peak flow}",
            ),
            Some(Kind::Symbol(_)) => ("a comparison cannot stand here", "give it as a constraint of its own"),
        };
        Err(ExpressionError::new(message, self.here(), help))
    }

    pub(super) fn sum(&mut self) -> Translated {
        let mut left = self.product()?;
        while let Some(operator) = self.take(&["+", "-"]) {
            left = operation(&left, operator, &self.product()?);
        }
        Ok(left)
    }

    /// `pump == "large"`, which is 1 or 0.
    pub(super) fn choice_test(&mut self) -> Result<Option<String>, ExpressionError> {
        let (Some(&Kind::Name(name)), Some(&Kind::Symbol(operator @ ("==" | "!=")))) =
            (self.peek(0), self.peek(1))
        else {
            return Ok(None);
        };
        let Some(&Kind::Text(text)) = self.peek(2) else { return Ok(None) };
        let (element, choices) = match self.scope.names.get(name) {
            Some(&Named::Element(index)) if let Domain::Choice { choices } = self.domain(index) => {
                (index, choices)
            }
            _ => return Err(self.error(format!("`{name}` has no choices"), "compare it with a number")),
        };
        self.references.push(Reference { name: name.to_owned(), at: self.here(), is_output: false });
        self.next += 2;
        if !choices.iter().any(|choice| choice == text) {
            let help = suggest::help(text, choices.iter().filter_map(|choice| choice.as_str()));
            return Err(self.error(format!("\"{text}\" is not a choice of `{name}`"), help));
        }
        self.next += 1;
        let values = choices.iter().map(|choice| f64::from((choice == text) == (operator == "=="))).collect();
        Ok(Some(self.input(Input::Choice { element, values })))
    }

    fn product(&mut self) -> Translated {
        let mut left = self.signed()?;
        while let Some(operator) = self.take(&["*", "/"]) {
            left = operation(&left, operator, &self.signed()?);
        }
        Ok(left)
    }

    /// Every kind of nesting passes through here.
    fn signed(&mut self) -> Translated {
        if self.depth > DEEPEST_EXPRESSION {
            let message = format!("the expression is nested more than {DEEPEST_EXPRESSION} deep");
            return Err(self.error(message, "let the simulation work it out, and print it as an output"));
        }
        self.depth += 1;
        let translated = match self.take(&["+", "-"]) {
            Some("-") => format!("(neg({}))", self.signed()?),
            Some(_) => self.signed()?,
            None => {
                let base = self.operand()?;
                if self.take(&["^"]).is_some() { operation(&base, "pow", &self.signed()?) } else { base }
            }
        };
        self.depth -= 1;
        Ok(translated)
    }

    fn operand(&mut self) -> Translated {
        let at = self.here();
        let translated = match self.peek(0) {
            Some(&Kind::Number(value)) => self.input(Input::Constant(value)),
            Some(&Kind::Name(name)) if self.peek(1) == Some(&Kind::Symbol("(")) => return self.call(name),
            Some(&Kind::Name(name)) => self.name(name)?,
            Some(Kind::Symbol("(")) => {
                self.next += 1;
                let inside = self.comparison()?;
                return self.close(at).map(|()| inside);
            }
            Some(Kind::Text(_)) => {
                let help = "compare a variable with it, in parentheses: (pump == \"large\") is 1 or 0";
                return Err(self.error("text cannot stand here", help));
            }
            _ => return Err(self.error("a number or a name is missing here", "complete the expression")),
        };
        self.next += 1;
        Ok(translated)
    }

    fn comparison(&mut self) -> Translated {
        if let Some(test) = self.choice_test()? {
            return Ok(test);
        }
        let left = self.sum()?;
        match self.take_comparison() {
            Some(operator) => Ok(operation(&left, operator, &self.sum()?)),
            None => Ok(left),
        }
    }

    fn close(&mut self, opened: Range<usize>) -> Result<(), ExpressionError> {
        if self.take(&[")"]).is_some() {
            return Ok(());
        }
        self.finish()?;
        Err(ExpressionError::new("this `(` is never closed", opened, "add the `)`"))
    }

    fn name(&mut self, name: &str) -> Translated {
        let input = match self.scope.names.get(name) {
            Some(&Named::Element(index)) => self.element(index)?,
            Some(Named::Array(elements)) => {
                let help =
                    format!("use its elements, `{name}1` to `{name}{}`, or sum({name})", elements.len());
                return Err(self.error(format!("`{name}` is an array"), help));
            }
            None if name == "pi" => return Ok(self.input(Input::Constant(std::f64::consts::PI))),
            None => Input::Output(name.to_owned()),
        };
        let is_output = matches!(input, Input::Output(_));
        self.references.push(Reference { name: name.to_owned(), at: self.here(), is_output });
        Ok(self.input(input))
    }

    fn element(&self, element: usize) -> Result<Input, ExpressionError> {
        let choices = match self.domain(element) {
            Domain::Real { .. } => return Ok(Input::Real(element)),
            Domain::Integer { .. } => return Ok(Input::Integer(element)),
            Domain::Choice { choices } => choices,
        };
        let values = choices.iter().map(|choice| choice.as_f64().or(choice.as_bool().map(f64::from)));
        let values = values.collect::<Option<_>>().ok_or_else(|| {
            let name = &self.scope.space.elements()[element].name;
            let example = choices.iter().find(|choice| choice.is_string()).cloned().unwrap_or_default();
            self.error(format!("`{name}` is text, not a number"), format!("({name} == {example}) is 1 or 0"))
        })?;
        Ok(Input::Choice { element, values })
    }

    fn call(&mut self, written: &str) -> Translated {
        let at = self.here();
        let Some(function) = function_names().find(|name| name.eq_ignore_ascii_case(written)) else {
            return Err(
                self.error(format!("unknown function `{written}`"), suggest::help(written, function_names()))
            );
        };
        self.next += 1;
        let opened = self.here();
        self.next += 1;
        let (mut arguments, mut count) = (Vec::new(), 0);
        while count == 0 || self.take(&[","]).is_some() {
            let (argument, elements) = self.argument(function)?;
            arguments.push(argument);
            count += elements;
        }
        self.close(opened)?;

        let is_unary = UNARY.iter().any(|(name, _)| *name == function);
        let is_binary = BINARY.iter().any(|(name, _)| *name == function);
        if (is_unary && count != 1) || (is_binary && count != 2) {
            let (wanted, example) = if is_unary { ("one argument", "a") } else { ("two arguments", "a, b") };
            let message = format!("`{function}` takes {wanted}, not {count}");
            return Err(ExpressionError::new(message, at, format!("write {function}({example})")));
        }
        let operator = if matches!(function, "sum" | "mean") { "+" } else { function };
        let joined = arguments.into_iter().reduce(|left, right| operation(&left, operator, &right));
        let joined = joined.unwrap_or_default();
        Ok(match function {
            _ if is_unary => format!("({function}({joined}))"),
            "mean" => operation(&joined, "/", &self.input(Input::Constant(count as f64))),
            _ => joined,
        })
    }

    /// An argument, and how many numbers it stands for.
    fn argument(&mut self, function: &'static str) -> Result<(String, usize), ExpressionError> {
        if let (Some(&Kind::Name(name)), Some(Kind::Symbol("," | ")"))) = (self.peek(0), self.peek(1))
            && let Some(Named::Array(elements)) = self.scope.names.get(name)
            && AGGREGATES.contains(&function)
        {
            let (first, count) = (self.element(elements.start)?.into(), elements.len());
            let combine = match function {
                "min" => f64::min,
                "max" => f64::max,
                _ => |a, b| a + b,
            };
            self.references.push(Reference { name: name.to_owned(), at: self.here(), is_output: false });
            self.next += 1;
            return Ok((self.input(Input::Aggregate { first, count, combine }), count));
        }
        Ok((self.comparison()?, 1))
    }

    /// exmex sorts its variables by name, hence the zeros.
    fn input(&mut self, input: Input) -> String {
        self.inputs.push(input);
        format!("{{{:06}}}", self.inputs.len() - 1)
    }

    fn peek(&self, ahead: usize) -> Option<&'a Kind<'a>> {
        self.tokens.get(self.next + ahead).map(|token| &token.kind)
    }

    fn domain(&self, element: usize) -> &'a Domain {
        &self.scope.space.elements()[element].domain
    }

    fn error(&self, message: impl Into<String>, help: impl Into<String>) -> ExpressionError {
        ExpressionError::new(message, self.here(), help)
    }
}

fn operation(left: &str, operator: &str, right: &str) -> String {
    format!("({left} {operator} {right})")
}
