//! Kernels, each as a function k(p, s, s′) of two inputs' inner product p and squared lengths s and s′.
//!
//! Their squared distance is then r² = s + s′ − 2p.

pub(crate) trait Kernel: Copy {
    fn between(&self, product: f64, square: f64, other_square: f64) -> Covariance;
}

/// The covariance of two inputs, and its derivatives.
pub(crate) struct Covariance {
    pub value: f64,
    /// ∂k/∂p and ∂k/∂s.
    pub by_product: f64,
    pub by_square: f64,
    /// The part of k that depends on r² alone, and its derivative by that.
    pub stationary: f64,
    pub by_distance: f64,
}

/// k = exp(−r² / 2).
#[derive(Clone, Copy)]
pub(super) struct SquaredExponential;

impl Kernel for SquaredExponential {
    #[inline(always)]
    fn between(&self, product: f64, square: f64, other_square: f64) -> Covariance {
        let value = libm::exp(-0.5 * (square + other_square - 2.0 * product).max(0.0));
        let by_distance = -0.5 * value;
        Covariance { value, by_product: value, by_square: by_distance, stationary: value, by_distance }
    }
}

/// A second-order Taylor polynomial about the centre, and a smooth remainder:
///
/// k = 1 + p + isotropic · s s′ + quadratic · p² + remainder · u⁴ (1 + 4v + 20v²/3),
///
/// with u = 1 / (1 + r √roughness) and v = 1 − u. The remainder is Matérn's 5/2 kernel averaged over a gamma
/// distribution of length scales, which needs no exponential.
#[derive(Clone, Copy)]
pub(crate) struct Taylor {
    /// The variance of the quadratic term that is the same in all directions.
    pub isotropic: f64,
    pub quadratic: f64,
    pub remainder: f64,
    pub roughness: f64,
}

impl Taylor {
    pub(crate) const fn new([quadratic, remainder, roughness]: [f64; 3]) -> Self {
        Self { isotropic: 1.0, quadratic, remainder, roughness }
    }
}

impl Kernel for Taylor {
    #[inline(always)]
    fn between(&self, product: f64, square: f64, other_square: f64) -> Covariance {
        let distance = (square + other_square - 2.0 * product).max(0.0) * self.roughness;
        let near = 1.0 / (1.0 + distance.sqrt());
        let (far, fourth) = (1.0 - near, (near * near) * (near * near));
        let shape = fourth * (1.0 + far * (4.0 + 20.0 / 3.0 * far));
        let slope = -10.0 / 3.0 * fourth * near * near * (1.0 + 6.0 * far);
        let (stationary, by_distance) = (self.remainder * shape, self.remainder * self.roughness * slope);
        let quadratic = self.isotropic * square * other_square + self.quadratic * product * product;
        Covariance {
            value: 1.0 + product + quadratic + stationary,
            by_product: 1.0 + 2.0 * self.quadratic * product - 2.0 * by_distance,
            by_square: self.isotropic * other_square + by_distance,
            stationary,
            by_distance,
        }
    }
}
