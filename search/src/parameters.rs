//! Every tuned constant of `auto` and of its models.
//!
//! They were chosen by trial, for the score of docs/auto.md on instances 1 to 5 of COCO's BBOB functions, on that
//! page's three engineering designs, and on the families that benchmarks/families marks for tuning. One that is marked "limit" bounds time, memory or rounding instead.
//!
//! A radius is a share of each side of the box, and d is the number of variables.

/// The risk of failure up to which a point is tried, by turns. A failure may have been an accident, like a licence
/// server's bad minute, and without the bold turn one accident could fence off the optimum.
pub(crate) fn failure_tolerance(decision: u64) -> f64 {
    [0.1, 0.1, 0.45][(decision % 3) as usize]
}

/// How the slots are divided between trust regions and coordinate moves.
pub(crate) mod allocation {
    /// What is left of a round's weight one round later.
    pub(crate) const DISCOUNT: f64 = 0.85;
    pub(crate) const SHORTEST_ROUND: usize = 4;
    /// The bounds of the coordinate moves' share.
    pub(crate) const LEAST_SHARE: f64 = 0.07;
    pub(crate) const LEAST_SHARE_IN_RACE: f64 = 0.02;
    pub(crate) const MOST_SHARE: f64 = 0.92;
    /// Their share while no trust region is at the best point, and so none can be expected to gain on it.
    pub(crate) const TRAILING_SHARE: f64 = 0.2;
    /// Each is judged as if it had also had so many simulations, with which the steps earned this reward.
    pub(crate) const PRIOR_STEP_REWARD: f64 = 0.5;
    pub(crate) const PRIOR_COUNT: f64 = 8.0;
}

pub(crate) mod coordinates {
    /// The sizes of moves, which take turns. Finer ones are the trust regions' work.
    pub(crate) const STEP_SIZES: [f64; 3] = [0.2, 0.1, 0.05];
    /// At first a move changes this share of the variables, within these counts. That is fewer than in DYCORS,
    /// since the trust regions make the moves in all of them.
    pub(crate) const CHANGED_SHARE: f64 = 0.25;
    pub(crate) const CHANGED: (f64, f64) = (7.0, 20.0);
    /// Once the best point's basin is done with, this over d of the moves fill gaps anywhere in the box instead.
    pub(crate) const EXPLORATION: f64 = 2.0;
    /// Of a low prediction, against distance from other points.
    pub(crate) const EXPLORING_WEIGHT: f64 = 0.1;
}

pub(crate) mod restarts {
    /// Limit. Beyond it a local model costs much, and needs more points than a run has.
    pub(crate) const MOST_DIMENSIONS: usize = 250;
    /// Limit.
    pub(crate) const MOST_TRUST_REGIONS: usize = 8;
    /// A trust region gains little from more points a round than this times d + 2.
    pub(crate) const SLOTS_PER_VARIABLE: usize = 2;
    pub(crate) const FIRST_RADIUS: f64 = 0.15;
    /// Within this radius of a better trust region, another is taken to be in the same basin.
    pub(crate) const SAME_BASIN: f64 = 0.03;
    /// How much a start's rank counts against its distance from better points.
    pub(crate) const RANK_EXPONENT: f64 = 0.25;
    /// Limits: the starts and ends that are remembered, and the trials that are considered as a start.
    pub(crate) const MOST_REMEMBERED: usize = 128;
    pub(crate) const MOST_CONSIDERED: usize = 1000;
}

/// The race of short descents. Gains are shares of the run's range of losses, within a window of d + 1 results,
/// or of a round if that is longer.
pub(crate) mod race {
    /// A basin's depth is known when its descent gains less than this, or than this share of the way to the best point.
    pub(crate) const TOLERANCE: f64 = 0.005;
    pub(crate) const CATCHING_UP: f64 = 0.06;
    /// Where the range is this many times the best loss, the leading descent is judged over `LONG_WINDOWS`.
    pub(crate) const STEEP: f64 = 30.0;
    /// The descent must also have moved less than this radius, and have this radius at most.
    pub(crate) const SETTLED_MOVE: f64 = 0.05;
    pub(crate) const SETTLED_RADIUS: f64 = 0.1;
    /// And its results must spread over no more than this many such gains.
    pub(crate) const SETTLED_SPREAD: f64 = 5.0;
    /// From this trend on, the box is taken for one funnel.
    pub(crate) const FUNNEL: f64 = 0.93;
    /// Where the trend cannot be told, the leading descent goes on until it gains less than this in so many windows.
    pub(crate) const FINE_TOLERANCE: f64 = 1e-9;
    pub(crate) const LONG_WINDOWS: usize = 3;
    /// Limit, on the results of a window.
    pub(crate) const LONGEST_WINDOW: usize = 256;
    /// A short descent starts small, so as to stay in the basin that it is in.
    pub(crate) const FIRST_RADIUS: f64 = 0.08;
    pub(crate) const SAME_BASIN_IN_RACE: f64 = 0.08;
    /// Coordinate moves get half of the slots while they gain this much.
    pub(crate) const STAKES: f64 = 0.1;
    /// A descent needs at least this times d + 1 points, and a race needs room for so many. It needs more to
    /// be worth pausing a descent for.
    pub(crate) const DESCENT_COST: f64 = 2.0;
    pub(crate) const FEWEST_DESCENTS: f64 = 4.0;
    pub(crate) const DESCENTS_TO_PAUSE: f64 = 7.0;
    /// The last digits get this share of the budget, within these times d + 1 points, and at least so many rounds.
    pub(crate) const RESERVE_SHARE: f64 = 0.09;
    pub(crate) const RESERVE: [f64; 2] = [5.0, 10.0];
    pub(crate) const RESERVE_ROUNDS: usize = 4;
}

pub(crate) mod survey {
    /// A point is the remotest of so many, which keep this far from the bounds.
    pub(crate) const CANDIDATES: usize = 20;
    pub(crate) const MARGIN: f64 = 0.1;
    pub(crate) const FEWEST_FOR_TREND: usize = 6;
}

pub(crate) mod trust_region {
    /// Limits.
    pub(crate) const LEAST_RADIUS: f64 = 1e-10;
    pub(crate) const MOST_RADIUS: f64 = 0.5;
    pub(crate) const SHORTEST_ROUND: usize = 3;
    /// γ: after a round, the radius becomes this many times the distance that the centre moved.
    pub(crate) const STEP_MULTIPLE: f64 = 2.3;
    pub(crate) const MOST_GROWTH: f64 = 2.0;
    /// The most that the radius shrinks in a round with d points.
    pub(crate) const SHRINKAGE: f64 = 0.68;
    /// The same, if the model's own optimum was the best point: then the model is right that the bottom is near.
    pub(crate) const CONFIDENT_SHRINKAGE: f64 = 0.3;
    /// Limit. Results that differ by less than this share of their size differ only by rounding.
    pub(crate) const FLAT: f64 = 2e-12;
    /// Within this radius, this times d + 2 results without a better one mean that only the simulation's own
    /// errors are left.
    pub(crate) const STUCK_RADIUS: f64 = 1e-4;
    pub(crate) const PATIENCE: usize = 6;
    /// A trust region gives up when it trails the best point by this many times the spread of its results. With
    /// a larger radius than this, it may only be on the flat rim of a deep basin.
    pub(crate) const HOPELESS: f64 = 30.0;
    pub(crate) const HOPELESS_RADIUS: f64 = 0.03;
    /// The Newton steps on the hyperparameters for d new results, and for one decision at most.
    pub(crate) const LEARNING_STEPS: f64 = 2.6;
    pub(crate) const MOST_LEARNING_STEPS: usize = 3;
}

pub(crate) mod smoothing {
    /// The shares of the budget that a trust region found left, by which smoothing must have begun, and have ended.
    pub(crate) const LATEST_START: f64 = 0.35;
    pub(crate) const LATEST_END: f64 = 0.55;
    /// It also ends after this times d results in which the trend was lost among the bumps.
    pub(crate) const PATIENCE: usize = 7;
    /// With which it begins.
    pub(crate) const LEAST_RADIUS: f64 = 0.2;
}

/// The points of a round besides the model's own optimum.
pub(crate) mod steps {
    /// Limit. Each attempt at a point is twice as bold as the last.
    pub(crate) const ATTEMPTS: usize = 6;
    /// In standard deviations of the model's gradient.
    pub(crate) const GRADIENT_PERTURBATION: f64 = 1.2;
    /// A step's length is that to the model's optimum, but at least this share of the radius.
    pub(crate) const LEAST_LENGTH: f64 = 0.25;
    /// In such lengths: how far a point is shifted at random, and how far it keeps from those in flight.
    pub(crate) const JITTER: f64 = 0.3;
    pub(crate) const GAP: f64 = 0.1;
    /// The perturbation and the jitter are multiplied by this where there is one point a round, and no others to differ from.
    pub(crate) const SERIAL_BOLDNESS: f64 = 0.5;
    /// In radii. Noise hides the differences between close points.
    pub(crate) const NOISY_JITTER: f64 = 0.6;
    /// The share of points that run ahead along the centre's recent path, to see where a valley bends.
    pub(crate) const EXTRAPOLATION_SHARE: f64 = 0.5;
    /// The share that change a whole number although the trust region is too small for that, and the changes from
    /// which each takes the best by the model.
    pub(crate) const INTEGER_MOVE_SHARE: f64 = 0.5;
    pub(crate) const INTEGER_MOVES: usize = 3;
    /// The moves of a search among whole numbers, the most variables that each changes, and its reach in radii.
    pub(crate) const LATTICE_TRIES: usize = 60;
    pub(crate) const LATTICE_CHANGES: usize = 3;
    pub(crate) const LATTICE_REACH: f64 = 1.5;
}

pub(crate) mod subproblem {
    /// In the middle of a sliver a constraint has no gradient, so this share of its gradient at the side counts too.
    pub(crate) const SIDE_GRADIENT: f64 = 0.1;
    /// As a share of a constraint's known slack. A margin that no point can keep would halt a search along a sliver.
    pub(crate) const MOST_MARGIN: f64 = 0.5;
}

/// Which points a local model has.
pub(crate) mod window {
    /// So many for each coefficient of a quadratic and some more, up to a limit.
    pub(crate) const POINTS_PER_COEFFICIENT: f64 = 2.2;
    pub(crate) const EXTRA_POINTS: usize = 20;
    pub(crate) const MOST_POINTS: usize = 300;
    /// In a race a model has at most this times d + 1.
    pub(crate) const RACE_POINTS_PER_VARIABLE: usize = 5;
    /// A cliff is sought among this times d + 1 points. The losses on top are this many times further above the
    /// centre's than all below, and half of them, but at least so many, lie within this factor.
    pub(crate) const CLIFF_POINTS_PER_VARIABLE: usize = 4;
    pub(crate) const CLIFF_GAP: f64 = 3.0;
    pub(crate) const CLIFF_TOP: f64 = 1.4;
    pub(crate) const FEWEST_ON_CLIFF: usize = 5;
    /// The edge of a failing region is a step, which only a model of few points can follow at every scale.
    pub(crate) const FAILURE_POINTS_PER_VARIABLE: usize = 12;
    /// A model must rise by this many standard deviations of the noise across the trust region.
    pub(crate) const LEAST_SIGNAL: f64 = 4.0;
}

pub(crate) mod regression {
    /// A hyperparameter's normal prior, and its bounds.
    pub(crate) struct Prior {
        pub mean: f64,
        pub deviation: f64,
        pub least: f64,
        pub most: f64,
    }

    /// Of the quadratic, the remainder, the roughness, the even and the relative noise, the power and the knee.
    pub(crate) const PRIORS: [Prior; 7] = [
        Prior { mean: -1.0, deviation: 4.0, least: -20.0, most: 5.0 },
        Prior { mean: -1.0, deviation: 5.0, least: -25.0, most: 8.0 },
        Prior { mean: -2.0, deviation: 1.5, least: -7.0, most: 3.0 },
        Prior { mean: -9.0, deviation: 8.0, least: -30.0, most: 2.0 },
        Prior { mean: -7.0, deviation: 6.0, least: -25.0, most: -1.0 },
        Prior { mean: 1.0, deviation: 0.45, least: -1.0, most: 3.0 },
        Prior { mean: -0.5, deviation: 1.5, least: -4.0, most: 3.0 },
    ];
    /// Exact data would drive the variance to zero, and with it the room that the polynomial has.
    pub(crate) const LEAST_VARIANCE: f64 = 0.01;
    /// The logarithms of roughness and of noise above which a function counts as bumpy.
    pub(crate) const BUMPY_ROUGHNESS: f64 = 2.0;
    pub(crate) const BUMPY_NOISE: f64 = -3.0;
}

pub(crate) mod metric {
    /// Limit. In more dimensions there are too many pairs to learn, so only the axes are scaled.
    pub(crate) const MOST_DIMENSIONS_TO_ROTATE: usize = 32;
    /// Limit, on the logarithms of the eigenvalues. It keeps their ratio within what doubles resolve.
    pub(crate) const MOST_STRETCH: f64 = 13.0;
    /// a and b of the prior.
    pub(crate) const AGAINST_STRETCH: f64 = 0.3;
    pub(crate) const AGAINST_ROTATION: f64 = 1.8;
}

pub(crate) mod learning {
    /// The average information has a half here. Where a hyperparameter acts on the mean, that overshoots twofold.
    pub(crate) const INFORMATION: f64 = 0.7;
    /// Added to the Hessian's diagonal.
    pub(crate) const SCALAR_DAMPING: f64 = 0.5;
    pub(crate) const AXIS_DAMPING: f64 = 3.0;
    pub(crate) const ROTATION_DAMPING: f64 = 16.0;
    /// Of any one hyperparameter, and the shares of a step that are tried in turn.
    pub(crate) const LONGEST_STEP: f64 = 3.0;
    pub(crate) const STEP_LENGTHS: [f64; 3] = [1.0, 0.3, 0.05];
}

pub(crate) mod constraints {
    /// Where a constraint's warp may turn from linear to logarithmic.
    pub(crate) const KNEES: [f64; 5] = [1e6, 3.0, 0.3, 0.03, 1e-3];
    /// From flat and quadratic to rough, and then ever noisier: the kernel's quadratic, remainder and roughness, a noise that grows
    /// with the distance from the centre, and an even one.
    pub(crate) const KERNELS: [([f64; 3], f64, f64); 8] = [
        ([1e-9, 1e-9, 0.01], 0.0, 0.0),
        ([1.0, 1e-9, 0.01], 0.0, 0.0),
        ([0.1, 1.0, 0.01], 0.0, 0.0),
        ([0.01, 0.01, 0.3], 1e-6, 0.0),
        ([0.01, 0.01, 0.3], 1e-2, 0.0),
        ([0.01, 0.01, 0.1], 0.0, 1e-4),
        ([0.01, 0.01, 0.1], 0.0, 1e-2),
        ([0.01, 0.01, 0.1], 0.0, 1.0),
    ];
    /// The standard deviations by which a point that is sure to meet a constraint clears it.
    pub(crate) const SURE: f64 = 2.0;
}

pub(crate) mod classifier {
    /// The kernel's quadratic, remainder and roughness. Its linear term is one.
    pub(crate) const KERNEL: [f64; 3] = [0.01, 0.01, 1.0];
    /// The softness falls by a factor with each step, which keeps Newton's method from going in circles.
    pub(crate) const FIRST_SOFTNESS: f64 = 0.1;
    pub(crate) const HARDENING: f64 = 0.4;
    pub(crate) const LEAST_SOFTNESS: f64 = 1e-5;
    /// Limit.
    pub(crate) const MOST_STEPS: usize = 30;
    /// The share of its standard deviation by which a step keeps back from the edge.
    pub(crate) const CAUTION: f64 = 0.3;
}

/// The search on a model of the outputs. These were chosen on the tuning half of docs/calibration.md's models, and
/// on the groundwater model with a coarse grid.
pub(crate) mod composite {
    use super::regression::{self, Prior};

    /// A calibration's first steps, and the most points of its first round that lie anywhere in the box.
    pub(crate) const DESIGN_STEP: f64 = 0.1;
    pub(crate) const SCATTERED: usize = 6;
    /// The first radius is this times ⁴√d, and the greatest this times √d.
    pub(crate) const FIRST_RADIUS: f64 = 0.1;
    pub(crate) const MOST_RADIUS: f64 = 0.25;
    /// The least under noise.
    pub(crate) const NOISY_RADIUS: f64 = 0.05;
    /// After a jump, the radius is at least this share of it: to another proposer's point, and to one of its own.
    pub(crate) const RADIUS_AFTER_JUMP: f64 = 0.2;
    pub(crate) const RADIUS_AFTER_OWN_JUMP: f64 = 0.7;
    /// The trust region is a ball in this power of the learned metric.
    pub(crate) const METRIC_POWER: f64 = 0.3;
    /// A round's first points are optima, within these multiples of the first one's distance.
    pub(crate) const RADII: [f64; 3] = [1.0, 2.2, 0.4];
    /// Of the others, this share are Thompson samples. The rest go this share of that distance from the optimum.
    pub(crate) const SAMPLE_SHARE: f64 = 0.3;
    pub(crate) const GEOMETRY_LENGTH: f64 = 0.5;
    /// The standard deviations by which an optimum keeps inside its constraints and hinges.
    pub(crate) const CAUTION: f64 = 0.5;
    /// Limits, on the linearizations of one subproblem.
    pub(crate) const MOST_ITERATIONS: usize = 20;
    pub(crate) const MOST_GAUSS_NEWTON_ITERATIONS: usize = 5;

    /// A gain matters if it is this share of the merit, and this share of the way to the best point.
    pub(crate) const TOLERANCE: f64 = 3e-3;
    pub(crate) const CATCHING_UP: f64 = 0.1;
    /// A region ends after about this times d + 1 results without one, or d + 1 if its model expects none.
    pub(crate) const PATIENCE: usize = 3;
    /// The last tenth of the budget polishes, but no more than this times d + 1 and as many rounds.
    pub(crate) const POLISHING: usize = 4;
    /// With at least this many slots, one point in so many is a probe.
    pub(crate) const PROBE_EVERY: usize = 4;
    pub(crate) const PROBES_FOR_A_START: usize = 4;
    pub(crate) const CANDIDATES: usize = 24;
    pub(crate) const MARGIN: f64 = 0.05;
    /// Limit.
    pub(crate) const MOST_DIMENSIONS_TO_PROBE: usize = 100;
    /// That of coordinate moves, where there are whole numbers or choices.
    pub(crate) const DISCRETE_SHARE: f64 = 0.25;

    /// A model has this times d + 2 points, up to a limit, but at least 2d.
    pub(crate) const POINTS_PER_VARIABLE: usize = 8;
    pub(crate) const MOST_POINTS: usize = 200;
    /// The Newton steps on its hyperparameters for d new results, and the mixtures of terms that they learn from.
    pub(crate) const LEARNING_STEPS: usize = 6;
    pub(crate) const MIXTURES: usize = 4;
    /// Where an output's warp may turn from linear to logarithmic.
    pub(crate) const KNEES: [f64; 3] = [1e6, 0.5, 0.02];
    /// An output is nearer to a plane than a loss is, and less noisy.
    pub(crate) const PRIORS: [Prior; 7] = {
        let mut priors = regression::PRIORS;
        (priors[0].mean, priors[0].deviation, priors[1].deviation, priors[3].mean) = (-3.0, 3.0, 3.0, -12.0);
        priors
    };
}

/// The search for a front. These were chosen on the tuning half of benchmarks/trade_offs.py. Losses are scaled so that
/// the front spans 0 to 1.
pub(crate) mod front {
    /// Of so many points, one extends the front and one explores. The others fill it.
    pub(crate) const EXTEND_EVERY: usize = 4;
    pub(crate) const EXPLORE_EVERY: usize = 12;
    /// Hypervolume counts up to here for a point that fills, and at least up to here for the others.
    pub(crate) const NEAR_REFERENCE: f64 = 1.15;
    pub(crate) const FAR_REFERENCE: f64 = 2.0;
    /// An end of the front must gain this much for each unit that it loses.
    pub(crate) const LEAST_TRADE_OFF: f64 = 0.003;
    /// So many results with the least value show that it is a floor.
    pub(crate) const TIES: usize = 3;
    /// An exploring point is the best of so many that lie this far from the front's, by deviations this much wider.
    pub(crate) const EXPLORING_CANDIDATES: usize = 20;
    pub(crate) const EXPLORING_DISTANCE: f64 = 0.1;
    pub(crate) const EXPLORING_BOLDNESS: f64 = 3.0;
    /// What the squared distance from the front's points takes from the logarithm of a gain.
    pub(crate) const REMOTENESS: f64 = 3.0;
    /// The risk of failure at which a point is worth half, and the scale on which its worth falls.
    pub(crate) const FAILURE_TOLERANCE: f64 = 0.3;
    pub(crate) const FAILURE_SOFTNESS: f64 = 0.12;

    /// The sample that a round begins with, the members of it that climb, and their children for each point.
    pub(crate) const CANDIDATES: usize = 500;
    pub(crate) const CLIMBERS: usize = 8;
    pub(crate) const CHILDREN: usize = 300;
    /// The least and the greatest radius of a mutation, in the sample and in the climb.
    pub(crate) const SAMPLE_RADII: [f64; 2] = [0.01, 0.7];
    pub(crate) const CLIMBING_RADII: [f64; 2] = [0.001, 0.3];

    /// Free to stretch its metric and to see noise, a model of the whole box explains whole variables away. So the
    /// metric's prior counts this many times, and the logarithm of the noise has this bound.
    pub(crate) const STIFFNESS: f64 = 4.0;
    pub(crate) const MOST_NOISE: f64 = -5.0;
    /// The Newton steps on the hyperparameters when all of a model's results are new, and for one decision at most.
    pub(crate) const LEARNING_STEPS: usize = 40;
    pub(crate) const MOST_LEARNING_STEPS: usize = 8;
    /// With more results than one model takes, this share of the models are of one part of the front.
    pub(crate) const LOCAL_SHARE: f64 = 0.75;

    /// Limits: a model's results, the outputs that learn separately, and the points that one model proposes.
    pub(crate) const MOST_POINTS: usize = 200;
    pub(crate) const MOST_SEPARATE_OUTPUTS: usize = 16;
    pub(crate) const MOST_PROPOSALS: usize = 32;
    /// Limits: the points in flight that lower a model's variances, a decision's children, and the boxes of a front.
    pub(crate) const MOST_BELIEVED: usize = 100;
    pub(crate) const MOST_CHILDREN: usize = 10_000;
    pub(crate) const MOST_BOXES: usize = 2000;
}
