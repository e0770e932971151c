//! Test functions of any dimension: the seven of Table 3.1 in Krityakierne (2014), and the sphere.
//!
//! Domains and constants are the table's. Its 30-dimensional Levy, Rosenbrock and Schwefel are one higher
//! than its 200-dimensional ones; `offset = 1` gives those.

use std::f64::consts::{E, PI, TAU};

use super::{Domain, Function, numbered, sum};

pub(crate) const ACKLEY: Function = Function {
    name: "ackley",
    summary: "Test function: a funnel covered in ripples",
    domain: Domain::Cube { min: -15.0, max: 20.0, fewest_dimensions: 1 },
    minimum: "-20 - e = -22.7183, at x = 0",
    value: |x| {
        let mean = |term: fn(f64) -> f64| sum(x, term) / x.len() as f64;
        -20.0 * (-0.2 * mean(|x| x * x).sqrt()).exp() - E.powf(mean(|x| (TAU * x).cos()))
    },
};

pub(crate) const GRIEWANK: Function = Function {
    name: "griewank",
    summary: "Test function: a wide bowl with fine ripples",
    domain: Domain::Cube { min: -400.0, max: 600.0, fewest_dimensions: 1 },
    minimum: "1, at x = 0",
    value: |x| {
        let ripples: f64 = numbered(x).map(|(index, x)| (x / index.sqrt()).cos()).product();
        2.0 + sum(x, |x| x * x) / 4000.0 - ripples
    },
};

pub(crate) const LEVY: Function = Function {
    name: "levy",
    summary: "Test function: ridges that grow away from the minimum",
    domain: Domain::Cube { min: -10.0, max: 10.0, fewest_dimensions: 1 },
    minimum: "0, at x = 1",
    value: |x| {
        let term = |(index, x): (usize, &f64), last: usize| {
            let w = 1.0 + (x - 1.0) / 4.0;
            let start = if index == 0 { (PI * w).sin().powi(2) } else { 0.0 };
            let ridge =
                if index == last { (TAU * w).sin().powi(2) } else { 10.0 * (PI * w + 1.0).sin().powi(2) };
            start + (w - 1.0).powi(2) * (1.0 + ridge)
        };
        x.iter().enumerate().map(|element| term(element, x.len() - 1)).sum()
    },
};

pub(crate) const MICHALEWICZ: Function = Function {
    name: "michalewicz",
    summary: "Test function: narrow valleys in a plain",
    domain: Domain::Cube { min: 0.0, max: PI, fewest_dimensions: 1 },
    minimum: "-1.8013 in 2 dimensions, -4.6877 in 5, -9.6602 in 10",
    value: |x| numbered(x).map(|(index, x)| -x.sin() * (index * x * x / PI).sin().powi(20)).sum(),
};

pub(crate) const RASTRIGIN: Function = Function {
    name: "rastrigin",
    summary: "Test function: a bowl with a lattice of local minima",
    domain: Domain::Cube { min: -4.0, max: 5.0, fewest_dimensions: 1 },
    minimum: "minus the dimension, at x = 0",
    value: |x| sum(x, |x| x * x - (TAU * x).cos()),
};

pub(crate) const ROSENBROCK: Function = Function {
    name: "rosenbrock",
    summary: "Test function: a long curved valley",
    domain: Domain::Cube { min: -5.0, max: 10.0, fewest_dimensions: 2 },
    minimum: "0, at x = 1",
    value: |x| x.windows(2).map(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (x[0] - 1.0).powi(2)).sum(),
};

pub(crate) const SCHWEFEL: Function = Function {
    name: "schwefel",
    summary: "Test function: the best minima lie far apart",
    domain: Domain::Cube { min: -500.0, max: 500.0, fewest_dimensions: 1 },
    minimum: "1.27e-5 times the dimension, at x = 420.9687",
    value: |x| sum(x, |x| 418.9829 - x * x.abs().sqrt().sin()),
};

pub(crate) const SPHERE: Function = Function {
    name: "sphere",
    summary: "Test function: the sum of squares",
    // Lopsided like the others, so that trying the centre does not solve it.
    domain: Domain::Cube { min: -4.0, max: 6.0, fewest_dimensions: 1 },
    minimum: "0, at x = 0",
    value: |x| sum(x, |x| x * x),
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functions::assert_minimum;

    #[test]
    fn the_minima_are_those_of_table_3_1() {
        let table = [
            (ACKLEY, 0.0, [-22.7183, -22.7183]),
            (GRIEWANK, 0.0, [1.0, 1.0]),
            (LEVY, 1.0, [0.0, 0.0]),
            (RASTRIGIN, 0.0, [-30.0, -200.0]),
            (ROSENBROCK, 1.0, [0.0, 0.0]),
            (SCHWEFEL, 420.9687, [0.0004, 0.0025]),
            (SPHERE, 0.0, [0.0, 0.0]),
        ];
        for (function, place, minima) in table {
            for (dimension, minimum) in [30, 200].into_iter().zip(minima) {
                assert_minimum(function, &vec![place; dimension], minimum, 0.01);
            }
        }
    }

    #[test]
    fn michalewicz_has_its_known_minima() {
        // It is a sum of terms in one coordinate each, so a sweep of each in turn finds the minimum.
        for (dimension, minimum) in [(2, -1.8013), (5, -4.6877), (10, -9.6602)] {
            let mut x = vec![0.0; dimension];
            for index in 0..dimension {
                let mut along = |place: f64| {
                    x[index] = place;
                    ((MICHALEWICZ.value)(&x), place)
                };
                let sweep = (0..=30_000).map(|step| along(PI * f64::from(step) / 30_000.0));
                x[index] = sweep.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
            }
            assert!(((MICHALEWICZ.value)(&x) - minimum).abs() < 1e-4, "{dimension}");
        }
    }

    #[test]
    fn values_away_from_the_minimum_match_hand_calculation() {
        let cases = [
            (ACKLEY, [1.0, -1.0], -20.0 * (-0.2f64).exp() - E),
            (GRIEWANK, [PI, PI * 2f64.sqrt()], 1.0 + 3.0 * PI * PI / 4000.0),
            (LEVY, [3.0, 2.0], 1.0 + 0.25 * (1.0 + 10.0 * 1f64.cos().powi(2)) + 0.125),
            (RASTRIGIN, [0.5, 2.0], 4.25),
            (ROSENBROCK, [2.0, 1.0], 901.0),
            (SCHWEFEL, [0.0, -PI * PI / 4.0], 837.9658 + PI * PI / 4.0),
            (SPHERE, [3.0, -4.0], 25.0),
        ];
        for (function, x, expected) in cases {
            assert!(((function.value)(&x) - expected).abs() < 1e-10, "{}", function.name);
        }
    }
}
