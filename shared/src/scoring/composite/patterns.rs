//! Recognizes what a step of a tape does.

use crate::scoring::operators::{Binary, Comparison, Unary};
use crate::scoring::tape::Operand::{self, Known};
use crate::scoring::tape::{Step, Tape};
use crate::space::Space;

/// Σ factor × operand.
pub(super) type Linear = [(f64, Operand); 2];

impl Tape {
    pub(super) fn as_linear(&self, operand: Operand) -> Option<Linear> {
        let multiple = |factor: f64, a| factor.is_normal().then_some([(factor, a), (1.0, Known(0.0))]);
        match *self.step(operand)? {
            Step::Unary(Unary::Negate, a) => multiple(-1.0, a),
            Step::Binary(Binary::Add, a, b) => Some([(1.0, a), (1.0, b)]),
            Step::Binary(Binary::Subtract, a, b) => Some([(1.0, a), (-1.0, b)]),
            Step::Binary(Binary::Multiply, Known(k), a) | Step::Binary(Binary::Multiply, a, Known(k)) => {
                multiple(k, a)
            }
            Step::Binary(Binary::Divide, a, Known(k)) => multiple(1.0 / k, a),
            _ => None,
        }
    }

    /// factor × operand + constant.
    pub(super) fn as_affine(&self, operand: Operand) -> Option<(f64, Operand, f64)> {
        match self.as_linear(operand)? {
            [(factor, a), (sign, Known(k))] | [(sign, Known(k)), (factor, a)] => Some((factor, a, sign * k)),
            _ => None,
        }
    }

    /// What is squared.
    pub(super) fn as_square(&self, operand: Operand) -> Option<Operand> {
        match *self.step(operand)? {
            Step::Unary(Unary::Square, a) | Step::Binary(Binary::Power, a, Known(2.0)) => Some(a),
            Step::Binary(Binary::Multiply, a, b) if a == b => Some(a),
            _ => None,
        }
    }

    /// What the square root is taken of.
    pub(super) fn as_root(&self, operand: Operand) -> Option<Operand> {
        match *self.step(operand)? {
            Step::Unary(Unary::Sqrt, a) | Step::Binary(Binary::Power, a, Known(0.5)) => Some(a),
            _ => None,
        }
    }

    /// If factor × operand is the greater of two multiples, those.
    pub(super) fn as_maximum(&self, factor: f64, operand: Operand) -> Option<[(f64, Operand); 2]> {
        match *self.step(operand)? {
            Step::Binary(Binary::Max, a, b) if factor > 0.0 => Some([(factor, a), (factor, b)]),
            Step::Binary(Binary::Min, a, b) if factor < 0.0 => Some([(factor, a), (factor, b)]),
            Step::Unary(Unary::Abs, a) if factor > 0.0 => Some([(factor, a), (-factor, a)]),
            _ => None,
        }
    }

    /// If it is a strictly monotone function of one operand: 1 if it rises or −1 if it falls, and the operand.
    pub(super) fn as_monotone(&self, operand: Operand) -> Option<(f64, Operand)> {
        match *self.step(operand)? {
            Step::Unary(operator, a) if operator.is_increasing() => Some((1.0, a)),
            Step::Binary(Binary::Power, a, Known(power)) if power > 0.0 && power % 2.0 != 0.0 => {
                Some((1.0, a))
            }
            Step::Binary(Binary::Power, Known(base), a) if base > 1.0 => Some((1.0, a)),
            _ => self.as_affine(operand).map(|(factor, a, _)| (factor.signum(), a)),
        }
    }

    /// Whether it is the excess of a limit on one variable that its bounds keep to anyway.
    pub(super) fn follows_from_bounds(&self, excess: Operand, space: &Space) -> bool {
        let Some(&Step::Binary(operator, Operand::Variable(element), Known(limit))) = self.step(excess)
        else {
            return false;
        };
        let (min, max) = space.elements()[element].domain.bounds();
        matches!(operator, Binary::Excess(Comparison::AtMost | Comparison::AtLeast))
            && [min, max].iter().all(|&bound| operator.apply(bound, limit) <= 0.0)
    }

    /// A reciprocal counts, being monotone on each side of its pole. So does any comparison with a number.
    pub(super) fn is_monotone_in_one_output(&self, mut operand: Operand) -> bool {
        loop {
            operand = match self.step(operand) {
                _ if let Some((_, a)) = self.as_monotone(operand) => a,
                Some(&Step::Binary(Binary::Divide | Binary::Excess(_), Known(_), a)) => a,
                Some(&Step::Binary(Binary::Excess(_), a, Known(_))) => a,
                Some(&Step::Binary(Binary::Power, a, Known(power))) if power < 0.0 => a,
                _ => return matches!(operand, Operand::Output(_)),
            };
        }
    }
}
