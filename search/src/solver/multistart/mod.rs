//! The frame of the multistart methods: local searches that run side by side, and resume from the history.
//!
//! The oldest search has the first call on free slots, for the points that it needs and then for those that
//! it expects to need. So more slots never slow it down, and further searches get what it leaves.

mod coroutine;
mod minima;
mod request;

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::problem::{Batch, Context, History, Random, Region};
pub(crate) use coroutine::{Coroutine, Oracle};
pub(crate) use minima::{Minima, separation};
pub(crate) use request::Sample;

/// Room that these attempts at a new start leave is filled by the search itself.
const ATTEMPTS_AT_A_START: usize = 8;

/// A kind of local search, with its options.
pub(crate) trait Method: Copy + Send + 'static {
    /// All that one search depends on. It is stored.
    type Launch: Copy + Send + Serialize + DeserializeOwned;
    type End;
    /// What is stored of the searches that have ended.
    type Memory: Default + Send + Serialize + DeserializeOwned;

    fn search(self, _: Self::Launch, start: Vec<f64>, _: Oracle) -> impl Future<Output = Self::End> + Send;

    fn record(self, end: Self::End, memory: &mut Self::Memory, history: &History);
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct LocalSearches<M: Method> {
    searches: Vec<Local<M>>,
    pub memory: M::Memory,
    #[serde(skip)]
    region: Option<Arc<Region>>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Local<M: Method> {
    start: usize,
    launch: M::Launch,
    #[serde(skip)]
    coroutine: Option<Coroutine<M::End>>,
}

impl<M: Method> Default for LocalSearches<M> {
    fn default() -> Self {
        Self { searches: Vec::new(), memory: M::Memory::default(), region: None }
    }
}

impl<M: Method> LocalSearches<M> {
    /// Carries every search as far as the history allows, and records those that have ended.
    pub(crate) fn catch_up(&mut self, method: M, context: &Context) {
        let mut no_room = Batch::new(context.region, context.history, 0);
        for search in std::mem::take(&mut self.searches) {
            self.advance(search, method, context, &mut no_room);
        }
    }

    /// Starts a search from a trial of the history or the batch. It may end at once, on known points alone.
    pub(crate) fn launch(
        &mut self,
        method: M,
        start: usize,
        launch: M::Launch,
        context: &Context,
        batch: &mut Batch,
    ) {
        self.advance(Local { start, launch, coroutine: None }, method, context, batch);
    }

    /// A search that has not ended goes to the back, and offers its points.
    fn advance(&mut self, mut search: Local<M>, method: M, context: &Context, batch: &mut Batch) {
        let new = || Arc::new(Region::new(context.config.space.clone(), context.config.precheck.clone()));
        let coroutine = search.coroutine.get_or_insert_with(|| {
            let (region, start) = (self.region.get_or_insert_with(new), batch.unit(search.start).to_vec());
            Coroutine::new(region.clone(), |oracle| method.search(search.launch, start, oracle))
        });
        if let Some(end) = coroutine.run(|request| request.answer(context, batch)) {
            return method.record(end, &mut self.memory, context.history);
        }
        search.offer(context, batch);
        self.searches.push(search);
    }

    /// Gives up the searches whose present point is of no interest.
    pub(crate) fn abandon(&mut self, mut is_idle: impl FnMut(&mut M::Memory, usize) -> bool) {
        let incumbent = |search: &Local<M>| search.coroutine.as_ref()?.oracle.mailbox().incumbent;
        self.searches.retain(|search| !incumbent(search).is_some_and(|it| is_idle(&mut self.memory, it)));
    }

    /// Follows [`Self::catch_up`].
    pub(crate) fn offer(&self, context: &Context, batch: &mut Batch) {
        self.searches.iter().for_each(|search| search.offer(context, batch));
    }

    /// Follows [`Self::catch_up`] or [`Self::launch`].
    pub(crate) fn awaited_estimates(&self) -> Vec<Vec<f64>> {
        let awaited = |it: &Local<M>| {
            Some(it.coroutine.as_ref()?.oracle.mailbox().request.as_ref()?.unestimated.clone())
        };
        self.searches.iter().filter_map(awaited).flatten().collect()
    }
}

impl<M: Method> Local<M> {
    fn offer(&self, context: &Context, batch: &mut Batch) {
        if let Some(coroutine) = self.coroutine.as_ref().filter(|_| batch.room() > 0) {
            coroutine.oracle.mailbox().request.iter_mut().for_each(|request| request.offer(context, batch));
        }
    }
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
