//! Takes formulas apart at their squares and kinks.
//!
//! A formula is read as a linear combination, whose factors are pushed down to each step once, however often
//! it is used. Then, with c > 0:
//!
//! ```text
//! c e²            the square of √c e
//! c max(e, 0)²    the one-sided square of √c e
//! c max(e, k)     c k and the hinge c (e − k)
//! c max(a, b, …)  a maximum; |e| is max(e, −e), and −min(a, b) is max(−a, −b)
//! c √S            the squares of √c rᵢ / S^¼, where S = Σ rᵢ²
//! ```

use std::collections::BTreeMap;

use crate::scoring::operators::{Binary, Comparison, Unary};
use crate::scoring::tape::Operand::{self, Known};
use crate::scoring::tape::{Step, Tape};

/// The steps that may be visited: this many, and some for each step of the tape. What is left stays whole.
const LEAST_WORK: usize = 100_000;
const WORK_PER_STEP: usize = 8;

pub(super) struct Parts {
    pub(super) smooth: Operand,
    pub(super) squares: Vec<Operand>,
    pub(super) one_sided: Vec<Operand>,
    pub(super) hinges: Vec<Operand>,
    pub(super) maxima: Vec<Vec<Operand>>,
}

impl Parts {
    pub(super) fn whole(smooth: Operand) -> Self {
        let (squares, one_sided, hinges, maxima) = Default::default();
        Self { smooth, squares, one_sided, hinges, maxima }
    }
}

/// What a step is, or is a linear combination of.
#[derive(Clone, Copy, Default)]
struct Content {
    has_kink: bool,
    has_square: bool,
}

pub(super) struct Decomposer {
    pub(super) tape: Tape,
    /// For the steps that have been surveyed.
    contents: Vec<Content>,
    work_left: usize,
}

impl Decomposer {
    pub(super) fn new(tape: Tape) -> Self {
        let work_left = LEAST_WORK + WORK_PER_STEP * tape.steps.len();
        let mut decomposer = Self { tape, contents: Vec::new(), work_left };
        decomposer.survey();
        decomposer
    }

    /// The parts of sign × objective, or of what is left without the monotone functions around it.
    pub(super) fn merit(&mut self, sign: f64, objective: Operand) -> Parts {
        let (mut chosen, mut inner) = ((sign, objective), (sign, objective));
        while let Some((direction, operand)) = self.tape.as_monotone(inner.1) {
            let is_curved = self.tape.as_affine(inner.1).is_none();
            inner = (inner.0 * direction, operand);
            if is_curved && (self.is_structured(operand) || self.hypot(operand).is_some()) {
                chosen = inner;
            }
        }
        if let Some(legs) = self.hypot(chosen.1) {
            let [a, b] = legs.map(|leg| self.tape.unary(Unary::Square, leg));
            chosen.1 = self.tape.binary(Binary::Add, a, b);
            self.survey();
        }
        self.parts(chosen.0, chosen.1, true)
    }

    /// Limits that all hold just where the excess of a comparison is at most 0.
    pub(super) fn limits(&mut self, excess: Operand) -> Vec<Operand> {
        let Some(&Step::Binary(Binary::Excess(comparison), a, b)) = self.tape.step(excess) else {
            return vec![excess];
        };
        let (low, high) = match comparison {
            Comparison::AtMost | Comparison::Below => (a, b),
            Comparison::AtLeast | Comparison::Above => (b, a),
            Comparison::Equal => return [(a, b), (b, a)].map(|(a, b)| self.difference(a, b)).into(),
            Comparison::Unequal => return vec![excess],
        };
        let difference = self.difference(low, high);
        self.survey();
        let is_strict = matches!(comparison, Comparison::Below | Comparison::Above);
        let penalties = if is_strict { None } else { self.penalties(difference) };
        let mut limits = penalties.unwrap_or_else(|| self.members(1.0, difference));
        if is_strict {
            let strictly = |limit| self.tape.binary(Binary::Excess(Comparison::Below), limit, Known(0.0));
            limits = limits.into_iter().map(strictly).collect();
        }
        limits.retain(|limit| !matches!(limit, Known(..=0.0)));
        limits
    }

    /// A sum of penalties is at most 0 just where each of them is 0.
    fn penalties(&mut self, sum: Operand) -> Option<Vec<Operand>> {
        let parts = self.is_structured(sum).then(|| self.parts(1.0, sum, false))?;
        let is_pure = parts.smooth == Known(0.0) && parts.squares.is_empty() && parts.maxima.is_empty();
        is_pure.then(|| [parts.hinges, parts.one_sided].concat())
    }

    fn parts(&mut self, factor: f64, root: Operand, opens_roots: bool) -> Parts {
        let mut parts = Parts::whole(Known(0.0));
        for (factor, term) in self.linear_terms(factor, root) {
            let rest = if let Some(base) = self.tape.as_square(term).filter(|_| factor > 0.0) {
                self.add_square(factor.sqrt(), base, &mut parts);
                Known(0.0)
            } else if self.tape.as_maximum(factor, term).is_some() {
                self.add_maximum(factor, term, &mut parts)
            } else if opens_roots && factor > 0.0 && self.add_norm(factor, term, &mut parts) {
                Known(0.0)
            } else {
                self.tape.scaled(factor, term)
            };
            parts.smooth = self.sum(parts.smooth, rest);
        }
        parts
    }

    /// In the order of their steps. Only what holds a square or a kink is opened.
    fn linear_terms(&mut self, factor: f64, root: Operand) -> Vec<(f64, Operand)> {
        let (mut terms, mut factors) = (Vec::new(), BTreeMap::new());
        let mut next = vec![(factor, root)];
        loop {
            for (factor, operand) in next.drain(..) {
                match operand {
                    Operand::Step(index) => *factors.entry(index).or_insert(0.0) += factor,
                    _ => terms.push((factor, operand)),
                }
            }
            let Some((index, factor)) = factors.pop_last() else { break };
            let step = Operand::Step(index);
            match self.tape.as_linear(step).filter(|_| self.is_structured(step)) {
                _ if factor == 0.0 => {}
                Some(linear) if linear.iter().all(|it| (factor * it.0).is_normal()) && self.work() => {
                    next.extend(linear.map(|(own, operand)| (factor * own, operand)));
                }
                _ => terms.push((factor, step)),
            }
        }
        terms.reverse();
        terms
    }

    fn add_square(&mut self, weight: f64, base: Operand, parts: &mut Parts) {
        let (mut scale, mut inner) = (weight, base);
        while let Some((factor, operand, 0.0)) = self.tape.as_affine(inner)
            && self.work()
        {
            (scale, inner) = (scale * factor.abs(), operand);
        }
        let (list, factor, residual) = match self.tape.step(inner) {
            Some(&(Step::Binary(Binary::Max, a, Known(0.0)) | Step::Binary(Binary::Max, Known(0.0), a))) => {
                (&mut parts.one_sided, scale, a)
            }
            Some(&(Step::Binary(Binary::Min, a, Known(0.0)) | Step::Binary(Binary::Min, Known(0.0), a))) => {
                (&mut parts.one_sided, -scale, a)
            }
            Some(&Step::Unary(Unary::Abs, a)) => (&mut parts.squares, scale, a),
            _ => (&mut parts.squares, weight, base),
        };
        list.push(self.tape.scaled(factor, residual));
    }

    /// Returns what it leaves to the smooth part.
    fn add_maximum(&mut self, factor: f64, term: Operand, parts: &mut Parts) -> Operand {
        let members = self.members(factor, term);
        let (constants, mut others): (Vec<_>, Vec<_>) =
            members.into_iter().partition(|it| matches!(it, Known(_)));
        let floor = (!constants.is_empty()).then(|| self.tape.fold(Binary::Max, &constants));
        match (&others[..], floor) {
            (&[only], None) => return only,
            (&[only], Some(floor)) if floor.finite().is_some() => {
                parts.hinges.push(self.difference(only, floor));
                return floor;
            }
            _ => others.extend(floor),
        }
        parts.maxima.push(others);
        Known(0.0)
    }

    /// Whether the term is the root of a sum of squares, and has been added.
    fn add_norm(&mut self, factor: f64, term: Operand, parts: &mut Parts) -> bool {
        let Some(sum) = self.tape.as_root(term).filter(|&sum| self.content(sum).has_square) else {
            return false;
        };
        let mut inner = self.parts(1.0, sum, false);
        let (Known(constant @ 0.0..), [], []) = (inner.smooth, &inner.hinges[..], &inner.maxima[..]) else {
            return false;
        };
        inner.squares.extend((constant > 0.0).then(|| Known(constant.sqrt())));
        let norm = self.tape.binary(Binary::Max, term, Known(f64::MIN_POSITIVE));
        let root = self.tape.unary(Unary::Sqrt, norm);
        let weight = self.tape.binary(Binary::Divide, Known(factor.sqrt()), root);
        for (list, residuals) in
            [(&mut parts.squares, inner.squares), (&mut parts.one_sided, inner.one_sided)]
        {
            list.extend(residuals.into_iter().map(|it| self.tape.binary(Binary::Multiply, weight, it)));
        }
        true
    }

    /// Formulas whose greatest is factor × root. A sum is opened where only one of its sides has a kink.
    fn members(&mut self, factor: f64, root: Operand) -> Vec<Operand> {
        let (mut members, mut stack) = (Vec::new(), vec![(factor, root, Known(0.0))]);
        while let Some((scale, operand, offset)) = stack.pop() {
            if !self.work() || !scale.is_normal() {
                return vec![self.tape.scaled(factor, root)];
            }
            let kinked_first = self.tape.as_linear(operand).and_then(|[a, b]| {
                match (self.content(a.1).has_kink, self.content(b.1).has_kink) {
                    (true, false) => Some([a, b]),
                    (false, true) => Some([b, a]),
                    _ => None,
                }
            });
            if let Some([a, b]) = self.tape.as_maximum(scale, operand) {
                stack.extend([b, a].map(|(scale, operand)| (scale, operand, offset)));
            } else if let Some([kinked, other]) = kinked_first {
                let other = self.tape.scaled(scale * other.0, other.1);
                stack.push((scale * kinked.0, kinked.1, self.sum(offset, other)));
            } else {
                let scaled = self.tape.scaled(scale, operand);
                members.push(self.sum(scaled, offset));
            }
        }
        members
    }

    fn hypot(&self, operand: Operand) -> Option<[Operand; 2]> {
        if let Some(&Step::Binary(Binary::Hypot, a, b)) = self.tape.step(operand) {
            Some([a, b])
        } else {
            None
        }
    }

    fn sum(&mut self, a: Operand, b: Operand) -> Operand {
        match (a, b) {
            (Known(0.0), other) | (other, Known(0.0)) => other,
            _ => self.tape.binary(Binary::Add, a, b),
        }
    }

    fn difference(&mut self, a: Operand, b: Operand) -> Operand {
        if b == Known(0.0) { a } else { self.tape.binary(Binary::Subtract, a, b) }
    }

    /// Notes the contents of the steps that are new.
    fn survey(&mut self) {
        for index in self.contents.len()..self.tape.steps.len() {
            let step = Operand::Step(index);
            let content = match self.tape.as_linear(step) {
                Some(linear) => {
                    let [a, b] = linear.map(|(_, operand)| self.content(operand));
                    Content { has_kink: a.has_kink || b.has_kink, has_square: a.has_square || b.has_square }
                }
                None => Content {
                    has_kink: [1.0, -1.0].iter().any(|&sign| self.tape.as_maximum(sign, step).is_some()),
                    has_square: self.tape.as_square(step).is_some()
                        || self.tape.as_root(step).is_some_and(|sum| self.content(sum).has_square),
                },
            };
            self.contents.push(content);
        }
    }

    fn content(&self, operand: Operand) -> Content {
        let Operand::Step(index) = operand else { return Content::default() };
        self.contents.get(index).copied().unwrap_or_default()
    }

    fn is_structured(&self, operand: Operand) -> bool {
        let Content { has_kink, has_square } = self.content(operand);
        has_kink || has_square
    }

    /// Whether one more step may be visited.
    fn work(&mut self) -> bool {
        self.work_left = self.work_left.saturating_sub(1);
        self.work_left > 0
    }
}
