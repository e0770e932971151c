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

use super::request::{Request, Sample};
use crate::linalg::Moves;
use crate::problem::Region;

#[derive(Default)]
pub(super) struct Mailbox {
    pub request: Option<Request>,
    answer: Option<Vec<Sample>>,
    pub incumbent: Option<usize>,
}

#[derive(Clone)]
pub(crate) struct Oracle {
    pub region: Arc<Region>,
    mailbox: Arc<Mutex<Mailbox>>,
}

impl Oracle {
    /// The points run side by side.
    pub(crate) async fn sample_all(&self, needed: Moves) -> Vec<Sample> {
        self.ask(Request::new(needed, None, false)).await
    }

    /// What the cheap model gives at each point. Nothing if there is none, or if it has been dismissed.
    pub(crate) async fn estimate_all(&self, needed: Moves) -> Vec<Rank> {
        self.ask(Request::new(needed, None, true)).await.iter().map(Sample::rank).collect()
    }

    pub(crate) async fn sample(&self, unit: &[f64], guesses: Option<Moves>) -> Sample {
        self.ask(Request::new(Moves::to(unit, [unit]), guesses, false)).await.swap_remove(0)
    }

    async fn ask(&self, request: Request) -> Vec<Sample> {
        self.mailbox().request = Some(request);
        poll_fn(|_| self.mailbox().answer.take().map_or(Poll::Pending, Poll::Ready)).await
    }

    /// Says where the coroutine stands.
    pub(crate) fn report(&self, incumbent: &Sample) {
        self.mailbox().incumbent = incumbent.trial;
    }

    pub(super) fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) struct Coroutine<T> {
    future: Pin<Box<dyn Future<Output = T> + Send>>,
    pub(super) oracle: Oracle,
}

impl<T> Coroutine<T> {
    pub(crate) fn new<F>(region: Arc<Region>, body: impl FnOnce(Oracle) -> F) -> Self
    where
        F: Future<Output = T> + Send + 'static,
    {
        let oracle = Oracle { region, mailbox: Arc::default() };
        Self { future: Box::pin(body(oracle.clone())), oracle }
    }

    /// Carries it on to its end, or for as long as `answer` has a sample for each point that it needs.
    pub(crate) fn run(&mut self, mut answer: impl FnMut(&mut Request) -> Option<Vec<Sample>>) -> Option<T> {
        loop {
            if let Poll::Ready(end) = self.future.as_mut().poll(&mut task::Context::from_waker(Waker::noop()))
            {
                return Some(end);
            }
            let mut mailbox = self.oracle.mailbox();
            mailbox.answer = Some(answer(mailbox.request.as_mut()?)?);
        }
    }
}
