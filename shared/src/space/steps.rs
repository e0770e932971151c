//! The values min, min + step, min + 2 step, …, worked out in decimal so that 0.1 + 2 × 0.1 is 0.3.

use crate::spec::limits::LARGEST_INTEGER;

/// Level k is (first + k · step) · 10^exponent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Steps {
    first: i128,
    step: i128,
    exponent: i32,
    min: f64,
    pub(super) size: f64,
    last: f64,
}

impl Steps {
    /// `None` if floats cannot tell its values apart. The step is above zero.
    pub(super) fn new(min: f64, max: f64, size: f64) -> Option<Self> {
        if size < 4.0 * f64::EPSILON * min.abs().max(max.abs()) {
            return None;
        }
        let [first, step] = [decimal(min)?, decimal(size)?];
        let exponent = if min == 0.0 { step.1 } else { first.1.min(step.1) };
        let scaled = |(digits, own): (i128, i32)| match digits {
            0 => Some(0),
            _ => digits.checked_mul(10_i128.checked_pow((own - exponent) as u32)?),
        };
        let last = (max / size - min / size).round();
        let mut steps = Self { first: scaled(first)?, step: scaled(step)?, exponent, min, size, last };
        steps.step.checked_mul(last as i128)?.checked_add(steps.first)?;
        steps.last -= f64::from(steps.value(last) > max);
        Some(steps)
    }

    pub(super) fn nearest(&self, value: f64) -> f64 {
        self.value((value / self.size - self.min / self.size).round().max(0.0).min(self.last))
    }

    /// The first and last few values, which have the most digits.
    pub(super) fn extremes(&self) -> impl Iterator<Item = f64> {
        let levels = (0..4).map(f64::from).flat_map(|level| [level, self.last - level]);
        levels.map(|level| self.value(level.max(0.0).min(self.last)))
    }

    fn value(&self, level: f64) -> f64 {
        let digits = self.first + level as i128 * self.step;
        match self.exponent {
            // Both numbers are exact, so their quotient is rounded as the decimal would be.
            -18..=0 if digits.abs() <= LARGEST_INTEGER.into() => {
                digits as i64 as f64 / 10_i64.pow(self.exponent.unsigned_abs()) as f64
            }
            exponent => format!("{digits}e{exponent}").parse().unwrap_or(self.min),
        }
    }
}

/// The digits and the exponent, at most 0 for everyday numbers, of the shortest decimal that reads back as it.
fn decimal(value: f64) -> Option<(i128, i32)> {
    if value.fract() == 0.0 && value.abs() <= LARGEST_INTEGER as f64 {
        return Some((value as i128, 0));
    }
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    Some((format!("{whole}{fraction}").parse().ok()?, exponent.parse::<i32>().ok()? - fraction.len() as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(min: f64, max: f64, size: f64) -> Vec<f64> {
        let steps = Steps::new(min, max, size).unwrap();
        (0..=steps.last as u32).map(|level| steps.value(level.into())).collect()
    }

    #[test]
    fn values_are_the_decimals_that_people_would_write() {
        assert_eq!(values(0.1, 0.7, 0.1), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
        assert_eq!(values(-0.45, 0.7, 0.3), [-0.45, -0.15, 0.15, 0.45]);
        assert_eq!(values(0.0, 3.3e-30, 1.1e-30), [0.0, 1.1e-30, 2.2e-30, 3.3e-30]);
        assert_eq!(values(1e22, 4e22, 1.5e22), [1e22, 2.5e22, 4e22]);
        assert!(Steps::new(0.0, 1.0, 1e-17).is_none());
    }
}
