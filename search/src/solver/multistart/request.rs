//! The points that a local search waits for, and how they are found in the history or added to a batch.

use orebody_shared::outcome::{Rank, Score};

use crate::linalg::Moves;
use crate::problem::{Batch, Context, History};

#[derive(Clone)]
pub(crate) struct Sample {
    /// `None` if no admissible point was found near the one that was asked for.
    pub trial: Option<usize>,
    /// Where it was simulated: on a level of each discrete variable, and within the constraints on variables.
    pub unit: Vec<f64>,
    pub score: Option<Score>,
}

impl Sample {
    pub(crate) fn rank(&self) -> Rank {
        self.score.as_ref().map_or(Rank::FAILED, Score::rank)
    }
}

pub(crate) struct Request {
    pub needed: Moves,
    /// What the search will probably ask for next. Slots that would be idle can start on it.
    guesses: Option<Moves>,
    /// The needed points are for the cheap model.
    is_cheap: bool,
    /// The trials of the needed points so far. `None` stands for an inadmissible point.
    trials: Vec<Option<usize>>,
    /// How many of those are known to have ended.
    ended: usize,
    guessed: usize,
    /// Points whose cheap results it lacks, and that the cheap model has not been given.
    pub(super) unestimated: Vec<Vec<f64>>,
}

impl Request {
    pub(super) fn new(needed: Moves, guesses: Option<Moves>, is_cheap: bool) -> Self {
        Self { needed, guesses, is_cheap, trials: Vec::new(), ended: 0, guessed: 0, unestimated: Vec::new() }
    }

    /// Offers the points that it needs, and then those that it guesses.
    pub(super) fn offer(&mut self, context: &Context, batch: &mut Batch) {
        if !self.is_cheap {
            self.place_needed(context, batch);
        }
        let Some(guesses) = &self.guesses else { return };
        while self.guessed < guesses.len() && batch.room() > 0 {
            place(&guesses.point(self.guessed), context, batch);
            self.guessed += 1;
        }
    }

    /// `None` until all its points have ended.
    pub(super) fn answer(&mut self, context: &Context, batch: &mut Batch) -> Option<Vec<Sample>> {
        let history = match context.cheap {
            _ if !self.is_cheap => self.place_needed(context, batch).map(|()| context.history)?,
            None => return Some(Vec::new()),
            // A request's points go to the cheap model together, and none goes after its dismissal. So a search
            // that is replayed gets the same answer as it did the first time.
            Some(cheap) if self.find_needed(context, &cheap.history) => &cheap.history,
            Some(cheap) => return cheap.is_dismissed().then(Vec::new),
        };
        let has_ended = |trial: &&Option<usize>| trial.is_none_or(|trial| history.has_ended(trial));
        self.ended += self.trials[self.ended..].iter().take_while(has_ended).count();
        let sample = |(&trial, asked): (&Option<usize>, Vec<f64>)| Sample {
            trial,
            unit: trial.map_or(asked, |trial| history.unit(trial).to_vec()),
            score: trial.and_then(|trial| history.score(trial).cloned()),
        };
        (self.ended == self.trials.len())
            .then(|| self.trials.iter().zip(self.needed.points()).map(sample).collect())
    }

    fn place_needed(&mut self, context: &Context, batch: &mut Batch) -> Option<()> {
        while self.trials.len() < self.needed.len() {
            self.trials.push(place(&self.needed.point(self.trials.len()), context, batch)?);
        }
        Some(())
    }

    /// Whether the cheap model has been given all the needed points.
    fn find_needed(&mut self, context: &Context, cheap: &History) -> bool {
        let units: Vec<_> = self.needed.points().map(|it| context.region.nearest_admissible(&it)).collect();
        let trial = |unit: &Vec<f64>| cheap.find(context.region.fingerprint(unit));
        self.trials = units.iter().map(|unit| trial(unit.as_ref()?)).collect();
        self.unestimated = units.into_iter().flatten().filter(|unit| trial(unit).is_none()).collect();
        self.unestimated.is_empty()
    }
}

/// The trial that stands for a point, which is a new one if need be. `None` if that needs room.
fn place(point: &[f64], context: &Context, batch: &mut Batch) -> Option<Option<usize>> {
    let Some(unit) = context.region.nearest_admissible(point) else { return Some(None) };
    let next = batch.next_trial();
    let known = batch.find(&unit).or_else(|| context.history.find_inherited(&unit));
    known.or_else(|| batch.offer(&unit).then_some(next)).map(Some)
}
