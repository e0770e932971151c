//! Functions of a fixed, small dimension: Dixon and Szegö's seven, and the two wavy functions that
//! Krityakierne (2014, §2.7) defines in full.

use std::f64::consts::PI;

use super::{Domain, Function};

pub(crate) const BRANIN: Function = Function {
    name: "branin",
    summary: "Test function in 2 dimensions: three equal minima",
    domain: Domain::Sides(&[(-5.0, 10.0), (0.0, 15.0)]),
    minimum: "0.397887, at (-π, 12.275), (π, 2.275) and (3π, 2.475)",
    value: |x| {
        let valley = x[1] - 5.1 / (4.0 * PI * PI) * x[0] * x[0] + 5.0 / PI * x[0] - 6.0;
        valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * x[0].cos() + 10.0
    },
};

pub(crate) const GOLDSTEIN_PRICE: Function = Function {
    name: "goldstein-price",
    summary: "Test function in 2 dimensions: four minima, and values up to a million",
    domain: Domain::FixedCube { min: -2.0, max: 2.0, dimension: 2 },
    minimum: "3, at x = (0, -1)",
    value: |x| {
        let (sum, skew) = (x[0] + x[1], 2.0 * x[0] - 3.0 * x[1]);
        (1.0 + (sum + 1.0).powi(2) * (19.0 - 14.0 * sum + 3.0 * sum * sum))
            * (30.0 + skew * skew * (18.0 - 16.0 * skew + 3.0 * skew * skew))
    },
};

pub(crate) const HARTMANN3: Function = Function {
    name: "hartmann3",
    summary: "Test function in 3 dimensions: four smooth wells",
    domain: Domain::FixedCube { min: 0.0, max: 1.0, dimension: 3 },
    minimum: "-3.86278, at x = (0.114614, 0.555649, 0.852547)",
    value: |x| {
        let steepness = [[3.0, 10.0, 30.0], [0.1, 10.0, 35.0], [3.0, 10.0, 30.0], [0.1, 10.0, 35.0]];
        let centres = [
            [0.3689, 0.117, 0.2673],
            [0.4699, 0.4387, 0.747],
            [0.1091, 0.8732, 0.5547],
            [0.03815, 0.5743, 0.8828],
        ];
        hartmann(x, &steepness, &centres)
    },
};

pub(crate) const HARTMANN6: Function = Function {
    name: "hartmann6",
    summary: "Test function in 6 dimensions: four smooth wells",
    domain: Domain::FixedCube { min: 0.0, max: 1.0, dimension: 6 },
    minimum: "-3.32237, at x = (0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301)",
    value: |x| {
        let steepness = [
            [10.0, 3.0, 17.0, 3.5, 1.7, 8.0],
            [0.05, 10.0, 17.0, 0.1, 8.0, 14.0],
            [3.0, 3.5, 1.7, 10.0, 17.0, 8.0],
            [17.0, 8.0, 0.05, 10.0, 0.1, 14.0],
        ];
        let centres = [
            [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
            [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
            [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665],
            [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
        ];
        hartmann(x, &steepness, &centres)
    },
};

pub(crate) const SHEKEL5: Function = Function {
    name: "shekel5",
    summary: "Test function in 4 dimensions: five narrow wells",
    domain: Domain::FixedCube { min: 0.0, max: 10.0, dimension: 4 },
    minimum: "-10.1532, near x = 4",
    value: |x| shekel(x, 5),
};

pub(crate) const SHEKEL7: Function = Function {
    name: "shekel7",
    summary: "Test function in 4 dimensions: seven narrow wells",
    minimum: "-10.4029, near x = 4",
    value: |x| shekel(x, 7),
    ..SHEKEL5
};

pub(crate) const SHEKEL10: Function = Function {
    name: "shekel10",
    summary: "Test function in 4 dimensions: ten narrow wells",
    minimum: "-10.5364, near x = 4",
    value: |x| shekel(x, 10),
    ..SHEKEL5
};

pub(crate) const SQUARE_WAVY: Function = Function {
    name: "square-wavy",
    summary: "Test function in 1 dimension: a parabola under fifteen waves",
    domain: Domain::FixedCube { min: 0.0, max: 1.0, dimension: 1 },
    minimum: "0, at x = 0.5",
    value: |x| (x[0] - 0.5).powi(2) + 0.05 * (1.0 - (30.0 * PI * (x[0] - 0.5)).cos()),
};

pub(crate) const WAVY: Function = Function {
    name: "wavy",
    summary: "Test function in 1 dimension: growing waves around a kink",
    domain: Domain::FixedCube { min: -20.0, max: 60.0, dimension: 1 },
    minimum: "0, at x = 24",
    value: |x| (x[0] - 24.0).abs() * (2.0 + (x[0] - 24.0).sin()),
};

fn hartmann<const D: usize>(x: &[f64], steepness: &[[f64; D]; 4], centres: &[[f64; D]; 4]) -> f64 {
    let well = |(index, depth): (usize, f64)| {
        let exponent: f64 =
            (0..D).map(|axis| steepness[index][axis] * (x[axis] - centres[index][axis]).powi(2)).sum();
        -depth * (-exponent).exp()
    };
    [1.0, 1.2, 3.0, 3.2].into_iter().enumerate().map(well).sum()
}

fn shekel(x: &[f64], wells: usize) -> f64 {
    const WELLS: [([f64; 4], f64); 10] = [
        ([4.0; 4], 0.1),
        ([1.0; 4], 0.2),
        ([8.0; 4], 0.2),
        ([6.0; 4], 0.4),
        ([3.0, 7.0, 3.0, 7.0], 0.4),
        ([2.0, 9.0, 2.0, 9.0], 0.6),
        ([5.0, 5.0, 3.0, 3.0], 0.3),
        ([8.0, 1.0, 8.0, 1.0], 0.7),
        ([6.0, 2.0, 6.0, 2.0], 0.5),
        ([7.0, 3.6, 7.0, 3.6], 0.5),
    ];
    let well = |(centre, width): &([f64; 4], f64)| {
        -1.0 / (width + x.iter().zip(centre).map(|(x, centre)| (x - centre).powi(2)).sum::<f64>())
    };
    WELLS[..wells].iter().map(well).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functions::assert_minimum;

    #[test]
    fn the_minima_are_the_known_ones() {
        let cases: [(Function, &[f64], f64); 11] = [
            (BRANIN, &[-PI, 12.275], 0.397887),
            (BRANIN, &[PI, 2.275], 0.397887),
            (BRANIN, &[3.0 * PI, 2.475], 0.397887),
            (GOLDSTEIN_PRICE, &[0.0, -1.0], 3.0),
            (HARTMANN3, &[0.114614, 0.555649, 0.852547], -3.86278),
            (HARTMANN6, &[0.201690, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301], -3.32237),
            (SHEKEL5, &[4.000037, 4.000133, 4.000037, 4.000133], -10.1532),
            (SHEKEL7, &[4.000573, 4.000689, 3.999490, 3.999606], -10.4029),
            (SHEKEL10, &[4.000747, 4.000593, 3.999663, 3.999510], -10.5364),
            (SQUARE_WAVY, &[0.5], 0.0),
            (WAVY, &[24.0], 0.0),
        ];
        for (function, place, minimum) in cases {
            assert_minimum(function, place, minimum, 1e-5);
        }
    }

    #[test]
    fn other_local_minima_and_crests_have_their_known_values() {
        for (place, value) in [([-0.6, -0.4], 30.0), ([1.8, 0.2], 84.0), ([1.2, 0.8], 840.0)] {
            assert_minimum(GOLDSTEIN_PRICE, &place, value, 1e-4);
        }
        assert!(((SQUARE_WAVY.value)(&[0.6]) - 0.11).abs() < 1e-12);
        assert!(((WAVY.value)(&[24.0 - PI / 2.0]) - PI / 2.0).abs() < 1e-12);
    }
}
