//! A comparison as one HTML page, with no script and nothing to fetch.

mod figure;
mod plots;

use orebody_chart::escape;

use crate::compare::tables::{self, ABOUT_COUNTS, ABOUT_INDEX, ABOUT_LEVELS, ABOUT_SPEED, Rows};
use crate::compare::{Comparison, ProblemReport};
use crate::figures::counted;
use crate::study::{Problem, Study};
use plots::Clock;

const STYLE: &str = include_str!("style.css");
/// As many as the style defines.
const COLOURS: usize = 12;

pub fn html(study: &Study, comparison: &Comparison) -> String {
    let baseline = escape(&comparison.baseline);
    let trials = study.problems.iter().flat_map(|it| &it.entries).map(|entry| entry.trials.len()).sum();
    let [algorithms, problems, trials] =
        [(study.algorithms.len(), "algorithm"), (study.problems.len(), "problem"), (trials, "trial")]
            .map(|(count, noun)| counted(count, noun));
    let warnings: String =
        comparison.warnings.iter().map(|warning| format!("<li>{}</li>", sentence(warning))).collect();
    let link = |(place, problem): (usize, &Problem)| {
        format!(r##"<a href="#p{place}">{}</a>"##, escape(&problem.name))
    };
    let links: String =
        study.problems.iter().enumerate().filter(|_| study.problems.len() > 1).map(link).collect();
    let section = |(place, (problem, report))| section(study, place, problem, report, &comparison.baseline);
    let sections: String = study.problems.iter().zip(&comparison.problems).enumerate().map(section).collect();
    let colours: String = (0..study.algorithms.len()).map(colour_rules).collect();
    let (standings, index) =
        (table(study, &tables::standings(comparison)), plots::index(study).unwrap_or_default());
    let (resamples, percent) = (comparison.settings.resamples, 100.0 * comparison.settings.significance);
    format!(
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Comparison with {baseline}</title><style>{STYLE}{colours}</style></head><body><main>
<header><h1>Comparison with {baseline}</h1><p>{algorithms}, {problems}, {trials}</p><nav>{links}</nav></header>
<ul class="warnings">{warnings}</ul>
<section><h2>Overall</h2>{standings}
<div class="charts">{index}<div class="notes"><p>{ABOUT_SPEED}</p><p>{ABOUT_COUNTS}</p><p>{ABOUT_INDEX}</p>
<p>Point at a name to pick out its lines.</p></div></div></section>
{sections}<footer>Made by <code>orebody compare</code>. Restarts and speeds follow Xie (2017), with {resamples}
resamples. Progress, levels and the index follow Krityakierne (2014). The t-tests are Welch's, one-tailed at
{percent:.1}%.</footer></main></body></html>
"#
    )
}

fn section(study: &Study, place: usize, problem: &Problem, report: &ProblemReport, baseline: &str) -> String {
    let clocks: &[Clock] = match (problem.has_progress(), problem.counts_evaluations()) {
        (false, _) => &[],
        (true, false) => &[Clock::Seconds],
        // With one point a round, the rounds would repeat the picture of the evaluations.
        _ if problem.entries.iter().all(|it| it.batch == 1) => &[Clock::Evaluations, Clock::Seconds],
        _ => &[Clock::Evaluations, Clock::Rounds],
    };
    let progress: String =
        clocks.iter().filter_map(|&clock| plots::progress(study, problem, clock)).collect();
    let restarts: String =
        [plots::bands, plots::pp].into_iter().filter_map(|plot| plot(problem, report, baseline)).collect();
    let levels = tables::levels(report, baseline)
        .map(|rows| format!(r#"{}<p class="notes">{ABOUT_LEVELS}</p>"#, table(study, &rows)));
    format!(
        r#"<section id="p{place}"><h2>{}</h2>{}<div class="charts">{progress}</div>{}
<div class="charts">{restarts}</div>{}</section>
"#,
        escape(&problem.name),
        table(study, &tables::results(report, baseline)),
        levels.unwrap_or_default(),
        tables::restarts(report).map(|rows| table(study, &rows)).unwrap_or_default(),
    )
}

/// Each row under the header begins with an algorithm.
fn table(study: &Study, rows: &Rows) -> String {
    let header: String = rows[0].iter().map(|cell| format!("<th>{}</th>", escape(cell))).collect();
    let row = |row: &Vec<String>| {
        let algorithm = study.algorithms.iter().position(|name| *name == row[0]).unwrap_or(0);
        let cells: String = row[1..].iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect();
        format!(r#"<tr><th scope="row">{}</th>{cells}</tr>"#, swatch(algorithm, &row[0]))
    };
    let body: String = rows[1..].iter().map(row).collect();
    format!(
        r#"<div class="table"><table><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table></div>"#
    )
}

fn swatch(algorithm: usize, name: &str) -> String {
    format!(r#"<span class="name a{algorithm}" tabindex="0">{}</span>"#, escape(name))
}

fn colour_rules(algorithm: usize) -> String {
    format!(
        ".a{algorithm}{{--colour:var(--c{})}}section:has(.name.a{algorithm}:is(:hover,:focus)) \
         svg :is(.line,.band):not(.a{algorithm}){{opacity:.1}}\n",
        algorithm % COLOURS
    )
}

/// A warning, with its `names` set as code.
fn sentence(warning: &str) -> String {
    let part = |(place, part): (usize, &str)| match part.split_at_checked(1) {
        Some((first, rest)) if place == 0 => escape(&(first.to_uppercase() + rest)),
        _ if place % 2 == 1 => format!("<code>{}</code>", escape(part)),
        _ => escape(part),
    };
    warning.split('`').enumerate().map(part).collect::<String>() + "."
}
