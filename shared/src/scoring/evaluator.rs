//! Works out nodes of the tree, element by element: as numbers for one result, or as a tape for any result.

use std::ops::Range;
use std::rc::Rc;

use super::ExpressionError;
use super::outputs::OutputIndex;
use super::scope::Scope;
use super::tape::{Operand, Step, Tape};
use super::tree::{Id, Node, number_of};
use crate::outcome::Outputs;
use crate::spec::limits::MOST_OPERATIONS;
use crate::variable::Domain;

#[derive(Clone, Debug)]
pub(super) enum Value {
    Scalar(Operand),
    /// It is never empty.
    Array(Rc<[Operand]>),
}

impl Value {
    pub(super) fn elements(&self) -> &[Operand] {
        match self {
            Self::Scalar(operand) => std::slice::from_ref(operand),
            Self::Array(elements) => elements,
        }
    }
}

/// Why the outputs of a result do not fit an expression.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Fault {
    Missing(Rc<str>),
    /// `stray` is the number of an output that does not follow on from the array's elements.
    Gap {
        name: Rc<str>,
        length: usize,
        stray: Rc<str>,
    },
    Lengths(usize, usize),
    /// An array stands where one number is wanted.
    Array(usize),
    BesideVariables,
    TooLarge,
}

impl Fault {
    pub(super) fn at(&self, at: Range<usize>) -> ExpressionError {
        let (message, help) = match self {
            Self::Missing(name) => (format!("there is no output `{name}`"), ""),
            Self::Gap { name, length, stray } => (
                format!("`{name}{stray}` does not follow on from `{name}1` to `{name}{length}`"),
                "an array's elements count from 1, with no gap",
            ),
            Self::Lengths(a, b) => (
                format!("an array of {a} elements meets one of {b}"),
                "arrays go element by element; reduce one with sum, mean, min or max",
            ),
            Self::Array(length) => (
                format!("it is an array of {length} elements, where one number is wanted"),
                "reduce it with sum, mean, min or max; the elements of an array `x` are `x1`, `x2`, …",
            ),
            Self::BesideVariables => (
                "`min` or `max` has an array of outputs beside an array of variables".to_owned(),
                "write max(1 * x, y) to go element by element, or max(x, max(y)) for the greatest of all",
            ),
            Self::TooLarge => (
                format!("the expressions take more than {MOST_OPERATIONS} operations on elements"),
                "let the simulation work them out",
            ),
        };
        ExpressionError::new(message, at, help)
    }
}

pub(super) struct Evaluator<'a> {
    scope: &'a Scope,
    /// `None` records a tape.
    point: Option<&'a [f64]>,
    /// `None` has each output count as one number.
    outputs: Option<OutputIndex<'a>>,
    /// Whether a built-in model's formulas stand in for its outputs.
    inlines_stated: bool,
    /// Whether a fixed variable is a constant on a tape.
    pub(super) knows_fixed: bool,
    values: Vec<Option<Result<Value, Fault>>>,
    operations: usize,
    pub(super) tape: Tape,
    /// The arrays of outputs that were read, with their lengths.
    pub(super) arrays: Vec<(String, usize)>,
}

impl<'a> Evaluator<'a> {
    /// Every value that it gives is known.
    pub(super) fn at(scope: &'a Scope, point: &'a [f64], outputs: Option<&'a Outputs>) -> Self {
        Self { point: Some(point), ..Self::recording(scope, outputs, false) }
    }

    /// The outputs come from [`OutputIndex::positions`].
    pub(super) fn recording(scope: &'a Scope, outputs: Option<&'a Outputs>, inlines_stated: bool) -> Self {
        Self {
            scope,
            point: None,
            outputs: outputs.map(OutputIndex::new),
            inlines_stated,
            knows_fixed: true,
            values: vec![None; scope.tree.len()],
            operations: 0,
            tape: Tape::default(),
            arrays: Vec::new(),
        }
    }

    /// A sum of thousands of terms is as deep as it is long, so this keeps a stack of its own.
    pub(super) fn value(&mut self, root: Id) -> Result<Value, Fault> {
        let mut stack = vec![(root, false)];
        while let Some((id, is_ready)) = stack.pop() {
            let node = self.scope.tree.node(id);
            if is_ready {
                self.values[id.0] = Some(self.work_out(node));
            } else if self.values[id.0].is_none() {
                stack.push((id, true));
                stack.extend(node.children().into_iter().rev().map(|child| (child, false)));
                if let (&Node::Stated(_, formula), true) = (node, self.inlines_stated) {
                    stack.push((formula, false));
                }
            }
        }
        self.done(root)
    }

    /// For a caller that goes through the elements, which counts as work.
    pub(super) fn spelt_out(&mut self, root: Id) -> Result<Value, Fault> {
        let value = self.value(root)?;
        self.spend(value.elements().len()).map(|()| value)
    }

    pub(super) fn scalar(&mut self, root: Id) -> Result<Operand, Fault> {
        match *self.value(root)?.elements() {
            [only] => Ok(only),
            ref elements => Err(Fault::Array(elements.len())),
        }
    }

    pub(super) fn single_output(&self, name: &str) -> Result<Operand, Fault> {
        let Some(outputs) = &self.outputs else { return Ok(Operand::Known(f64::NAN)) };
        outputs.get(name).map(|value| self.output(value)).ok_or_else(|| Fault::Missing(name.into()))
    }

    pub(super) fn variable(&mut self, element: usize) -> Operand {
        let Domain::Choice { choices } = &self.scope.space.elements()[element].domain else {
            return self.coordinate(element);
        };
        let number = |choice: Option<&serde_json::Value>| choice.and_then(number_of).unwrap_or(f64::NAN);
        match self.coordinate(element) {
            Operand::Known(position) => Operand::Known(number(choices.get(position as usize))),
            _ => self.tape.push(Step::Choice(element, choices.iter().map(Some).map(number).collect())),
        }
    }

    fn work_out(&mut self, node: &Node) -> Result<Value, Fault> {
        Ok(match *node {
            Node::Number { bits, .. } => Value::Scalar(Operand::Known(f64::from_bits(bits))),
            Node::Variable(element) => Value::Scalar(self.variable(element)),
            Node::Variables(ref elements) => {
                Value::Array(elements.clone().map(|it| self.variable(it)).collect())
            }
            Node::Choice(element) => Value::Scalar(self.coordinate(element)),
            Node::Choices(ref elements) => {
                Value::Array(elements.clone().map(|it| self.coordinate(it)).collect())
            }
            Node::Stated(_, formula) if self.inlines_stated => self.done(formula)?,
            Node::Output(ref name) | Node::Stated(ref name, _) => self.named_output(name)?,
            Node::Unary(operator, a) => match self.read(a)? {
                Value::Scalar(a) => Value::Scalar(self.tape.unary(operator, a)),
                Value::Array(a) => Value::Array(a.iter().map(|&a| self.tape.unary(operator, a)).collect()),
            },
            Node::Binary(operator, a, b) => {
                let (a, b) = (self.read(a)?, self.read(b)?);
                let mut apply = |a, b| self.tape.binary(operator, a, b);
                match (a, b) {
                    (Value::Scalar(a), Value::Scalar(b)) => Value::Scalar(apply(a, b)),
                    (Value::Scalar(a), Value::Array(b)) => {
                        Value::Array(b.iter().map(|&b| apply(a, b)).collect())
                    }
                    (Value::Array(a), Value::Scalar(b)) => {
                        Value::Array(a.iter().map(|&a| apply(a, b)).collect())
                    }
                    (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
                        Value::Array(a.iter().zip(&*b).map(|(&a, &b)| apply(a, b)).collect())
                    }
                    (Value::Array(a), Value::Array(b)) => return Err(Fault::Lengths(a.len(), b.len())),
                }
            }
            Node::Fold(operator, array) => {
                let array = self.read(array)?;
                Value::Scalar(self.tape.fold(operator, array.elements()))
            }
            Node::Length(array) => Value::Scalar(Operand::Known(self.done(array)?.elements().len() as f64)),
            Node::List(ref items) => {
                let items = items.iter().map(|&item| self.read(item)).collect::<Result<Vec<_>, _>>()?;
                Value::Array(items.iter().flat_map(Value::elements).copied().collect())
            }
            Node::Element { array, index, ref name } => Value::Scalar(match self.done(array) {
                Ok(Value::Array(elements)) if index < elements.len() => elements[index],
                Ok(_) => self.single_output(name)?,
                Err(fault) => self.single_output(name).map_err(|_| fault)?,
            }),
            Node::Single(argument) => match self.done(argument)? {
                Value::Array(_) => return Err(Fault::BesideVariables),
                scalar => scalar,
            },
        })
    }

    fn named_output(&mut self, name: &str) -> Result<Value, Fault> {
        let elements = match (self.single_output(name), &self.outputs) {
            (Err(_), _) if self.operations > MOST_OPERATIONS => return Err(Fault::TooLarge),
            (Err(_), Some(outputs)) => outputs.array(name)?,
            (single, _) => return single.map(Value::Scalar),
        };
        self.spend(elements.len())?;
        self.arrays.push((name.to_owned(), elements.len()));
        Ok(Value::Array(elements.into_iter().map(|value| self.output(value)).collect()))
    }

    fn output(&self, value: f64) -> Operand {
        if self.point.is_some() { Operand::Known(value) } else { Operand::Output(value as usize) }
    }

    /// The number that a point holds for an element.
    fn coordinate(&self, element: usize) -> Operand {
        let domain = &self.scope.space.elements()[element].domain;
        match self.point {
            Some(point) => Operand::Known(point.get(element).copied().unwrap_or(f64::NAN)),
            None if self.knows_fixed && domain.is_fixed() => Operand::Known(domain.bounds().0),
            None => Operand::Variable(element),
        }
    }

    fn done(&self, id: Id) -> Result<Value, Fault> {
        self.values[id.0].clone().expect("a node is worked out after its children")
    }

    /// The value of a child whose elements are about to be gone through.
    fn read(&mut self, id: Id) -> Result<Value, Fault> {
        let value = self.done(id)?;
        self.spend(value.elements().len() - 1).map(|()| value)
    }

    fn spend(&mut self, operations: usize) -> Result<(), Fault> {
        self.operations = self.operations.saturating_add(operations);
        if operations > 0 && self.operations > MOST_OPERATIONS { Err(Fault::TooLarge) } else { Ok(()) }
    }
}
