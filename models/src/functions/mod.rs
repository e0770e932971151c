//! Test functions with known minima, and optional noise.

pub(crate) mod restarts;
pub(crate) mod scalable;
pub(crate) mod small;

use std::f64::consts::TAU;

use orebody_shared::catalog::OptionError;
use orebody_shared::outcome::DEFAULT_OUTPUT;
use orebody_shared::variable::{self, Variable};
use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

use crate::model::{Builtin, Evaluation, Model, ModelError};
use crate::options::Reader;

pub(crate) const DIMENSION: &str = "dimension";
pub(crate) const VARIABLE: &str = "x";
const MOST_DIMENSIONS: usize = 10_000;

#[derive(Clone, Copy)]
pub(crate) struct Function {
    name: &'static str,
    summary: &'static str,
    domain: Domain,
    minimum: &'static str,
    value: fn(&[f64]) -> f64,
}

#[derive(Clone, Copy)]
enum Domain {
    /// Of any dimension.
    Cube {
        min: f64,
        max: f64,
        fewest_dimensions: usize,
    },
    /// Whole numbers from 1, of any dimension.
    Lattice {
        max: i64,
    },
    FixedCube {
        min: f64,
        max: f64,
        dimension: usize,
    },
    /// The variables `x1`, `x2`, …, each with bounds of its own.
    Sides(&'static [(f64, f64)]),
}

impl Domain {
    fn variables(self, options: &mut Reader) -> Vec<Variable> {
        let mut dimension = |fewest| {
            Some(options.count(DIMENSION, 10, fewest..=MOST_DIMENSIONS, "the number of elements of x"))
        };
        match self {
            Self::Cube { min, max, fewest_dimensions } => {
                vec![Variable::real(VARIABLE, min, max, dimension(fewest_dimensions))]
            }
            Self::Lattice { max } => {
                vec![Variable::new(
                    VARIABLE,
                    variable::Domain::Integer { min: 1, max, log: false },
                    dimension(1),
                )]
            }
            Self::FixedCube { min, max, dimension } => {
                vec![Variable::real(VARIABLE, min, max, Some(dimension))]
            }
            Self::Sides(sides) => (1..)
                .zip(sides)
                .map(|(number, &(min, max))| Variable::real(format!("{VARIABLE}{number}"), min, max, None))
                .collect(),
        }
    }
}

fn sum(x: &[f64], term: fn(f64) -> f64) -> f64 {
    x.iter().copied().map(term).sum()
}

fn numbered(x: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    x.iter().enumerate().map(|(index, &x)| ((index + 1) as f64, x))
}

impl Builtin for Function {
    fn name(&self) -> &'static str {
        self.name
    }

    fn summary(&self) -> &'static str {
        self.summary
    }

    fn open(&self, options: &mut Reader) -> Result<Box<dyn Model>, OptionError> {
        let instance = Instance {
            function: *self,
            variables: self.domain.variables(options),
            offset: options.number("offset", 0.0, -1e12..=1e12, "added to the function's value"),
            noise: options.number("noise", 0.0, 0.0..=1e12, "the standard deviation of normal noise"),
            relative_noise: options.number(
                "relative_noise",
                0.0,
                0.0..=10.0,
                "the same, as a share of the value",
            ),
        };
        options.check()?;
        Ok(Box::new(instance))
    }
}

struct Instance {
    function: Function,
    variables: Vec<Variable>,
    offset: f64,
    noise: f64,
    relative_noise: f64,
}

impl Model for Instance {
    fn variables(&self) -> Vec<Variable> {
        self.variables.clone()
    }

    fn outputs(&self) -> Vec<String> {
        vec![DEFAULT_OUTPUT.to_owned()]
    }

    fn notes(&self) -> Vec<String> {
        vec![format!("Without an offset, the minimum is {}.", self.function.minimum)]
    }

    fn evaluate(&self, values: &[f64]) -> Result<Evaluation, ModelError> {
        Ok(Evaluation { outputs: vec![(self.function.value)(values) + self.offset], listing: None })
    }

    fn disturb(&self, outputs: &mut [f64], seed: u64) {
        for value in outputs {
            let deviation = self.noise.hypot(self.relative_noise * *value);
            if deviation > 0.0 {
                *value += deviation * standard_normal(seed);
            }
        }
    }
}

/// By Box and Muller's method.
fn standard_normal(seed: u64) -> f64 {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    let mut uniform = || ((generator.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64;
    (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()
}

#[cfg(test)]
#[track_caller]
fn assert_minimum(function: Function, place: &[f64], minimum: f64, step: f64) {
    let found = (function.value)(place);
    assert!((found - minimum).abs() < 5e-5, "{}: {found}", function.name);
    for (index, step) in (0..place.len()).flat_map(|index| [(index, -step), (index, step)]) {
        let mut moved = place.to_vec();
        moved[index] += step;
        assert!((function.value)(&moved) > found, "{} falls along x{index}", function.name);
    }
}
