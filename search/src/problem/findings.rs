//! What a strategy finds beyond a best point. Trials are known by their index, and places are in the unit cube.

#[derive(Clone, Debug, PartialEq)]
pub enum Findings {
    Minima {
        /// The best first.
        minima: Vec<LocalMinimum>,
        stopping: Option<Stopping>,
    },
    LevelSet(LevelSet),
}

/// The model by which a strategy stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stopping {
    /// The local searches that the model rests on.
    pub restarts: u64,
    /// That none of them has found the optimum.
    pub miss_probability: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LocalMinimum {
    pub trial: usize,
    pub unit: Vec<f64>,
    pub loss: f64,
    pub feasible: bool,
    /// How many local searches ended here.
    pub searches: u64,
}

/// Boxes that hold some of the best `quantile` of the space, with at least this `probability`.
#[derive(Clone, Debug, PartialEq)]
pub struct LevelSet {
    /// The best first.
    pub boxes: Vec<KeptBox>,
    pub quantile: f64,
    pub probability: f64,
    pub iterations: u64,
    /// The distinct points that those iterations sampled.
    pub points: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct KeptBox {
    /// Its corners, which belong to it. A box holds a run of each variable's choices.
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    /// Its share of the space.
    pub volume: f64,
    pub best: Option<Replicated>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Replicated {
    pub unit: Vec<f64>,
    pub mean_loss: f64,
    pub feasible: bool,
    pub replications: usize,
}
