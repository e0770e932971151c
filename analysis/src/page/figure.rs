//! A figure of the page: a chart of lines and bands, with its title, legend and caption.
//!
//! Colours come from the page's style, so they follow its light or dark scheme.

use orebody_chart::{Canvas, Chart, Scale, polyline};

use super::swatch;
use crate::figures::time_unit;

const WIDTH: f64 = 540.0;
const HEIGHT: f64 = 340.0;
/// The margins. The left one also holds the widest tick.
const TOP: f64 = 26.0;
const RIGHT: f64 = 18.0;
const BOTTOM: f64 = 44.0;
const LEFT: f64 = 14.0;
const DIGIT_WIDTH: f64 = 7.5;
const TICK_GAP: f64 = 64.0;
/// A scale gets its pixels when the figure is laid out.
const UNPLACED: [f64; 2] = [0.0, 1.0];

pub(super) type Points = Vec<(f64, f64)>;

pub(super) struct Axis {
    title: String,
    pub scale: Scale,
}

impl Axis {
    pub(super) fn linear(title: &str, low: f64, high: f64) -> Self {
        Self { title: title.to_owned(), scale: Scale::linear([low, high], UNPLACED) }
    }

    pub(super) fn logarithmic(title: &str, low: f64, high: f64) -> Self {
        Self { title: title.to_owned(), scale: Scale::logarithmic([low, high], UNPLACED) }
    }

    pub(super) fn around(title: &str, values: impl Iterator<Item = f64>) -> Option<Self> {
        Some(Self { title: title.to_owned(), scale: Scale::around(values, UNPLACED)? })
    }

    /// Its values are seconds.
    pub(super) fn of_time(self) -> Self {
        let (unit, symbol) = time_unit(self.scale.typical());
        Self { title: format!("{} ({symbol})", self.title), scale: self.scale.in_units_of(unit) }
    }
}

/// Only the series' names may be users' text.
pub(super) struct Figure<'a> {
    pub title: &'static str,
    pub caption: &'static str,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series<'a>>,
    /// Stretches of x that are outside the reliable range.
    pub shaded: Vec<(f64, f64)>,
}

pub(super) struct Series<'a> {
    /// Its place in the study, which sets its colour.
    pub algorithm: usize,
    pub name: &'a str,
    pub line: Points,
    /// The outline of a band around the line, or nothing.
    pub band: Points,
    /// Beyond this x, the line is dashed.
    pub reliable_until: f64,
}

impl<'a> Series<'a> {
    pub(super) fn new(algorithm: usize, name: &'a str, line: Points) -> Self {
        Self { algorithm, name, line, band: Vec::new(), reliable_until: f64::INFINITY }
    }

    pub(super) fn between(self, one_edge: Points, another: Points) -> Self {
        Self { band: one_edge.into_iter().chain(another.into_iter().rev()).collect(), ..self }
    }

    fn draw_band(&self, canvas: &mut Canvas, chart: &Chart) {
        canvas.path(&outline(chart, &self.band), &format!("class='band a{}'", self.algorithm));
    }

    fn draw_line(&self, canvas: &mut Canvas, chart: &Chart) {
        let limit = self.reliable_until;
        let (sure, doubtful) = self.line.split_at(self.line.partition_point(|point| point.0 <= limit));
        let joint = Vec::from_iter(sure.last().filter(|_| !doubtful.is_empty()).map(|last| (limit, last.1)));
        for (class, points) in [("line", [sure, &joint]), ("line doubtful", [&joint, doubtful])] {
            let style = format!("class='{class} a{}'", self.algorithm);
            canvas.titled_path(&outline(chart, &points.concat()), self.name, &style);
        }
    }
}

fn outline(chart: &Chart, points: &[(f64, f64)]) -> String {
    polyline(points.iter().map(|&(x, y)| chart.at(x, y)))
}

impl Figure<'_> {
    pub(super) fn html(&self) -> String {
        let mut chart = Chart { x: self.x.scale, y: self.y.scale.onto([HEIGHT - BOTTOM, TOP]) };
        let left = LEFT + DIGIT_WIDTH * chart.widest_y_label().max(3) as f64;
        chart.x = chart.x.onto([left, WIDTH - RIGHT]);
        let (mut canvas, ticks) = (Canvas::new([WIDTH, HEIGHT]), chart.x.ticks(TICK_GAP));
        chart.draw_x_grid(&mut canvas, &ticks);
        chart.draw_y_axis(&mut canvas, &self.y.title);
        chart.draw_x_axis(&mut canvas, &ticks, &self.x.title);

        let [width, height] = [WIDTH - left - RIGHT, HEIGHT - TOP - BOTTOM];
        let inside = Chart { x: chart.x.onto([0.0, width]), y: chart.y.onto([height, 0.0]) };
        canvas.clipped([left, TOP], [width, height], |canvas| {
            for &(from, to) in &self.shaded {
                let [from, to] = [from, to].map(|x| inside.x.at(x));
                canvas.rectangle([from, 0.0], [to - from, height], "class='shade'");
            }
            self.series.iter().for_each(|series| series.draw_band(canvas, &inside));
            self.series.iter().for_each(|series| series.draw_line(canvas, &inside));
        });
        let legend: String =
            self.series.iter().map(|it| format!("<li>{}</li>", swatch(it.algorithm, it.name))).collect();
        let (title, caption, svg) = (self.title, self.caption, canvas.into_element(self.title));
        format!(
            r#"<figure><h3>{title}</h3><ul class="legend">{legend}</ul>
{svg}
<figcaption>{caption}</figcaption></figure>
"#
        )
    }
}
