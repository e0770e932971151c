//! From squared distances s to cubed ones s √s, which is most of the work of `scoring`.

use pulp::Simd;

pub(super) trait Cubes: Simd {
    /// `square` is positive.
    #[inline(always)]
    fn cube_by_root(self, square: Self::f64s) -> Self::f64s {
        self.mul_f64s(square, self.sqrt_f64s(square))
    }

    /// The same to within rounding, and where the CPU allows it without its one square-root unit. Taking
    /// turns between the two ways keeps both that unit and the multipliers busy.
    #[inline(always)]
    fn cube_by_series(self, square: Self::f64s) -> Self::f64s {
        self.cube_by_root(square)
    }
}

impl Cubes for pulp::Scalar {}

#[cfg(target_arch = "aarch64")]
impl Cubes for pulp::aarch64::Neon {}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Cubes for pulp::x86::V3 {}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Cubes for pulp::x86::V4 {
    /// With y ≈ 1/√s to 14 bits and e = 1 - s y², √s = s y (1 + e/2 + 3e²/8 + 5e³/16) to 53 bits.
    #[inline(always)]
    fn cube_by_series(self, square: Self::f64s) -> Self::f64s {
        let reciprocal: Self::f64s = pulp::cast(self.avx512f._mm512_rsqrt14_pd(pulp::cast(square)));
        let root = self.mul_f64s(square, reciprocal);
        let error = self.negate_mul_add_f64x8(root, reciprocal, self.splat_f64s(1.0));
        let mut series = self.mul_add_f64s(error, self.splat_f64s(0.3125), self.splat_f64s(0.375));
        series = self.mul_add_f64s(error, series, self.splat_f64s(0.5));
        series = self.mul_add_f64s(error, series, self.splat_f64s(1.0));
        self.mul_f64s(self.mul_f64s(square, root), series)
    }
}
