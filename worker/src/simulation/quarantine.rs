//! How long a result is held back, in case a signal cut its simulation short.
//!
//! A batch system signals a job's processes one by one. A solver may have stopped, with status 0, before
//! its supervisor or its worker has had a turn, and nothing tells a process what signals another has got.

use std::sync::LazyLock;
use std::time::Duration;

/// Any result waits for this share of its own time or of the last one's, so that slots stay busy.
const SHARE: f64 = 0.02;
const LONGEST: f64 = 2.0;
/// For a result that came earlier than any before it, as that of a simulation that was cut short does.
const IF_EARLY: f64 = 1.0;
/// For a failure, and for any result in a batch job, unless simulations take less.
const IF_LIKELY: f64 = 0.25;
/// Timers are no finer.
const SHORTEST: f64 = 0.001;

static IS_BATCH_JOB: LazyLock<bool> = LazyLock::new(|| {
    let names = ["SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "SGE_TASK_ID", "FLUX_JOB_ID", "_CONDOR_SLOT"];
    names.iter().any(|name| std::env::var_os(name).is_some())
});

#[derive(Default)]
pub(super) struct Quarantine {
    /// The seconds of the shortest success, and of the last. The longest may have been spent loading.
    earlier: Option<(f64, f64)>,
}

impl Quarantine {
    pub(super) fn period(&mut self, seconds: f64, succeeded: bool) -> Option<Duration> {
        let (shortest, last) = self.earlier.unwrap_or((seconds, seconds));
        let early = match self.earlier {
            None => 10.0 * seconds,
            Some(_) if seconds < 0.9 * shortest => shortest,
            Some(_) => 0.0,
        };
        let usual = last.max(seconds);
        if succeeded {
            self.earlier = Some((shortest.min(seconds), seconds));
        }
        let likely = if *IS_BATCH_JOB || !succeeded { usual } else { 0.0 };
        let period = (SHARE * usual).min(LONGEST).max(early.min(IF_EARLY)).max(likely.min(IF_LIKELY));
        (period >= SHORTEST).then(|| Duration::from_secs_f64(period))
    }
}

#[test]
fn a_first_or_early_result_waits_longest() {
    let mut quarantine = Quarantine::default();
    let periods = [20.0, 25.0, 3.0, 3.0, 7200.0].map(|seconds| quarantine.period(seconds, true).unwrap());
    assert_eq!(periods.map(|period| period.as_secs_f64()), [1.0, 0.5, 1.0, 0.06, 2.0]);
}
