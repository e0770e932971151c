//! The functions of any dimension on which Rele (2021, Appendix A) and Zabinsky et al. test their methods.

use super::{Domain, Function, numbered, sum};

pub(crate) const CENTERED_SINUSOIDAL: Function = Function {
    name: "centered-sinusoidal",
    summary: "Test function: a product of waves, lowest at the centre",
    domain: Domain::Cube { min: -90.0, max: 90.0, fewest_dimensions: 1 },
    minimum: "-3.5, at x = 0",
    value: |x| sinusoidal(x, |x| x + 90.0),
};

pub(crate) const DISCRETE_SINUSOIDAL: Function = Function {
    name: "discrete-sinusoidal",
    summary: "Test function: the same waves, at whole steps of 30 degrees",
    domain: Domain::Lattice { max: 6 },
    minimum: "-3.5, at x = 3",
    value: |x| sinusoidal(x, |x| 30.0 * x),
};

pub(crate) const ELLIPSOID: Function = Function {
    name: "ellipsoid",
    summary: "Test function: a bowl that is steeper along earlier variables",
    domain: Domain::Cube { min: -65.536, max: 65.536, fewest_dimensions: 1 },
    minimum: "0, at x = 0",
    value: |x| numbered(x).map(|(index, own)| (x.len() as f64 + 1.0 - index) * own * own).sum(),
};

pub(crate) const SHIFTED_SINUSOIDAL: Function = Function {
    name: "shifted-sinusoidal",
    summary: "Test function: the same waves, lowest off the centre",
    domain: Domain::Cube { min: -90.0, max: 90.0, fewest_dimensions: 1 },
    minimum: "-3.5, at x = 30",
    value: |x| sinusoidal(x, |x| x + 60.0),
};

pub(crate) const STYBLINSKI_TANG: Function = Function {
    name: "styblinski-tang",
    summary: "Test function: two valleys along every variable",
    domain: Domain::Cube { min: -5.0, max: 5.0, fewest_dimensions: 1 },
    minimum: "-39.166166 times the dimension, at x = -2.903534",
    value: |x| sum(x, |x| (x.powi(4) - 16.0 * x * x + 5.0 * x) / 2.0),
};

pub(crate) const ZAKHAROV: Function = Function {
    name: "zakharov",
    summary: "Test function: a plate with steep sides",
    domain: Domain::Cube { min: -5.0, max: 10.0, fewest_dimensions: 1 },
    minimum: "0, at x = 0",
    value: |x| {
        let tilt: f64 = numbered(x).map(|(index, x)| index * x / 2.0).sum();
        sum(x, |x| x * x) + tilt.powi(2) + tilt.powi(4)
    },
};

fn sinusoidal(x: &[f64], degrees: fn(f64) -> f64) -> f64 {
    let waves =
        |frequency: f64| x.iter().map(|&x| (frequency * degrees(x)).to_radians().sin()).product::<f64>();
    -2.5 * waves(1.0) - waves(5.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functions::assert_minimum;

    #[test]
    fn the_minima_are_the_known_ones() {
        assert_minimum(CENTERED_SINUSOIDAL, &[0.0; 5], -3.5, 1e-3);
        assert_minimum(DISCRETE_SINUSOIDAL, &[3.0; 10], -3.5, 1.0);
        assert_minimum(ELLIPSOID, &[0.0; 5], 0.0, 1e-3);
        assert_minimum(SHIFTED_SINUSOIDAL, &[30.0; 5], -3.5, 1e-3);
        assert_minimum(STYBLINSKI_TANG, &[-2.903534; 5], -195.83083, 1e-5);
        assert_minimum(ZAKHAROV, &[0.0; 5], 0.0, 1e-3);
    }

    #[test]
    fn values_away_from_the_minimum_match_hand_calculation() {
        let cases = [
            (CENTERED_SINUSOIDAL, [-60.0, 0.0], -1.75),
            (DISCRETE_SINUSOIDAL, [1.0, 5.0], -0.875),
            (ELLIPSOID, [1.0, 3.0], 11.0),
            (STYBLINSKI_TANG, [1.0, 2.0], -24.0),
            (ZAKHAROV, [2.0, 1.0], 25.0),
        ];
        for (function, x, expected) in cases {
            assert!(((function.value)(&x) - expected).abs() < 1e-10, "{}", function.name);
        }
    }
}
