//! Sharing free slots among runs. The run that holds the fewest slots has the next turn.

use super::Scheduler;
use super::doubts::RetryCandidates;
use super::effects::{DecisionRequest, Message, Write};
use super::evaluation::{Evaluation, Live};
use super::run::Run;
use super::worker::Worker;
use crate::record::{EvaluationId, RunId, WorkerId};

/// A simulation is a straggler once it has taken this many times the median, and at least a second.
const STRAGGLING: f64 = 2.0;
const SHORTEST_STRAGGLER: f64 = 1.0;

struct Offer {
    worker: WorkerId,
    free: u32,
}

struct Turn {
    run: RunId,
    /// Its cheap model, which shares its turns.
    cheap: Option<RunId>,
    slots_held: u64,
    last_assignment: u64,
    room_for_points: u64,
    /// Free places that are kept for points which the strategy has yet to propose.
    claimed: u64,
    done: bool,
}

impl Scheduler {
    pub(super) fn dispatch(&mut self, active: &[RunId]) {
        let runs = active.iter().filter_map(|id| self.runs.get(id)).filter(|run| run.is_active());
        let mut turns: Vec<Turn> = runs.map(|run| Turn::new(run, self.cheap_of(run))).collect();
        if turns.is_empty() {
            return;
        }
        let connected = self.workers.iter().filter(|(_, worker)| worker.is_connected());
        let mut offers: Vec<Offer> = connected
            .map(|(id, worker)| Offer {
                worker: id.clone(),
                free: worker.slots.saturating_sub(worker.busy()),
            })
            .filter(|offer| offer.free > 0)
            .collect();
        while let Some(turn) = turns
            .iter_mut()
            .filter(|turn| !turn.done)
            .min_by_key(|turn| (turn.slots_held, turn.last_assignment))
        {
            turn.done = !self.serve(turn, &mut offers);
        }
        for turn in turns {
            if turn.room_for_points == 0 {
                self.duplicate_stragglers(turn.run, &mut offers);
                turn.cheap.into_iter().for_each(|cheap| self.duplicate_stragglers(cheap, &mut offers));
            }
            self.take_stock_of_cheap(turn.run);
            let Some(run) = self.runs.get_mut(&turn.run).filter(|run| run.deciding.is_none()) else {
                continue;
            };
            if let Some(request) = run.request_decision(turn.claimed, self.now) {
                let cheap = self.cheap_news(turn.run);
                self.effects.decisions.push(DecisionRequest { cheap, ..request });
            }
        }
    }

    /// Gives the run one more place: for a true point, or else a cheap one, or else one yet to be proposed.
    /// Answers whether it could use one.
    fn serve(&mut self, turn: &mut Turn, offers: &mut [Offer]) -> bool {
        let Some(run) = self.runs.get(&turn.run) else { return false };
        let (roomiest, cheap) = (self.roomiest(run, offers, |_| true), self.cheap_of(run));
        let placement = |run: &Run| {
            self.roomiest(run, offers, |_| true)?;
            Some((run.plan.run, run.slots_each(), self.next_placement(run, offers)?))
        };
        let may_claim = turn.claimed < turn.room_for_points;
        if let Some((id, slots, (evaluation, offer))) = placement(run).or_else(|| placement(cheap?)) {
            self.assign(id, evaluation, &mut offers[offer]);
            turn.last_assignment = self.sequence;
            turn.slots_held += u64::from(slots);
            return true;
        }
        if let Some(roomiest) = roomiest.filter(|_| may_claim) {
            offers[roomiest].free -= run.slots_each();
            turn.claimed += 1;
            turn.slots_held += u64::from(run.slots_each());
            return true;
        }
        if roomiest.is_none() && (may_claim || !run.queued.is_empty()) {
            self.save_up_slots(run, offers);
        } else if let Some(cheap) = cheap.filter(|cheap| !cheap.queued.is_empty()) {
            self.save_up_slots(cheap, offers);
        }
        false
    }

    fn roomiest(&self, run: &Run, offers: &[Offer], suits: impl Fn(&Worker) -> bool) -> Option<usize> {
        let mut roomiest = None;
        let mut to_beat = run.slots_each() - 1;
        for (index, offer) in offers.iter().enumerate() {
            let usable = |worker: &Worker| run.can_use(worker, self.now) && suits(worker);
            if offer.free > to_beat && self.workers.get(&offer.worker).is_some_and(usable) {
                (roomiest, to_beat) = (Some(index), offer.free);
            }
        }
        roomiest
    }

    fn next_placement(&self, run: &Run, offers: &[Offer]) -> Option<(EvaluationId, usize)> {
        let open = |id: &EvaluationId| Some((*id, run.open.get(id)?));
        let queued = || run.queued.iter().filter_map(open);
        let is_deferred = |evaluation: &Evaluation| evaluation.launches.is_deferred(run.progress.ok);
        // Whether another point can be launched shows who is to blame.
        let has_others =
            run.room_for_points() > 0 || queued().any(|(_, evaluation)| !is_deferred(evaluation));
        let first_try = queued().filter(|(_, evaluation)| !(has_others && is_deferred(evaluation))).find_map(
            |(id, evaluation)| {
                Some((id, self.roomiest(run, offers, |worker| self.may_share(run, evaluation, worker))?))
            },
        );
        if first_try.is_some() || run.doubted.is_empty() {
            return first_try;
        }
        let candidates = RetryCandidates::of(run, self.workers.values(), self.now);
        let doubted = run.doubted.iter().filter_map(open);
        doubted.filter(|(_, evaluation)| self.wants_second_opinion(run, evaluation)).find_map(
            |(id, evaluation)| {
                let is_candidate = |worker: &Worker| {
                    candidates.for_evaluation(evaluation).any(|id| *id == worker.identity.id)
                };
                Some((id, self.roomiest(run, offers, is_candidate)?))
            },
        )
    }

    /// A point that kills its worker takes others with it. So before any of them is failed for
    /// that, it runs apart from the rest.
    fn may_share(&self, run: &Run, evaluation: &Evaluation, worker: &Worker) -> bool {
        let is_last_chance = |run: &Run, evaluation: &Evaluation| {
            evaluation.lost.len() + 1 >= run.plan.job.policy.max_lost_workers as usize
        };
        evaluation.lost.is_empty()
            || worker.attempts.keys().all(|attempt| {
                let Some(other_run) = self.runs.get(&attempt.run) else { return true };
                other_run.open.get(&attempt.evaluation).is_none_or(|other| {
                    other.lost.is_empty()
                        || !(is_last_chance(run, evaluation) || is_last_chance(other_run, other))
                })
            })
    }

    /// Keeps smaller evaluations from taking each slot as it comes free, so that a large one gets its turn.
    fn save_up_slots(&self, run: &Run, offers: &mut [Offer]) {
        let will_have_room = |worker: &Worker| {
            run.can_use(worker, self.now)
                && worker.slots.saturating_sub(worker.busy_with(run.plan.run)) >= run.slots_each()
        };
        let useful = offers
            .iter_mut()
            .filter(|offer| offer.free > 0 && self.workers.get(&offer.worker).is_some_and(will_have_room));
        if let Some(offer) = useful.max_by_key(|offer| offer.free) {
            offer.free = 0;
        }
    }

    fn duplicate_stragglers(&mut self, id: RunId, offers: &mut [Offer]) {
        while let Some((evaluation, offer)) =
            self.runs.get(&id).and_then(|run| self.next_straggler(run, offers))
        {
            self.assign(id, evaluation, &mut offers[offer]);
        }
    }

    fn next_straggler(&self, run: &Run, offers: &[Offer]) -> Option<(EvaluationId, usize)> {
        if !run.plan.job.policy.duplicate_stragglers || !run.may_start_simulations() {
            return None;
        }
        let fewest_samples = run.batch().map_or(3, |batch| (batch - 1).min(3));
        let too_long = (STRAGGLING * run.durations.median(fewest_samples as usize)?).max(SHORTEST_STRAGGLER);
        run.running.iter().find_map(|&id| {
            let evaluation = run.open.get(&id)?;
            let [only] = evaluation.live.as_slice() else { return None };
            if self.now - only.started < too_long || !evaluation.doubts.is_empty() {
                return None;
            }
            let elsewhere = self.roomiest(run, offers, |worker| worker.identity.id != only.worker);
            Some((id, elsewhere.or_else(|| self.roomiest(run, offers, |_| true))?))
        })
    }

    fn assign(&mut self, run: RunId, id: EvaluationId, offer: &mut Offer) {
        self.explain_placement(run, id, &offer.worker, offer.free);
        let (Some(run), Some(worker)) = (self.runs.get_mut(&run), self.workers.get_mut(&offer.worker)) else {
            return;
        };
        let Some(evaluation) = run.open.get_mut(&id) else { return };
        evaluation.last_attempt = evaluation.last_attempt.saturating_add(1);
        let number = evaluation.last_attempt;
        evaluation.live.push(Live { number, worker: offer.worker.clone(), started: self.now });
        let point = evaluation.point.clone();
        run.refile(id);
        self.sequence += 1;
        run.last_assignment = self.sequence;

        let attempt = run.attempt(id, number);
        offer.free -= run.slots_each();
        worker.attempts.insert(attempt, run.slots_each());
        self.effects.writes.push(Write::AttemptStarted(attempt, worker.identity.clone()));
        if worker.jobs.insert(attempt.run, run.plan.revision) != Some(run.plan.revision) {
            self.effects.messages.push((worker.session, Message::Job(run.plan.clone())));
        }
        let seed = run.plan.evaluation_seed(id);
        self.effects.messages.push((worker.session, Message::Assign { attempt, seed, point }));
    }
}

impl Turn {
    fn new(run: &Run, cheap: Option<&Run>) -> Self {
        let held = |run: &Run| run.running.len() as u64 * u64::from(run.slots_each());
        Self {
            run: run.plan.run,
            cheap: run.plan.cheap.filter(|_| run.may_start_simulations()),
            slots_held: held(run) + cheap.map_or(0, held),
            last_assignment: run.last_assignment.max(cheap.map_or(0, |cheap| cheap.last_assignment)),
            room_for_points: run.room_for_points(),
            claimed: 0,
            done: !run.may_start_simulations(),
        }
    }
}
