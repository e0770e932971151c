//! Where values lie along an axis, and which of them get a tick.

/// Values that span this factor get a logarithmic scale.
const WIDE: f64 = 100.0;

/// Maps values to pixels.
#[derive(Clone, Copy)]
pub struct Scale {
    /// The lower first.
    pub values: [f64; 2],
    pub pixels: [f64; 2],
    is_logarithmic: bool,
    /// What the ticks count in.
    unit: f64,
}

impl Scale {
    pub fn linear(values: [f64; 2], pixels: [f64; 2]) -> Self {
        Self { values, pixels, is_logarithmic: false, unit: 1.0 }
    }

    /// It is linear unless the values are positive.
    pub fn logarithmic(values: [f64; 2], pixels: [f64; 2]) -> Self {
        Self { is_logarithmic: values[0] > 0.0, ..Self::linear(values, pixels) }
    }

    /// With a little room around the finite values, if there are any.
    pub fn around(values: impl Iterator<Item = f64>, pixels: [f64; 2]) -> Option<Self> {
        let ends = values.filter(|value| value.is_finite()).map(|value| (value, value));
        let (low, high) = ends.reduce(|ends, next| (ends.0.min(next.0), ends.1.max(next.1)))?;
        if low > 0.0 && high > WIDE * low {
            let room = (0.04 * (high.ln() - low.ln())).exp();
            let values = [(low / room).max(f64::MIN_POSITIVE), (high * room).min(f64::MAX)];
            return Some(Self::logarithmic(values, pixels));
        }
        let room = if high > low { 0.04 * high - 0.04 * low } else { 0.04 * high.abs().max(1.0) };
        Some(Self::linear([(low - room).max(f64::MIN), (high + room).min(f64::MAX)], pixels))
    }

    pub fn onto(self, pixels: [f64; 2]) -> Self {
        Self { pixels, ..self }
    }

    /// Has the ticks count in multiples of `unit`, such as hours for values in seconds.
    pub fn in_units_of(self, unit: f64) -> Self {
        Self { unit, ..self }
    }

    /// The size of value that the scale mostly shows.
    pub fn typical(&self) -> f64 {
        if self.is_logarithmic { (self.values[0] * self.values[1]).sqrt() } else { self.values[1] }
    }

    /// What lies far outside comes nearer, but stays outside.
    pub fn at(&self, value: f64) -> f64 {
        // Halves cannot overflow when they are subtracted.
        let warp = |value: f64| if self.is_logarithmic { value.max(0.0).ln() } else { value / 2.0 };
        let [low, high] = self.values.map(warp);
        let share = (warp(value) - low) / (high - low);
        let share = if share.is_nan() { 0.5 } else { share.clamp(-4.0, 5.0) };
        self.pixels[0] + share * (self.pixels[1] - self.pixels[0])
    }

    /// The least of 1, 2, 5, 10, 20, … that is at least `least`.
    pub fn round_step(least: f64) -> f64 {
        let decade = 10_f64.powf(least.log10().floor());
        decade * [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= least).unwrap_or(10.0)
    }

    /// Round values. On a linear scale they are at least `gap` pixels apart.
    pub fn ticks(&self, gap: f64) -> Vec<f64> {
        let [low, high] = self.values.map(|value| value / self.unit);
        let ticks = if self.is_logarithmic && high > 8.0 * low {
            powers(low, high)
        } else {
            multiples(low, high, (self.pixels[1] - self.pixels[0]).abs() / gap)
        };
        ticks.into_iter().map(|tick| tick * self.unit).collect()
    }

    /// A tick's text.
    pub fn label(&self, tick: f64) -> String {
        significant(tick / self.unit, 12).replace('-', "−")
    }
}

fn multiples(low: f64, high: f64, most: f64) -> Vec<f64> {
    let step = Scale::round_step(high / most - low / most);
    let ticks = (0..=most as usize).map(|index| ((low / step).ceil() + index as f64) * step);
    ticks.filter(|&tick| tick.is_finite() && tick <= high + 1e-9 * step).collect()
}

fn powers(low: f64, high: f64) -> Vec<f64> {
    let (first, last) = (low.log10().floor().max(-324.0) as i32, high.log10().ceil().min(309.0) as i32);
    let digits: &[f64] = if high <= 1000.0 * low { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let stride = (last - first) / 9 + 1;
    let exponents = (first..=last).filter(|exponent| exponent % stride == 0);
    let ticks = exponents.flat_map(|exponent| digits.iter().map(move |digit| digit * 10_f64.powi(exponent)));
    ticks.filter(|tick| (low..=high).contains(tick)).collect()
}

/// To this many significant digits, without zeros at the end.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".to_owned(),
        1e-4..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// A number for a picture, without the last digits' noise.
pub fn label(value: f64) -> String {
    significant(value, 6).replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    const PIXELS: [f64; 2] = [0.0, 70.0];

    fn labels(scale: Scale) -> String {
        scale.ticks(10.0).into_iter().map(|tick| scale.label(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(Scale::linear([-0.25, 0.31], PIXELS)), "−0.2 −0.1 0 0.1 0.2 0.3");
        let wide = Scale::around([0.02, f64::INFINITY, 5e3].into_iter(), PIXELS).unwrap();
        assert_eq!(labels(wide), "0.1 1 10 100 1000");
        assert_eq!(labels(Scale::logarithmic([3000.0, 80_000.0], PIXELS).in_units_of(3600.0)), "1 2 5 10 20");
    }
}
