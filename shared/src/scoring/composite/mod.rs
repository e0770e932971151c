//! A job's formulas in the form that a search can apply to predicted outputs.
//!
//! This is composite optimization, h(x, F(x)) with h known and F expensive (Astudillo and Frazier 2019).

mod decomposition;
mod patterns;

use std::sync::Arc;

use self::decomposition::{Decomposer, Parts};
use super::evaluator::{Evaluator, Fault};
use super::outputs::OutputIndex;
use super::tape::{Operand, Program};
use super::{Aim, Scorer};
use crate::outcome::OutputVector;

/// The loss and the constraints at one point, in parts that are each as smooth as the formulas allow.
///
/// For one [`Composite`], the lengths never change. An entry is NaN where its formula is undefined.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub smooth: f64,
    /// Each counts as r². Observations come in their order, then priors.
    pub squares: Vec<f64>,
    /// Each counts as max(r, 0)².
    pub one_sided: Vec<f64>,
    /// Each counts as max(r, 0).
    pub hinges: Vec<f64>,
    /// Each counts as its greatest member.
    pub maxima: Vec<Vec<f64>>,
    /// With several objectives, one for each. The first is then also `smooth`, and is not taken apart.
    pub losses: Vec<f64>,
    /// Each holds where it is at most 0.
    pub constraints: Vec<f64>,
    scratch: Vec<f64>,
}

impl Terms {
    /// The job's loss, or an increasing function of it. NaN if a term is.
    pub fn merit(&self) -> f64 {
        let above_zero = |value: &f64| value.clamp(0.0, f64::INFINITY);
        let greatest = |members: &Vec<f64>| {
            members
                .iter()
                .fold(f64::NEG_INFINITY, |most, &it| if it > most || it.is_nan() { it } else { most })
        };
        self.smooth
            + self.squares.iter().map(|value| value * value).sum::<f64>()
            + self.one_sided.iter().map(above_zero).map(|value| value * value).sum::<f64>()
            + self.hinges.iter().map(above_zero).sum::<f64>()
            + self.maxima.iter().map(greatest).sum::<f64>()
    }
}

/// The formulas, bound to the names of a simulation's outputs. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Composite(Arc<Bound>);

#[derive(Debug)]
struct Bound {
    /// Its results are the entries of [`Terms`], in the order of the fields.
    program: Program,
    /// How many squares, one-sided squares and hinges there are, and how many members each maximum has.
    counts: [usize; 3],
    maxima: Vec<usize>,
    losses: usize,
    /// All the names that it was bound to, and those that it uses.
    names: Vec<String>,
    outputs: Vec<String>,
    arrays: Vec<(String, usize)>,
}

impl Scorer {
    /// Binds the formulas to the output names of a result.
    ///
    /// `None` if those outputs give no score, or if a model of the outputs would know no more than a model
    /// of the score: there are no observations, the one objective is a monotone function of one output, and so
    /// is each constraint that is not on variables alone.
    #[doc(hidden)]
    pub fn composite(&self, names: &[String]) -> Option<Composite> {
        // Results from before a built-in model gave the parts of its outputs are taken as they are.
        self.bind(names, true).or_else(|_| self.bind(names, false)).ok()?
    }

    fn bind(&self, names: &[String], inlines_stated: bool) -> Result<Option<Composite>, Fault> {
        let positions = OutputIndex::positions(names);
        let mut evaluator = Evaluator::recording(&self.scope, Some(&positions), inlines_stated);
        let objective = self.objective(&mut evaluator)?;
        let mut losses = Vec::new();
        for (criterion, expression) in self.criteria.iter().zip(&self.objectives) {
            let value = evaluator.scalar(expression.root)?;
            losses.push(evaluator.tape.scaled(criterion.goal.orient(1.0), value));
        }
        let mut is_plain = matches!(self.objective, Aim::Expression(_))
            && losses.is_empty()
            && evaluator.tape.is_monotone_in_one_output(objective);
        let mut excesses: Vec<Operand> = Vec::new();
        for constraint in &self.constraints {
            let first = excesses.len();
            let stated = constraint.stated_limits.as_ref().filter(|_| inlines_stated);
            for &limit in stated.unwrap_or(&constraint.expression.limits) {
                let elements = evaluator.spelt_out(limit)?;
                let is_idle = |it: Operand| {
                    stated.is_some() && evaluator.tape.follows_from_bounds(it, &self.scope.space)
                };
                excesses.extend(elements.elements().iter().filter(|&&it| !is_idle(it)));
            }
            is_plain = is_plain
                && (!self.scope.tree.type_of(constraint.expression.root).has_outputs
                    || matches!(excesses[first..], [only] if evaluator.tape.is_monotone_in_one_output(only)));
        }
        if is_plain {
            return Ok(None);
        }

        let mut decomposer = Decomposer::new(evaluator.tape);
        let parts = match losses.first() {
            Some(&first) => Parts::whole(first),
            None => decomposer.merit(self.goal.orient(1.0), objective),
        };
        let limits: Vec<Operand> =
            excesses.into_iter().flat_map(|excess| decomposer.limits(excess)).collect();
        let lists = [&parts.squares, &parts.one_sided, &parts.hinges];
        let entries = lists.into_iter().chain(&parts.maxima).chain([&losses, &limits]).flatten().copied();
        let program = Program::new(decomposer.tape, std::iter::once(parts.smooth).chain(entries));
        Ok(Some(Composite(Arc::new(Bound {
            counts: lists.map(Vec::len),
            maxima: parts.maxima.iter().map(Vec::len).collect(),
            losses: losses.len(),
            names: names.to_vec(),
            outputs: program.outputs.iter().map(|&position| names[position].clone()).collect(),
            arrays: evaluator.arrays,
            program,
        }))))
    }
}

impl Composite {
    /// The outputs that the formulas use. There may be none.
    pub fn outputs(&self) -> &[String] {
        &self.0.outputs
    }

    /// A result's values for [`Self::outputs`]. `None` if it lacks one, or has an array of another length.
    pub fn pack(&self, result: &OutputVector) -> Option<Vec<f64>> {
        let (Bound { program, names, outputs, arrays, .. }, values) = (&*self.0, result.values());
        if **result.names() == **names {
            return Some(program.outputs.iter().map(|&position| values[position]).collect());
        }
        let named = result.names().iter().cloned().zip(values.iter().copied()).collect();
        let index = OutputIndex::new(&named);
        let is_alike = |(name, length): &(String, usize)| {
            index.get(name).is_none() && index.array(name).is_ok_and(|array| array.len() == *length)
        };
        arrays.iter().all(is_alike).then(|| outputs.iter().map(|name| index.get(name)).collect())?
    }

    /// `point` holds the numbers of a [`Point`](crate::space::Point), and `outputs` are in the order of
    /// [`Self::outputs`]. Nothing is allocated once `into` has been through here.
    pub fn terms(&self, point: &[f64], outputs: &[f64], into: &mut Terms) {
        let Bound { program, counts, maxima, losses, .. } = &*self.0;
        let mut results = program.run(point, outputs, &mut into.scratch);
        into.smooth = results.next().unwrap_or_default();
        into.maxima.resize(maxima.len(), Vec::new());
        let lists = [&mut into.squares, &mut into.one_sided, &mut into.hinges].into_iter().zip(counts);
        for (list, &count) in
            lists.chain(into.maxima.iter_mut().zip(maxima)).chain([(&mut into.losses, losses)])
        {
            list.clear();
            list.extend(results.by_ref().take(count));
        }
        into.constraints.clear();
        into.constraints.extend(results);
    }
}
