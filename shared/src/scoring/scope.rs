//! What the names in a job's expressions stand for: variables, derived names, and otherwise outputs.

use std::collections::HashMap;
use std::ops::Range;

use indexmap::IndexMap;

use super::ExpressionError;
use super::evaluator::{Evaluator, Fault};
use super::measures::Fit;
use super::outputs::{OutputIndex, as_element};
use super::parser::Parser;
use super::tree::{Id, Node, Shape, Tree};
use crate::space::{Equality, Named, Space};
use crate::spec::{Calibration, Observed};

#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub(crate) space: Space,
    pub(super) variables: HashMap<String, Named>,
    pub(super) derived: IndexMap<String, Id>,
    /// A built-in model's formulas for its outputs, by their names in lower case.
    stated: HashMap<String, Id>,
    pub(super) tree: Tree,
}

/// An objective, a derived name's expression, or a constraint as the amount by which it is exceeded.
#[derive(Clone, Debug)]
pub(crate) struct Expression {
    pub(super) text: String,
    pub(super) root: Id,
    /// The excess of each of a constraint's comparisons.
    pub(super) limits: Vec<Id>,
    pub(crate) references: Vec<Reference>,
    /// What is valid, but may not be meant.
    pub(crate) doubts: Vec<ExpressionError>,
    /// What a constraint amounts to, if it is only linear equalities of variables.
    pub(crate) equalities: Vec<Equality>,
    /// Whether those have real variables. They are then judged in place of the root and the limits.
    pub(crate) holds_to_rounding: bool,
}

/// A name in an expression.
#[derive(Clone, Debug)]
pub(crate) struct Reference {
    pub(crate) name: String,
    pub(crate) at: Range<usize>,
    pub(crate) meaning: Meaning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Variable,
    Derived,
    Output,
}

impl Scope {
    pub(crate) fn new(space: &Space) -> Self {
        let names = space.names().into_iter().filter(|(_, named)| !named.elements().is_empty());
        Self {
            space: space.clone(),
            variables: names.map(|(name, named)| (name.to_owned(), named)).collect(),
            derived: IndexMap::new(),
            stated: HashMap::new(),
            tree: Tree::default(),
        }
    }

    pub(crate) fn objective(&mut self, text: &str) -> Result<Expression, ExpressionError> {
        let expression = Parser::new(self, text)?.objective()?;
        match self.tree.type_of(expression.root).shape {
            Shape::Array(length @ 2..) => Err(Fault::Array(length).at(0..text.len())),
            _ => Ok(expression),
        }
    }

    pub(crate) fn constraint(&mut self, text: &str) -> Result<Expression, ExpressionError> {
        let constraint = Parser::new(self, text)?.constraint()?;
        self.with_equalities(constraint)
    }

    /// Has later expressions know that the output `name` equals a formula.
    pub(super) fn state(&mut self, name: &str, text: &str) -> Result<(), ExpressionError> {
        let formula = self.objective(text)?.root;
        self.stated.insert(name.to_lowercase(), formula);
        Ok(())
    }

    /// Finds the first expression whose arrays do not fit. With no names, each output counts as one number.
    pub(crate) fn check<'a>(
        &self,
        expressions: impl IntoIterator<Item = &'a Expression>,
        starts_with_objective: bool,
        outputs: Option<&[String]>,
    ) -> Result<(), (usize, ExpressionError)> {
        let point = self.space.point(&[]);
        let outputs = outputs.map(OutputIndex::positions);
        let mut evaluator = Evaluator::at(self, &point.0, outputs.as_ref());
        for (index, expression) in expressions.into_iter().enumerate() {
            let checked = match index == 0 && starts_with_objective {
                true => evaluator.scalar(expression.root).map(drop),
                false => evaluator.value(expression.root).map(drop),
            };
            checked.map_err(|fault| (index, fault.at(0..expression.text.len())))?;
        }
        Ok(())
    }

    /// Whether the observations have a value by the measure. The error is a message, then a line of help.
    pub(crate) fn check_fit(&mut self, observed: &[Observed], settings: &Calibration) -> Result<(), String> {
        Fit::new(observed, settings, self).map(drop)
    }

    /// The elements of a point that the expressions are worked out from.
    pub(crate) fn elements_in<'a>(&self, expressions: impl Iterator<Item = &'a Expression>) -> Vec<usize> {
        self.elements_under(expressions.map(|expression| expression.root).collect())
    }

    pub(super) fn elements_under(&self, roots: Vec<Id>) -> Vec<usize> {
        let elements = |node: &Node| match *node {
            Node::Variable(element) | Node::Choice(element) => element..element + 1,
            Node::Variables(ref elements) | Node::Choices(ref elements) => elements.clone(),
            _ => 0..0,
        };
        self.tree.under(roots.into_iter()).flat_map(elements).collect()
    }

    /// The outputs that the expressions under the roots name, each once.
    pub(super) fn outputs_under(&self, roots: Vec<Id>) -> impl Iterator<Item = &str> {
        self.tree.under(roots.into_iter()).filter_map(|node| match node {
            Node::Output(name) | Node::Stated(name, _) => Some(name.as_str()),
            _ => None,
        })
    }

    pub(super) fn add(&mut self, node: Node) -> Id {
        self.tree.add(node, &self.space)
    }

    pub(super) fn output(&mut self, name: &str) -> Id {
        self.stated(name).unwrap_or_else(|| self.add(Node::Output(name.to_owned())))
    }

    pub(super) fn stated(&mut self, name: &str) -> Option<Id> {
        let &formula = self.stated.get(&name.to_lowercase())?;
        Some(self.add(Node::Stated(name.to_owned(), formula)))
    }

    pub(super) fn derived_or_element(&mut self, name: &str) -> Option<Id> {
        if let Some(&id) = self.derived.get(name) {
            return Some(id);
        }
        let (array, index) = self.derived_element(name)?;
        Some(self.add(Node::Element { array, index, name: name.to_owned() }))
    }

    /// The derived array that may have an element of this name, and its index there.
    pub(super) fn derived_element(&self, name: &str) -> Option<(Id, usize)> {
        as_element(name).find_map(|(array, index)| {
            let &array = self.derived.get(array)?;
            match self.tree.type_of(array).shape {
                Shape::Array(length) => (index < length).then_some((array, index)),
                Shape::Unknown => Some((array, index)),
                Shape::Scalar => None,
            }
        })
    }
}
