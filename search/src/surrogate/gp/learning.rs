//! One damped Newton step on a regression's hyperparameters, its metric among them.
//!
//! With α = K⁻¹y, and ′ for the derivative by one hyperparameter, the negative log likelihood has the gradient
//!
//! ```text
//! g = ½ (t − wᵀα / σ²),    t = tr(K⁻¹K′) − 2 (log Jacobian)′,    w = K′α − 2y′
//! ```
//!
//! (Rasmussen and Williams 2006, equation 5.9). For the Hessian it takes the average information Wᵀ K⁻¹ W / 2σ² of
//! Gilmour, Thompson and Cullis (1995), which needs only their working variates w. Several outputs add theirs up.
//! The damping makes the hyperparameters remember earlier training sets.
//!
//! A step S in the metric adds zᵢᵀ S zⱼ to the inner product pᵢⱼ, and oᵢ = zᵢᵀ S zᵢ to the square sᵢ. With the matrices
//! P = ∂k/∂p and D = ∂k/∂r², and b for the kernel's isotropic variance, that gives
//!
//! ```text
//! K′ᵢⱼ = Pᵢⱼ zᵢᵀ S zⱼ + (b sⱼ + Dᵢⱼ) oᵢ + (b sᵢ + Dᵢⱼ) oⱼ
//! ```
//!
//! Inputs are then scaled back to a mean square of one, which subtracts mean(o) times the K′ of S = I.

use super::kernel::Kernel;
use super::regression::{
    EVEN_NOISE, Hyperparameters, KNEE, POWER, QUADRATIC, RELATIVE_NOISE, REMAINDER, ROUGHNESS, Regression,
    SCALARS, TrainingSet,
};
use crate::linalg::{Matrix, Vector, gram, vectorized, view};
use crate::parameters::learning::{
    AXIS_DAMPING, INFORMATION, LONGEST_STEP, ROTATION_DAMPING, SCALAR_DAMPING, STEP_LENGTHS,
};
use crate::parameters::regression::LEAST_VARIANCE;

/// A scalar this near its bound counts as being at it.
const AT_BOUND: f64 = 0.05;
/// The step of the transform's finite differences.
const DIFFERENCE: f64 = 1e-5;

/// For each hyperparameter: the scalars, then the metric's pairs.
struct Derivatives {
    /// W of each output.
    variates: Vec<Matrix>,
    /// t.
    traces: Vector,
}

impl Regression {
    pub(crate) fn improved(self, set: &TrainingSet) -> Self {
        let Some(step) = self.newton_step(set).filter(|step| step.sum().is_finite()) else { return self };
        let (before, old) = (self.negative_log_posterior(), &self.hyperparameters);
        for length in STEP_LENGTHS {
            let step = &step * (length * LONGEST_STEP / step.amax().max(LONGEST_STEP));
            let mut scalars = old.scalars;
            for ((scalar, step), prior) in scalars.iter_mut().zip(&step).zip(old.priors()) {
                *scalar = (*scalar + step).clamp(prior.least, prior.most);
            }
            let metric = old.metric.stretched(&self.root, &step.as_slice()[SCALARS..]);
            let next = Self::new(set, Hyperparameters { scalars, metric, ..*old });
            if next.negative_log_posterior() < before {
                return next;
            }
        }
        self
    }

    fn newton_step(&self, set: &TrainingSet) -> Option<Vector> {
        let derivatives = self.derivatives(set);
        let (mut descent, mut hessian) = (-self.gradient(&derivatives), self.hessian(derivatives.variates));
        let (scalars, priors) = (self.hyperparameters.scalars, self.hyperparameters.priors());
        loop {
            let step = hessian.clone().cholesky()?.solve(&descent);
            // A scalar at its bound is held there, or clamping it would spoil the step of the others.
            let is_blocked = |&index: &usize| {
                (scalars[index] <= priors[index].least + AT_BOUND && step[index] < 0.0)
                    || (scalars[index] >= priors[index].most - AT_BOUND && step[index] > 0.0)
            };
            let Some(blocked) = (0..SCALARS).find(is_blocked) else { return Some(step) };
            hessian.fill_row(blocked, 0.0);
            hessian.fill_column(blocked, 0.0);
            (hessian[(blocked, blocked)], descent[blocked]) = (1.0, 0.0);
        }
    }

    fn gradient(&self, Derivatives { variates, traces }: &Derivatives) -> Vector {
        let Hyperparameters { scalars, metric, .. } = &self.hyperparameters;
        let priors = self.hyperparameters.priors().into_iter().zip(scalars);
        let of_priors = priors.map(|(prior, scalar)| (scalar - prior.mean) / prior.deviation.powi(2));
        let of_metric = metric.negative_log_prior(&self.root).1.into_iter();
        let of_metric = of_metric.map(|it| self.hyperparameters.stiffness() * it);
        let mut gradient = Vector::from_iterator(traces.len(), of_priors.chain(of_metric));
        for (variates, weights) in variates.iter().zip(self.weights.column_iter()) {
            gradient += (traces - variates.tr_mul(&weights) / self.variance) / 2.0;
        }
        gradient
    }

    fn hessian(&self, variates: Vec<Matrix>) -> Matrix {
        let (factor, size) = (&self.process.factor, variates[0].ncols());
        let targets = factor.whiten(self.targets.values.clone());
        let (mut hessian, mut along) = (Matrix::zeros(size, size), Vector::zeros(size));
        for (variates, targets) in variates.into_iter().zip(targets.column_iter()) {
            let whitened = factor.whiten(variates);
            hessian += gram(&whitened);
            along += whitened.tr_mul(&targets);
        }
        if self.variance > LEAST_VARIANCE {
            // What a hyperparameter does to the overall variance then costs nothing.
            hessian.ger(-1.0 / targets.norm_squared(), &along, &along, 1.0);
        }
        hessian *= INFORMATION / self.variance;
        let (priors, dimension) = (self.hyperparameters.priors(), self.process.inputs.rows.ncols());
        for index in 0..size {
            hessian[(index, index)] += match priors.get(index) {
                Some(prior) => SCALAR_DAMPING + prior.deviation.powi(-2),
                None if index < SCALARS + dimension => AXIS_DAMPING * self.hyperparameters.stiffness(),
                None => ROTATION_DAMPING * self.hyperparameters.stiffness(),
            };
        }
        // The metric's determinant stays one.
        hessian.view_mut((SCALARS, SCALARS), (dimension, dimension)).add_scalar_mut(1e4);
        hessian
    }

    fn derivatives(&self, set: &TrainingSet) -> Derivatives {
        let ((count, outputs), inverse) = (self.weights.shape(), self.process.factor.inverse());
        let size = SCALARS + self.hyperparameters.metric.pairs().len();
        let mut derivatives =
            Derivatives { variates: vec![Matrix::zeros(count, size); outputs], traces: Vector::zeros(size) };
        self.by_noise_and_transform(set, &inverse, &mut derivatives);
        let [quadratic, remainder, roughness, by_product, by_distance] = self.kernel_derivatives();
        for (scalar, change) in [(QUADRATIC, quadratic), (REMAINDER, remainder), (ROUGHNESS, roughness)] {
            derivatives.traces[scalar] = change.dot(&inverse);
            for (variates, weights) in derivatives.variates.iter_mut().zip(self.weights.column_iter()) {
                variates.set_column(scalar, &change.tr_mul(&weights));
            }
        }
        self.by_metric(&by_product, &by_distance, &inverse, &mut derivatives);
        derivatives
    }

    /// Their K′ is diagonal.
    fn by_noise_and_transform(&self, set: &TrainingSet, inverse: &Matrix, derivatives: &mut Derivatives) {
        let (scalars, values) = (self.hyperparameters.scalars, &self.targets.values);
        let (even, relative) = (libm::exp(scalars[EVEN_NOISE]), libm::exp(scalars[RELATIVE_NOISE]));
        let mut set_scalar = |scalar: usize, by_noise: Vector, by_values: &Matrix, by_log_jacobian: f64| {
            derivatives.traces[scalar] = by_noise.dot(&inverse.diagonal()) - 2.0 * by_log_jacobian;
            for (output, variates) in derivatives.variates.iter_mut().enumerate() {
                let variate =
                    by_noise.component_mul(&self.weights.column(output)) - by_values.column(output) * 2.0;
                variates.set_column(scalar, &variate);
            }
        };
        let unchanged = values * 0.0;
        set_scalar(EVEN_NOISE, Vector::repeat(values.nrows(), even), &unchanged, 0.0);
        set_scalar(RELATIVE_NOISE, values.component_mul(values).column_mean() * relative, &unchanged, 0.0);
        for scalar in [POWER, KNEE] {
            let mut moved = scalars;
            moved[scalar] += DIFFERENCE;
            let moved = set.targets(&moved);
            let by_values = (moved.values - values) / DIFFERENCE;
            let by_noise = values.component_mul(&by_values).column_mean() * (2.0 * relative);
            set_scalar(
                scalar,
                by_noise,
                &by_values,
                (moved.log_jacobian - self.targets.log_jacobian) / DIFFERENCE,
            );
        }
    }

    /// K′ for the logarithms of the kernel's quadratic, remainder and roughness, and then P and D.
    fn kernel_derivatives(&self) -> [Matrix; 5] {
        let (inputs, kernel, count) = (&self.process.inputs, self.process.kernel, self.weights.nrows());
        let products = &inputs.rows * inputs.rows.transpose();
        let mut matrices = [(); 5].map(|()| Matrix::zeros(count, count));
        for (index, &square) in inputs.squares.iter().enumerate() {
            let [quadratic, remainder, roughness, by_product, by_distance] =
                matrices.each_mut().map(|it| &mut it.as_mut_slice()[index * count..][..count]);
            let (products, squares) =
                (&products.as_slice()[index * count..][..count], &inputs.squares[..count]);
            vectorized(
                #[inline(always)]
                || {
                    for other in 0..count {
                        let it = kernel.between(products[other], square, squares[other]);
                        quadratic[other] = kernel.quadratic * products[other] * products[other];
                        remainder[other] = it.stationary;
                        roughness[other] = it.by_distance * (square + squares[other] - 2.0 * products[other]);
                        (by_product[other], by_distance[other]) = (it.by_product, it.by_distance);
                    }
                },
            );
        }
        matrices
    }

    fn by_metric(
        &self,
        by_product: &Matrix,
        by_distance: &Matrix,
        inverse: &Matrix,
        derivatives: &mut Derivatives,
    ) {
        let (inputs, pairs) = (&self.process.inputs.rows, self.hyperparameters.metric.pairs());
        let ((count, dimension), squares) =
            (inputs.shape(), view(&self.process.inputs.squares) * self.process.kernel.isotropic);
        // zᵢᵀ S vᵢ, with a column for the S of each pair.
        let bilinear = |others: &Matrix| {
            Matrix::from_fn(count, pairs.len(), |row, pair| {
                let (p, q) = pairs[pair];
                inputs[(row, p)] * others[(row, q)]
                    + if p == q { 0.0 } else { inputs[(row, q)] * others[(row, p)] }
            })
        };
        let scale_rows = |matrix: &Matrix, scales: &Vector| {
            let mut scaled = matrix.clone();
            scaled.column_iter_mut().for_each(|mut column| column.component_mul_assign(scales));
            scaled
        };
        let own = bilinear(inputs);
        let mean_stretch = own.row_mean_tr();

        let by_own = (inverse * &squares + by_distance.component_mul(inverse).column_sum()) * 2.0;
        let traces =
            bilinear(&(by_product.component_mul(inverse) * inputs)).row_sum_tr() + own.tr_mul(&by_own);
        let rescaled = &traces - &mean_stretch * traces.rows(0, dimension).sum();
        derivatives.traces.rows_mut(SCALARS, pairs.len()).copy_from(&rescaled);

        for (all, weights) in derivatives.variates.iter_mut().zip(self.weights.column_iter()) {
            let weights = weights.into_owned();
            let mut variates = bilinear(&(by_product * scale_rows(inputs, &weights)))
                + scale_rows(&own, &by_distance.tr_mul(&weights).add_scalar(squares.dot(&weights)))
                + by_distance * scale_rows(&own, &weights);
            variates.ger(1.0, &squares, &own.tr_mul(&weights), 1.0);
            variates.ger(-1.0, &variates.columns(0, dimension).column_sum(), &mean_stretch, 1.0);
            all.columns_mut(SCALARS, pairs.len()).copy_from(&variates);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{add_scaled, norm};
    use crate::problem::Random;

    fn valley(count: usize) -> (Vec<Vec<f64>>, Vec<f64>) {
        let mut random = Random::new(1, 0);
        let units: Vec<Vec<f64>> = (0..count).map(|_| (0..3).map(|_| random.uniform()).collect()).collect();
        let loss =
            |x: &Vec<f64>| 100.0 * (x[0] - x[1]).powi(2) + (x[0] + x[1] - 1.0).powi(2) + (x[2] - 0.4).powi(2);
        let losses = units.iter().map(loss).collect();
        (units, losses)
    }

    #[test]
    fn the_gradient_is_that_of_the_posterior() {
        let (units, losses) = valley(25);
        let set = TrainingSet::of_losses(units.iter().map(Vec::as_slice).collect(), &losses).unwrap();
        let model = Regression::new(&set, Hyperparameters::new(3, false));
        for (index, slope) in model.gradient(&model.derivatives(&set)).iter().enumerate() {
            let (mut moved, mut step) = (model.hyperparameters.clone(), [0.0; SCALARS + 6]);
            step[index] = 1e-5;
            add_scaled(&mut moved.scalars, 1.0, &step);
            moved.metric = moved.metric.stretched(&model.root, &step[SCALARS..]);
            let measured = (Regression::new(&set, moved).negative_log_posterior()
                - model.negative_log_posterior())
                / 1e-5;
            assert!((measured - slope).abs() < 1e-2 * (1.0 + slope.abs()), "{index}: {measured}, {slope}");
        }
    }

    #[test]
    fn the_metric_becomes_long_across_a_valley() {
        let (units, losses) = valley(40);
        let set = TrainingSet::of_losses(units.iter().map(Vec::as_slice).collect(), &losses).unwrap();
        let model =
            (0..30).fold(Regression::new(&set, Hyperparameters::new(3, false)), |it, _| it.improved(&set));
        let [across, along] = [-1.0, 1.0].map(|y| norm(&model.root.apply(&[1.0, y, 0.0])));
        // The truth is ten. However many points a quadratic has, it tells only six coefficients, so the prior
        // always holds the ratio somewhat below that.
        assert!((5.0..10.0).contains(&(across / along)), "{across}, {along}");
    }
}
