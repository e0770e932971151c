//! A recursive-descent parser, from tokens to the tree.
//!
//! ```text
//! constraint = choice-test | sum (comparator sum)+
//! comparison = choice-test | sum [comparator sum]
//! sum        = product (("+" | "-") product)*
//! product    = signed (("*" | "/") signed)*
//! signed     = ("+" | "-") signed | operand ["^" signed]
//! operand    = number | name | name "(" comparison ("," comparison)* ")" | "(" comparison ")"
//! ```

use std::ops::Range;

use super::ExpressionError;
use super::operators::{Binary, Comparison, FUNCTIONS, Function, Unary};
use super::scope::{Expression, Meaning, Reference, Scope};
use super::tokens::{Kind, Token, tokenize};
use super::tree::{Id, Node, Shape, number_of};
use crate::space::Named;
use crate::spec::limits::{DEEPEST_EXPRESSION, LONGEST_EXPRESSION};
use crate::suggest;
use crate::variable::Domain;

type Parsed<T = Id> = Result<T, ExpressionError>;

pub(super) struct Parser<'a> {
    scope: &'a mut Scope,
    text: &'a str,
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    /// How many calls of `sum` and `mean` are open.
    summing: usize,
    references: Vec<Reference>,
    doubts: Vec<ExpressionError>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(scope: &'a mut Scope, text: &'a str) -> Parsed<Self> {
        if text.len() > LONGEST_EXPRESSION {
            let message = format!("the expression is longer than {LONGEST_EXPRESSION} bytes");
            let help = "let the simulation work it out; for a sum of squared residuals, use `observations`";
            return Err(ExpressionError::new(message, 0..0, help));
        }
        let (tokens, references, doubts) = (tokenize(text)?, Vec::new(), Vec::new());
        Ok(Self { scope, text, tokens, next: 0, depth: 0, summing: 0, references, doubts })
    }

    pub(super) fn objective(mut self) -> Parsed<Expression> {
        let root = self.sum()?;
        self.finish()?;
        Ok(self.expression(root, Vec::new()))
    }

    pub(super) fn definition(mut self) -> Parsed<Expression> {
        let root = self.comparison()?;
        self.finish()?;
        Ok(self.expression(root, Vec::new()))
    }

    /// Its value is the greatest excess, over a chain such as `0 <= x <= 5` and over an array's elements.
    pub(super) fn constraint(mut self) -> Parsed<Expression> {
        if let Some(test) = self.choice_test()? {
            self.finish()?;
            let one = self.add(Node::number(1.0));
            let excess = self.add(Node::Binary(Binary::Subtract, one, test));
            return Ok(self.expression(excess, vec![excess]));
        }
        let mut left = self.sum()?;
        let mut limits = Vec::new();
        while let (at, Some(comparison)) = (self.here(), self.take_comparison()) {
            let right = self.sum()?;
            limits.push(self.binary(Binary::Excess(comparison), left, right, &at)?);
            left = right;
        }
        self.finish()?;
        if limits.is_empty() {
            let help = format!("say what it must stay within, as in \"{} <= 0\"", self.text.trim());
            return Err(ExpressionError::new("a constraint needs a comparison", 0..self.text.len(), help));
        }
        let all = self.add(Node::List(limits.clone()));
        let root = self.add(Node::Fold(Binary::Max, all));
        Ok(self.expression(root, limits))
    }

    fn expression(self, root: Id, limits: Vec<Id>) -> Expression {
        Expression {
            text: self.text.into(),
            root,
            limits,
            references: self.references,
            doubts: self.doubts,
            equalities: Vec::new(),
            holds_to_rounding: false,
        }
    }

    fn finish(&self) -> Parsed<()> {
        let (message, help) = match self.peek(0) {
            None => return Ok(()),
            Some(Kind::Symbol(")")) => ("this `)` closes nothing", "remove it, or add the `(`"),
            Some(Kind::Symbol(",")) => {
                ("a comma stands outside a function", "write numbers with a decimal point")
            }
            Some(Kind::Symbol("(") | Kind::Number(_) | Kind::Name(_) | Kind::Text(_)) => (
                "an operator is missing here",
                "write a product as a * b, and a name with spaces as {peak flow}",
            ),
            Some(Kind::Symbol(_)) => ("a comparison cannot stand here", "give it as a constraint of its own"),
        };
        Err(self.error(message, help))
    }

    fn comparison(&mut self) -> Parsed {
        if let Some(test) = self.choice_test()? {
            return Ok(test);
        }
        let left = self.sum()?;
        let (at, Some(comparison)) = (self.here(), self.take_comparison()) else { return Ok(left) };
        let right = self.sum()?;
        self.binary(Binary::Test(comparison), left, right, &at)
    }

    /// `pump == "large"`, which is 1 or 0.
    fn choice_test(&mut self) -> Parsed<Option<Id>> {
        let (Some(Kind::Name(name)), Some(Kind::Symbol(symbol @ ("==" | "!="))), Some(Kind::Text(text))) =
            (self.peek(0), self.peek(1), self.peek(2))
        else {
            return Ok(None);
        };
        let (elements, is_array, choices) = match self.scope.variables.get(name) {
            Some(named) if let Domain::Choice { choices } = self.domain(named.elements().start) => {
                (named.elements(), matches!(named, Named::Array(_)), choices)
            }
            _ => return Err(self.error(format!("`{name}` has no choices"), "compare it with a number")),
        };
        let Some(position) = choices.iter().position(|choice| choice == text) else {
            let help = suggest::help(text, choices.iter().filter_map(|choice| choice.as_str()));
            self.next += 2;
            return Err(self.error(format!("\"{text}\" is not a choice of `{name}`"), help));
        };
        self.refer(name, Meaning::Variable);
        self.next += 3;
        let comparison = if symbol == "==" { Comparison::Equal } else { Comparison::Unequal };
        let chosen = self.add(if is_array { Node::Choices(elements) } else { Node::Choice(elements.start) });
        let wanted = self.add(Node::number(position as f64));
        Ok(Some(self.add(Node::Binary(Binary::Test(comparison), chosen, wanted))))
    }

    fn sum(&mut self) -> Parsed {
        self.chain([("+", Binary::Add), ("-", Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain([("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
    }

    fn chain(&mut self, operators: [(&str, Binary); 2], link: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = link(self)?;
        while let (at, Some((_, operator))) = (self.here(), operators.iter().find(|it| self.take(it.0))) {
            let right = link(self)?;
            left = self.binary(*operator, left, right, &at)?;
        }
        Ok(left)
    }

    /// Every kind of nesting passes through here.
    fn signed(&mut self) -> Parsed {
        if self.depth > DEEPEST_EXPRESSION {
            let message = format!("the expression is nested more than {DEEPEST_EXPRESSION} deep");
            return Err(self.error(message, "give its parts names in [derived]"));
        }
        self.depth += 1;
        let parsed = if self.take("-") {
            let operand = self.signed()?;
            self.add(Node::Unary(Unary::Negate, operand))
        } else if self.take("+") {
            self.signed()?
        } else {
            let (base, at) = (self.operand()?, self.here());
            if self.take("^") {
                let exponent = self.signed()?;
                self.binary(Binary::Power, base, exponent, &at)?
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(parsed)
    }

    fn operand(&mut self) -> Parsed {
        let at = self.here();
        let parsed = match self.peek(0) {
            Some(Kind::Number(value)) => {
                let is_integer = self.text[at].bytes().all(|byte| byte.is_ascii_digit() || byte == b'_');
                self.add(Node::Number { bits: value.to_bits(), is_integer })
            }
            Some(Kind::Name(name)) if self.peek(1) == Some(Kind::Symbol("(")) => return self.call(name),
            Some(Kind::Name(name)) => self.name(name)?,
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
        Ok(parsed)
    }

    fn close(&mut self, opened: Range<usize>) -> Parsed<()> {
        if self.take(")") {
            return Ok(());
        }
        self.finish()?;
        Err(ExpressionError::new("this `(` is never closed", opened, "add the `)`"))
    }

    fn name(&mut self, name: &str) -> Parsed {
        if let Some(named) = self.scope.variables.get(name).cloned() {
            if let Domain::Choice { choices } = self.domain(named.elements().start)
                && let Some(text) = choices.iter().find(|choice| number_of(choice).is_none())
            {
                let message = format!("`{name}` is text, not a number");
                return Err(self.error(message, format!("({name} == {text}) is 1 or 0")));
            }
            self.refer(name, Meaning::Variable);
            return Ok(self.add(match named {
                Named::Element(element) => Node::Variable(element),
                Named::Array(elements) => Node::Variables(elements),
            }));
        }
        if let Some(id) = self.scope.derived_or_element(name) {
            self.refer(name, Meaning::Derived);
            return Ok(id);
        }
        if name == "pi" {
            return Ok(self.add(Node::number(std::f64::consts::PI)));
        }
        self.refer(name, Meaning::Output);
        Ok(self.scope.output(name))
    }

    fn call(&mut self, written: &str) -> Parsed {
        let at = self.here();
        let Some(&(name, function)) = FUNCTIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(written))
        else {
            let help = suggest::help(written, FUNCTIONS.map(|(name, _)| name));
            return Err(self.error(format!("unknown function `{written}`"), help));
        };
        self.next += 1;
        let opened = self.here();
        self.next += 1;
        let sums = usize::from(matches!(function, Function::Sum | Function::Mean));
        self.summing += sums;
        let mut arguments = vec![self.comparison()?];
        while self.take(",") {
            arguments.push(self.comparison()?);
        }
        self.summing -= sums;
        self.close(opened)?;

        match (function, &arguments[..]) {
            (Function::Unary(operator), &[a]) => Ok(self.add(Node::Unary(operator, a))),
            (Function::Binary(operator), &[a, b]) => self.binary(operator, a, b, &at),
            (Function::Extreme(operator), &[array]) => Ok(self.add(Node::Fold(operator, array))),
            (Function::Extreme(operator), _) => self.extreme(name, operator, &arguments, &at),
            (Function::Sum, _) => self.total(&arguments, |it| Node::Fold(Binary::Add, it), &at),
            (Function::Mean, _) => {
                let sum = self.total(&arguments, |it| Node::Fold(Binary::Add, it), &at)?;
                let count = self.total(&arguments, Node::Length, &at)?;
                self.binary(Binary::Divide, sum, count, &at)
            }
            (Function::Unary(_) | Function::Binary(_), _) => {
                let (wanted, example) = match function {
                    Function::Unary(_) => ("one argument", "a"),
                    _ => ("two arguments", "a, b"),
                };
                let message = format!("`{name}` takes {wanted}, not {}", arguments.len());
                Err(ExpressionError::new(message, at, format!("write {name}({example})")))
            }
        }
    }

    fn total(&mut self, arguments: &[Id], part: fn(Id) -> Node, at: &Range<usize>) -> Parsed {
        let parts: Vec<Id> = arguments.iter().map(|&argument| self.add(part(argument))).collect();
        self.combine(Binary::Add, &parts, at)
    }

    /// Several arguments go element by element, as in `max(conc - 1, 0)`. But an array of variables that
    /// stands alone among single numbers gives all its elements: `max(x, 0)` is one number.
    fn extreme(&mut self, name: &str, operator: Binary, arguments: &[Id], at: &Range<usize>) -> Parsed {
        let tree = &self.scope.tree;
        let is_whole = |id: &Id| matches!(tree.node(*id), Node::Variables(_));
        let is_other_array = |id: &Id| !is_whole(id) && matches!(tree.type_of(*id).shape, Shape::Array(_));
        if !arguments.iter().any(is_whole) || arguments.iter().any(is_other_array) {
            return self.combine(operator, arguments, at);
        }
        let reduced = |id: &Id| if is_whole(id) { Node::Fold(operator, *id) } else { Node::Single(*id) };
        let nodes: Vec<Node> = arguments.iter().map(reduced).collect();
        if self.summing > 0 {
            let message = format!("this `{name}` gives one number, since an array of variables stands alone");
            let help = format!("to go element by element, write {name}(1 * x, 0) for {name}(x, 0)");
            self.doubts.push(ExpressionError::new(message, at.clone(), help));
        }
        let reduced: Vec<Id> = nodes.into_iter().map(|node| self.add(node)).collect();
        self.combine(operator, &reduced, at)
    }

    fn combine(&mut self, operator: Binary, operands: &[Id], at: &Range<usize>) -> Parsed {
        operands[1..].iter().try_fold(operands[0], |left, &right| self.binary(operator, left, right, at))
    }

    fn binary(&mut self, operator: Binary, left: Id, right: Id, at: &Range<usize>) -> Parsed {
        match [left, right].map(|id| self.scope.tree.type_of(id).shape) {
            [Shape::Array(a), Shape::Array(b)] if a != b => {
                Err(super::evaluator::Fault::Lengths(a, b).at(at.clone()))
            }
            _ => Ok(self.add(Node::Binary(operator, left, right))),
        }
    }

    fn add(&mut self, node: Node) -> Id {
        self.scope.add(node)
    }

    fn refer(&mut self, name: &str, meaning: Meaning) {
        self.references.push(Reference { name: name.to_owned(), at: self.here(), meaning });
    }

    /// Takes the next token if it is the symbol.
    fn take(&mut self, symbol: &str) -> bool {
        let wanted = matches!(self.peek(0), Some(Kind::Symbol(next)) if next == symbol);
        self.next += usize::from(wanted);
        wanted
    }

    fn take_comparison(&mut self) -> Option<Comparison> {
        let Kind::Symbol(symbol) = self.peek(0)? else { return None };
        Comparison::written_as(symbol).inspect(|_| self.next += 1)
    }

    fn peek(&self, ahead: usize) -> Option<Kind<'a>> {
        self.tokens.get(self.next + ahead).map(|token| token.kind)
    }

    /// Where the next token is, or the end of the text.
    fn here(&self) -> Range<usize> {
        let end = self.tokens.last().map_or(0, |token| token.at.end);
        self.tokens.get(self.next).map_or(end..end, |token| token.at.clone())
    }

    fn domain(&self, element: usize) -> &Domain {
        &self.scope.space.elements()[element].domain
    }

    fn error(&self, message: impl Into<String>, help: impl Into<String>) -> ExpressionError {
        ExpressionError::new(message, self.here(), help)
    }
}
