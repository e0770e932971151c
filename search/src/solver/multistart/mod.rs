//! The frame of the multistart methods: local searches that run side by side, and resume from the history.
//!
//! The oldest search has the first call on free slots, for the points that it needs and then for those that
//! it expects to need. So more slots never slow it down, and further searches get what it leaves.

mod coroutine;
mod minima;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::linalg::Moves;
use crate::problem::{Batch, Config, Context, Random, Region};
use coroutine::Request;
pub(crate) use coroutine::{Coroutine, Oracle, Rest, Sample};
pub(crate) use minima::{Minima, separation};

/// Room that these attempts at a new start leave is filled by the search itself.
const ATTEMPTS_AT_A_START: usize = 8;

/// A kind of local search, with its options.
pub(crate) trait Method {
    /// All that one search depends on. It is stored.
    type Launch;
    type End;

    fn search(
        &self,
        launch: &Self::Launch,
        start: Vec<f64>,
        oracle: Oracle,
    ) -> impl Future<Output = Self::End> + Send + 'static;
}

#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "M::Launch: Serialize", deserialize = "M::Launch: Deserialize<'de>"))]
pub(crate) struct LocalSearches<M: Method> {
    searches: Vec<Local<M>>,
    #[serde(skip)]
    region: Option<Arc<Region>>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "M::Launch: Serialize", deserialize = "M::Launch: Deserialize<'de>"))]
struct Local<M: Method> {
    start: usize,
    launch: M::Launch,
    #[serde(skip)]
    live: Option<Live<M::End>>,
}

struct Live<End> {
    coroutine: Coroutine<End>,
    request: Request,
    /// The trials of the needed points so far. `None` stands for an inadmissible point.
    needed: Vec<Option<usize>>,
    /// How many of those are known to have ended.
    ended: usize,
    guessed: usize,
    /// Points whose cheap results it lacks, and that the cheap model has not been given.
    unestimated: Vec<Vec<f64>>,
}

impl<M: Method> Default for LocalSearches<M> {
    fn default() -> Self {
        Self { searches: Vec::new(), region: None }
    }
}

impl<M: Method> LocalSearches<M> {
    /// Carries every search as far as the history allows, and gives those that have ended.
    pub(crate) fn catch_up(&mut self, method: &M, context: &Context) -> Vec<M::End> {
        let region = self.region(context.config);
        let mut no_room = Batch::new(context.region, context.history, 0);
        let mut ends = Vec::new();
        self.searches.retain_mut(|search| {
            let end = search.advance(method, &region, context, &mut no_room);
            end.map(|end| ends.push(end)).is_none()
        });
        ends
    }

    /// Gives up the searches whose present point is of no interest.
    pub(crate) fn abandon(&mut self, mut is_idle: impl FnMut(usize) -> bool) {
        let incumbent = |search: &Local<M>| search.live.as_ref()?.coroutine.incumbent();
        self.searches.retain(|search| !incumbent(search).is_some_and(&mut is_idle));
    }

    /// Follows [`Self::catch_up`].
    pub(crate) fn offer(&mut self, context: &Context, batch: &mut Batch) {
        for live in self.searches.iter_mut().filter_map(|search| search.live.as_mut()) {
            if batch.room() == 0 {
                return;
            }
            live.offer(context, batch);
        }
    }

    /// Follows [`Self::catch_up`] or [`Self::launch`].
    pub(crate) fn awaited_estimates(&self) -> Vec<Vec<f64>> {
        self.searches
            .iter()
            .flat_map(|search| &search.live)
            .flat_map(|live| live.unestimated.clone())
            .collect()
    }

    /// Starts a search from a trial of the history or the batch. It may end at once, on known points alone.
    pub(crate) fn launch(
        &mut self,
        method: &M,
        (start, launch): (usize, M::Launch),
        context: &Context,
        batch: &mut Batch,
    ) -> Option<M::End> {
        let mut search = Local { start, launch, live: None };
        let end = search.advance(method, &self.region(context.config), context, batch);
        if end.is_none() {
            search.live.iter_mut().for_each(|live| live.offer(context, batch));
            self.searches.push(search);
        }
        end
    }

    fn region(&mut self, config: &Config) -> Arc<Region> {
        let new = || Arc::new(Region::new(config.space.clone(), config.precheck.clone()));
        self.region.get_or_insert_with(new).clone()
    }
}

impl<M: Method> Local<M> {
    fn advance(
        &mut self,
        method: &M,
        region: &Arc<Region>,
        context: &Context,
        batch: &mut Batch,
    ) -> Option<M::End> {
        loop {
            let (mut coroutine, answer) = match self.live.take() {
                None => {
                    let start = batch.unit(self.start).to_vec();
                    (
                        Coroutine::new(region.clone(), |oracle| method.search(&self.launch, start, oracle)),
                        None,
                    )
                }
                Some(mut live) => match live.answer(context, batch) {
                    Some(answer) => (live.coroutine, Some(answer)),
                    None => {
                        self.live = Some(live);
                        return None;
                    }
                },
            };
            match coroutine.resume(answer) {
                Rest::Ended(end) => return Some(end),
                Rest::Asks(request) => {
                    let (needed, unestimated) = (Vec::new(), Vec::new());
                    self.live = Some(Live { coroutine, request, needed, ended: 0, guessed: 0, unestimated });
                }
            }
        }
    }
}

impl<End> Live<End> {
    fn place_needed(&mut self, context: &Context, batch: &mut Batch) -> Option<()> {
        while self.needed.len() < self.request.needed.len() {
            self.needed.push(place(&self.request.needed, self.needed.len(), context, batch)?);
        }
        Some(())
    }

    fn offer(&mut self, context: &Context, batch: &mut Batch) {
        if self.request.is_cheap {
            return;
        }
        self.place_needed(context, batch);
        let Some(guesses) = &self.request.guesses else { return };
        while self.guessed < guesses.len() && batch.room() > 0 {
            place(guesses, self.guessed, context, batch);
            self.guessed += 1;
        }
    }

    /// A request's points go to the cheap model together, and none goes after its dismissal. So a coroutine
    /// that is replayed gets the same answer as it did the first time.
    fn estimates(&mut self, context: &Context) -> Option<Vec<Sample>> {
        let Some(cheap) = context.cheap else { return Some(Vec::new()) };
        let (region, points) = (context.region, &self.request.needed);
        let units: Vec<_> =
            (0..points.len()).map(|it| region.nearest_admissible(&points.point(it))).collect();
        let trial = |unit: &Vec<f64>| cheap.history.find(region.fingerprint(unit));
        self.unestimated = units.iter().flatten().filter(|unit| trial(unit).is_none()).cloned().collect();
        if !self.unestimated.is_empty() {
            return cheap.is_dismissed().then(Vec::new);
        }
        let sample = |unit: &Option<Vec<f64>>| match unit.as_ref().and_then(trial) {
            Some(trial) => cheap.history.has_ended(trial).then(|| Sample::of(&cheap.history, trial)),
            None => Some(Sample { trial: None, unit: Vec::new(), score: None }),
        };
        units.iter().map(sample).collect()
    }

    fn answer(&mut self, context: &Context, batch: &mut Batch) -> Option<Vec<Sample>> {
        if self.request.is_cheap {
            return self.estimates(context);
        }
        self.place_needed(context, batch)?;
        let history = context.history;
        while let Some(trial) = self.needed.get(self.ended) {
            if trial.is_some_and(|trial| !history.has_ended(trial)) {
                return None;
            }
            self.ended += 1;
        }
        let sample = |(index, trial): (usize, &Option<usize>)| match *trial {
            Some(trial) => Sample::of(history, trial),
            None => Sample { trial: None, unit: self.request.needed.point(index), score: None },
        };
        Some(self.needed.iter().enumerate().map(sample).collect())
    }
}

/// The trial that stands for a point, which is a new one if need be. `None` if that needs room.
fn place(points: &Moves, index: usize, context: &Context, batch: &mut Batch) -> Option<Option<usize>> {
    let Some(unit) = context.region.nearest_admissible(&points.point(index)) else { return Some(None) };
    let next = batch.next_trial();
    let known = batch.find(&unit).or_else(|| context.history.find_inherited(&unit));
    known.or_else(|| batch.offer(&unit).then_some(next)).map(Some)
}

/// Adds a point to the batch, from those that `draw` makes, and gives its trial.
pub(crate) fn offer_start(
    context: &Context,
    batch: &mut Batch,
    random: &mut Random,
    mut draw: impl FnMut(&mut Random) -> Vec<f64>,
) -> Option<usize> {
    let next = batch.next_trial();
    let attempt =
        |_| context.region.admissible_from(&draw(random), random).is_some_and(|unit| batch.offer(&unit));
    (0..ATTEMPTS_AT_A_START).any(attempt).then_some(next)
}

/// Where the next search begins. The very first does at the best point so far, or the job's first, or else the centre.
pub(crate) fn next_start(
    has_begun: &mut bool,
    context: &Context,
    batch: &mut Batch,
    random: &mut Random,
    draw: impl FnMut(&mut Random) -> Vec<f64>,
) -> Option<usize> {
    let known = context.history.best().or(context.history.pending().first().copied());
    let mut at_centre = || offer_start(context, batch, random, |_| vec![0.5; context.region.dimension()]);
    let first = if std::mem::replace(has_begun, true) { None } else { known.or_else(&mut at_centre) };
    first.or_else(|| offer_start(context, batch, random, draw))
}
