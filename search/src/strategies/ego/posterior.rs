//! The posterior of EGO and KGCP at one decision: a Gaussian process for the loss and for each group of
//! constraints, and where simulations fail.

use serde::{Deserialize, Serialize};

use super::acquisition::{log_expected_improvement, log_knowledge_gradient, log_probability_below_zero};
use super::likelihood;
use crate::linalg::{max_norm, squared_distance};
use crate::problem::{Context, History};
use crate::surrogate::gp::{Kriging, LengthScales, Site};
use crate::surrogate::transform::{Warp, constraint_columns, excesses, median_size, without_stand_ins};
use crate::surrogate::{Embedding, subset};

/// A fit takes the cube of this.
const MOST_POINTS: usize = 256;
const MOST_CONSTRAINT_PROCESSES: usize = 6;
const MOST_ALTERNATIVES: usize = 16;
/// Kernels are fitted anew when the results have grown by this share.
const GROWTH_BETWEEN_FITS: f64 = 0.08;
/// Where values may turn from linear to logarithmic, in median sizes.
const KNEES: [f64; 2] = [1e3, 0.5];
/// The least distance to a point in flight.
const SPACING: f64 = 2e-4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Criterion {
    ExpectedImprovement,
    KnowledgeGradient,
    LowestMean,
}

/// The part of the posterior that is slow to work out, and so is kept from one decision to the next.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Kernels {
    results: usize,
    /// The loss's, and then each group's, with its knee.
    fitted: Vec<(LengthScales, f64)>,
}

pub(super) struct Posterior {
    embedding: Embedding,
    /// The loss's, and then each group's.
    processes: Vec<Kriging>,
    /// The feasible points, sampled or believed, with the lowest means.
    alternatives: Vec<Site>,
    /// Embedded, like the next two.
    scored: Vec<Vec<f64>>,
    failed: Vec<Vec<f64>>,
    believed: Vec<Vec<f64>>,
}

pub(super) struct Candidate {
    pub unit: Vec<f64>,
    /// One for each process.
    sites: Vec<Site>,
    log_chance_to_run: f64,
}

impl Posterior {
    pub(super) fn new(context: &Context, criterion: Criterion, kernels: &mut Kernels) -> Option<Self> {
        let (history, embedding) = (context.history, Embedding::new(context.region.axes()));
        let embed = |&trial: &usize| embedding.point(history.unit(trial));
        let members = subset(history.examples(), MOST_POINTS, history);
        let scored: Vec<Vec<f64>> = members.iter().map(embed).collect();
        let failures = history.told().iter().rev().filter(|&&trial| history.score(trial).is_none());
        let failed = failures.take(MOST_POINTS).map(embed).collect();

        let (columns, results) = (columns(history, &members), history.examples().len());
        if columns.len() != kernels.fitted.len()
            || results as f64 > (1.0 + GROWTH_BETWEEN_FITS) * kernels.results as f64
        {
            let noisy = criterion == Criterion::KnowledgeGradient;
            let last = |index: usize| kernels.fitted.get(index).map(|(kernel, _)| kernel);
            let fitted =
                columns.iter().enumerate().map(|(index, column)| fit(&scored, column, noisy, last(index)));
            *kernels = Kernels { results, fitted: fitted.collect::<Option<_>>()? };
        }
        let process = |(column, (kernel, knee)): (&Vec<f64>, &(LengthScales, f64))| {
            Kriging::new(kernel, &scored, &warped(column, *knee))
        };
        let processes: Vec<Kriging> = columns.iter().zip(&kernels.fitted).map(process).collect();

        let feasible = members
            .iter()
            .zip(&scored)
            .filter(|&(&it, _)| history.rank(it).violation == 0.0 && !history.is_outside(it));
        let alternatives = feasible.map(|(_, point)| processes[0].site(point)).collect();
        let mut posterior = Self { embedding, processes, alternatives, scored, failed, believed: Vec::new() };
        posterior.trim_alternatives();
        Some(posterior)
    }

    pub(super) fn candidate(&self, unit: Vec<f64>) -> Candidate {
        let point = self.embedding.point(&unit);
        // Even odds halfway between a failure and a success, and steeply less towards the failure.
        let odds_to_fail = (nearest(&self.scored, &point) / nearest(&self.failed, &point)).powi(4);
        let sites = self.processes.iter().map(|process| process.site(&point)).collect();
        Candidate { unit, sites, log_chance_to_run: -libm::log1p(odds_to_fail) }
    }

    /// A logarithm. Until some point is feasible, it is only that of the chance to be so.
    pub(super) fn acquisition(&self, candidate: &mut Candidate, criterion: Criterion) -> f64 {
        self.processes.iter().zip(&mut candidate.sites).for_each(|(process, site)| process.refresh(site));
        let (process, site) = (&self.processes[0], &candidate.sites[0]);
        let constraints = self.processes.iter().zip(&candidate.sites).skip(1);
        let log_chance = candidate.log_chance_to_run
            + constraints.map(|(it, site)| log_probability_below_zero(it, site)).sum::<f64>();
        let acquisition = match (self.alternatives.first(), criterion) {
            (None, _) => log_chance + libm::log(process.deviation(site)),
            (Some(best), Criterion::ExpectedImprovement) => {
                log_chance + log_expected_improvement(process, site, best.mean)
            }
            (Some(_), Criterion::KnowledgeGradient) => {
                log_chance + log_knowledge_gradient(process, site, &self.alternatives)
            }
            (Some(_), Criterion::LowestMean) => 1e3 * (log_chance + 0.1).min(0.0) - site.mean,
        };
        acquisition.max(f64::MIN)
    }

    pub(super) fn is_clear(&self, unit: &[f64]) -> bool {
        nearest(&self.believed, &self.embedding.point(unit)) >= SPACING * SPACING
    }

    pub(super) fn believe(&mut self, unit: &[f64]) {
        let point = self.embedding.point(unit);
        let sites: Vec<Site> = self.processes.iter().map(|process| process.site(&point)).collect();
        self.processes.iter_mut().zip(&sites).for_each(|(process, site)| process.believe(site));
        if sites[1..].iter().all(|site| site.mean <= 0.0) {
            self.alternatives.extend(sites.into_iter().next());
        }
        self.believed.push(point);
        self.trim_alternatives();
    }

    fn trim_alternatives(&mut self) {
        self.alternatives.sort_by(|a, b| a.mean.total_cmp(&b.mean));
        self.alternatives.truncate(MOST_ALTERNATIVES);
        self.alternatives.iter_mut().for_each(|site| self.processes[0].refresh(site));
    }
}

/// A squared distance. Infinite if there are no others.
fn nearest(others: &[Vec<f64>], point: &[f64]) -> f64 {
    others.iter().map(|other| squared_distance(other, point)).fold(f64::INFINITY, f64::min)
}

/// The losses above the least, and the constraints that some point violates. All are in median sizes.
fn columns(history: &History, members: &[usize]) -> Vec<Vec<f64>> {
    let scores: Vec<_> = members.iter().filter_map(|&trial| history.score(trial)).collect();
    let losses: Vec<f64> = scores.iter().map(|score| score.loss).collect();
    let mut columns =
        vec![in_median_sizes(excesses(&losses, losses.iter().copied().fold(f64::INFINITY, f64::min)))];
    columns.extend(constraint_columns(&scores, MOST_CONSTRAINT_PROCESSES, in_median_sizes));
    columns
}

fn in_median_sizes(values: Vec<f64>) -> Vec<f64> {
    let values = without_stand_ins(values);
    let median = median_size(&values).unwrap_or(1.0);
    values.iter().map(|value| value / median).collect()
}

/// Of the same size as the values, where those are small.
fn warped(values: &[f64], knee: f64) -> Vec<f64> {
    Warp { median: 1.0, knee }.apply(values).iter().map(|value| knee * value).collect()
}

/// Jones, Schonlau and Welch take logarithms where the model calls for them. Here the likelihood decides.
fn fit(
    points: &[Vec<f64>],
    values: &[f64],
    noisy: bool,
    last: Option<&LengthScales>,
) -> Option<(LengthScales, f64)> {
    let with_knee = |&knee: &f64| {
        let warp = Warp { median: 1.0, knee };
        let (kernel, log_likelihood) = likelihood::fit(points, &warp.apply(values), noisy, last);
        (log_likelihood - warp.negative_log_jacobian(values), (kernel, knee))
    };
    // Values of much the same size leave nothing to tame.
    let knees = if max_norm(values.iter().copied()) > 3.0 { &KNEES[..] } else { &KNEES[..1] };
    knees.iter().map(with_knee).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, fitted)| fitted)
}
