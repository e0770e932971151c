//! What each chart shows.

use orebody_shared::spec::Goal;

use super::figure::{Axis, Figure, Points, Series};
use crate::compare::{ProblemReport, Restarted};
use crate::progress::cumulative_index;
use crate::restarts::{Curve, RELIABLE_QUANTILES, percentiles};
use crate::statistics::{margin, mean};
use crate::study::{Entry, Problem, Study};

const POINTS_IN_CURVE: u32 = 120;
/// Progress starts far from where it ends. The axis leaves out this first share, so that the rest shows.
const STEEP_START: f64 = 0.08;
/// More bands than this hide one another.
const MOST_BANDS: usize = 4;

#[derive(Clone, Copy)]
pub(super) enum Clock {
    Evaluations,
    Rounds,
    Seconds,
}

impl Clock {
    fn end(self, entry: &Entry) -> f64 {
        match self {
            Self::Evaluations => entry.evaluations().unwrap_or(0) as f64,
            Self::Rounds => entry.rounds(entry.evaluations().unwrap_or(0)) as f64,
            Self::Seconds => entry.trials.iter().map(|trial| trial.end().seconds).fold(0.0, f64::max),
        }
    }

    fn losses(self, entry: &Entry, when: f64) -> Vec<f64> {
        match self {
            Self::Evaluations => entry.losses_after(when as u64),
            Self::Rounds => entry.losses_after((when as u64).saturating_mul(entry.batch)),
            Self::Seconds => entry.losses_at(when),
        }
    }

    /// Closer together early, where curves are steep.
    fn readings(self, end: f64) -> Vec<f64> {
        let all = (1..=POINTS_IN_CURVE)
            .map(|index| end * (f64::from(index) / f64::from(POINTS_IN_CURVE)).powf(1.5));
        let mut readings: Vec<f64> =
            all.map(|it| if matches!(self, Self::Seconds) { it } else { it.ceil() }).collect();
        readings.dedup();
        readings
    }

    /// Runs of very different lengths need a logarithmic one.
    fn axis(self, ends: impl Iterator<Item = f64>) -> Axis {
        let (shortest, longest) =
            ends.fold((f64::INFINITY, 0.0_f64), |ends, end| (ends.0.min(end), ends.1.max(end)));
        let least = if matches!(self, Self::Seconds) { 0.0 } else { 1.0 };
        let axis = |label| match longest > 6.0 * shortest {
            true => Axis::logarithmic(label, (shortest * STEEP_START / 2.0).max(least), longest),
            false => Axis::linear(label, 0.0, longest),
        };
        match self {
            Self::Evaluations => axis("Evaluations"),
            Self::Rounds => axis("Rounds"),
            Self::Seconds => axis("Time").of_time(),
        }
    }
}

fn value_label(goal: Goal) -> &'static str {
    match goal {
        Goal::Minimize => "Best value (lower is better)",
        Goal::Maximize => "Best value (higher is better)",
    }
}

pub(super) fn progress(study: &Study, problem: &Problem, clock: Clock) -> Option<String> {
    let (mut series, mut shown) = (Vec::new(), Vec::new());
    for entry in &problem.entries {
        let (mut lines, end) = ([const { Points::new() }; 3], clock.end(entry));
        for when in clock.readings(end) {
            let losses = clock.losses(entry, when);
            let (value, margin) = (problem.goal.orient(mean(&losses)), margin(&losses).unwrap_or(0.0));
            if value.is_finite() {
                for (line, side) in lines.iter_mut().zip([0.0, -margin, margin]) {
                    line.push((when, value + side));
                }
                shown.extend((when >= STEEP_START * end).then_some(value));
            }
        }
        let [line, low, high] = lines;
        let one = Series::new(entry.algorithm, &study.algorithms[entry.algorithm], line);
        series.push(if problem.entries.len() <= MOST_BANDS { one.between(low, high) } else { one });
    }
    let title = match clock {
        Clock::Evaluations => "Progress by evaluations",
        Clock::Rounds => "Progress by rounds",
        Clock::Seconds => "Progress by time",
    };
    let caption = match problem.entries.len() {
        ..=MOST_BANDS => "The mean over trials, with its 95% confidence interval.",
        _ => "The mean over trials.",
    };
    let x = clock.axis(problem.entries.iter().map(|entry| clock.end(entry)));
    let y = Axis::around(value_label(problem.goal), shown.into_iter())?;
    Some(Figure { title, caption, x, y, series, shaded: Vec::new() }.html())
}

pub(super) fn index(study: &Study) -> Option<String> {
    let problems = study.shared_problems();
    if problems.is_empty()
        || study.problems.len() < 2
        || study.algorithms.len() < 2
        || !problems.iter().all(|it| it.has_progress())
    {
        return None;
    }
    let clock =
        if problems.iter().all(|it| it.counts_evaluations()) { Clock::Rounds } else { Clock::Seconds };
    let x = clock.axis(problems.iter().flat_map(|problem| &problem.entries).map(|entry| clock.end(entry)));
    let names = study.algorithms.iter().enumerate();
    let mut series: Vec<Series> = names.map(|(place, name)| Series::new(place, name, Vec::new())).collect();
    for when in clock.readings(x.scale.values[1]) {
        let indexes = cumulative_index(&problems, |entry| clock.losses(entry, when));
        series.iter_mut().zip(indexes).for_each(|(series, index)| series.line.push((when, index)));
    }
    let caption =
        "On each problem the best mean so far counts 0 and the worst 100. This is the mean over problems.";
    let y = Axis::linear("Index (lower is better)", -3.0, 103.0);
    Some(Figure { title: "Cumulative index", caption, x, y, series, shaded: Vec::new() }.html())
}

fn restarted<'a>(
    problem: &'a Problem,
    report: &'a ProblemReport,
) -> impl Iterator<Item = (usize, &'a str, &'a Restarted)> {
    let pairs = problem.entries.iter().zip(&report.algorithms);
    pairs.filter_map(|(entry, it)| Some((entry.algorithm, &*it.algorithm, it.restarted.as_ref()?)))
}

pub(super) fn bands(problem: &Problem, report: &ProblemReport, baseline: &str) -> Option<String> {
    let stairs = |curve: &Curve| {
        let (mut points, mut last) = (Points::new(), f64::INFINITY);
        for &(seconds, loss) in curve.steps().iter().take_while(|step| step.0 <= report.horizon) {
            points.extend([(seconds, std::mem::replace(&mut last, loss)), (seconds, loss)]);
        }
        points.push((report.horizon, last));
        points.into_iter().map(|(seconds, loss)| (seconds, problem.goal.orient(loss))).collect::<Points>()
    };
    let has_all_bands = report.algorithms.len() <= 2;
    let one = |(place, name, it): (usize, _, &Restarted)| {
        let [lucky, mut median, unlucky] = it.curves.each_ref().map(stairs);
        median.retain(|point| point.1.is_finite());
        let series = Series { reliable_until: it.reliable_seconds, ..Series::new(place, name, median) };
        if has_all_bands || name == baseline { series.between(lucky, unlucky) } else { series }
    };
    let series: Vec<Series> = restarted(problem, report).map(one).collect();
    let points = || series.iter().flat_map(|series| series.line.iter().chain(&series.band));
    let first = points().map(|point| point.0).fold(report.horizon / 4.0, f64::min).max(report.horizon * 1e-6);
    let x = Axis::logarithmic("Time spent restarting", 0.8 * first, report.horizon).of_time();
    // A value that lasts only an instant must not stretch the axis.
    let [low, high] = x.scale.values;
    let readings = (0..=POINTS_IN_CURVE)
        .map(|index| low * (high / low).powf(f64::from(index) / f64::from(POINTS_IN_CURVE)));
    let shown = restarted(problem, report).flat_map(|(_, name, it)| {
        if has_all_bands || name == baseline { &it.curves[..] } else { &it.curves[1..2] }
    });
    let values = shown.flat_map(|curve| readings.clone().map(|when| problem.goal.orient(curve.at(when))));
    let y = Axis::around(value_label(problem.goal), values)?;
    let caption = match has_all_bands {
        true => "The median, in a band that holds 80% of outcomes. Dashes are beyond the reliable time.",
        false => {
            "Medians, and a band with 80% of the baseline's outcomes. Dashes are beyond the reliable time."
        }
    };
    Some(Figure { title: "Restarted again and again", caption, x, y, series, shaded: Vec::new() }.html())
}

pub(super) fn pp(problem: &Problem, report: &ProblemReport, baseline: &str) -> Option<String> {
    let one = |(place, name, it): (usize, _, &Restarted)| {
        let chances = if name == baseline { percentiles() } else { it.pp.clone()? };
        let line = percentiles().into_iter().zip(chances).map(|(x, y)| (100.0 * x, 100.0 * y)).collect();
        let reliable_until = if it.pp_reliable { f64::INFINITY } else { 0.0 };
        Some(Series { reliable_until, ..Series::new(place, name, line) })
    };
    let series: Vec<Series> = restarted(problem, report).filter_map(one).collect();
    let (least, most) = RELIABLE_QUANTILES.into_inner();
    let chart = Figure {
        title: "Integrated P-P plot",
        caption: "Below the diagonal is better than the baseline, over the whole time of restarting. \
                  Shaded percentiles and dashed lines are outside the reliable range.",
        x: Axis::linear("Percentile of the algorithm's outcomes, the best first", 0.0, 100.0),
        y: Axis::linear("Chance that the baseline does as well (%)", -3.0, 103.0),
        series,
        shaded: vec![(0.0, 100.0 * least), (100.0 * most, 100.0)],
    };
    (chart.series.len() > 1).then(|| chart.html())
}
