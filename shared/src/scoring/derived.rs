//! `[derived]`: named expressions, which may use each other in any order.

use std::ops::Range;

use indexmap::IndexMap;

use super::ExpressionError;
use super::evaluator::{Evaluator, Value};
use super::outputs::{OutputIndex, as_element};
use super::parser::Parser;
use super::scope::{Expression, Scope};
use super::tape::Operand;
use super::tokens::{Kind, tokenize};
use super::tree::{Id, Node, Shape};
use crate::outcome::Outputs;
use crate::spec::Definition;
use crate::spec::limits::{LARGEST_INTEGER, MOST_OPERATIONS};

/// Which expression of the table is meant: its name's position, and its own in that name's list.
pub(crate) type Position = (usize, usize);

/// A derived name of variables alone, which is also a placeholder.
#[derive(Clone, Debug)]
pub(crate) struct DerivedInput {
    pub(crate) name: String,
    /// Of an array.
    pub(crate) length: Option<usize>,
    is_integer: bool,
    root: Id,
}

/// One name's mention of another.
struct Mention {
    name: usize,
    item: usize,
    at: Range<usize>,
}

impl Scope {
    /// Returns each expression of the table.
    pub(crate) fn derive(
        &mut self,
        table: &IndexMap<String, Definition>,
    ) -> Result<Vec<(Position, Expression)>, (Position, ExpressionError)> {
        // `a1` is an element of a derived `a` unless that makes a circle. Then it is an output.
        let order = dependency_order(table, true).or_else(|_| dependency_order(table, false))?;
        let (mut expressions, mut elements) = (Vec::new(), 0_usize);
        for (position, (name, definition)) in
            order.into_iter().filter_map(|at| Some((at, table.get_index(at)?)))
        {
            let refuse =
                |message: String, help: &str| ((position, 0), ExpressionError::new(message, 0..0, help));
            if self.variables.contains_key(name) {
                return Err(refuse(format!("`{name}` is both a variable and a derived name"), "rename one"));
            }
            let mut roots = Vec::new();
            for (item, text) in definition.texts().iter().enumerate() {
                let parsed = Parser::new(self, text).and_then(Parser::definition);
                let expression = parsed.map_err(|error| ((position, item), error))?;
                roots.push(expression.root);
                expressions.push(((position, item), expression));
            }
            let root = match (definition, &roots[..]) {
                (_, []) => return Err(refuse(format!("`{name}` is an empty list"), "give it an item")),
                (Definition::Expression(_), &[root]) => root,
                _ => self.add(Node::List(roots)),
            };
            let length = if let Shape::Array(length) = self.tree.type_of(root).shape { length } else { 0 };
            elements = elements.saturating_add(length);
            if elements > MOST_OPERATIONS / 10 {
                let message = format!("the derived arrays have more than {} elements", MOST_OPERATIONS / 10);
                return Err(refuse(message, "let the simulation work them out"));
            }
            let is_taken = |it: &String| self.variables.contains_key(it) || table.contains_key(it);
            if let Some(taken) = (1..=length).map(|number| format!("{name}{number}")).find(is_taken) {
                let help = "rename one: the elements of an array `x` are `x1`, `x2`, …";
                return Err(refuse(format!("`{taken}` is also an element of `{name}`"), help));
            }
            self.derived.insert(name.clone(), root);
        }
        self.derived.sort_by_cached_key(|name, _| table.get_index_of(name));
        expressions.sort_by_key(|&(position, _)| position);
        Ok(expressions)
    }

    /// The names of the derived values that results with these outputs have.
    pub(crate) fn derived_names(&self, outputs: &[String]) -> Vec<String> {
        let (point, outputs) = (self.space.point(&[]), OutputIndex::positions(outputs));
        self.derived_values(&point.0, &outputs).into_iter().map(|(name, _)| name).collect()
    }

    /// An array's elements are `name1`, `name2`, …. A value that is not finite is `None`.
    pub(super) fn derived_values(&self, point: &[f64], outputs: &Outputs) -> Vec<(String, Option<f64>)> {
        let mut evaluator = Evaluator::at(self, point, Some(outputs));
        let mut values = Vec::new();
        for (name, &root) in &self.derived {
            match evaluator.spelt_out(root) {
                Ok(Value::Scalar(value)) => values.push((name.clone(), value.finite())),
                Ok(Value::Array(elements)) => {
                    let named =
                        (1..).zip(&*elements).map(|(number, it)| (format!("{name}{number}"), it.finite()));
                    values.extend(named.filter(|(name, _)| !self.derived.contains_key(name)));
                }
                Err(_) => {}
            }
        }
        values
    }

    pub(crate) fn derived_inputs(&self) -> Vec<DerivedInput> {
        let input = |(name, &root): (&String, &Id)| {
            let known = Some(self.tree.type_of(root)).filter(|known| !known.has_outputs)?;
            let length = if let Shape::Array(length) = known.shape { Some(length) } else { None };
            Some(DerivedInput { name: name.clone(), length, is_integer: known.is_integer, root })
        };
        self.derived.iter().filter_map(input).collect()
    }

    /// The elements of all the inputs at a point, in order. One that has no finite value is null.
    pub(crate) fn input_values(&self, inputs: &[DerivedInput], point: &[f64]) -> Vec<serde_json::Value> {
        let mut evaluator = Evaluator::at(self, point, None);
        let mut values = Vec::new();
        for input in inputs {
            let end = values.len() + input.length.unwrap_or(1);
            let written = |element: &Operand| match element.finite() {
                Some(it) if input.is_integer && it.fract() == 0.0 && it.abs() <= LARGEST_INTEGER as f64 => {
                    serde_json::Value::from(it as i64)
                }
                // Adding zero turns -0 into 0.
                real => real.map(|it| it + 0.0).into(),
            };
            if let Ok(value) = evaluator.value(input.root) {
                values.extend(value.elements().iter().map(written));
            }
            values.resize(end, serde_json::Value::Null);
        }
        values
    }

    /// The elements of a point that some inputs are worked out from.
    pub(crate) fn sources_of<'a>(&self, inputs: impl Iterator<Item = &'a DerivedInput>) -> Vec<usize> {
        self.elements_under(inputs.map(|input| input.root).collect())
    }
}

/// A depth-first topological sort, on a stack of its own.
fn dependency_order(
    table: &IndexMap<String, Definition>,
    with_elements: bool,
) -> Result<Vec<usize>, (Position, ExpressionError)> {
    let name_of = |position: usize| table.get_index(position).map_or("", |(name, _)| name);
    let (mut order, mut is_begun, mut is_done) =
        (Vec::new(), vec![false; table.len()], vec![false; table.len()]);
    for first in 0..table.len() {
        if std::mem::replace(&mut is_begun[first], true) {
            continue;
        }
        let mut stack = vec![(first, mentions(table, first, with_elements))];
        while let Some((user, rest)) = stack.last_mut() {
            match rest.pop() {
                None => {
                    is_done[*user] = true;
                    order.push(*user);
                    stack.pop();
                }
                Some(Mention { name, .. }) if is_done[name] => {}
                Some(Mention { name, item, at }) if is_begun[name] => {
                    let message = match (name_of(name), name_of(*user)) {
                        (name, user) if name == user => format!("`{name}` is defined by itself"),
                        (name, user) => format!("`{user}` and `{name}` are defined by each other"),
                    };
                    let help = "break the circle; a derived name cannot also be an output's name";
                    return Err(((*user, item), ExpressionError::new(message, at, help)));
                }
                Some(Mention { name, .. }) => {
                    is_begun[name] = true;
                    stack.push((name, mentions(table, name, with_elements)));
                }
            }
        }
    }
    Ok(order)
}

/// Text that cannot be read mentions nothing: the parser reports it.
fn mentions(table: &IndexMap<String, Definition>, user: usize, with_elements: bool) -> Vec<Mention> {
    let mut mentions = Vec::new();
    for (item, text) in table[user].texts().iter().enumerate() {
        let tokens = tokenize(text).unwrap_or_default();
        for (index, token) in tokens.iter().enumerate() {
            let is_call = tokens.get(index + 1).is_some_and(|next| next.kind == Kind::Symbol("("));
            let (Kind::Name(name), false) = (token.kind, is_call) else { continue };
            let mention = |name| Mention { name, item, at: token.at.clone() };
            if let Some(name) = table.get_index_of(name) {
                mentions.push(mention(name));
            } else if with_elements {
                let arrays = as_element(name).filter_map(|(array, _)| table.get_index_of(array));
                mentions.extend(arrays.filter(|&array| array != user).map(mention));
            }
        }
    }
    mentions
}
