//! A sequential method, written as straight code that waits for simulations.
//!
//! A coroutine asks its [`Oracle`] for points and sleeps until their results are there. It must depend on
//! nothing but its arguments and those results. Then it needs no stored state: started anew, it finds its
//! earlier points in the history, and comes to rest where it was.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{self, Poll, Waker};

use orebody_shared::outcome::Rank;
use orebody_shared::outcome::Score;

use crate::linalg::Moves;
use crate::problem::{History, Region};

#[derive(Clone)]
pub(crate) struct Sample {
    /// `None` if no admissible point was found near the one that was asked for.
    pub trial: Option<usize>,
    /// Where it was simulated: on a level of each discrete variable, and within the constraints on variables.
    pub unit: Vec<f64>,
    pub score: Option<Score>,
}

impl Sample {
    pub(crate) fn of(history: &History, trial: usize) -> Self {
        Self { trial: Some(trial), unit: history.unit(trial).to_vec(), score: history.score(trial).cloned() }
    }

    pub(crate) fn rank(&self) -> Rank {
        self.score.as_ref().map_or(Rank::FAILED, Score::rank)
    }
}

pub(crate) struct Request {
    pub needed: Moves,
    /// What the coroutine will probably ask for next. Slots that would be idle can start on it.
    pub guesses: Option<Moves>,
    /// The needed points are for the cheap model.
    pub is_cheap: bool,
}

#[derive(Default)]
struct Mailbox {
    request: Option<Request>,
    answer: Option<Vec<Sample>>,
    incumbent: Option<usize>,
}

#[derive(Clone)]
pub(crate) struct Oracle {
    pub region: Arc<Region>,
    mailbox: Arc<Mutex<Mailbox>>,
}

impl Oracle {
    /// The points run side by side.
    pub(crate) async fn sample_all(&self, needed: Moves, guesses: Option<Moves>) -> Vec<Sample> {
        self.ask(Request { needed, guesses, is_cheap: false }).await
    }

    /// What the cheap model gives at each point. Nothing if there is none, or if it has been dismissed.
    pub(crate) async fn estimate_all(&self, needed: Moves) -> Vec<Rank> {
        self.ask(Request { needed, guesses: None, is_cheap: true }).await.iter().map(Sample::rank).collect()
    }

    async fn ask(&self, request: Request) -> Vec<Sample> {
        self.mailbox().request = Some(request);
        poll_fn(|_| self.mailbox().answer.take().map_or(Poll::Pending, Poll::Ready)).await
    }

    pub(crate) async fn sample(&self, unit: &[f64], guesses: Option<Moves>) -> Sample {
        let mut alone = Moves::around(unit);
        alone.push([]);
        self.sample_all(alone, guesses).await.swap_remove(0)
    }

    /// Says where the coroutine stands.
    pub(crate) fn report(&self, incumbent: &Sample) {
        self.mailbox().incumbent = incumbent.trial;
    }

    fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Coroutine<T> {
    future: Pin<Box<dyn Future<Output = T> + Send>>,
    oracle: Oracle,
}

pub(crate) enum Rest<T> {
    Asks(Request),
    Ended(T),
}

impl<T> Coroutine<T> {
    pub(crate) fn new<F>(region: Arc<Region>, body: impl FnOnce(Oracle) -> F) -> Self
    where
        F: Future<Output = T> + Send + 'static,
    {
        let oracle = Oracle { region, mailbox: Arc::default() };
        Self { future: Box::pin(body(oracle.clone())), oracle }
    }

    /// Starts it, or carries it on with a sample for each point that it needed.
    pub(crate) fn resume(&mut self, answer: Option<Vec<Sample>>) -> Rest<T> {
        self.oracle.mailbox().answer = answer;
        match self.future.as_mut().poll(&mut task::Context::from_waker(Waker::noop())) {
            Poll::Ready(end) => Rest::Ended(end),
            Poll::Pending => {
                Rest::Asks(self.oracle.mailbox().request.take().expect("only an oracle makes it wait"))
            }
        }
    }

    pub(crate) fn incumbent(&self) -> Option<usize> {
        self.oracle.mailbox().incumbent
    }
}
