//! The job's formulas, as one vector of terms for a place in the unit cube and the outputs there.

use std::cell::RefCell;
use std::ops::Range;

use orebody_shared::outcome::Rank;
use orebody_shared::scoring::{Composite, Terms};
use orebody_shared::space::Space;

use super::{Context, History};
use crate::linalg::Vector;

pub(crate) struct Formulas<'a> {
    pub composite: &'a Composite,
    space: &'a Space,
    scratch: RefCell<Terms>,
    /// Where the terms of each kind stand. The smooth one is the first.
    pub squares: Range<usize>,
    pub one_sided: Range<usize>,
    pub hinges: Range<usize>,
    pub maxima: Vec<Range<usize>>,
    /// Empty unless there are several objectives. They then take the place of all the terms above.
    pub losses: Range<usize>,
    pub constraints: Range<usize>,
}

impl<'a> Formulas<'a> {
    /// `None` unless the job and its results allow a model of the outputs.
    pub(crate) fn of(context: &Context<'a>) -> Option<Self> {
        let (composite, space) = (context.history.composite()?, &context.config.space);
        let (mut terms, mut end) = (Terms::default(), 1);
        let point = space.point(&[]);
        composite.terms(&point.0, &vec![0.0; composite.outputs().len()], &mut terms);
        terms.constraints.extend(space.overshoots(&point.0));
        let mut next = |list: &Vec<f64>| {
            end += list.len();
            end - list.len()..end
        };
        let [squares, one_sided, hinges] = [&terms.squares, &terms.one_sided, &terms.hinges].map(&mut next);
        let maxima = terms.maxima.iter().map(&mut next).collect();
        let [losses, constraints] = [&terms.losses, &terms.constraints].map(next);
        Some(Self {
            composite,
            space,
            scratch: RefCell::new(terms),
            squares,
            one_sided,
            hinges,
            maxima,
            losses,
            constraints,
        })
    }

    pub(crate) fn terms(&self, unit: &[f64], outputs: &[f64]) -> Vector {
        self.terms_at(&self.space.point(unit).0, outputs)
    }

    /// For the variables' own values.
    pub(crate) fn terms_at(&self, point: &[f64], outputs: &[f64]) -> Vector {
        let terms = &mut *self.scratch.borrow_mut();
        self.composite.terms(point, outputs, terms);
        terms.constraints.extend(self.space.overshoots(point));
        let mut all = Vec::with_capacity(self.constraints.end);
        let lists = [&terms.squares, &terms.one_sided, &terms.hinges].into_iter().chain(&terms.maxima);
        all.push(if self.losses.is_empty() { terms.smooth } else { 0.0 });
        lists.chain([&terms.losses, &terms.constraints]).for_each(|list| all.extend_from_slice(list));
        all.into()
    }

    /// The loss, or an increasing function of it. Infinite where a formula is undefined.
    pub(crate) fn merit(&self, terms: &Vector) -> f64 {
        let above_zero = |range: &Range<usize>| terms.as_slice()[range.clone()].iter().map(|it| it.max(0.0));
        let merit = terms[0]
            + terms.rows_range(self.squares.clone()).norm_squared()
            + above_zero(&self.one_sided).map(|it| it * it).sum::<f64>()
            + above_zero(&self.hinges).sum::<f64>()
            + self.maxima.iter().map(|members| terms.rows_range(members.clone()).max()).sum::<f64>();
        if (merit + terms.sum()).is_finite() { merit } else { f64::INFINITY }
    }

    /// With the merit in place of the loss.
    pub(crate) fn rank(&self, terms: &Vector) -> Rank {
        let violation = terms.as_slice()[self.constraints.clone()].iter().map(|it| it.max(0.0)).sum();
        Rank { violation, loss: self.merit(terms) }
    }

    pub(crate) fn rank_of_trial(&self, history: &History, trial: usize) -> Rank {
        self.of_trial(history, trial).map_or(history.rank(trial), |terms| self.rank(&terms))
    }

    /// `None` if it lacks the outputs, or lies outside the region, where places give no values.
    pub(crate) fn of_trial(&self, history: &History, trial: usize) -> Option<Vector> {
        let outputs = history.outputs(trial).filter(|_| !history.is_outside(trial))?;
        Some(self.terms(history.unit(trial), &self.composite.pack(outputs)?))
    }

    /// Whether the loss has no squares, hinges or maxima.
    pub(crate) fn is_smooth(&self) -> bool {
        self.constraints.start == 1
    }
}
