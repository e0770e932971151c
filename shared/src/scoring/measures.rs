//! How well outputs fit observations.
//!
//! With simulated values s, observed values o and weights w, over the n observations of a group:
//!
//! ```text
//! squares  Σ (w (s − o))², over all groups together, and the priors' residuals
//! rmse     √(Σ (w (s − o))² / n)
//! nse      1 − Σ (w (s − o))² / Σ (w (o − ō))²               (Nash and Sutcliffe 1970)
//! log-nse  the same of ln(s + ε) and ln(o + ε)
//! kge      1 − √((r − 1)² + (σs/σo − 1)² + (s̄/ō − 1)²)       (Gupta et al. 2009)
//! ```
//!
//! Means, deviations and the correlation r are weighted by w². The groups' measures are averaged.

use indexmap::IndexMap;

use super::evaluator::{Evaluator, Fault};
use super::operators::{Binary, Unary};
use super::scope::Scope;
use super::tape::Operand::{self, Known};
use super::tape::Tape;
use super::tree::Id;
use crate::space::Named;
use crate::spec::{Calibration, Measure, Observed, Prior, Side};

#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub(super) measure: Measure,
    pub(super) groups: Vec<Group>,
    /// Each with its element.
    priors: Vec<(usize, Prior)>,
}

#[derive(Clone, Debug)]
pub(super) struct Group {
    /// Each with its node, if it is more than the name of an output.
    pub(super) members: Vec<(Observed, Option<Id>)>,
    /// For `log-nse`.
    pub(super) epsilon: Option<f64>,
    /// Σ w², the weighted mean, and Σ (w (o − ō))². They are of the logarithms for `log-nse`.
    weight: f64,
    mean: f64,
    variation: f64,
}

impl Fit {
    /// The error is a message and, after a line break, its help.
    pub(super) fn new(
        observed: &[Observed],
        settings: &Calibration,
        scope: &mut Scope,
    ) -> Result<Self, String> {
        let measure = settings.measure;
        let mut groups: IndexMap<&str, Vec<_>> = IndexMap::new();
        for observed in observed.iter().filter(|observed| observed.weight != 0.0) {
            let node = scope.derived_or_element(&observed.output).or_else(|| scope.stated(&observed.output));
            let group = if measure == Measure::Squares { "" } else { &observed.group };
            groups.entry(group).or_default().push((observed.clone(), node));
        }
        let groups = groups.into_iter().map(|(name, members)| Group::new(name, members, settings));
        let prior = |prior: &Prior| match scope.variables.get(&prior.variable) {
            _ if measure != Measure::Squares => Err(format!(
                "a prior cannot be weighed against the {}\nuse the measure \"squares\", or remove the priors",
                measure.name()
            )),
            Some(&Named::Element(element)) if prior.sd > 0.0 && (prior.mean > 0.0 || !prior.log) => {
                Ok((element, prior.clone()))
            }
            _ => Err(format!(
                "the prior of `{}` cannot be used\nit needs a variable, and an `sd` above zero",
                prior.variable
            )),
        };
        let priors = settings.priors.iter().map(prior).collect::<Result<_, _>>()?;
        Ok(Self { measure, groups: groups.collect::<Result<_, _>>()?, priors })
    }

    pub(super) fn members(&self) -> impl Iterator<Item = &(Observed, Option<Id>)> {
        self.groups.iter().flat_map(|group| &group.members)
    }

    pub(super) fn value(&self, evaluator: &mut Evaluator<'_>) -> Result<Operand, Fault> {
        let mut parts = Vec::new();
        for group in &self.groups {
            let simulated = group.members.iter().map(|member| simulated(member, evaluator));
            let simulated = simulated.collect::<Result<Vec<_>, _>>()?;
            parts.push(group.measure(self.measure, simulated, &mut evaluator.tape));
        }
        for (element, prior) in &self.priors {
            let (mut value, mut mean) = (evaluator.variable(*element), prior.mean);
            let tape = &mut evaluator.tape;
            if prior.log {
                (value, mean) = (tape.unary(Unary::Log10, value), mean.log10());
            }
            let residual = residual(value, mean, 1.0 / prior.sd, tape);
            parts.push(tape.unary(Unary::Square, residual));
        }
        let count = if self.measure == Measure::Squares { 1 } else { parts.len().max(1) };
        let sum = evaluator.tape.fold(Binary::Add, &parts);
        Ok(evaluator.tape.scaled(1.0 / count as f64, sum))
    }
}

pub(super) fn simulated(
    (observed, node): &(Observed, Option<Id>),
    evaluator: &mut Evaluator<'_>,
) -> Result<Operand, Fault> {
    match node {
        Some(node) => evaluator.scalar(*node),
        None => evaluator.single_output(&observed.output),
    }
}

/// As in PEST, a weight multiplies its residual before that is squared.
fn residual(simulated: Operand, observed: f64, weight: f64, tape: &mut Tape) -> Operand {
    let difference = tape.binary(Binary::Subtract, simulated, Known(observed));
    tape.scaled(weight, difference)
}

impl Group {
    fn new(name: &str, members: Vec<(Observed, Option<Id>)>, settings: &Calibration) -> Result<Self, String> {
        let measure = settings.measure;
        let all = || members.iter().map(|(observed, _)| observed);
        // Pushpalatha et al. (2012) advise a hundredth of the mean flow where a river runs dry.
        let for_zeros = || match all().any(|it| it.value == 0.0) {
            true => all().map(|it| it.value).sum::<f64>() / members.len() as f64 / 100.0,
            false => 0.0,
        };
        let epsilon = (measure == Measure::LogNse).then(|| settings.epsilon.unwrap_or_else(for_zeros));
        let value = |it: &Observed| transformed(it.value, epsilon);
        let weight: f64 = all().map(|it| it.weight * it.weight).sum();
        let mean = all().map(|it| it.weight * it.weight * value(it)).sum::<f64>() / weight;
        let variation: f64 = all().map(|it| (it.weight * (value(it) - mean)).powi(2)).sum();

        let whose = if name.is_empty() { String::new() } else { format!(" of the group `{name}`") };
        let (title, other) = (measure.name(), "use the measure \"squares\" or \"rmse\"");
        let largest = all().map(|it| it.value.abs()).fold(0.0, f64::max);
        let is_constant = all().all(|it| it.value == members[0].0.value);
        if matches!(measure, Measure::Squares | Measure::Rmse) {
        } else if let Some(Observed { output, .. }) = all().find(|it| it.side != Side::Both) {
            return Err(format!("the {title} has no room for the one-sided observation `{output}`\n{other}"));
        } else if is_constant {
            return Err(format!("the observations{whose} do not vary, so they have no {title}\n{other}"));
        } else if let Some(Observed { output, value, .. }) = all().find(|it| !value(it).is_finite()) {
            return Err(format!(
                "`{output}` is observed as {value:?}, which has no logarithm\n\
                 leave it out, raise `epsilon` in [calibration], or use the measure \"nse\""
            ));
        } else if !variation.is_normal() {
            return Err(format!(
                "the observations{whose} are too large or too small for the {title}\n{other}"
            ));
        } else if measure == Measure::Kge && mean.abs() <= 1e-12 * largest {
            return Err(format!(
                "the observations{whose} have a mean of zero, so they have no KGE\nuse the measure \"nse\""
            ));
        }
        Ok(Self { members, epsilon, weight, mean, variation })
    }

    fn measure(&self, measure: Measure, simulated: Vec<Operand>, tape: &mut Tape) -> Operand {
        let shortfall = match measure {
            Measure::Squares => return self.sum_of_squares(simulated, tape),
            Measure::Rmse => {
                let sum = self.sum_of_squares(simulated, tape);
                let mean = tape.binary(Binary::Divide, sum, Known(self.members.len() as f64));
                return tape.unary(Unary::Sqrt, mean);
            }
            Measure::Nse | Measure::LogNse => {
                let sum = self.sum_of_squares(simulated, tape);
                tape.binary(Binary::Divide, sum, Known(self.variation))
            }
            Measure::Kge => self.kge_distance(&simulated, tape),
        };
        tape.binary(Binary::Subtract, Known(1.0), shortfall)
    }

    fn sum_of_squares(&self, mut simulated: Vec<Operand>, tape: &mut Tape) -> Operand {
        for (value, (observed, _)) in simulated.iter_mut().zip(&self.members) {
            if let Some(epsilon) = self.epsilon {
                *value = tape.binary(Binary::Add, *value, Known(epsilon));
                *value = tape.unary(Unary::Ln, *value);
            }
            let residual = residual(*value, transformed(observed.value, self.epsilon), observed.weight, tape);
            let counted = match observed.side {
                Side::Both => residual,
                Side::LessThan => tape.binary(Binary::Max, residual, Known(0.0)),
                Side::GreaterThan => tape.binary(Binary::Min, residual, Known(0.0)),
            };
            *value = tape.unary(Unary::Square, counted);
        }
        tape.fold(Binary::Add, &simulated)
    }

    fn kge_distance(&self, simulated: &[Operand], tape: &mut Tape) -> Operand {
        let weighted_sum = |values: &[Operand], factor: &dyn Fn(&Observed) -> f64, tape: &mut Tape| {
            let terms = values.iter().zip(&self.members);
            let terms: Vec<_> = terms
                .map(|(&value, (it, _))| tape.scaled(it.weight * it.weight * factor(it), value))
                .collect();
            tape.fold(Binary::Add, &terms)
        };
        let mean = weighted_sum(simulated, &|_| 1.0 / self.weight, tape);
        let deviations: Vec<_> =
            simulated.iter().map(|&it| tape.binary(Binary::Subtract, it, mean)).collect();
        let squares: Vec<_> = deviations.iter().map(|&it| tape.unary(Unary::Square, it)).collect();
        let variance_ratio = weighted_sum(&squares, &|_| 1.0 / self.variation, tape);
        let alpha = tape.unary(Unary::Sqrt, variance_ratio);
        let slope = weighted_sum(&deviations, &|it| (it.value - self.mean) / self.variation, tape);
        // A constant simulation has a correlation of 0 (Knoben et al. 2019).
        let divisor = tape.binary(Binary::Max, alpha, Known(f64::MIN_POSITIVE));
        let correlation = tape.binary(Binary::Divide, slope, divisor);
        let beta = tape.binary(Binary::Divide, mean, Known(self.mean));
        let misses = [correlation, alpha, beta].map(|part| {
            let miss = residual(part, 1.0, 1.0, tape);
            tape.unary(Unary::Square, miss)
        });
        let sum = tape.fold(Binary::Add, &misses);
        tape.unary(Unary::Sqrt, sum)
    }
}

pub(super) fn transformed(value: f64, epsilon: Option<f64>) -> f64 {
    epsilon.map_or(value, |epsilon| (value + epsilon).ln())
}
