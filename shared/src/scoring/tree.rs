//! The syntax trees of all of a job's expressions, in one arena.
//!
//! Equal subtrees are one node, and a derived name is the node of its expression. So the arena is never
//! larger than the text, however names build on each other.

use std::collections::HashSet;
use std::ops::Range;

use indexmap::IndexMap;

use super::operators::{Binary, Unary};
use crate::space::Space;
use crate::variable::Domain;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Id(pub(super) usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Number {
        bits: u64,
        is_integer: bool,
    },
    /// An element of the point. A choice gives its number.
    Variable(usize),
    Variables(Range<usize>),
    /// Which of its choices an element has, from 0.
    Choice(usize),
    Choices(Range<usize>),
    /// One output, or the array of `name1`, `name2`, …. Only a result can tell.
    Output(String),
    /// An output that a built-in model also states as a formula.
    Stated(String, Id),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// An array's elements, combined from the left.
    Fold(Binary, Id),
    Length(Id),
    /// The elements of all its items.
    List(Vec<Id>),
    /// Counted from 0. If `array` turns out to be one number, `name` is an output after all.
    Element {
        array: Id,
        index: usize,
        name: String,
    },
    /// An argument of `min` or `max` beside a whole array of variables, which has to be one number.
    Single(Id),
}

impl Node {
    pub(super) fn number(value: f64) -> Self {
        Self::Number { bits: value.to_bits(), is_integer: false }
    }

    pub(super) fn children(&self) -> Vec<Id> {
        match *self {
            Self::Unary(_, a) | Self::Fold(_, a) | Self::Length(a) | Self::Single(a) => vec![a],
            Self::Element { array, .. } => vec![array],
            Self::Binary(_, a, b) => vec![a, b],
            Self::List(ref items) => items.clone(),
            _ => Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Scalar,
    Array(usize),
    /// It depends on the outputs of a result.
    Unknown,
}

/// What is known of a node before there is a result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Type {
    pub(super) shape: Shape,
    pub(super) has_outputs: bool,
    pub(super) has_real_variables: bool,
    /// It is made of whole numbers, by operations that keep them whole.
    pub(super) is_integer: bool,
}

impl Type {
    const CONSTANT: Self =
        Self { shape: Shape::Scalar, has_outputs: false, has_real_variables: false, is_integer: true };

    fn with(self, other: Self, shape: Shape) -> Self {
        Self {
            shape,
            has_outputs: self.has_outputs || other.has_outputs,
            has_real_variables: self.has_real_variables || other.has_real_variables,
            is_integer: self.is_integer && other.is_integer,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tree(IndexMap<Node, Type>);

impl Tree {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn node(&self, id: Id) -> &Node {
        self.0.get_index(id.0).expect("ids come from `add`").0
    }

    pub(super) fn type_of(&self, id: Id) -> Type {
        self.0[id.0]
    }

    pub(super) fn add(&mut self, node: Node, space: &Space) -> Id {
        let inferred = self.infer(&node, space);
        Id(self.0.insert_full(node, inferred).0)
    }

    /// Each node under the roots once, from left to right.
    pub(super) fn under(&self, roots: impl DoubleEndedIterator<Item = Id>) -> impl Iterator<Item = &Node> {
        let (mut stack, mut seen): (Vec<Id>, _) = (roots.rev().collect(), HashSet::new());
        std::iter::from_fn(move || {
            let node = self.node(std::iter::from_fn(|| stack.pop()).find(|&id| seen.insert(id))?);
            stack.extend(node.children().into_iter().rev());
            Some(node)
        })
    }

    fn infer(&self, node: &Node, space: &Space) -> Type {
        let variable = |element: usize, shape| {
            let domain = &space.elements()[element].domain;
            let is_integer = match domain {
                Domain::Choice { choices } => choices.iter().all(|choice| !choice.is_f64()),
                _ => matches!(domain, Domain::Integer { .. }),
            };
            let has_real_variables = matches!(domain, Domain::Real { .. });
            Type { shape, has_outputs: false, has_real_variables, is_integer }
        };
        match *node {
            Node::Number { is_integer, .. } => Type { is_integer, ..Type::CONSTANT },
            Node::Variable(element) => variable(element, Shape::Scalar),
            Node::Variables(ref elements) => variable(elements.start, Shape::Array(elements.len())),
            Node::Choice(_) => Type::CONSTANT,
            Node::Choices(ref elements) => Type { shape: Shape::Array(elements.len()), ..Type::CONSTANT },
            Node::Output(_) | Node::Stated(..) => {
                Type { shape: Shape::Unknown, has_outputs: true, is_integer: false, ..Type::CONSTANT }
            }
            Node::Unary(operator, a) => {
                let a = self.type_of(a);
                let is_integer = matches!(operator, Unary::Floor | Unary::Ceil | Unary::Round)
                    || (a.is_integer && matches!(operator, Unary::Negate | Unary::Abs));
                Type { is_integer, ..a }
            }
            Node::Binary(operator, a, b) => {
                let (a, b) = (self.type_of(a), self.type_of(b));
                let shape = match (a.shape, b.shape) {
                    (shape @ Shape::Array(_), _) | (shape, Shape::Scalar) | (_, shape) => shape,
                };
                let both = a.with(b, shape);
                match operator {
                    Binary::Test(_) => Type { is_integer: true, ..both },
                    Binary::Divide | Binary::Atan2 | Binary::Hypot => Type { is_integer: false, ..both },
                    _ => both,
                }
            }
            Node::Fold(_, a) | Node::Length(a) | Node::Single(a) | Node::Element { array: a, .. } => {
                Type { shape: Shape::Scalar, ..self.type_of(a) }
            }
            Node::List(ref items) => {
                let empty = Type { shape: Shape::Array(0), ..Type::CONSTANT };
                items.iter().map(|&item| self.type_of(item)).fold(empty, |list, item| {
                    let shape = match (list.shape, item.shape) {
                        (Shape::Array(length), Shape::Scalar) => Shape::Array(length.saturating_add(1)),
                        (Shape::Array(a), Shape::Array(b)) => Shape::Array(a.saturating_add(b)),
                        _ => Shape::Unknown,
                    };
                    list.with(item, shape)
                })
            }
        }
    }
}

/// A choice as a number, unless it is text.
pub(super) fn number_of(choice: &serde_json::Value) -> Option<f64> {
    choice.as_f64().or(choice.as_bool().map(f64::from))
}
