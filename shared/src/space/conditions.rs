//! `when`: a variable that has no effect rests at one value, so that each effective design is one point.
//!
//! A comparison with a resting variable is false, so what depends on that variable rests too. Its coordinate
//! stays where the search put it: models do far better on a flat direction than on points forced into a plane.

use std::ops::Range;

use super::Space;
use super::refining::{Culprit, SpaceError};
use crate::scoring::{Predicate, Scope};
use crate::variable::{Refinement, Variable};

#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub(super) elements: Range<usize>,
    pub(super) predicate: Predicate,
    /// One for each element.
    rests: Vec<f64>,
}

/// Each comes after those of the variables that it reads.
pub(super) fn read(
    scope: &mut Scope,
    conditional: &[(&Variable, Range<usize>, &Refinement)],
) -> Result<Vec<Condition>, SpaceError> {
    let culprit = |at: usize| Culprit::Key(conditional[at].0.name.clone(), "when");
    let mut conditions = Vec::new();
    for (at, (variable, elements, refinement)) in conditional.iter().enumerate() {
        let predicate = scope.predicate(refinement.when.as_deref().unwrap_or_default(), elements.len());
        let predicate = predicate.map_err(|error| SpaceError { culprit: culprit(at), error })?;
        let all = scope.space.elements();
        let tied =
            predicate.reads.iter().chain([&elements.start]).map(|&it| &all[it]).find(|it| it.tie.is_some());
        if let Some(tied) = tied {
            let message = format!("`{}` is tied, so it takes no part in a condition", tied.name);
            return Err(culprit(at).error(message, "use the variable that it is tied to"));
        }
        let rest = |(offset, index): (usize, usize)| {
            let lowest = || if variable.domain.is_choice() { 0.0 } else { all[index].range.0 };
            all[index].settled(refinement.rest.get(offset).copied().unwrap_or_else(lowest))
        };
        let rests = elements.clone().enumerate().map(rest).collect();
        conditions.push(Condition { elements: elements.clone(), predicate, rests });
    }
    let owner = |element: &usize| {
        let at = conditions.partition_point(|it| it.elements.end <= *element);
        conditions.get(at).is_some_and(|it| it.elements.contains(element)).then_some(at)
    };
    let parents: Vec<Vec<usize>> =
        conditions.iter().map(|it| it.predicate.reads.iter().filter_map(owner).collect()).collect();
    let order = topological_order(&parents).map_err(|circle| {
        let names: Vec<String> = circle.iter().map(|&at| format!("`{}`", conditional[at].0.name)).collect();
        let message = format!("the conditions go in a circle: {}", names.join(" depends on "));
        culprit(circle[0]).error(message, "a variable cannot decide whether it is itself in use")
    })?;
    Ok(order.into_iter().map(|at| conditions[at].clone()).collect())
}

/// Parents come first. The error is a circle, which ends where it begins.
fn topological_order(parents: &[Vec<usize>]) -> Result<Vec<usize>, Vec<usize>> {
    let (mut order, mut is_placed) = (Vec::new(), vec![false; parents.len()]);
    for first in 0..parents.len() {
        let mut path = vec![first];
        while let Some(&last) = path.last().filter(|_| !is_placed[first]) {
            if let Some(&parent) = parents[last].iter().find(|&&parent| !is_placed[parent]) {
                let again = path.iter().position(|&earlier| earlier == parent);
                path.push(parent);
                again.map_or(Ok(()), |again| Err(path[again..].to_vec()))?;
            } else {
                is_placed[last] = true;
                order.extend(path.pop());
            }
        }
    }
    Ok(order)
}

impl Space {
    /// Puts the elements whose conditions fail to rest.
    pub(crate) fn rest(&self, values: &mut [f64]) {
        if self.conditions.is_empty() {
            return;
        }
        let (mut active, mut truths) = (values.to_vec(), Vec::new());
        for Condition { elements, predicate, rests } in &self.conditions {
            predicate.test(&active, &mut truths);
            for ((index, &rest), &holds) in elements.clone().zip(rests).zip(truths.iter().cycle()) {
                if !holds {
                    (values[index], active[index]) = (rest, f64::NAN);
                }
            }
        }
    }
}
