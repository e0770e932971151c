//! The road from above, on shaded terrain, with north at the top.

use orebody_chart::{Canvas, INK, MUTED, Pixel, Raster, Scale, label, polyline, ramp};

use super::alignment::Place;
use super::design::Design;
use super::{CUT_COLOUR, FILL_COLOUR};
use crate::model::Picture;

const WIDTH: f64 = 744.0;
const HEIGHTS: [f64; 2] = [300.0, 620.0];
const CORNER: Pixel = [8.0, 32.0];
const MARGIN: f64 = 36.0;
const LOW_TO_HIGH: [[u8; 3]; 4] = [[186, 219, 176], [232, 240, 200], [252, 236, 196], [244, 212, 178]];
const SHADOW_LAYERS: usize = 12;
/// Cuts and banks lower than this are not coloured.
const SLIGHT: f64 = 2.0;

struct Map {
    size: Pixel,
    centre: Place,
    pixels_in_a_metre: f64,
}

impl Map {
    fn around(places: &[Place]) -> Self {
        let extreme = |axis: usize, pick: fn(f64, f64) -> f64| {
            places.iter().map(|place| place[axis]).fold(f64::NAN, pick)
        };
        let [low, high] = [f64::min, f64::max].map(|pick| [0, 1].map(|axis| extreme(axis, pick)));
        let span = [high[0] - low[0], high[1] - low[1]];
        let pixels_in_a_metre = ((WIDTH - 2.0 * MARGIN) / span[0]).min((HEIGHTS[1] - 2.0 * MARGIN) / span[1]);
        let height = (span[1] * pixels_in_a_metre + 2.0 * MARGIN).max(HEIGHTS[0]).round();
        Self {
            size: [WIDTH, height],
            centre: [0, 1].map(|axis| low[axis].midpoint(high[axis])),
            pixels_in_a_metre,
        }
    }

    fn pixel(&self, place: Place) -> Pixel {
        let [east, north] = [0, 1].map(|axis| (place[axis] - self.centre[axis]) * self.pixels_in_a_metre);
        [self.size[0] / 2.0 + east, self.size[1] / 2.0 - north]
    }

    fn place(&self, [x, y]: Pixel) -> Place {
        let offset = [x - self.size[0] / 2.0, self.size[1] / 2.0 - y];
        [0, 1].map(|axis| self.centre[axis] + offset[axis] / self.pixels_in_a_metre)
    }
}

pub(super) fn draw(design: &Design) -> Picture {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    let boxes: Vec<[Place; 4]> = design
        .site
        .boxes
        .iter()
        .map(|turn| corners.map(|[along, across]| turn.place(along, across)))
        .collect();
    let map = Map::around(&[boxes.as_flattened(), &design.alignment.corners].concat());
    let mut canvas = Canvas::new([WIDTH + 16.0, CORNER[1] + map.size[1] + 34.0]);
    let mut interval = 0.0;
    canvas.window(CORNER, map.size, |canvas| {
        interval = draw_terrain(canvas, design, &map);
        for corners in &boxes {
            let outline = polyline(corners.map(|corner| map.pixel(corner))) + "z";
            canvas.path(&outline, "fill='none' stroke='#fff' stroke-opacity='.75'");
        }
        draw_road(canvas, design, &map);
        draw_scale(canvas, &map);
    });
    let [cost, violation, length, ..] = design.outputs();
    let summary = format!("{:.2} km for ${:.2} million", length / 1000.0, cost / 1000.0);
    canvas.text([CORNER[0], 21.0], &summary, "font-weight='600' font-size='15'");
    if violation > 0.0 {
        let style = format!("text-anchor='end' font-weight='600' fill='{CUT_COLOUR}'");
        canvas.text([CORNER[0] + WIDTH, 21.0], &format!("Infeasible by {violation:.1} m"), &style);
    }
    draw_key(&mut canvas, CORNER[1] + map.size[1] + 18.0, interval);
    Picture::new("plan", "The road in plan", canvas)
}

/// Gives the height between contours.
fn draw_terrain(canvas: &mut Canvas, design: &Design, map: &Map) -> f64 {
    let terrain = &design.site.terrain;
    // A mean over half a cell each way rounds off the creases between cells.
    let blur = (terrain.resolution() / 3.0).max(1.5 / map.pixels_in_a_metre);
    let smooth = |[x, y]: Place| {
        let own = terrain.height([x, y])?;
        let near = |index: i32| {
            terrain.height([x + blur * f64::from(index % 3 - 1), y + blur * f64::from(index / 3 - 1)])
        };
        Some((0..9).map(|index| near(index).unwrap_or(own)).sum::<f64>() / 9.0)
    };
    let heights = Raster::sample(map.size, 4.0, |pixel| smooth(map.place(pixel)).unwrap_or(f64::NAN));
    let [low, high] = heights.range();
    let interval = Scale::round_step(((high - low) / 28.0).max(0.5));
    canvas.rectangle([0.0, 0.0], map.size, "fill='#eef0f2'");
    for band in 0..=((high - low) / interval) as usize + 1 {
        let level = ((low / interval).floor() + band as f64) * interval;
        let fill = ramp(&LOW_TO_HIGH, (level - low) / (high - low).max(interval));
        let style = format!("fill='{fill}' stroke='#6b5a3a' stroke-opacity='.35' stroke-width='.6'");
        canvas.path(&heights.outline(level), &style);
    }

    // The light comes from the north-west, so ground that rises that way is in shadow.
    let shadow = |pixel| {
        let [x, y] = map.place(pixel);
        Some((smooth([x - blur, y + blur])? - smooth([x + blur, y - blur])?) / (8f64.sqrt() * blur))
    };
    let shadows = Raster::sample(map.size, 5.0, |pixel| shadow(pixel).unwrap_or(f64::NAN));
    let [lightest, darkest] = shadows.range();
    let steepest = darkest.max(-lightest).max(0.05);
    for layer in 0..SHADOW_LAYERS {
        let level = steepest * (1.2 * layer as f64 / (SHADOW_LAYERS - 1) as f64 - 0.38);
        canvas.path(&shadows.outline(level), "fill='#1d2b3a' fill-opacity='.04'");
    }
    interval
}

fn draw_road(canvas: &mut Canvas, design: &Design, map: &Map) {
    let alignment = &design.alignment;
    let corners: Vec<Pixel> = alignment.corners.iter().map(|&corner| map.pixel(corner)).collect();
    let ends = design.site.ends.map(|end| map.pixel(end));
    canvas.line(ends, MUTED, 1.2, "stroke-dasharray='6 4'");
    canvas.line(corners.iter().copied(), INK, 0.8, "");
    let course: Vec<(f64, Pixel)> =
        alignment.divided(400).map(|(chainage, pose)| (chainage, map.pixel(pose.place))).collect();
    canvas.line(course.iter().map(|(_, pixel)| *pixel), INK, 7.0, "");
    canvas.line(course.iter().map(|(_, pixel)| *pixel), "#fff", 4.5, "");
    let colour = |&(chainage, _): &(f64, Pixel)| {
        let nearest = (chainage / design.stations[1].chainage).round() as usize;
        let lift = design.profile.works[nearest].height - design.stations[nearest].ground;
        (lift.abs() > SLIGHT).then_some(if lift < 0.0 { CUT_COLOUR } else { FILL_COLOUR })
    };
    for stretch in course.chunk_by(|one, next| colour(one) == colour(next)) {
        if let Some(colour) = colour(&stretch[0]) {
            canvas.line(stretch.iter().map(|(_, pixel)| *pixel), colour, 4.5, "stroke-linecap='round'");
        }
    }
    for &corner in &corners[1..corners.len() - 1] {
        canvas.circle(corner, 2.2, &format!("fill='{INK}'"));
    }

    let posts = Scale::linear([0.0, alignment.length], [0.0, alignment.length * map.pixels_in_a_metre]);
    for chainage in
        posts.ticks(90.0).into_iter().skip(1).filter(|&post| posts.pixels[1] - posts.at(post) > 45.0)
    {
        let pose = alignment.at(chainage);
        let beside = |pixels: f64| map.pixel(pose.offset(0.0, pixels / map.pixels_in_a_metre));
        canvas.line([beside(3.0), beside(10.0)], INK, 1.2, "");
        let [x, y] = beside(19.0 + 12.0 * pose.heading.sin().abs());
        canvas.haloed(
            [x, y + 4.0],
            &format!("{} km", label(chainage / 1000.0)),
            "text-anchor='middle' font-size='12'",
        );
    }
    for ([x, y], neighbour, name) in
        [(ends[0], course[8].1, "Start"), (ends[1], course[course.len() - 9].1, "End")]
    {
        canvas.circle([x, y], 5.5, &format!("fill='#fff' stroke='{INK}' stroke-width='2.5'"));
        let y = if neighbour[1] < y { y + 22.0 } else { y - 12.0 };
        canvas.haloed([x, y], name, "text-anchor='middle' font-weight='700'");
    }
}

fn draw_scale(canvas: &mut Canvas, map: &Map) {
    let metres = Scale::round_step(60.0 / map.pixels_in_a_metre);
    let (right, y) = (14.0 + metres * map.pixels_in_a_metre, map.size[1] - 10.0);
    canvas.line([[14.0, y - 5.0], [14.0, y], [right, y], [right, y - 5.0]], INK, 1.5, "");
    canvas.haloed([right + 6.0, y], &format!("{} m", label(metres)), "font-size='12'");
    let x = map.size[0] - 16.0;
    canvas.path(&(polyline([[x, 24.0], [x + 5.0, 42.0], [x, 38.0], [x - 5.0, 42.0]]) + "z"), "");
    canvas.haloed([x, 19.0], "N", "text-anchor='middle' font-weight='700'");
}

fn draw_key(canvas: &mut Canvas, y: f64, interval: f64) {
    let muted = format!("fill='{MUTED}' font-size='12'");
    for (x, colour, width, style, meaning) in [
        (8.0, CUT_COLOUR, 5.0, "", "cut over 2 m"),
        (128.0, FILL_COLOUR, 5.0, "", "fill over 2 m"),
        (244.0, MUTED, 1.2, "stroke-dasharray='6 4'", "straight line"),
    ] {
        canvas.line([[x, y], [x + 24.0, y]], colour, width, style);
        canvas.text([x + 30.0, y + 4.0], meaning, &muted);
    }
    canvas.rectangle([366.0, y - 7.0], [20.0, 14.0], "fill='#b9c4a8'");
    canvas.rectangle([369.5, y - 3.5], [13.0, 7.0], "fill='none' stroke='#fff'");
    canvas.text([392.0, y + 4.0], "a turn's box", &muted);
    let contours = format!("contours every {} m", label(interval));
    canvas.text([CORNER[0] + WIDTH, y + 4.0], &contours, &format!("text-anchor='end' {muted}"));
}
