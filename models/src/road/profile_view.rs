//! The road from the side: its height against the ground's, its grade, and the earth on the move.

use orebody_chart::{Canvas, Chart, INK, MUTED, Scale, polyline};

use super::design::Design;
use super::{CUT_COLOUR, FILL_COLOUR};
use crate::model::Picture;

const SIZE: [f64; 2] = [760.0, 556.0];
const GROUND_COLOUR: &str = "#8a7650";

/// A chainage in km, and the heights of the ground and of the road there.
type Level = [f64; 3];

pub(super) fn draw(design: &Design) -> Picture {
    let mut canvas = Canvas::new(SIZE);
    let x = Scale::linear([0.0, design.alignment.length / 1000.0], [60.0, SIZE[0] - 16.0]);
    draw_heights(&mut canvas, design, x);
    draw_grades(&mut canvas, design, x);
    draw_hauling(&mut canvas, design, x).draw_x_axis(
        &mut canvas,
        &x.ticks(56.0),
        "Distance along the road, km",
    );
    Picture::new("profile", "The road in profile", canvas)
}

/// From the least to the greatest value, with some room around them.
fn fitted(values: impl Iterator<Item = f64>, least_span: f64, pixels: [f64; 2]) -> Scale {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let reach = 0.58 * (high - low).max(least_span);
    Scale::linear([low.midpoint(high) - reach, low.midpoint(high) + reach], pixels)
}

fn draw_heights(canvas: &mut Canvas, design: &Design, x: Scale) {
    let levels = levels(design);
    let chart =
        Chart { x, y: fitted(levels.iter().flat_map(|level| [level[1], level[2]]), 10.0, [270.0, 30.0]) };
    chart.draw_y_axis(canvas, "Height, m");
    let ground = || levels.iter().map(|&[km, ground, _]| chart.at(km, ground));
    let base = [[x.pixels[1], chart.y.pixels[0]], [x.pixels[0], chart.y.pixels[0]]];
    canvas.path(&polyline(ground().chain(base)), "fill='#d9cdb0' fill-opacity='.4'");
    for (colour, pick) in [(CUT_COLOUR, f64::min as fn(f64, f64) -> f64), (FILL_COLOUR, f64::max)] {
        let road = levels.iter().rev().map(|&[km, ground, road]| chart.at(km, pick(ground, road)));
        canvas.path(&polyline(ground().chain(road)), &format!("fill='{colour}' fill-opacity='.75'"));
    }
    canvas.line(ground(), GROUND_COLOUR, 1.1, "");
    canvas.line(levels.iter().map(|&[km, _, road]| chart.at(km, road)), INK, 2.0, "");

    let key = [
        (INK, 2.0, "road"),
        (GROUND_COLOUR, 1.1, "ground"),
        (CUT_COLOUR, 9.0, "cut"),
        (FILL_COLOUR, 9.0, "fill"),
    ];
    for ((colour, width, meaning), left) in key.into_iter().zip([478.0, 548.0, 634.0, 696.0]) {
        canvas.line([[left, 17.0], [left + 20.0, 17.0]], colour, width, "");
        canvas.text([left + 25.0, 21.0], meaning, &format!("fill='{MUTED}' font-size='12'"));
    }
}

/// At the stations, and wherever the road crosses the ground between two.
fn levels(design: &Design) -> Vec<Level> {
    let mut levels: Vec<Level> = Vec::new();
    for (station, works) in design.rows() {
        let here = [station.chainage / 1000.0, station.ground, works.height];
        if let Some(&last) = levels.last() {
            let [before, now] = [last, here].map(|[_, ground, road]| road - ground);
            if before * now < 0.0 {
                levels.push(
                    [0, 1, 2].map(|part| last[part] + (here[part] - last[part]) * before / (before - now)),
                );
            }
        }
        levels.push(here);
    }
    levels
}

fn draw_grades(canvas: &mut Canvas, design: &Design, x: Scale) {
    let limit = 100.0 * design.site.spec.standards.max_grade;
    let most = 1.3 * limit.max(100.0 * design.profile.steepest);
    let chart = Chart { x, y: Scale::linear([-most, most], [380.0, 306.0]) };
    chart.draw_y_axis(canvas, "Grade, %");
    for limit in [-limit, limit] {
        canvas.line(x.values.map(|km| chart.at(km, limit)), MUTED, 1.0, "stroke-dasharray='4 4'");
    }
    let grades =
        design.rows().map(|(station, works)| chart.at(station.chainage / 1000.0, 100.0 * works.grade));
    canvas.line(grades, INK, 1.5, "");
    let style = format!("text-anchor='end' fill='{MUTED}' font-size='12'");
    canvas.text(
        [x.pixels[1], 297.0],
        &format!("steepest {:.1}%; dashes mark the limit", 100.0 * design.profile.steepest),
        &style,
    );
}

fn draw_hauling(canvas: &mut Canvas, design: &Design, x: Scale) -> Chart {
    let loads = design
        .rows()
        .map(|(station, works)| [(station.chainage + station.share / 2.0) / 1000.0, works.hauled / 1000.0]);
    let mut loads: Vec<[f64; 2]> =
        [[0.0; 2]].into_iter().chain(loads.take(design.stations.len() - 1)).collect();
    loads.push([x.values[1], 0.0]);
    let chart = Chart { x, y: fitted(loads.iter().map(|load| load[1]), 1.0, [510.0, 416.0]) };
    chart.draw_y_axis(canvas, "Earth hauled forward (+) and back (−), 1,000 m³");
    let outline = polyline(loads.iter().map(|&[km, load]| chart.at(km, load))) + "z";
    canvas.path(&outline, &format!("fill='#d9cdb0' fill-opacity='.7' stroke='{GROUND_COLOUR}'"));
    for (station, works) in design.rows() {
        for (volume, name) in
            [(works.borrow, "borrow"), (works.waste, "waste")].into_iter().filter(|pit| pit.0 >= 50.0)
        {
            let [left, y] = chart.at(station.chainage / 1000.0, 0.0);
            canvas.circle([left, y], 3.5, "");
            let at = [left.clamp(x.pixels[0] + 40.0, x.pixels[1] - 40.0), y - 8.0];
            canvas.haloed(
                at,
                &format!("{name} {:.1}", volume / 1000.0),
                "text-anchor='middle' font-size='12'",
            );
        }
    }
    chart
}
