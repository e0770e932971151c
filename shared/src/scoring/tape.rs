//! A straight-line program over single numbers: what is left of expressions once their arrays are spelt out.
//!
//! An operation on known numbers is done at once and leaves no step. So the code that records a formula for
//! the search is also the code that scores a result.

use std::sync::Arc;

use super::operators::{Binary, Unary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operand {
    Known(f64),
    Variable(usize),
    Output(usize),
    /// The result of an earlier step.
    Step(usize),
}

impl Operand {
    pub(super) fn finite(self) -> Option<f64> {
        if let Self::Known(value) = self { Some(value).filter(|value| value.is_finite()) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    /// The number of an element's choice.
    Choice(usize, Arc<[f64]>),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tape {
    pub(super) steps: Vec<Step>,
}

impl Tape {
    pub(super) fn unary(&mut self, operator: Unary, a: Operand) -> Operand {
        match a {
            Operand::Known(a) => Operand::Known(operator.apply(a)),
            _ => self.push(Step::Unary(operator, a)),
        }
    }

    pub(super) fn binary(&mut self, operator: Binary, a: Operand, b: Operand) -> Operand {
        match (a, b) {
            (Operand::Known(a), Operand::Known(b)) => Operand::Known(operator.apply(a, b)),
            _ => self.push(Step::Binary(operator, a, b)),
        }
    }

    pub(super) fn scaled(&mut self, factor: f64, a: Operand) -> Operand {
        if factor == 1.0 { a } else { self.binary(Binary::Multiply, Operand::Known(factor), a) }
    }

    /// From the left. With no operands it is 0.
    pub(super) fn fold(&mut self, operator: Binary, operands: &[Operand]) -> Operand {
        operands.iter().copied().reduce(|a, b| self.binary(operator, a, b)).unwrap_or(Operand::Known(0.0))
    }

    pub(super) fn push(&mut self, step: Step) -> Operand {
        self.steps.push(step);
        Operand::Step(self.steps.len() - 1)
    }

    pub(super) fn step(&self, operand: Operand) -> Option<&Step> {
        if let Operand::Step(index) = operand { self.steps.get(index) } else { None }
    }
}

/// The steps of a tape that some results need, ready to be run many times.
#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    steps: Vec<Step>,
    results: Vec<Affine>,
    /// The tape's numbers for the outputs that it uses, in rising order. `run` takes only these.
    pub(super) outputs: Vec<usize>,
}

/// scale × (operand − shift). A weighted residual is one of these, and needs no step.
#[derive(Clone, Copy, Debug)]
struct Affine {
    scale: f64,
    operand: Operand,
    shift: f64,
}

impl Affine {
    fn of(operand: Operand, tape: &Tape) -> Self {
        let mut affine = Self { scale: 1.0, operand, shift: 0.0 };
        for _ in 0..2 {
            if let Some(&Step::Binary(Binary::Multiply, Operand::Known(factor), operand)) =
                tape.step(affine.operand)
            {
                affine = Self { scale: affine.scale * factor, operand, ..affine };
            }
        }
        match tape.step(affine.operand) {
            Some(&Step::Binary(Binary::Subtract, operand, Operand::Known(shift))) => {
                Self { operand, shift, ..affine }
            }
            _ => affine,
        }
    }
}

impl Step {
    fn operands(&mut self) -> impl Iterator<Item = &mut Operand> {
        let operands = match self {
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
            Self::Choice(..) => [None, None],
        };
        operands.into_iter().flatten()
    }
}

impl Program {
    pub(super) fn new(tape: Tape, results: impl IntoIterator<Item = Operand>) -> Self {
        let mut results: Vec<Affine> = results.into_iter().map(|it| Affine::of(it, &tape)).collect();
        let Tape { mut steps } = tape;
        let (mut is_live, mut outputs) = (vec![false; steps.len()], Vec::new());
        let mut need = |operand: Operand, is_live: &mut [bool]| match operand {
            Operand::Step(index) => is_live[index] = true,
            Operand::Output(index) => outputs.push(index),
            _ => {}
        };
        results.iter().for_each(|result| need(result.operand, &mut is_live));
        for (index, step) in steps.iter_mut().enumerate().rev() {
            if is_live[index] {
                step.operands().for_each(|operand| need(*operand, &mut is_live));
            }
        }
        outputs.sort_unstable();
        outputs.dedup();

        let live: Vec<usize> = (0..steps.len()).filter(|&index| is_live[index]).collect();
        let mut steps: Vec<Step> = live.iter().map(|&index| steps[index].clone()).collect();
        let operands = steps.iter_mut().flat_map(Step::operands);
        for operand in operands.chain(results.iter_mut().map(|result| &mut result.operand)) {
            match operand {
                Operand::Step(index) => *index = live.partition_point(|other| other < index),
                Operand::Output(index) => *index = outputs.partition_point(|other| other < index),
                _ => {}
            }
        }
        Self { steps, results, outputs }
    }

    /// The results, in order. An input that is missing is NaN.
    pub(super) fn run<'a>(
        &'a self,
        point: &'a [f64],
        outputs: &'a [f64],
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + 'a {
        self.run_with(point, outputs, scratch, Binary::apply)
    }

    /// With another meaning for the binary operators.
    pub(super) fn run_with<'a>(
        &'a self,
        point: &'a [f64],
        outputs: &'a [f64],
        scratch: &'a mut Vec<f64>,
        apply: impl Fn(Binary, f64, f64) -> f64 + 'a,
    ) -> impl Iterator<Item = f64> + 'a {
        let read = move |operand: Operand, done: &[f64]| match operand {
            Operand::Known(value) => value,
            Operand::Variable(index) => point.get(index).copied().unwrap_or(f64::NAN),
            Operand::Output(index) => outputs.get(index).copied().unwrap_or(f64::NAN),
            Operand::Step(index) => done[index],
        };
        scratch.resize(self.steps.len(), 0.0);
        for (index, step) in self.steps.iter().enumerate() {
            scratch[index] = match *step {
                Step::Unary(operator, a) => operator.apply(read(a, scratch)),
                Step::Binary(operator, a, b) => apply(operator, read(a, scratch), read(b, scratch)),
                Step::Choice(element, ref numbers) => {
                    let position = point.get(element).filter(|it| !it.is_nan());
                    position.and_then(|&it| numbers.get(it as usize)).copied().unwrap_or(f64::NAN)
                }
            };
        }
        self.results.iter().map(move |it| it.scale * (read(it.operand, scratch) - it.shift))
    }
}
