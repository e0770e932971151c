//! Predicts the losses and constraints, by applying the job's formulas to predicted outputs.
//!
//! Objectives that conflict tend to differ in shape, so a few outputs each learn a metric and a transform of their
//! own. Many share the one factorization of [`OutputModel`].

use super::boxes::REACH;
use crate::linalg::{Matrix, Symmetric, column};
use crate::parameters::front::{FAILURE_TOLERANCE, MOST_SEPARATE_OUTPUTS};
use crate::problem::{Context, Formulas};
use crate::surrogate::Embedding;
use crate::surrogate::gp::{ConstraintGroup, Hyperparameters, Marginal, OutputModel};

pub(super) struct Model<'a> {
    context: &'a Context<'a>,
    /// `None` if results differ in their outputs. The losses and constraints are then modelled themselves.
    formulas: Option<&'a Formulas<'a>>,
    embedding: Embedding,
    outputs: Outputs<'a>,
    failures: Option<ConstraintGroup>,
}

enum Outputs<'a> {
    Separate(Vec<Marginal>),
    Shared(Box<OutputModel<'a>>),
}

/// The losses, then the constraints.
#[derive(Clone)]
pub(super) struct Prediction {
    pub means: Vec<f64>,
    pub deviations: Vec<f64>,
    /// Beyond what is tolerated.
    pub risk_of_failure: f64,
}

impl<'a> Model<'a> {
    /// Improves the hyperparameters by `steps` Newton steps. `None` if no trial has the outputs.
    pub(super) fn fit(
        context: &'a Context,
        formulas: Option<&'a Formulas>,
        (trials, failed): (&[usize], &[usize]),
        learned: &mut Vec<Hyperparameters>,
        steps: usize,
    ) -> Option<Self> {
        let (history, embedding) = (context.history, Embedding::new(context.region.axes()));
        let embedded = |trial: &usize| embedding.point(history.unit(*trial));
        let mut start = |count: usize, first: Hyperparameters| {
            if learned.len() != count
                || learned.iter().any(|it| it.metric.dimension() != first.metric.dimension())
            {
                *learned = vec![first; count];
            }
        };
        let outputs = if let Some(formulas) =
            formulas.filter(|it| it.composite.outputs().len() > MOST_SEPARATE_OUTPUTS)
        {
            start(1, Hyperparameters::for_outputs(context.region.dimension(), true));
            Outputs::Shared(Box::new(OutputModel::fit(context, formulas, trials, &mut learned[0], steps)?))
        } else {
            let values = |trial: usize| match formulas {
                Some(formulas) => formulas.composite.pack(history.outputs(trial)?),
                None => Some([history.losses(trial)?, &history.score(trial)?.constraints].concat()),
            };
            let (points, values): (Vec<Vec<f64>>, Vec<Vec<f64>>) =
                trials.iter().filter_map(|it| Some((embedded(it), values(*it)?))).unzip();
            let values = Matrix::from_fn(points.len(), values.first()?.len(), |row, it| values[row][it]);
            start(values.ncols(), Hyperparameters::new(embedding.dimension(), false));
            let fit = |(output, learned)| {
                let sign =
                    formulas.map_or(1.0, |it| orientation(it, history.unit(trials[0]), &values, output));
                Marginal::fit(&points, column(&values, output), sign, learned, steps)
            };
            Outputs::Separate(learned.iter_mut().enumerate().map(fit).collect())
        };
        let failures = (!failed.is_empty()).then(|| {
            let points: Vec<Vec<f64>> = trials.iter().chain(failed).map(embedded).collect();
            let has_failed: Vec<bool> = (0..points.len()).map(|it| it >= trials.len()).collect();
            let points: Vec<&[f64]> = points.iter().map(Vec::as_slice).collect();
            ConstraintGroup::of_failures(
                &points,
                &has_failed,
                &Symmetric::identity(embedding.dimension()),
                FAILURE_TOLERANCE,
            )
        });
        Some(Self { context, formulas, embedding, outputs, failures })
    }

    pub(super) fn predict(&self, unit: &[f64]) -> Prediction {
        let point = self.embedding.point(unit);
        let (means, deviations) = match &self.outputs {
            Outputs::Shared(model) => {
                let (first, (terms, deviations)) =
                    (model.formulas.losses.start, model.terms_and_deviations(unit));
                (terms.as_slice()[first..].to_vec(), deviations.as_slice()[first..].to_vec())
            }
            Outputs::Separate(marginals) => {
                // A transform skews the distribution. Matching its hopeful end promises nothing beyond that.
                let (mut outputs, hopes): (Vec<f64>, Vec<f64>) =
                    marginals.iter().map(|it| it.at(&point, REACH)).unzip();
                let values = self.context.config.space.point(unit).0;
                let terms = |outputs: &[f64]| match self.formulas {
                    Some(formulas) => {
                        formulas.terms_at(&values, outputs).as_slice()[formulas.losses.start..].to_vec()
                    }
                    None => outputs.to_vec(),
                };
                let means = terms(&outputs);
                let mut deviations = vec![0.0; means.len()];
                for (output, hope) in hopes.into_iter().enumerate() {
                    let median = std::mem::replace(&mut outputs[output], hope);
                    for ((deviation, moved), mean) in deviations.iter_mut().zip(terms(&outputs)).zip(&means) {
                        if moved != *mean && !moved.is_nan() {
                            *deviation = libm::hypot(*deviation, (moved - mean) / REACH);
                        }
                    }
                    outputs[output] = median;
                }
                (means, deviations)
            }
        };
        let risk = |it: &ConstraintGroup| it.process.at(&point).mean(&it.constraints[0].weights);
        Prediction { means, deviations, risk_of_failure: self.failures.as_ref().map_or(-1.0, risk) }
    }

    /// The kriging believer: a simulation there is taken to return what is predicted.
    pub(super) fn believe(&mut self, unit: &[f64]) {
        match &mut self.outputs {
            Outputs::Shared(model) => model.believe(unit),
            Outputs::Separate(marginals) => {
                let point = self.embedding.point(unit);
                marginals.iter_mut().for_each(|it| it.believe(&point));
            }
        }
    }
}

/// 1 if the job wants the output low, and -1 if high. The losses have more say than the constraints.
fn orientation(formulas: &Formulas, unit: &[f64], values: &Matrix, output: usize) -> f64 {
    let [low, high] = [values.column(output).min(), values.column(output).max()].map(|value| {
        let mut outputs = values.row(0).transpose();
        outputs[output] = value;
        formulas.terms(unit, outputs.as_slice())
    });
    let vote = |term: usize| i32::from(high[term] > low[term]) - i32::from(high[term] < low[term]);
    let votes = [&formulas.losses, &formulas.constraints].map(|terms| terms.clone().map(vote).sum::<i32>());
    if votes < [0, 0] { -1.0 } else { 1.0 }
}
