//! Every tuned constant of `auto` and of its models.
//!
//! They were chosen by trial, for the score of docs/auto.md on instances 1 to 5 of COCO's BBOB functions. Those of
//! constraints and whole numbers were chosen on the same instances of `bbob-constrained` and `bbob-mixint`, and on three
//! engineering designs. One that is marked "limit" was not tuned: it bounds time, memory or rounding.
//!
//! A radius is a share of each side of the box, and d is the number of variables.

/// The risk of failure up to which a point is tried, by turns. A failure may have been an accident, like a licence
/// server's bad minute, and without the bold turn one accident could fence off the optimum.
pub fn failure_tolerance(decision: u64) -> f64 {
    [0.1, 0.1, 0.45][(decision % 3) as usize]
}

/// How the slots are divided between trust regions and coordinate moves.
pub mod allocation {
    /// What is left of a round's weight one round later.
    pub const DISCOUNT: f64 = 0.85;
    /// The same, for the sizes of gains. Large ones are rare, so they are remembered for longer.
    pub const SLOW_DISCOUNT: f64 = 0.9;
    pub const SHORTEST_ROUND: usize = 4;
    /// The bounds of the coordinate moves' share.
    pub const LEAST_SHARE: f64 = 0.07;
    pub const MOST_SHARE: f64 = 0.92;
    /// Their share while no trust region is at the best point, and so none can be expected to gain on it.
    pub const TRAILING_SHARE: f64 = 0.2;
    /// Steps and moves are judged as if they had also earned these rewards, each with so many simulations.
    pub const PRIOR_STEP_REWARD: f64 = 0.5;
    pub const PRIOR_MOVE_REWARD: f64 = 0.02;
    pub const PRIOR_COUNT: f64 = 8.0;
}

pub mod coordinates {
    /// The sizes of moves, which take turns. Finer ones are the trust regions' work.
    pub const STEP_SIZES: [f64; 3] = [0.2, 0.1, 0.05];
    /// At first a move changes this share of the variables, within these counts. That is fewer than in DYCORS,
    /// since the trust regions make the moves in all of them.
    pub const CHANGED_SHARE: f64 = 0.25;
    pub const CHANGED: (f64, f64) = (7.0, 20.0);
    /// Once the best point's basin is done with, this over d of the moves fill gaps anywhere in the box instead.
    pub const EXPLORATION: f64 = 2.0;
    pub const MOST_EXPLORATION: f64 = 0.8;
    /// Of a low prediction, against distance from other points.
    pub const EXPLORING_WEIGHT: f64 = 0.1;
}

pub mod restarts {
    /// Limit. Beyond it a local model costs much, and needs more points than a run has.
    pub const MOST_DIMENSIONS: usize = 250;
    /// Limit.
    pub const MOST_TRUST_REGIONS: usize = 8;
    /// A trust region gains little from more points a round than this times d + 2.
    pub const SLOTS_PER_VARIABLE: usize = 2;
    /// Of the first trust region, and of later ones.
    pub const FIRST_RADIUS: f64 = 0.2;
    pub const LATER_RADIUS: f64 = 0.1;
    /// Within this radius of a better trust region, another is taken to be in the same basin.
    pub const SAME_BASIN: f64 = 0.03;
    /// How much a start's rank counts against its distance from better points.
    pub const RANK_EXPONENT: f64 = 0.25;
    /// Limits: the starts and ends that are remembered, and the trials that are considered as a start.
    pub const MOST_REMEMBERED: usize = 128;
    pub const MOST_CONSIDERED: usize = 1000;
}

pub mod trust_region {
    /// Limits.
    pub const LEAST_RADIUS: f64 = 1e-10;
    pub const MOST_RADIUS: f64 = 0.5;
    pub const SHORTEST_ROUND: usize = 3;
    /// γ: after a round, the radius becomes this many times the distance that the centre moved.
    pub const STEP_MULTIPLE: f64 = 2.3;
    pub const MOST_GROWTH: f64 = 2.0;
    /// The most that the radius shrinks in a round with d points.
    pub const SHRINKAGE: f64 = 0.68;
    /// The same, if the model's own optimum was the best point: then the model is right that the bottom is near.
    pub const CONFIDENT_SHRINKAGE: f64 = 0.3;
    /// The radius after a jump to a coordinate move's point is at least this share of the jump.
    pub const RADIUS_AFTER_JUMP: f64 = 0.2;
    /// How much the radius grows while the model's rise across it is lost in noise.
    pub const GROWTH_IN_NOISE: f64 = 1.02;
    /// Limit. Results that differ by less than this share of their size differ only by rounding.
    pub const FLAT: f64 = 2e-12;
    /// Within this radius, this times d + 2 results without a better one mean that only the simulation's own
    /// errors are left.
    pub const STUCK_RADIUS: f64 = 1e-4;
    pub const PATIENCE: usize = 6;
    /// A trust region gives up when it trails the best point by this many times the spread of its results.
    pub const HOPELESS: f64 = 30.0;
    /// The Newton steps on the hyperparameters for d new results, and for one decision at most.
    pub const LEARNING_STEPS: f64 = 2.6;
    pub const MOST_LEARNING_STEPS: usize = 3;
}

pub mod smoothing {
    /// The shares of the budget that a trust region found left, by which smoothing must have begun, and have ended.
    pub const LATEST_START: f64 = 0.35;
    pub const LATEST_END: f64 = 0.55;
    /// It also ends after this times d results in which the trend was lost among the bumps.
    pub const PATIENCE: usize = 7;
    /// Bumps that show only within a smaller radius hide no trend worth following.
    pub const LEAST_BUMPY_RADIUS: f64 = 0.005;
    /// It leaves this share of its radius.
    pub const RADIUS_AFTER_SMOOTHING: f64 = 0.5;
}

/// The points of a round besides the model's own optimum.
pub mod steps {
    /// Limit. Each attempt at a point is twice as bold as the last.
    pub const ATTEMPTS: usize = 6;
    /// In standard deviations of the model's gradient.
    pub const GRADIENT_PERTURBATION: f64 = 1.2;
    /// The standard deviation of the logarithm of a point's radius.
    pub const RADIUS_SCATTER: f64 = 0.2;
    /// A step's length is that to the model's optimum, but at least this share of the radius.
    pub const LEAST_LENGTH: f64 = 0.25;
    /// In such lengths: how far a point is shifted at random, and how far it keeps from those in flight.
    pub const JITTER: f64 = 0.3;
    pub const GAP: f64 = 0.1;
    /// In radii. Noise hides the differences between close points.
    pub const NOISY_JITTER: f64 = 0.6;
    /// The share of points that run ahead along the centre's recent path, to see where a valley bends.
    pub const EXTRAPOLATION_SHARE: f64 = 0.5;
    /// The share that change a whole number although the trust region is too small for that, and the changes from
    /// which each takes the best by the model.
    pub const INTEGER_MOVE_SHARE: f64 = 0.5;
    pub const INTEGER_MOVES: usize = 3;
}

pub mod subproblem {
    /// In the middle of a sliver a constraint has no gradient, so this share of its gradient at the side counts too.
    pub const SIDE_GRADIENT: f64 = 0.1;
    /// As a share of a constraint's known slack. A margin that no point can keep would halt a search along a sliver.
    pub const MOST_MARGIN: f64 = 0.5;
}

/// Which points a local model has.
pub mod window {
    /// So many for each coefficient of a quadratic and some more, up to a limit.
    pub const POINTS_PER_COEFFICIENT: f64 = 2.2;
    pub const EXTRA_POINTS: usize = 20;
    pub const MOST_POINTS: usize = 300;
    /// The edge of a failing region is a step, which only a model of few points can follow at every scale.
    pub const FAILURE_POINTS_PER_VARIABLE: usize = 8;
    /// A model must rise by this many standard deviations of the noise across the trust region.
    pub const LEAST_SIGNAL: f64 = 4.0;
}

pub mod regression {
    /// A hyperparameter's normal prior, and its bounds.
    pub struct Prior {
        pub mean: f64,
        pub deviation: f64,
        pub least: f64,
        pub most: f64,
    }

    /// Of the quadratic, the remainder, the roughness, the even and the relative noise, the power and the knee.
    pub const PRIORS: [Prior; 7] = [
        Prior { mean: -1.0, deviation: 4.0, least: -20.0, most: 5.0 },
        Prior { mean: -1.0, deviation: 5.0, least: -25.0, most: 8.0 },
        Prior { mean: -2.0, deviation: 1.5, least: -7.0, most: 3.0 },
        Prior { mean: -9.0, deviation: 8.0, least: -30.0, most: 2.0 },
        Prior { mean: -7.0, deviation: 6.0, least: -25.0, most: -1.0 },
        Prior { mean: 1.0, deviation: 0.45, least: -1.0, most: 3.0 },
        Prior { mean: -0.5, deviation: 1.5, least: -4.0, most: 3.0 },
    ];
    /// Exact data would drive the variance to zero, and with it the room that the polynomial has.
    pub const LEAST_VARIANCE: f64 = 0.01;
    /// The logarithms of roughness and of noise above which a function counts as bumpy.
    pub const BUMPY_ROUGHNESS: f64 = 2.0;
    pub const BUMPY_NOISE: f64 = -3.0;
}

pub mod metric {
    /// Limit. In more dimensions there are too many pairs to learn, so only the axes are scaled.
    pub const MOST_DIMENSIONS_TO_ROTATE: usize = 32;
    /// Limit, on the logarithms of the eigenvalues. It keeps their ratio within what doubles resolve.
    pub const MOST_STRETCH: f64 = 13.0;
    /// a and b of the prior.
    pub const AGAINST_STRETCH: f64 = 0.3;
    pub const AGAINST_ROTATION: f64 = 1.8;
}

pub mod learning {
    /// The average information has a half here. Where a hyperparameter acts on the mean, that overshoots twofold.
    pub const INFORMATION: f64 = 0.7;
    /// Added to the Hessian's diagonal.
    pub const SCALAR_DAMPING: f64 = 0.5;
    pub const AXIS_DAMPING: f64 = 3.0;
    pub const ROTATION_DAMPING: f64 = 16.0;
    /// Of any one hyperparameter, and the shares of a step that are tried in turn.
    pub const LONGEST_STEP: f64 = 3.0;
    pub const STEP_LENGTHS: [f64; 3] = [1.0, 0.3, 0.05];
}

pub mod constraints {
    /// Where a constraint's warp may turn from linear to logarithmic.
    pub const KNEES: [f64; 5] = [1e6, 3.0, 0.3, 0.03, 1e-3];
    /// From flat to rough, and then ever noisier: the kernel's quadratic, remainder and roughness, a noise that grows
    /// with the distance from the centre, and an even one.
    pub const KERNELS: [([f64; 3], f64, f64); 7] = [
        ([1e-9, 1e-9, 0.01], 0.0, 0.0),
        ([0.1, 1.0, 0.01], 0.0, 0.0),
        ([0.01, 0.01, 0.3], 1e-6, 0.0),
        ([0.01, 0.01, 0.3], 1e-2, 0.0),
        ([0.01, 0.01, 0.1], 0.0, 1e-4),
        ([0.01, 0.01, 0.1], 0.0, 1e-2),
        ([0.01, 0.01, 0.1], 0.0, 1.0),
    ];
    pub const FAILURE_KERNEL: [f64; 3] = [0.01, 1.0, 1.0];
    pub const FAILURE_NOISE: f64 = 1e-3;
    /// The standard deviations by which a point that is sure to meet a constraint clears it.
    pub const SURE: f64 = 2.0;
}
