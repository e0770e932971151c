//! A bench's progress on stderr: a bar on a terminal, and plain lines elsewhere.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use orebody_proto::v1::RunStatus;

use super::plan::Plan;
use crate::display::progress::{done, obstacle};
use crate::display::{duration, printable};
use crate::output;

const LINE_INTERVALS: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(300));
/// A trial's own slots take a moment to connect.
const OBSTACLE_DELAY: Duration = Duration::from_secs(2);

/// It counts the trials' budgets.
pub(super) struct Progress {
    bar: ProgressBar,
    trials: usize,
    budget: u64,
    ended_trials: usize,
    ended_budget: u64,
    /// What was done before this sitting, and so says nothing about the pace.
    inherited: u64,
    /// When the last of the inherited trials had been gathered.
    began: Instant,
    last_line: Instant,
    held_up_since: Option<Instant>,
}

impl Progress {
    pub(super) fn new(plan: &Plan) -> Self {
        let trials = plan.trials();
        let budget = trials.iter().map(|trial| plan.cases[trial.case].loaded.job.search.evaluations).sum();
        let style = ProgressStyle::with_template("{wide_bar:.cyan/blue} {percent}%\n{wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("━╸─");
        let (bar, began) = (ProgressBar::new(budget).with_style(style), Instant::now());
        let trials = trials.len();
        Self {
            bar,
            trials,
            budget,
            ended_trials: 0,
            ended_budget: 0,
            inherited: 0,
            began,
            last_line: began,
            held_up_since: None,
        }
    }

    pub(super) fn begin_trial(&mut self, status: &RunStatus) {
        if status.state == "finished" && self.ended_budget <= self.inherited {
            self.began = Instant::now();
        }
        self.inherited += if status.state == "finished" { status.budget } else { done(status) };
    }

    pub(super) fn end_trial(&mut self, status: &RunStatus) {
        self.ended_trials += 1;
        self.ended_budget += status.budget;
    }

    pub(super) fn show<'a>(&mut self, mut running: impl Iterator<Item = &'a RunStatus> + Clone) {
        let spent = self.ended_budget + running.clone().map(done).sum::<u64>();
        let obstacle =
            running.clone().next().and_then(obstacle).filter(|_| running.all(|it| it.running == 0));
        self.held_up_since = obstacle.as_ref().map(|_| self.held_up_since.unwrap_or_else(Instant::now));
        let obstacle =
            obstacle.filter(|_| self.held_up_since.is_some_and(|since| since.elapsed() >= OBSTACLE_DELAY));
        let left = self.budget.saturating_sub(spent) as f64;
        let outlook = match (obstacle, spent.saturating_sub(self.inherited)) {
            (Some(obstacle), _) => printable(&obstacle),
            (None, 0) => "no new result yet".to_owned(),
            (None, lately) => {
                format!("{} left", duration(self.began.elapsed().as_secs_f64() * left / lately as f64))
            }
        };
        let figures = format!(
            "{}/{} trials, {spent}/{} evaluations, {outlook}",
            self.ended_trials, self.trials, self.budget
        );
        if !self.bar.is_hidden() {
            self.bar.set_message(figures);
            self.bar.set_position(spent);
        } else if self.last_line.elapsed()
            >= (self.began.elapsed() / 10).clamp(LINE_INTERVALS.0, LINE_INTERVALS.1)
        {
            output::note(figures);
            self.last_line = Instant::now();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
