//! A run's progress on stderr: a bar on a terminal, and plain lines elsewhere.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use orebody_proto::v1::{Front, RunStatus};

use super::{duration, printable, rounded};
use crate::{logging, output};

/// The first lines come a second apart. A log of days gets one every few minutes.
const LINE_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(300));
/// Most obstacles pass in a moment, as when the first worker is still connecting.
const OBSTACLE_DELAY: Duration = Duration::from_secs(1);

/// The bar on the screen, which other lines must not tear.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

pub(crate) fn note_above(line: &str) {
    match BAR.lock().ok().and_then(|bar| bar.clone()) {
        Some(bar) => bar.suspend(|| output::note(line)),
        None => output::note(line),
    }
}

pub(crate) struct Progress {
    bar: ProgressBar,
    began: Instant,
    /// Evaluations done and seconds elapsed at the start. The pace is this sitting's, with today's workers.
    origin: (u64, f64),
    held_up_since: Option<Instant>,
    last_line: (Instant, Option<(u64, Option<String>)>),
}

impl Progress {
    pub(crate) fn new(status: &RunStatus) -> Self {
        let style =
            ProgressStyle::with_template("{prefix:.bold} {wide_bar:.cyan/blue} {pos}/{len}\n{wide_msg}");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("━╸─");
        let bar = ProgressBar::new(status.budget).with_style(style).with_prefix(status.run.clone());
        if logging::is_json() {
            bar.set_draw_target(ProgressDrawTarget::hidden());
        }
        let _ = BAR.lock().map(|mut shown| shown.replace(bar.clone()));
        let (began, origin) = (Instant::now(), (done(status), status.elapsed_seconds));
        Self { bar, began, origin, held_up_since: None, last_line: (began, None) }
    }

    pub(crate) fn show(&mut self, status: &RunStatus, front: Option<&Front>) {
        let obstacle = obstacle(status);
        self.held_up_since = obstacle.as_ref().map(|_| self.held_up_since.unwrap_or_else(Instant::now));
        let obstacle =
            obstacle.filter(|_| self.held_up_since.is_some_and(|since| since.elapsed() >= OBSTACLE_DELAY));
        let figures = self.figures(status, front, obstacle.as_deref());
        if !self.bar.is_hidden() {
            self.bar.set_length(status.budget);
            self.bar.set_message(figures);
            return self.bar.set_position(done(status));
        }
        let news = Some((done(status), obstacle));
        let interval = (self.began.elapsed() / 10).clamp(LINE_INTERVALS.0, LINE_INTERVALS.1);
        if news != self.last_line.1 && self.last_line.0.elapsed() >= interval {
            output::note(format_args!(
                "{}: {}/{} evaluations, {figures}",
                status.run,
                done(status),
                status.budget
            ));
            self.last_line = (Instant::now(), news);
        }
    }

    fn figures(&self, status: &RunStatus, front: Option<&Front>, obstacle: Option<&str>) -> String {
        let best = status.best.as_ref().and_then(|best| {
            if let Some(front) = front {
                return Some(if front.size > 0 {
                    super::front::figures(front)
                } else {
                    "no feasible point yet".to_owned()
                });
            }
            let caveat = if best.feasible == Some(false) { " (infeasible)" } else { "" };
            Some(format!("best {}{caveat}", rounded(best.objective?)))
        });
        let busy = status.running + status.cheap.as_ref().map_or(0, |cheap| cheap.running);
        let figures = [
            Some(best.unwrap_or_else(|| "no result yet".to_owned())),
            Some(format!("{busy}/{} slots busy", status.slots.max(busy))),
            Some(format!("{} failed", status.failed)),
            obstacle
                .map(printable)
                .or_else(|| self.seconds_left(status).map(|left| format!("{} left", duration(left)))),
        ];
        figures.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    fn seconds_left(&self, status: &RunStatus) -> Option<f64> {
        const ENOUGH_TO_GO_BY: u64 = 8;
        let lately = done(status).saturating_sub(self.origin.0);
        let (count, seconds) = match lately {
            ENOUGH_TO_GO_BY.. => (lately, status.elapsed_seconds - self.origin.1),
            _ => (done(status), status.elapsed_seconds),
        };
        let by_budget =
            (count > 0).then(|| status.budget.saturating_sub(done(status)) as f64 * seconds / count as f64);
        let by_time = status.time_limit_seconds.map(|limit| limit - status.elapsed_seconds);
        by_budget.into_iter().chain(by_time).reduce(f64::min).map(|seconds| seconds.max(0.0))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        let _ = BAR.lock().map(|mut shown| shown.take());
    }
}

pub(crate) fn done(status: &RunStatus) -> u64 {
    status.ok + status.failed
}

pub(crate) fn obstacle(status: &RunStatus) -> Option<String> {
    match &*status.state {
        "paused" => Some("paused".to_owned()),
        "running" if !status.served => Some("no master is carrying it on".to_owned()),
        "running" => status.obstacle.clone(),
        _ => None,
    }
}
